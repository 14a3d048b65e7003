"""The text format of test vectors. docs/equivalence.md specifies it."""

import dataclasses
import re
from collections.abc import Iterator, Sequence

import numpy as np

from pytracker.firmware.programs import PROGRAMS
from pytracker.firmware.vectors import Row, Vectors, bits, shape
from pytracker.logs.text.lines import open_text, shown
from pytracker.logs.writing.output import PathLike, replacing
from pytracker.reference.real import Real
from pytracker.values import checks
from pytracker.values.errors import InputError

MAGIC = "pytracker-vectors"
REALS = {"float32": np.float32, "float64": np.float64, "int32": np.int32}
_BITS = re.compile(r"(?:0[xX])?([0-9a-fA-F]{8}|[0-9a-fA-F]{16})")


def spelled(row: Row) -> str:
    """Integers in decimal, and reals as their bits in hexadecimal."""
    return " ".join(
        str(w) if isinstance(w, int) else f"0x{bits(w):0{2 * w.itemsize}x}" for w in row
    )


def read_real(word: str) -> Real:
    """A bit pattern of either width as that type; a decimal or a hex float as a Python float."""
    if match := _BITS.fullmatch(word):
        size = len(match[1]) // 2
        return np.array(int(match[1], 16), f"u{size}").view(f"f{size}")[()]
    return float.fromhex(word) if "p" in word.lower() else float(word)


def write_vectors(path: PathLike, vectors: Vectors) -> None:
    """Write the file whole, or not at all."""
    checks.instance("vectors", vectors, Vectors)
    with replacing(path) as scratch, scratch.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines(vectors))


def lines(vectors: Vectors) -> Iterator[str]:
    """The file's lines."""
    version = 1 if vectors.revision == 1 else 2  # the oldest that will do, for ports' parsers
    yield from (f"{MAGIC} {version}", f"program {vectors.program}", f"real {vectors.real.__name__}")
    if version > 1:
        yield f"revision {vectors.revision}"
    yield from (f"set {name} {spelled(row)}" for name, row in vectors.setup.items())
    yield from (f"anchor {spelled(row)}" for row in vectors.anchors)
    for step, (given, wanted) in enumerate(zip(vectors.inputs, vectors.outputs, strict=True)):
        yield f"in {step} {spelled(given)}"
        yield f"out {vectors.program} {step} {spelled(wanted)}"
    yield f"end {len(vectors.inputs)}"


def _row(words: Sequence[str], real: type[Real]) -> Row:
    if real is np.int32:
        if not all(re.fullmatch(r"-?\d{1,10}", w) and -(2**31) <= int(w) < 2**31 for w in words):
            raise ValueError("each word must be a decimal int32")
        return list(map(int, words))
    row = [int(word) if word.isdecimal() else read_real(word) for word in words]
    if not all(type(word) is real or (type(word) is int and word < 2**32) for word in row):
        raise ValueError(f"each word must be a count, or the bits of a {real.__name__}")
    return row


def _check(vectors: Vectors) -> None:
    """Raise ValueError unless every row has the words that its program needs."""
    program = PROGRAMS[vectors.program]
    shapes = program.shapes(vectors)
    if shapes is None:
        raise ValueError(f"the set and anchor lines are not those of the {vectors.program} program")
    integers, reals = program.fields(vectors)
    for step, (wanted, row, output) in enumerate(
        zip(shapes, vectors.inputs, vectors.outputs, strict=True)
    ):
        if shape(row) != wanted or shape(output) != "i" * len(integers) + "r" * len(reals):
            raise ValueError(f"step {step} has the wrong words")


def _take(vectors: Vectors, words: list[str]) -> None:
    step = str(len(vectors.outputs))
    match words:
        case ["set", name, *rest]:
            vectors.setup[name] = _row(rest, vectors.real)
        case ["anchor", *rest]:
            vectors.anchors.append(_row(rest, vectors.real))
        case ["in", number, *rest] if number == step == str(len(vectors.inputs)):
            vectors.inputs.append(_row(rest, vectors.real))
        case ["out", vectors.program, number, *rest] if number == step != str(len(vectors.inputs)):
            vectors.outputs.append(_row(rest, vectors.real))
        case _:
            raise ValueError(f"{shown(' '.join(words))} does not belong at step {step}")


def _started(rows: Iterator[list[str]]) -> Vectors:
    """Empty vectors, from the first lines."""
    match [next(rows, []) for _ in range(3)]:
        case [[magic, version], *_] if magic == MAGIC and version not in ("1", "2"):
            raise ValueError(f"is of version {shown(version)}; this release reads 1 and 2")
        case [[magic, version], ["program", program], ["real", real]] if (
            magic == MAGIC and program in PROGRAMS and REALS.get(real) in PROGRAMS[program].reals
        ):
            vectors = Vectors(program, REALS[real], {}, [], [])
        case _:
            raise ValueError(f"does not start as test vectors do, with {MAGIC} and a version")
    if version == "1":
        return vectors
    match next(rows, []):
        case ["revision", word] if (
            PROGRAMS[program].revision > 1 and word.isdecimal() and int(word) > 1
        ):
            return dataclasses.replace(vectors, revision=int(word))
    raise ValueError(
        "version 2 is for the locator and odometer, and needs 'revision N' as its fourth line"
    )


def read_vectors(path: PathLike) -> Vectors:
    """Read a file of test vectors."""
    with open_text(path) as text:
        content = ((n, line.split("#")[0].split()) for block in text.blocks() for n, line in block)
        rows, number = ((n, words) for n, words in content if words), 1
        try:
            vectors = _started(words for _, words in rows)
            for number, words in rows:  # noqa: B007 (the number is for the error)
                if words == ["end", str(len(vectors.inputs))] and 0 < len(vectors.inputs) == len(
                    vectors.outputs
                ):
                    _check(vectors)
                    return vectors
                _take(vectors, words)
            raise ValueError("is cut short: it has no end line")
        except InputError:
            raise
        except (ValueError, OverflowError) as cause:
            raise InputError(f"{path}, line {number}: {cause}") from None
