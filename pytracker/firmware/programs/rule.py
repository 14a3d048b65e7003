"""The paper's rule and the rule for any motion, each fed with gradients or with ranges."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from pytracker.design.motion import for_motion
from pytracker.firmware.exercise import ROOM, exercise
from pytracker.firmware.vectors import Case, Program, Row, Source, Vectors, counted_steps, shape
from pytracker.reference import toa
from pytracker.reference.real import Real, quiet, tiny
from pytracker.reference.rule import MotionRule, Rule
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import MAX_STATES, Gains, MotionGains
from pytracker.values.log import Log
from pytracker.values.settings import Settings

# The motion of the default vectors, which has every kind of state; and the L / m of its gains.
ORDER, FREQUENCIES, CONDITION = 3, (0.1, 0.7), 8


def leaky_gains(settings: Settings, count: int) -> Gains:
    """The settings' gains, or some that suit `count` anchors, with a beta below 1."""
    alpha, gamma = settings.alpha or 0.3 / count, settings.gamma or 0.17 / count
    # The velocity gathers (gamma - beta alpha) times each gradient, so that must not cancel.
    beta = 0.7 if math.isclose(gamma, 0.9 * alpha, rel_tol=0.05) else 0.9
    return Gains(alpha=alpha, beta=beta, gamma=gamma)


def with_gains(vectors: Vectors, gains: Gains | MotionGains) -> Vectors:
    """The same start and inputs, for the program that runs these gains."""
    if isinstance(gains, Gains):
        words, names = {"gains": dataclasses.astuple(gains)}, ("rule", "toa")
    else:
        words = {"gamma": (gains.gamma,), "gain": gains.gain, "spring": gains.spring}
        names = "motion", "motion_toa"
    setup = {name: list(map(vectors.real, row)) for name, row in words.items()}
    setup["start"] = vectors.setup["start"]
    return dataclasses.replace(vectors, program=names[bool(vectors.anchors)], setup=setup)


def scene(source: Source, settings: Settings, steps: int) -> tuple[Gains, Floats, Floats, Floats]:
    """The gains, the start (dims,), the anchors (count, dims) and the ranges (steps, count), in
    metres from the survey's origin. A range that is absent is zero."""
    if isinstance(source, Log):
        log = source
    else:
        plain = dataclasses.replace(settings, kind="range", bounds=None)
        log = exercise(source, plain, steps, upsets=False)
    if log.kind != "range":
        raise InputError("the TOA step takes ranges only")
    count = len(log.survey)
    times, row = np.unique(log.time, return_inverse=True)
    ranges, used = np.zeros((min(len(times), steps), count)), row < steps
    ranges[row[used], log.anchor[used]] = log.value[used]
    anchors = log.survey.positions - log.survey.origin
    gains = Gains(alpha=settings.alpha or 0.3 / count, beta=1, gamma=settings.gamma or 0.27 / count)
    return gains, anchors.mean(axis=0) + 0.5, anchors, ranges


def _make_rule(source: Source, settings: Settings, steps: int, real: type[Real]) -> Vectors:
    """Random gradients. The last axis is subnormal; one step is NaN, and one is infinite."""
    if isinstance(source, Log):
        raise InputError("the rule program takes no log")
    gradients = np.random.default_rng(0).uniform(-1, 1, (steps, 3)).astype(real)
    gradients[steps // 2 :, 2] *= tiny(real)
    gradients[: steps // 2, 2] = 0
    gradients[5:6, 0], gradients[7:8, 1] = np.nan, np.inf
    start = {"start": list(map(real, [1, -2, 0]))}
    vectors = Vectors("rule", real, start, [], list(map(list, gradients)))
    return with_gains(vectors, leaky_gains(settings, len(source)))


def _make_toa(source: Source, settings: Settings, steps: int, real: type[Real]) -> Vectors:
    gains, start, *tables = scene(source, settings, steps)
    anchors, ranges = (list(map(list, table.astype(real))) for table in tables)
    vectors = Vectors("toa", real, {"start": list(start.astype(real))}, anchors, ranges)
    return with_gains(vectors, gains)


def _started(setup: dict[str, Row], real: type[Real]) -> Rule | MotionRule:
    rows = {name: tuple(map(float, row)) for name, row in setup.items()}
    if "gains" in rows:
        alpha, beta, gamma = rows["gains"]
        return Rule(Gains(alpha=alpha, beta=beta, gamma=gamma), setup["start"], real)
    gains = MotionGains(gamma=rows["gamma"][0], gain=rows["gain"], spring=rows["spring"])
    return MotionRule(gains, setup["start"], real)


def _replay(vectors: Vectors, real: type[Real]) -> Iterator[Row]:
    rule = _started(vectors.setup, real)
    for row in vectors.inputs:
        with quiet():
            given, anchors = np.array(row, real), np.array(vectors.anchors, real)
        result = toa.step(rule, anchors, given) if vectors.anchors else rule.step(given)
        yield [int(result), *rule.prediction, *rule.velocity, *rule.estimate]


def _fields(vectors: Vectors) -> tuple[list[str], list[str]]:
    parts, axes = ("prediction", "velocity", "estimate"), range(len(vectors.setup["start"]))
    return ["result"], [f"{part}[{k}]" for part in parts for k in axes]


def shapes(vectors: Vectors, gains: dict[str, str], word: str = "r") -> list[str] | None:
    """`Program.shapes`, for a rule whose gains have these shapes."""
    point = word * max(len(vectors.setup.get("start", [])), 1)
    found = {name: shape(row) for name, row in vectors.setup.items()}
    anchors = {point} if vectors.program.endswith("toa") else set()
    if found != gains | {"start": point} or set(map(shape, vectors.anchors)) != anchors:
        return None
    return [word * len(vectors.anchors) or point] * len(vectors.inputs)


def _embedded(vectors: Vectors) -> list[Row]:
    sizes = [len(vectors.setup["start"]), len(vectors.anchors)]
    return [sizes, *vectors.setup.values(), *vectors.anchors, *counted_steps(vectors)]


def _exported_toa(source: Source, _settings: Settings, steps: int) -> Case:
    ranged = source.survey if isinstance(source, Log) and source.kind != "range" else source
    return ranged, Settings(), max(steps // 4, 3)


def _for_any_motion(plain: Program) -> Program:
    def make(source: Source, settings: Settings, steps: int, real: type[Real]) -> Vectors:
        vectors = plain.make(source, settings, steps, real)
        most = 2 * max(len(vectors.anchors), 1)  # the curvature, with 2 for each anchor
        return with_gains(vectors, for_motion(most / CONDITION, most, ORDER, FREQUENCIES))

    def own_shapes(run: Vectors) -> list[str] | None:
        chain = "r" * min(max(len(run.setup.get("gain", ())), 1), MAX_STATES)
        return shapes(run, {"gamma": "r", "gain": chain, "spring": chain})

    def embedded(run: Vectors) -> list[Row]:
        return [[len(run.setup["gain"])], *_embedded(run)]

    return dataclasses.replace(plain, make=make, shapes=own_shapes, embedded=embedded)


RULE = Program(
    make=_make_rule,
    replay=_replay,
    fields=_fields,
    shapes=lambda run: shapes(run, {"gains": "rrr"}),
    exported=lambda *_: (ROOM, Settings(), 24),
    embedded=_embedded,
    rounding=64,  # a fused or reordered step differs by a few epsilons, and a wrong one by millions
)
TOA = dataclasses.replace(RULE, make=_make_toa, exported=_exported_toa, rounding=256, roots=True)
MOTION, MOTION_TOA = _for_any_motion(RULE), _for_any_motion(TOA)
