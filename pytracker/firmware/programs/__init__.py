"""The programs that have test vectors. Each is a file here, a row below, and a row in
templates/pt_selftest.c."""

from collections.abc import Iterator

from pytracker.firmware.programs import integer, locator, motion, odometer, rule, sqrt, toa
from pytracker.firmware.vectors import Program, Row, Vectors
from pytracker.reference.real import Real
from pytracker.values.errors import InputError

PROGRAMS = {
    "sqrt": sqrt.PROGRAM,
    "rule": rule.PROGRAM,
    "toa": toa.PROGRAM,
    "motion": motion.RULE,
    "motion_toa": motion.TOA,
    "int_rule": integer.RULE,
    "int_toa": integer.TOA,
    "locator": locator.PROGRAM,
    "odometer": odometer.PROGRAM,
}


def program_named(name: str) -> Program:
    """The program, or an error that lists them."""
    if not isinstance(name, str) or name not in PROGRAMS:
        raise InputError(f"program must be one of {', '.join(PROGRAMS)}, not {name!r}")
    return PROGRAMS[name]


def replay(vectors: Vectors, real: type[Real]) -> Iterator[Row]:
    """This release's output for each input, whatever the vectors' revision, computed in `real`."""
    return PROGRAMS[vectors.program].replay(vectors, real)
