"""The rule and the TOA step in integers, in the units of pytracker_int.h."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from pytracker.design.stability import to_integers
from pytracker.firmware.exercise import ROOM
from pytracker.firmware.programs import rule
from pytracker.firmware.vectors import Case, Row, Source, Vectors
from pytracker.reference.integer import IntRule, IntToa
from pytracker.reference.real import Real
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import MAX_ANCHORS, SITE, Gains, IntGains
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

LEAST, GREATEST = -(2**31), 2**31 - 1


def millimetres(metres: Floats) -> list[Any]:
    """Whole numbers, in lists of the array's shape."""
    whole = np.nan_to_num(np.rint(metres * 1000)).clip(LEAST, GREATEST)
    return list(whole.astype(np.int64).tolist())


def site(survey: Survey) -> list[Row] | None:
    """The anchors in mm from the survey's origin, or None if the integer step cannot take them."""
    anchors = millimetres(survey.positions - survey.origin)
    return anchors if len(anchors) <= MAX_ANCHORS and np.abs(anchors).max() < SITE else None


def words(gains: IntGains) -> Row:
    """The members of `pt_int_gains`, in order."""
    return [*gains.position, *gains.velocity, gains.drag]


def gains_of(row: Row) -> IntGains:
    """The reverse of `words`."""
    return IntGains(position=(row[0], row[1]), velocity=(row[2], row[3]), drag=row[4])


def _setup(gains: Gains, count: int, start: Row) -> dict[str, Row]:
    whole = to_integers(gains, 1, 2 * count)  # the cost's curvature is at most 2 for each anchor
    return {"gains": words(whole), "start": start}


def _make_rule(source: Source, settings: Settings, steps: int, _real: type[Real]) -> Vectors:
    """Random gradients, of a size of their own on each axis. Two steps are out of range."""
    if isinstance(source, Log):
        raise InputError("the int_rule program takes no log")
    sizes = np.array([2**18, 2**11, 2**3])
    gradients = np.random.default_rng(0).integers(-sizes, sizes, (steps, 3), np.int64)
    gradients[5:6, 0], gradients[7:8, 1] = GREATEST, LEAST
    setup = _setup(rule.leaky_gains(settings, len(source)), len(source), [1000, -2000, 0])
    return Vectors("int_rule", np.int32, setup, [], gradients.tolist())


def _make_toa(source: Source, settings: Settings, steps: int, _real: type[Real]) -> Vectors:
    """In a simulation, one range is negative and one is out of range."""
    anchors = site(source.survey if isinstance(source, Log) else source)
    if anchors is None:
        raise InputError(
            f"the integer step takes at most {MAX_ANCHORS} anchors, with each coordinate within "
            f"{SITE // 1000} m of the origin"
        )
    gains, start, _, ranges = rule.scene(source, settings, steps)
    if not isinstance(source, Log):
        ranges[2:3, 0], ranges[4:5, -1] = -1, np.inf
    first = np.clip(millimetres(start), -SITE, SITE - 1).tolist()
    setup = _setup(gains, len(anchors), first)
    return Vectors("int_toa", np.int32, setup, anchors, millimetres(ranges))


def _replay(vectors: Vectors, _real: type[Real]) -> Iterator[Row]:
    gains, start = gains_of(vectors.setup["gains"]), vectors.setup["start"]
    tracker = IntToa(gains, vectors.anchors, start) if vectors.anchors else IntRule(gains, start)
    state = tracker.rule if isinstance(tracker, IntToa) else tracker
    for row in vectors.inputs:
        result = tracker.step(row)
        numbers = np.concatenate([state.prediction, state.velocity, state.estimate])
        yield [int(result), *numbers.tolist()]


def _fields(vectors: Vectors) -> tuple[list[str], list[str]]:
    result, state = rule.RULE.fields(vectors)
    return result + state, []


def _exported(source: Source, settings: Settings, steps: int) -> Case:
    """As in float, but in another room if this site is beyond the integers."""
    ranged, settings, steps = rule.TOA.exported(source, settings, steps)
    fits = site(source.survey if isinstance(source, Log) else source)
    return ranged if fits else ROOM, settings, steps


RULE = dataclasses.replace(
    rule.RULE,
    make=_make_rule,
    replay=_replay,
    fields=_fields,
    shapes=lambda run: rule.shapes(run, {"gains": "iiiii"}, "i"),
    reals=(np.int32,),
)
TOA = dataclasses.replace(RULE, make=_make_toa, exported=_exported)
