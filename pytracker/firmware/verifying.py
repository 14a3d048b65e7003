"""Compare what a port printed with test vectors: the first difference, and its likely cause."""

import contextlib
import itertools
import re
from dataclasses import dataclass, field

import numpy as np

from pytracker.firmware.programs import PROGRAMS, replay
from pytracker.firmware.vector_file import read_real, spelled
from pytracker.firmware.vectors import Row, Vectors, bits
from pytracker.logs.text.lines import open_text
from pytracker.logs.writing.output import PathLike
from pytracker.reference.locator import REVISION
from pytracker.reference.real import Real, quiet, tiny
from pytracker.values import checks
from pytracker.values.errors import InputError

_ROOT = re.compile(r"\bout\s+sqrt\s+\d+\s+(\S+)\s+(\S+)\s*$")

EVIDENCE = 16  # steps that must agree with the other precision: one can by chance

FLUSHED = (
    "flush to zero. The port treats subnormal numbers as zero, which the self-test only notes. "
    "For the same bits, clear the FPU's FZ bit (FTZ and DAZ on x86), and link without -ffast-math"
)
ROOT = (
    "a square root that is not correctly rounded, such as the sqrtf of Zephyr's minimal libc. "
    "Link another, such as picolibc's or newlib's"
)
ROOT_UNSEEN = (
    "A sqrtf that is not correctly rounded looks the same. To tell, have the port print the sqrt "
    "program's lines too"
)
FUSED = (
    "fused multiply-add, or sums in another order. Build with -ffp-contract=off, and keep each "
    "product and sum as csrc/ has it"
)
INTEGERS = (
    "other integer arithmetic. Check how shifts round negative numbers, that no product is taken "
    "in 16 bits, and the limits of the range"
)
DIFFERENT = "more than rounding, so the port's formulas, settings or inputs differ"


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


def narrowed(row: Row, real: type[Real]) -> Row:
    """The row with its reals in this type."""
    with quiet():
        return [word if isinstance(word, int) else real(word) for word in row]


def _is_flushed(vectors: Vectors, step: int, wanted: Real, got: Real) -> bool:
    least = tiny(vectors.real)
    nearby = [wanted, *vectors.inputs[step], *(vectors.outputs[step - 1] if step else ())]
    subnormal = any(0 < abs(word) < least for word in nearby)
    return subnormal and abs(float(wanted) - float(got)) < 16 * float(least)


def _is_rounding(vectors: Vectors, wanted: Row, ours: Real, theirs: Real) -> bool:
    """Whether a word of the row `wanted` and the port's are no more than rounding apart."""
    if isinstance(ours, int) or ours == theirs:
        return bool(ours == theirs)
    size = max(abs(float(w)) for w in [0.0, *wanted] if not isinstance(w, int) and np.isfinite(w))
    allowed = PROGRAMS[vectors.program].rounding * float(np.finfo(vectors.real).eps) * size
    return abs(float(ours) - float(theirs)) <= allowed


def _is_mostly_apart(vectors: Vectors, rows: list[Row]) -> bool:
    """Whether most steps differ by more than rounding, as those of two revisions do."""
    near = sum(
        all(_is_rounding(vectors, wanted, *pair) for pair in zip(wanted, got, strict=True))
        for wanted, got in zip(vectors.outputs, rows, strict=False)
    )
    return 2 * near < len(rows)


def _replays_as(vectors: Vectors, real: type[Real], rows: list[Row], first: int = 0) -> bool:
    """Whether this release, computing in `real`, gives these rows from step `first` on."""
    try:
        with quiet():
            ours = itertools.islice(replay(vectors, real), first, None)
            return all(
                spelled(narrowed(theirs, vectors.real)) == spelled(narrowed(row, vectors.real))
                for theirs, row in zip(rows, ours, strict=False)
            )
    except (InputError, ValueError, OverflowError):  # the setup does not fit that type
        return False


def _has_wrong_root(vectors: Vectors, output: Output) -> bool:
    """Whether the port shows a wrong root of a normal number."""
    pairs = (narrowed(row, vectors.real) for row in output.roots)
    return any(square >= tiny(vectors.real) and np.sqrt(square) != root for square, root in pairs)


def _arithmetic(vectors: Vectors, output: Output, step: int, column: int) -> str:
    wanted, got = vectors.outputs[step], narrowed(output.rows[step], vectors.real)
    roots = PROGRAMS[vectors.program].roots
    if roots and _has_wrong_root(vectors, output):
        return ROOT
    if vectors.real is np.int32:
        return INTEGERS
    if isinstance(wanted[column], int):
        return "another decision, so the port's logic or settings differ"
    if _is_flushed(vectors, step, wanted[column], got[column]):
        return FLUSHED
    if not _is_rounding(vectors, wanted, wanted[column], got[column]):
        return DIFFERENT
    return f"{FUSED}.\n{ROOT_UNSEEN}" if roots and not output.roots else FUSED


