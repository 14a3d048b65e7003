"""Twin of pt_calibration.c: learn by how much ranges read long."""

import numpy as np

from pytracker.reference.matrix import cell, inverse, multiply
from pytracker.reference.model import age, distance_squared, huber_weight, since, variance
from pytracker.reference.real import Real, Vector
from pytracker.reference.state import EMPTY, WEIGHT_ONE, State, signed
from pytracker.reference.vector import (
    CELLS,
    add_outer,
    add_scaled,
    add_scaled3,
    clamp,
    distance3,
    divide,
    dot,
    dot3,
    maximum,
    minimum,
)
from pytracker.values.geometry import HUGE
from pytracker.values.setup import FAR

SCALE_PRIOR, OFFSET_PRIOR, UWB_SIGMA = 0.03, 0.2, 0.1
ELEVATION_PRIOR, POSITION_RIDGE = 25, 1e-5
NEW_PLACE, NEW_TIME, INDEPENDENT, SAMPLE_MEMORY = 0.05, 20, 20, 50
SPACING, WIDEST_SPACING = 1, 5
SIGNIFICANT, LARGEST_SHARE = 3, 0.2


class _Sample:
    def __init__(self, locator: State) -> None:
        self.position = locator.zeros(CELLS)
        self.scale, self.offset, self.residual = locator.zeros(), locator.zeros(), locator.zeros()
        self.normal, self.sums = locator.zeros(3), locator.zeros(2)
        self.count = 0


def _add_range(locator: State, anchor: int, noise: Real, sample: _Sample) -> None:
    track, link = locator.track, locator.links[anchor]
    x, noise = track.position[:3], WEIGHT_ONE * noise
    if signed(link.time - track.time):
        elapsed = since(locator, link.time)
        drift = 2 * track.agility * elapsed
        add_scaled3(x, track.velocity, elapsed)
        noise += drift * drift * link.weight
    squared, row = distance_squared(locator, anchor, x)
    distance = np.sqrt(squared)
    residual = link.value - distance
    weight = divide(link.weight, noise * squared)
    square = weight * squared * residual * residual
    if not square <= locator.settings.gate * locator.settings.gate:
        return
    weight *= huber_weight(locator, residual, square)
    row.append(abs(row[2]))
    for_offset = weight * distance
    for_scale = for_offset * distance
    for_normal = for_scale * distance
    add_outer(sample.position, row, weight)
    add_scaled(sample.scale, row, for_scale)
    add_scaled(sample.offset, row, for_offset)
    add_scaled(sample.residual, row, for_offset * residual)
    sample.normal[0] += for_normal * distance
    sample.normal[1] += for_normal
    sample.normal[2] += for_scale
    sample.sums[0] += for_normal * residual
    sample.sums[1] += for_scale * residual
    sample.count += 1


def _add_sample(
    locator: State, sample: _Sample, by_scale: Vector, by_offset: Vector, worth: Real
) -> None:
    learnt, real = locator.calibration, locator.real
    ss = sample.normal[0] - dot(sample.scale, by_scale)
    sc = sample.normal[1] - dot(sample.scale, by_offset)
    cc = sample.normal[2] - dot(sample.offset, by_offset)
    now = learnt.correction
    s = sample.sums[0] - dot(sample.residual, by_scale) + ss * now[0] + sc * now[1]
    c = sample.sums[1] - dot(sample.residual, by_offset) + sc * now[0] + cc * now[1]
    if not abs(ss * cc + s * s + c * c) <= real(HUGE) ** 3:
        return
    kept = 1 - 1 / real(SAMPLE_MEMORY) * worth
    for sums, added in ((learnt.normal, (ss, sc, cc)), (learnt.sums, (s, c))):
        sums[:] = [kept * old + worth * new for old, new in zip(sums, added, strict=True)]
    learnt.samples = kept * learnt.samples + worth


def _apply(locator: State, share: Real, offset: Real) -> None:
    settings, learnt = locator.settings, locator.calibration
    kept, shift = 1 - (share - learnt.correction[0]), offset - learnt.correction[1]
    for link in locator.links:
        link.value = kept * link.value - shift
    learnt.correction = [share, offset]
    learnt.unit, learnt.offset = (1 - share) / settings.scale, settings.common_offset + offset


def _solve_calibration(locator: State, noise: Real, by_scale: Vector, by_offset: Vector) -> None:
    learnt, real = locator.calibration, locator.real
    redundancy = 1 + 1 / real(INDEPENDENT) * learnt.samples
    coarseness = maximum(1 / (real(UWB_SIGMA) * UWB_SIGMA) * noise, 1)
    ss = learnt.normal[0] + 1 / (real(SCALE_PRIOR) * SCALE_PRIOR) * redundancy
    sc = learnt.normal[1]
    cc = learnt.normal[2] + redundancy / (real(OFFSET_PRIOR) * OFFSET_PRIOR * coarseness)
    reciprocal = divide(1, ss * cc - sc * sc)
    share = reciprocal * (cc * learnt.sums[0] - sc * learnt.sums[1])
    offset = reciprocal * (ss * learnt.sums[1] - sc * learnt.sums[0])
    fit, chance = share * learnt.sums[0] + offset * learnt.sums[1], SIGNIFICANT * redundancy
    trust = fit * fit / (fit * fit + chance * chance)
    if abs(trust * offset) <= FAR:
        _apply(locator, clamp(trust * share, -LARGEST_SHARE, LARGEST_SHARE), trust * offset)
    doubt = (
        cc * dot3(by_scale, by_scale)
        - 2 * sc * dot3(by_scale, by_offset)
        + ss * dot3(by_offset, by_offset)
    )
    learnt.variance = clamp(redundancy * reciprocal * doubt, 0, real(FAR) * FAR)


def calibrate(locator: State) -> None:
    learnt = locator.calibration
    waited = abs(age(locator, learnt.time))
    if waited < minimum(SPACING * learnt.samples, WIDEST_SPACING):
        return
    moved = distance3(locator.track.position, learnt.place)
    novelty = moved / (NEW_PLACE * locator.layout.spread) + 1 / locator.real(NEW_TIME) * waited
    learnt.place, learnt.time = locator.track.position[:3], locator.latest

    noise = locator.noise.variance * variance(locator)
    sample = _Sample(locator)
    for anchor, link in enumerate(locator.links):
        if link.state != EMPTY:
            _add_range(locator, anchor, noise, sample)
    position = sample.position
    position[cell(3, 3)] += 1 / (ELEVATION_PRIOR * noise)
    trace = position[cell(0, 0)] + position[cell(1, 1)] + position[cell(2, 2)]
    position = inverse(position, POSITION_RIDGE * trace)
    by_scale, by_offset = multiply(position, sample.scale), multiply(position, sample.offset)
    if sample.count > locator.axes:
        worth = minimum(novelty, 1) if learnt.samples > 0 else locator.real(1)
        _add_sample(locator, sample, by_scale, by_offset, worth)
    _solve_calibration(locator, noise, by_scale, by_offset)
