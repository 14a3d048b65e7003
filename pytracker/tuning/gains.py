"""The locator's gains, screen and radius, fitted to a path: the truth, or else the model's."""

import dataclasses
from collections.abc import Callable

import numpy as np

from pytracker.tuning.fitting import vertical
from pytracker.tuning.runs import run
from pytracker.tuning.search import Search, tidy
from pytracker.values.checks import Floats
from pytracker.values.log import Log
from pytracker.values.results import RADIUS_PER_RMS, Status
from pytracker.values.settings import Settings

AGILITIES = ("agility", "vertical_agility", "clock_agility")
AGILITY_GRID = [tidy(2.0**power) for power in range(-7, 6)]  # m/s
CLIPS = (0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0)
WIDE_GATES, TIGHT_GATES = (8.0, 12.0, 30.0, 100.0), (3.0, 4.0, 6.0)
# Learning halves the clip for long ranges. From a lower one than this, too little is left to follow
# a sharp turn away from the anchors, which one log may never show.
LEAST_HALVED_CLIP = 1.5

Loss = Callable[[Settings], float]


def _clips(search: Search, log: Log, clips: tuple[float, ...], gain: float) -> None:
    least = LEAST_HALVED_CLIP if search.best.learn and log.kind == "range" else 0
    search.attempt([{"clip": clip} for clip in clips if least <= clip <= search.best.gate], gain)


def _own_agilities(search: Search, log: Log, gain: float) -> None:
    factors, best = (0.1, 0.25, 0.5, 2, 4), search.best
    if log.survey.dims == 3 and best.height is None:
        now = best.vertical_agility or best.agility
        tried = sorted({tidy(vertical(now * factor, best.agility)) for factor in factors})
        search.attempt([{"vertical_agility": value} for value in tried], gain)
    if log.kind == "arrival":
        now = best.clock_agility or best.agility
        tried = [tidy(max(now * factor, best.agility / 1000)) for factor in factors]
        search.attempt([{"clock_agility": value} for value in tried], gain)


def refine(start: Settings, loss: Loss, log: Log, duration: float) -> Settings:
    """Search the gains and the screen widely. A short log must show more for each change."""
    search, gain = Search(start, loss), min(0.2 / max(duration, 1), 0.05)
    search.scale(AGILITIES, [agility / start.agility for agility in AGILITY_GRID], gain)
    for _ in range(3):
        before = search.best
        search.scale(AGILITIES, [0.5, 0.7, 0.85, 1.2, 1.4, 2], gain)
        _clips(search, log, CLIPS, 2 * gain)
        # A tight gate fails rarely but badly, which one log may never show.
        for gates, needed in ((WIDE_GATES, 2 * gain), (TIGHT_GATES, 0.05)):
            search.attempt([{"gate": gate} for gate in gates if gate >= search.best.clip], needed)
        _own_agilities(search, log, 2 * gain)
        if search.best is before:
            break
    return search.best


def adjust(start: Settings, loss: Loss, log: Log) -> Settings:
    """Search near the model's own figures. They are right for a filter that knows of wander; the
    locator does not, so it does better with somewhat lower gains. A short log must show more."""
    search, gain = Search(start, loss), 0.002 + 2 / len(np.unique(log.time))
    search.scale(AGILITIES, [0.125, 0.25, 0.5, 2, 4, 16], gain)
    search.scale(AGILITIES, [0.5, 0.7, 1.4], gain)
    _clips(search, log, (0.5, 1.0, 3.0), gain + 0.01)
    search.attempt(
        [{"gate": gate} for gate in (4.0, 30.0) if gate >= search.best.clip], gain + 0.03
    )
    _own_agilities(search, log, gain + 0.01)
    search.scale(AGILITIES, [0.7, 1.4], gain)
    # Too little agility fails worse than too much, so take more where it is free.
    more = dataclasses.replace(search.best, agility=tidy(4 * search.best.agility))
    return more if loss(more) <= 1.005 * search.least else search.best


def with_radius(
    log: Log, settings: Settings, path: Floats, unseen: float, least: float
) -> Settings:
    """The settings with the `bias_sigma`, from `least` up, that makes the radius hold the error.

    That error is the distance from `path` (rows, dims; NaN where it is not known), and `unseen`
    metres by which the path itself may be off.
    """
    probe = max(least, settings.range_sigma)
    narrow, wide = (run(log, dataclasses.replace(settings, bias_sigma=b)) for b in (0, probe))
    apart = np.linalg.norm(wide.position[:, : path.shape[1]] - path, axis=1)
    rows = (narrow.status == Status.TRACKING) & (wide.status == Status.TRACKING)
    rows &= np.isfinite(apart) & (wide.radius > narrow.radius)
    lasting = probe
    if rows.sum() >= 10:
        low, high = narrow.radius[rows] ** 2, wide.radius[rows] ** 2
        # The path's own error follows the geometry, as the radius does.
        wanted = apart[rows] ** 2 + (RADIUS_PER_RMS * unseen) ** 2 * high / high.mean()
        lasting = probe * np.sqrt(max(np.quantile((wanted - low) / (high - low), 0.93), 0))
    return dataclasses.replace(settings, bias_sigma=tidy(max(lasting, least)))