def _remedy(port: int) -> str:
    if port == REVISION:
        return (
            "Make new vectors with `pytracker vectors`, or a new self-test with `pytracker export`"
        )
    return (
        f"Make vectors for it with `pytracker vectors` of a release that has revision {port}, or "
        f"update the port to this release's revision {REVISION} and make new ones with this release"
    )


def other_revision(vectors: Vectors, port: int) -> str:
    """The cause, for a port that is known to be of revision `port`."""
    return (
        f"another revision of the locator. The port is of revision {port}, and these vectors are "
        f"of revision {vectors.revision}. {_remedy(port)}"
    )


def likely_cause(vectors: Vectors, output: Output, step: int, column: int) -> str:
    """Why the output first differs here. If it names a revision, that is the vectors'."""
    program, rows, named = PROGRAMS[vectors.program], output.rows, output.revision is not None
    current, raw = vectors.revision == program.revision, rows[step]
    other = np.float64 if vectors.real is np.float32 else np.float32
    if not (current or named) and _replays_as(vectors, vectors.real, rows):
        return other_revision(vectors, REVISION)
    cause = _arithmetic(vectors, output, step, column)
    replayed = current and _replays_as(vectors, other, rows[step : step + EVIDENCE], step)
    if replayed or other in map(type, raw):
        cause = f"the other precision. The port computes in {other.__name__}: check PT_DOUBLE"
    if (
        (current and program.revision == program.first_revision)
        or named
        or replayed
        or cause == ROOT
    ):
        return cause
    # Only the current revision can be replayed, so another can be suspected but not shown.
    suspect = REVISION - 1 if current else REVISION
    doubt = (
        f"These vectors are of locator revision {vectors.revision}, and the output has no line "
        f"'{vectors.program} revision N'. A port of revision {suspect} cannot match them. "
        f"{_remedy(suspect)}"
    )
    if _is_mostly_apart(vectors, rows):
        otherwise = DIFFERENT if cause.startswith(FUSED) else cause
        return f"another revision of the locator. {doubt}.\nIf the revision is right: {otherwise}"
    return f"{cause}.\nCheck the revision too. {doubt}"


@dataclass(frozen=True)
class Verdict:
    """The first difference, if there is one. It is true if there is none."""

    steps: int  # that matched
    field: str = ""  # of step number `steps`
    expected: str = ""
    actual: str = ""
    ulps: int | None = None  # the distance, if both are numbers
    cause: str = ""

    def __bool__(self) -> bool:
        return not self.field

    def __str__(self) -> str:
        if self:
            return f"All {self.steps} steps match, bit for bit."
        distance = "" if self.ulps is None else f"\n  distance  {self.ulps} ULP"
        return (
            f"First difference at step {self.steps}, in {self.field}:\n  expected  {self.expected}"
            f"\n  actual    {self.actual}{distance}\nLikely cause: {self.cause}."
        )


def _ordinal(value: Real) -> int:
    """The value's place among all numbers of its type."""
    magnitude = bits(abs(value))
    return -magnitude if value < 0 else magnitude


def _described(word: Real) -> str:
    return str(word) if isinstance(word, int) else f"{spelled([word])} ({float(word)!r})"


def verify(vectors: Vectors, output: PathLike) -> Verdict:
    """Check the file that holds a port's output."""
    checks.instance("vectors", vectors, Vectors)
    printed = read_output(output, vectors)
    rows, revision = printed.rows, printed.revision
    if revision is not None and revision != vectors.revision:
        cause = other_revision(vectors, revision)
        return Verdict(0, "revision", str(vectors.revision), str(revision), None, cause)
    names = [name for part in PROGRAMS[vectors.program].fields(vectors) for name in part]
    for step, (wanted, raw) in enumerate(zip(vectors.outputs, rows, strict=False)):
        got = narrowed(raw, vectors.real)
        for column, (ours, theirs) in enumerate(zip(wanted, got, strict=True)):
            wider = type(raw[column]) is np.float64 and float(raw[column]) != float(theirs)
            if spelled([ours]) != spelled([theirs]) or wider:
                measurable = (
                    not isinstance(ours, int) and not np.isnan(ours) and not np.isnan(theirs)
                )
                ulps = abs(_ordinal(ours) - _ordinal(theirs)) if measurable else None
                actual = _described(raw[column] if wider else theirs)
                cause = likely_cause(vectors, printed, step, column)
                return Verdict(step, names[column], _described(ours), actual, ulps, cause)
    if len(rows) < len(vectors.outputs):
        total = f"{len(vectors.outputs)} steps"
        return Verdict(
            len(rows), "length", total, f"{len(rows)} steps", None, "the output is cut short"
        )
    return Verdict(len(rows))
