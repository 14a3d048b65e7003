"""The programs that have test vectors, and the making of those. Each program is a row below, and a
function pt_replay_NAME in the templates of the self-test."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from pytracker.firmware.exercise import ROOM
from pytracker.firmware.programs import integer, locator, odometer, rule, sqrt
from pytracker.firmware.vectors import Program, Row, Vectors
from pytracker.reference.real import Real, quiet
from pytracker.values import checks
from pytracker.values.errors import InputError
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.setup import for_log
from pytracker.values.survey import Survey

PROGRAMS = {
    "sqrt": sqrt.PROGRAM,
    "rule": rule.RULE,
    "toa": rule.TOA,
    "motion": rule.MOTION,
    "motion_toa": rule.MOTION_TOA,
    "int_rule": integer.RULE,
    "int_toa": integer.TOA,
    "locator": locator.PROGRAM,
    "odometer": odometer.PROGRAM,
}

MAX_STEPS = 1_000_000


def program_named(name: str) -> Program:
    """The program, or an error that lists them."""
    if not isinstance(name, str) or name not in PROGRAMS:
        raise InputError(f"program must be one of {', '.join(PROGRAMS)}, not {name!r}")
    return PROGRAMS[name]


def replay(vectors: Vectors, real: type[Real]) -> Iterator[Row]:
    """This release's output for each input, whatever the vectors' revision, computed in `real`."""
    return PROGRAMS[vectors.program].replay(vectors, real)


def make_vectors(
    program: str = "locator",
    source: Log | Survey | None = None,
    settings: Settings | None = None,
    *,
    steps: int = 500,
    dtype: DTypeLike = np.float32,
) -> Vectors:
    """Vectors for a program, with outputs from the NumPy reference.

    The programs are "sqrt", "rule", "toa", "motion", "motion_toa", "int_rule", "int_toa", "locator"
    and "odometer". The inputs are the first `steps` times of a `Log`, or else a simulation among a
    `Survey`'s anchors; the odometer's are always simulated. The paper's rule and TOA step use the
    settings' `alpha` and `gamma`, if it has them. Integer ones ignore `dtype`.
    """
    checks.instance("settings", settings, Settings, optional=True)
    make = program_named(program).make
    real, steps = checks.precision(dtype).type, checks.integer("steps", steps, 1, MAX_STEPS)
    settings = settings or Settings()
    if isinstance(source, Log):
        if len(source) == 0:
            raise InputError("a log must have measurements")
        settings = for_log(settings, source)
    with quiet():
        vectors = make(ROOM if source is None else source, settings, steps, real)
    return dataclasses.replace(vectors, outputs=list(replay(vectors, vectors.real)))
