"""Catch wrong units: whatever the tag does, its ranges must obey the triangle inequality."""

import numpy as np

from pytracker.logs.options import METRES, Options
from pytracker.values.errors import InputError, option, warn
from pytracker.values.log import Log

SAMPLE = 20_000
SPEED = 10.0  # m/s that a tag may move between two measurements
UNITS = ("m", "ft", "dm", "in", "cm", "mm")  # in falling size: too small a unit can fit as well


def _misfit(log: Log, range_factor: float = 1.0, anchor_factor: float = 1.0) -> float:
    """The share of pairs of anchors whose measurements no position can explain."""
    value = np.where(np.abs(log.value) < 1e12, log.value, np.nan) * range_factor
    anchors = log.survey.positions * anchor_factor
    if log.reference is not None:
        first, second, slack = log.anchor, log.reference, 0 * log.time
        apart, together = np.abs(value), np.full(len(value), np.inf)
    else:
        value = np.where(value > 0, value, np.nan)
        first, second, slack = log.anchor[1:], log.anchor[:-1], SPEED * np.diff(log.time)
        apart, together = np.abs(np.diff(value)), value[1:] + value[:-1]
    baseline = np.linalg.norm(anchors[first] - anchors[second], axis=1)
    broken = (apart > 1.1 * baseline + 0.5 + slack) | (together < 0.7 * baseline - slack)
    judged = np.isfinite(apart) & (first != second)
    return float(broken[judged].mean()) if judged.sum() >= 8 else 0.0


def check_units(name: str, log: Log, options: Options | None = None) -> None:
    """Refuse a log whose ranges cannot belong to its anchors, and name the likely cause."""
    if log.kind == "arrival":
        return
    if len(log) > SAMPLE:
        starts = np.arange(0, len(log) - 64, 64 * (len(log) // SAMPLE))
        log = log.select((starts[:, None] + np.arange(64)).ravel())
    given = {"range": options and options.range_unit, "anchor": options and options.anchor_unit}
    level = log.survey.positions[:, :2]
    extent = float(np.ptp(level, axis=0).max())
    start = f"{name}: the ranges do not fit the anchors"
    misfit = _misfit(log)
    if 0 < extent < 0.02 and np.abs(level).max() <= 360 and misfit > 0.1 and not given["anchor"]:
        raise InputError(
            f"{start}, which are only {extent:.2g} apart. If those are degrees, give "
            f"{option('anchor_unit', 'deg')} (x is the longitude)"
        )
    if misfit < (0.2 if log.kind == "tdoa" else 0.05):  # smaller differences always fit
        return
    for one in ("range", "anchor"):
        if (applied := METRES.get(given[one] or "m")) is None:
            continue
        factors = {u: {f"{one}_factor": METRES[u] / applied} for u in UNITS}
        likely = [u for u in UNITS if _misfit(log, **factors[u]) < misfit / 10]
        usual = [unit for unit in likely if unit in ("m", "ft", "cm", "mm")]
        if likely:
            unit = (usual or likely)[0]
            advice = f"give {option(f'{one}_unit', unit)}"
            if misfit < 0.2:  # a spiky log of a far tag can look the same
                warn(f"{start} well. If the {one}s are in {unit}, {advice}")
                return
            raise InputError(f"{start}. The {one}s seem to be in {unit}: {advice}")
    if misfit > 0.8:
        untried = "".join(
            f", or {option(f'{one}_unit')}" for one, unit in given.items() if not unit
        )
        raise InputError(f"{start}: check the survey{untried}")
