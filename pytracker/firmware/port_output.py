"""What a port printed. docs/porting.md specifies it."""

import contextlib
import re
from dataclasses import dataclass, field

from pytracker.firmware.programs import PROGRAMS
from pytracker.firmware.vector_file import read_real
from pytracker.firmware.vectors import Row, Vectors
from pytracker.logs.text.lines import open_text
from pytracker.logs.writing.output import PathLike
from pytracker.values.errors import InputError

_ROOT = re.compile(r"\bout\s+sqrt\s+\d+\s+(\S+)\s+(\S+)\s*$")


@dataclass
class Output:
    """The lines that bear on one program."""

    rows: list[Row] = field(default_factory=list)
    revision: int | None = None  # if the port names one
    roots: list[Row] = field(default_factory=list)  # squares, each with the port's root


def _row(words: list[str], step: int, integers: list[str], reals: list[str]) -> Row:
    first = 1 + len(integers)
    if words[:1] != [str(step)] or len(words) != first + len(reals):
        raise ValueError(f"expected step {step}, then {', '.join(integers + reals)}")
    return [*map(int, words[1:first]), *map(read_real, words[first:])]


def read_output(path: PathLike, vectors: Vectors) -> Output:
    """The port's `out` lines for this program, its revision and its roots. All other lines are
    passed over."""
    fields, output = PROGRAMS[vectors.program].fields(vectors), Output()
    marker = re.compile(rf"\bout\s+{vectors.program}\s(.*)")
    naming = re.compile(rf"\b{vectors.program}\s+revision\s+(\d{{1,9}})\b")
    with open_text(path) as text:
        for number, line in (line for block in text.blocks() for line in block):
            if output.revision is None and (named := naming.search(line)):
                output.revision = int(named[1])
            if root := _ROOT.search(line):
                with contextlib.suppress(ValueError, OverflowError):  # it is only evidence
                    output.roots.append(list(map(read_real, root.groups())))
            if len(output.rows) == len(vectors.outputs) or not (match := marker.search(line)):
                continue
            try:
                output.rows.append(_row(match[1].split(), len(output.rows), *fields))
            except (ValueError, OverflowError) as cause:
                raise InputError(f"{path}, line {number}: {str(cause)[:200]}") from None
    if not output.rows:
        raise InputError(f"{path}: has no line like 'out {vectors.program} 0 …'")
    return output
