"""Search for the locator's gains, and for its screen against outliers: `clip` and `gate`."""

import dataclasses
import math
import statistics
from collections.abc import Callable, Sequence

import numpy as np

from pytracker.estimation.fitting import VERTICAL_AGILITIES
from pytracker.numerics import robust
from pytracker.numerics.search import Search, rounded
from pytracker.trackers.locator import run_locator
from pytracker.tuning.score import residuals
from pytracker.values.log import Log
from pytracker.values.odometry import Odometry, check_overlap
from pytracker.values.settings import Settings

AGILITIES = ("agility", "vertical_agility", "clock_agility")
WIDE_FACTORS = [2.0**power for power in range(-6, 7)]  # the error has flats, and several minima
NEAR_FACTORS = (0.25, 0.5, 0.7, 1.4, 2, 4)
CLIPS, GATES = (0.3, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0), (4.0, 8.0, 30.0, 100.0)
# A learning locator widens its noise by itself, but never narrows it much. From lower settings, it
# can follow radios whose quiet spells are much better than their average.
SIGMAS, QUIETER = ("range_sigma", "bias_sigma"), (1 / 2, 1 / 4)
ROUNDS = 2  # of the search; a third seldom changes anything
# Learning halves the clip for long ranges. From a lower one than this, too little is left to follow
# a sharp turn away from the anchors, which one log may never show.
LEAST_HALVED_CLIP = 1.5
# The share of the error that a change must save. A short log must show more, since it can be
# flattered; and so must a screen, which fails rarely but badly.
MARGIN, ROWS_MARGIN, SCREEN_MARGIN = 0.002, 2.0, 0.02
TINY = 1e-12  # m, so that a perfect track has a logarithm
SPARE_AGILITY = 4  # times more is taken where it is free: too little fails worse than too much

DRIVEN = 40_000  # measurements on which the gains for odometry are searched
HEADING_SIGMAS = (0.005, 0.01, 0.02, 0.04, 0.07, 0.12, 0.2)  # rad: from encoders to slipping tracks
ODOMETRY_SHARES = (0.06, 0.12, 0.25, 0.5, 1)  # of range_sigma


def fit_gains(
    starts: Sequence[Settings], error: Callable[[Settings], float], log: Log, rows: int
) -> Settings:
    """The settings of least `error`, which is an RMSE over so many rows. The search from a later
    start must end clearly better than that from the first."""

    def loss(settings: Settings) -> float:
        vertical = (settings.vertical_agility or settings.agility) / settings.agility
        plausible = VERTICAL_AGILITIES[0] <= vertical <= VERTICAL_AGILITIES[1]
        return math.log(error(settings) + TINY) if plausible or settings in starts else math.inf

    margin = MARGIN + ROWS_MARGIN / max(rows, 1)
    first, *others = (_search(start, loss, log, margin) for start in starts)
    first.choose([vars(other.best) for other in others], margin + SCREEN_MARGIN)
    return first.best


def _search(
    start: Settings, loss: Callable[[Settings], float], log: Log, margin: float
) -> Search[Settings]:
    search, wide_margin = Search(start, loss), margin + SCREEN_MARGIN
    least_clip = LEAST_HALVED_CLIP if start.learn and log.kind == "range" else 0
    search.scale(AGILITIES, WIDE_FACTORS, margin)
    if start.learn:
        search.scale(SIGMAS + AGILITIES, QUIETER, wide_margin)
    for _ in range(ROUNDS):
        clips = [clip for clip in CLIPS if least_clip <= clip <= search.best.gate]
        search.choose([{"clip": clip} for clip in clips], wide_margin)
        search.choose([{"gate": gate} for gate in GATES if gate >= search.best.clip], wide_margin)
        for names in (["vertical_agility"], ["clock_agility"], AGILITIES):
            search.scale(names, NEAR_FACTORS, margin)
    search.scale(["agility"], [SPARE_AGILITY], -MARGIN)  # even if it is slightly worse
    return search


def fit_odometry(log: Log, odometry: Odometry, settings: Settings) -> Settings:
    """The settings with the two gains under which the track best predicts the next measurement."""
    check_overlap(log, odometry)
    first = int(np.searchsorted(log.time, odometry.time[0]))
    log = log.select(slice(first, first + DRIVEN))

    def loss(tried: Settings) -> float:
        missed = residuals(log, tried, run_locator(log, tried, odometry=odometry))
        return float(robust.loss(np.nan_to_num(missed) / settings.range_sigma).mean())

    sigmas = [rounded(share * settings.range_sigma) for share in ODOMETRY_SHARES]
    heading, move = statistics.median(HEADING_SIGMAS), statistics.median(sigmas)
    search = Search(dataclasses.replace(settings, heading_sigma=heading, odometry_sigma=move), loss)
    for _ in range(ROUNDS):
        search.choose([{"heading_sigma": sigma} for sigma in HEADING_SIGMAS], 0)
        search.choose([{"odometry_sigma": sigma} for sigma in sigmas], MARGIN)
    return search.best
