"""Test vectors, and what must be known of a program to make, replay and export them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from pytracker.reference.real import Real
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

Row = list[Real]  # Python integers and NumPy reals

Source = Log | Survey
Case = tuple[Source, Settings, int]  # and the number of steps


@dataclass(frozen=True, eq=False)
class Vectors:
    """One run of a program. docs/equivalence.md gives the order of each row's words."""

    program: str
    real: type[Real]
    setup: dict[str, Row]
    anchors: list[Row]
    inputs: list[Row]
    outputs: list[Row] = field(default_factory=list)
    revision: int = 1  # of the locator, in the programs that run it


def bits(value: Real) -> int:
    """A real's IEEE 754 bit pattern."""
    return int(value.view(f"u{value.itemsize}"))


def shape(row: Row) -> str:
    """A letter for each word: i for an integer, and r for a real."""
    return "".join("i" if isinstance(word, int) else "r" for word in row)


def counted_steps(vectors: Vectors) -> list[Row]:
    """The number of steps, then each input and its output: what a self-test replays."""
    pairs = zip(vectors.inputs, vectors.outputs, strict=True)
    return [[len(vectors.inputs)], *(row for pair in pairs for row in pair)]


@dataclass(frozen=True, kw_only=True)
class Program:
    """A piece of the library that is replayed as one."""

    # Vectors without their outputs.
    make: Callable[[Source, Settings, int, type[Real]], Vectors]
    # The reference's outputs, computed in the given type.
    replay: Callable[[Vectors, type[Real]], Iterator[Row]]
    # The names of an output's integers, and of its reals.
    fields: Callable[[Vectors], tuple[list[str], list[str]]]
    # The shape that each input must have, or None if the setup and anchors are not the program's.
    shapes: Callable[[Vectors], list[str] | None]
    # What the self-test replays, given the export's own source, settings and steps.
    exported: Callable[[Source, Settings, int], Case]
    # The vectors' rows, in the order in which the self-test reads them.
    embedded: Callable[[Vectors], list[Row]]
    # A difference of more than this many epsilons of a row's largest value is a mistake.
    rounding: int = 0
    reals: tuple[type[Real], ...] = (np.float32, np.float64)  # that it can compute in
    roots: bool = False  # whether it calls sqrtf
    large: bool = False  # whether it leaves no room for the self-test in an AVR of 32 KB
    revision: int = 1
    first_revision: int = 1  # that any port can be of
