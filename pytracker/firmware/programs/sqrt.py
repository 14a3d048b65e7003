"""The square root: the one function of libm on which the bits depend."""

import math
from collections.abc import Iterator

import numpy as np

from pytracker.firmware.vectors import Program, Row, Source, Vectors, counted_steps
from pytracker.reference.real import Real, quiet
from pytracker.values.errors import InputError
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

TRIES = 16  # for each input


def _hard_case(random: np.random.Generator, real: type[Real]) -> Real:
    """A number whose root is nearly halfway between two reals, where an approximation slips."""
    digits = np.finfo(real).nmant + 1

    def nearest(square: int) -> tuple[int, int]:
        spacing = 1 << square.bit_length() - digits
        rounded = (square + spacing // 2) // spacing * spacing
        return abs(rounded - square), rounded

    roots = random.integers(2 ** (digits - 1), 2**digits, TRIES, np.int64).tolist()
    _, square = min(nearest((2 * root + 1) ** 2) for root in roots)
    return real(math.ldexp(square, 2 * (int(random.integers(-8, 12)) - digits)))


def _make(source: Source, _settings: Settings, steps: int, real: type[Real]) -> Vectors:
    if isinstance(source, Log):
        raise InputError("the sqrt program takes no log")
    random = np.random.default_rng(0)
    return Vectors("sqrt", real, {}, [], [[_hard_case(random, real)] for _ in range(steps)])


def _replay(vectors: Vectors, real: type[Real]) -> Iterator[Row]:
    for (square,) in vectors.inputs:
        with quiet():
            row = [real(square), np.sqrt(real(square))]
        yield row


PROGRAM = Program(
    make=_make,
    replay=_replay,
    # An output repeats its input, so that it is evidence beside any program's vectors.
    fields=lambda _: ([], ["square", "root"]),
    shapes=lambda run: None if run.setup or run.anchors else ["r"] * len(run.inputs),
    exported=lambda *_: (Survey([[0, 0]]), Settings(), 24),
    embedded=counted_steps,
    roots=True,
)
