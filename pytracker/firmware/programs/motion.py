"""The rule for any motion, fed with the inputs of the paper's rule or of its TOA step."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from pytracker.design.motion import for_motion
from pytracker.firmware.programs import rule, toa
from pytracker.firmware.vectors import Program, Row, Source, Vectors, shape
from pytracker.reference import toa as toa_twin
from pytracker.reference.real import Real, quiet
from pytracker.reference.rule import MotionRule
from pytracker.values.gains import MAX_STATES, MotionGains
from pytracker.values.settings import Settings

ORDER, FREQUENCIES = 3, (0.1, 0.7)  # of the default vectors, so that every kind of state is in them


def with_gains(plain: Vectors, gains: MotionGains) -> Vectors:
    """The `rule` or `toa` program's vectors, for these gains."""
    words = {"gamma": [gains.gamma], "gain": gains.gain, "spring": gains.spring}
    setup = {name: list(map(plain.real, row)) for name, row in words.items()}
    program = "motion_toa" if plain.anchors else "motion"
    return Vectors(
        program, plain.real, setup | {"start": plain.setup["start"]}, plain.anchors, plain.inputs
    )


def _replay(vectors: Vectors, real: type[Real]) -> Iterator[Row]:
    (gamma,), gain, spring, _ = (tuple(map(float, row)) for row in vectors.setup.values())
    state = MotionRule(
        MotionGains(gamma=gamma, gain=gain, spring=spring), vectors.setup["start"], real
    )
    for row in vectors.inputs:
        with quiet():
            given, anchors = np.array(row, real), np.array(vectors.anchors, real)
        result = toa_twin.step(state, anchors, given) if vectors.anchors else state.step(given)
        yield [int(result), *state.prediction, *state.velocity, *state.estimate]


def _program(plain: Program) -> Program:
    def make(source: Source, settings: Settings, steps: int, real: type[Real]) -> Vectors:
        vectors = plain.make(source, settings, steps, real)
        most = 2 * max(len(vectors.anchors), 1)  # the curvature, with 2 for each anchor
        gains = for_motion(most / 8, most, ORDER, FREQUENCIES)
        assert isinstance(gains, MotionGains)
        return with_gains(vectors, gains)

    def shapes(run: Vectors) -> list[str] | None:
        chain = "r" * min(max(len(run.setup.get("gain", ())), 1), MAX_STATES)
        *own, last = [(name, shape(row)) for name, row in run.setup.items()] or [("", "")]
        if own != [("gamma", "r"), ("gain", chain), ("spring", chain)] or last[0] != "start":
            return None
        setup = {"gains": run.setup["gamma"] * 3, "start": run.setup["start"]}
        return plain.shapes(dataclasses.replace(run, setup=setup))

    return dataclasses.replace(
        plain,
        make=make,
        replay=_replay,
        shapes=shapes,
        embedded=lambda run: [[len(run.setup["gain"])], *rule.embedded(run)],
    )


RULE, TOA = _program(rule.PROGRAM), _program(toa.PROGRAM)
