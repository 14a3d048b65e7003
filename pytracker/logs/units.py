"""Turn a log's values into metres: by the unit that it states, or else by one that fits."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import repeat

import numpy as np

from pytracker.diagnosis.scale import (
    Scaled,
    advice,
    alternatives,
    described,
    estimate_scale,
    try_scale,
)
from pytracker.diagnosis.sites import Site
from pytracker.diagnosis.snapshots import WIDTH, Snapshots
from pytracker.logs.batch import Batch, RoundCounter, Stated
from pytracker.logs.options import Options
from pytracker.values.errors import InputError, option, warn
from pytracker.values.geometry import HUGE, LIGHT, PER_SECOND, Units
from pytracker.values.survey import Survey

TAKEN = ("m", "ft", "cm", "mm")  # the lengths that are tried where none is stated
FITS = 0.04  # the misfit, as a share of the values, up to which a reading of them is believed
ROUGHLY_FITS = 0.25  # and up to which it is still advised, if nothing else is better
CLEARLY = 3  # how many times better one reading must fit than another
FAR_OFF = 2.5  # a smaller error of scale is left to the check of the set-up, which only warns
SAME_SCALE = 1.1  # a ratio that a radio, or the temperature of the air, can explain
FEWEST = {4: 3, 3: 3, 2: 8}  # rounds that are judged, by their number of values
DEGREES_APART = 0.02  # anchors that are closer than this, with ranges that do not fit


def allowed_units(stated: Stated, options: Options) -> list[Units]:
    """The units that a log may be read in without asking. The first is the default."""
    base = Units(
        "m", bool(options.two_way), options.signal_speed or LIGHT, options.anchor_unit or "m"
    )
    ways = [True] if base.two_way or stated.two_way else [False, True]
    times = [base._replace(range_unit=u, two_way=way) for u in PER_SECOND for way in ways]
    if stated.unit is not None:
        own = [units for units in times if units.range_unit == stated.unit]
        return own or [base._replace(range_unit=stated.unit)]
    lengths = [base._replace(range_unit=unit) for unit in TAKEN]
    if stated.travel:  # some radios call a distance so, but not one in feet
        return times + [units for units in lengths if units.range_unit != "ft"]
    return lengths + times * bool(options.signal_speed)


class Sample:
    """Some readings, whose anchors are numbered by the survey, as rounds that can be fitted.

    It is false if they are too few. Times play no part, so they need not be known yet.
    """

    def __init__(self, batch: Batch, survey: Survey) -> None:
        self.survey = survey
        self.site = Site(
            np.pad(survey.positions, ((0, 0), (0, 3 - survey.dims))), np.zeros(len(survey)), 0
        )
        found = defaultdict(list)
        for i, key in enumerate(zip(batch.tags or repeat(""), RoundCounter()(batch), strict=False)):
            value = batch.values[i]
            if 0 < (abs(value) if batch.references else value) < HUGE:
                found[key].append(i)
        self.shots: Snapshots | None = None
        for values, fewest in FEWEST.items():  # a round with a value to spare tells the most
            rounds = [rows[:WIDTH] for rows in found.values() if len(rows) >= values]
            if len(rounds) >= fewest:
                self.shots = self._snapshots(batch, rounds)
                break

    def _snapshots(self, batch: Batch, rounds: list[list[int]]) -> Snapshots:
        width = max(map(len, rounds))
        order = np.random.default_rng(0).permutation(len(rounds))  # only the first are fitted
        table = np.array([(rows * width)[:width] for rows in rounds])[order]
        used = np.arange(width) < np.array(list(map(len, rounds)))[order, None]
        anchor, value = np.array(batch.anchors)[table], np.array(batch.values)[table]
        reference = np.array(batch.references)[table] if batch.references else None
        free = self.survey.dims if batch.references else 3  # a tag may be above or below a plan
        return Snapshots(anchor, reference, value, used, 0.0, free, moving=True)

    def __bool__(self) -> bool:
        return self.shots is not None

    def best(self, allowed: list[Units], sign: int = 1) -> Scaled:
        """The default units if they fit, and else the likeliest of those that are allowed."""
        assert self.shots is not None
        shots = replace(self.shots, value=sign * self.shots.value)
        default = try_scale(shots, self.site, allowed[0], allowed[0].per_metre)
        timed = [units for units in allowed if units.is_time]
        if len(allowed) == 1 or (default.misfit < FITS and not timed):
            return default
        scales = [(units, units.per_metre) for units in dict.fromkeys([*timed, *allowed])]
        other = next(iter(estimate_scale(shots, self.site, scales)), default)
        clear = timed or CLEARLY * other.misfit < default.misfit
        return other if clear and other.misfit < ROUGHLY_FITS else default


def settle_units(name: str, sample: Sample | None, allowed: list[Units]) -> Units:
    """The units to read a log in. It is refused if they are far from what the anchors explain."""
    default = allowed[0]
    if not sample:
        if default.is_time and allowed[-1].range_unit != default.range_unit:
            raise InputError(f"{name}: its travel times have no unit: give {option('range_unit')}")
        return default
    best = sample.best(allowed)
    if best.misfit > FITS or best.units != default or default.is_time:
        _refuse_if_reversed(name, sample, best, allowed)
        _refuse_if_far_off(name, sample, best, default)
    open_unit = len({units.range_unit for units in allowed}) > 1
    if best.units != default or (default.is_time and open_unit):
        flags = [option("range_unit", best.units.range_unit)] if open_unit else []
        flags += [option("two_way", True)] if best.units.two_way != default.two_way else []
        warn(
            f"{name}: its ranges fit the anchors if they are {described(best.units)}, and are read "
            f"so; if that is right, {' '.join(flags)} silences this"
        )
    return best.units


def _refuse_if_reversed(name: str, sample: Sample, best: Scaled, allowed: list[Units]) -> None:
    """A table's columns have been tried both ways round by now, but not a pattern's fields."""
    if sample.shots is None or sample.shots.reference is None or best.misfit <= FITS:
        return
    if sample.best(allowed, sign=-1).misfit < min(FITS, best.misfit / CLEARLY):
        remedy = "exchange the anchor and the reference"
        raise InputError(f"{name}: its differences fit only with the other sign: {remedy}")


def _refuse_if_far_off(name: str, sample: Sample, best: Scaled, given: Units) -> None:
    assert sample.shots is not None
    start, level = f"{name}: the ranges do not fit the anchors", sample.survey.positions[:, :2]
    extent = float(np.ptp(level, axis=0).max())
    if 0 < extent < DEGREES_APART and np.abs(level).max() <= 360 and given.anchor_unit == "m":
        raise InputError(
            f"{start}, which are only {extent:.2g} apart. If those are degrees, give "
            f"{option('anchor_unit', 'deg')} (x is the longitude)"
        )
    scales = [(units, units.scale(given)) for units in alternatives(given, sample.site)]
    likely = estimate_scale(sample.shots, sample.site, scales)
    if likely and CLEARLY * likely[0].misfit < min(best.misfit, CLEARLY * ROUGHLY_FITS):
        # A guess, such as at the signal of a travel time, must be right.
        leeway = FAR_OFF if best.units == given and not given.is_time else SAME_SCALE
        if not 1 / leeway < likely[0].scale / best.scale < leeway:
            equal = [one.units for one in likely if one.rank == likely[0].rank]
            equal.sort(key=lambda units: given.is_time and units.range_unit != given.range_unit)
            raise InputError(f"{start}; {advice(equal, given)}")
    elif best.misfit == math.inf and sample.shots.reference is None and extent > 0:
        raise InputError(f"{start}: check the survey, and the units of both")


def surveyed_sample(batch: Batch, survey: Survey) -> Sample:
    """The `Sample` of readings whose anchors still have their names."""
    index = {name: survey.find(name) for name in {*batch.anchors, *(batch.references or ())}}
    pairs = [(index[anchor], index[other]) for anchor, other in batch.channels()]
    references = batch.references and [other for _, other in pairs]
    numbered = batch._replace(anchors=[anchor for anchor, _ in pairs], references=references)
    return Sample(numbered.select([i for i, pair in enumerate(pairs) if None not in pair]), survey)
