"""Compare a port's output with test vectors, and say why it may differ."""

import itertools
from dataclasses import dataclass

import numpy as np

from pytracker.firmware.vector_file import read_output, spelled
from pytracker.firmware.vectors import Row, Vectors, bits, replay
from pytracker.logs.output import PathLike
from pytracker.reference.real import Real, quiet, tiny
from pytracker.values import checks
from pytracker.values.errors import InputError

# Rounding is magnified where the first difference shows in a fix: that is an iteration, and can
# stop a step earlier or later. Beyond this many epsilons of a row's largest value, it is a mistake.
ROUNDING = {"rule": 64, "toa": 256, "locator": 16384}

FLUSHED = (
    "flush to zero. The FPU treats subnormal numbers as zero: clear its FZ bit (FTZ and DAZ on "
    "x86), and link without -ffast-math"
)
FUSED = (
    "fused multiply-add, or sums in another order. Build with -ffp-contract=off, and keep each "
    "product and sum as csrc/ has it"
)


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


def _narrowed(row: Row, real: type[Real]) -> Row:
    with quiet():
        return [word if isinstance(word, int) else real(word) for word in row]


def _is_flushed(vectors: Vectors, step: int, wanted: Real, got: Real) -> bool:
    least = tiny(vectors.real)
    nearby = [wanted, *vectors.inputs[step], *(vectors.outputs[step - 1] if step else ())]
    subnormal = any(0 < abs(word) < least for word in nearby)
    return subnormal and abs(float(wanted) - float(got)) < 16 * float(least)


def _cause(vectors: Vectors, step: int, column: int, raw: Row) -> str:
    wanted, got = vectors.outputs[step], _narrowed(raw, vectors.real)
    other = np.float64 if vectors.real is np.float32 else np.float32
    try:
        with quiet():
            otherwise = next(itertools.islice(replay(vectors, other), step, None))
    except (InputError, ValueError, OverflowError):  # the setup does not fit the other type
        otherwise = []
    if other in map(type, raw) or spelled(_narrowed(otherwise, vectors.real)) == spelled(got):
        return f"the other precision. The port computes in {other.__name__}: check PT_DOUBLE"
    if isinstance(wanted[column], int):
        return "another decision, so the port's logic or settings differ"
    if _is_flushed(vectors, step, wanted[column], got[column]):
        return FLUSHED
    size = max(
        (abs(float(w)) for w in wanted if not isinstance(w, int) and np.isfinite(w)), default=0
    )
    allowed = ROUNDING[vectors.program] * float(np.finfo(vectors.real).eps) * size
    if abs(float(wanted[column]) - float(got[column])) <= allowed:
        return FUSED
    return "more than rounding, so the port's formulas, settings or inputs differ"


def _described(word: Real) -> str:
    return str(word) if isinstance(word, int) else f"{spelled([word])} ({float(word)!r})"


def verify(vectors: Vectors, output: PathLike) -> Verdict:
    """Check the file that holds a port's output."""
    checks.instance("vectors", vectors, Vectors)
    rows = read_output(output, vectors)
    names = [name for part in vectors._fields() for name in part]
    for step, (wanted, raw) in enumerate(zip(vectors.outputs, rows, strict=False)):
        got = _narrowed(raw, vectors.real)
        for column, (ours, theirs) in enumerate(zip(wanted, got, strict=True)):
            wider = type(raw[column]) is np.float64 and float(raw[column]) != float(theirs)
            if spelled([ours]) != spelled([theirs]) or wider:
                measurable = (
                    not isinstance(ours, int) and not np.isnan(ours) and not np.isnan(theirs)
                )
                ulps = abs(_ordinal(ours) - _ordinal(theirs)) if measurable else None
                actual = _described(raw[column] if wider else theirs)
                cause = _cause(vectors, step, column, raw)
                return Verdict(step, names[column], _described(ours), actual, ulps, cause)
    if len(rows) < len(vectors.outputs):
        total = f"{len(vectors.outputs)} steps"
        return Verdict(
            len(rows), "length", total, f"{len(rows)} steps", None, "the output is cut short"
        )
    return Verdict(len(rows))
