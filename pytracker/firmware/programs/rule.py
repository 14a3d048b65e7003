"""The update rule, fed with gradients."""

import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np

from pytracker.firmware.exercise import ROOM
from pytracker.firmware.vectors import Program, Row, Source, Vectors, counted_steps, shape
from pytracker.reference.real import Real, quiet, tiny
from pytracker.reference.rule import Rule
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import Gains
from pytracker.values.log import Log
from pytracker.values.results import Result
from pytracker.values.settings import Settings


def gains(settings: Settings, count: int) -> Gains:
    """The settings' gains, or some that suit `count` anchors, with a beta that leaks."""
    alpha, gamma = settings.alpha or 0.3 / count, settings.gamma or 0.17 / count
    # The velocity gathers (gamma - beta alpha) times each gradient, so that must not cancel.
    beta = 0.7 if math.isclose(gamma, 0.9 * alpha, rel_tol=0.05) else 0.9
    return Gains(alpha=alpha, beta=beta, gamma=gamma)


def setup(used: Gains, start: list[float], real: type[Real]) -> dict[str, Row]:
    """The `set` rows of a rule."""
    return {"gains": list(map(real, dataclasses.astuple(used))), "start": list(map(real, start))}


def stepped(
    vectors: Vectors, real: type[Real], step: Callable[[Rule, Floats], Result]
) -> Iterator[Row]:
    """The outputs of a rule that `step` feeds with each input."""
    alpha, beta, gamma = map(float, vectors.setup["gains"])
    rule = Rule(Gains(alpha=alpha, beta=beta, gamma=gamma), vectors.setup["start"], real)
    for row in vectors.inputs:
        with quiet():
            given = np.array(row, real)
        yield [int(step(rule, given)), *rule.prediction, *rule.velocity, *rule.estimate]


def fields(vectors: Vectors) -> tuple[list[str], list[str]]:
    """The result, and the state of a rule."""
    axes = range(len(vectors.setup["start"]))
    return ["result"], [
        f"{part}[{k}]" for part in ("prediction", "velocity", "estimate") for k in axes
    ]


def shapes(vectors: Vectors, words: int) -> list[str] | None:
    """Inputs of `words` reals, if the setup is a rule's."""
    point = "r" * max(len(vectors.setup.get("start", [])), 1)
    found = {name: shape(row) for name, row in vectors.setup.items()}
    if found != {"gains": "rrr", "start": point} or set(map(shape, vectors.anchors)) - {point}:
        return None
    return ["r" * words] * len(vectors.inputs)


def embedded(vectors: Vectors) -> list[Row]:
    """The sizes, the setup, the anchors and the steps."""
    sizes = [len(vectors.setup["start"]), len(vectors.anchors)]
    return [sizes, *vectors.setup.values(), *vectors.anchors, *counted_steps(vectors)]


def _make(source: Source, settings: Settings, steps: int, real: type[Real]) -> Vectors:
    """Random gradients. The last axis is subnormal; one step is NaN, and one is infinite."""
    if isinstance(source, Log):
        raise InputError("the rule program takes no log")
    gradients = np.random.default_rng(0).uniform(-1, 1, (steps, 3)).astype(real)
    gradients[steps // 2 :, 2] *= tiny(real)
    gradients[: steps // 2, 2] = 0
    gradients[5:6, 0], gradients[7:8, 1] = np.nan, np.inf
    rows = setup(gains(settings, len(source)), [1, -2, 0], real)
    return Vectors("rule", real, rows, [], list(map(list, gradients)))


PROGRAM = Program(
    make=_make,
    replay=lambda run, real: stepped(run, real, Rule.step),
    fields=fields,
    shapes=lambda run: shapes(run, len(run.setup.get("start", []))),
    exported=lambda *_: (ROOM, Settings(), 24),
    embedded=embedded,
    rounding=64,
)
