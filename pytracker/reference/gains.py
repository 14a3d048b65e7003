"""Twin of pt_gains.c: gains from the noise, the agility, and the anchors heard."""

from dataclasses import dataclass

from pytracker.reference.matrix import cell, eigen
from pytracker.reference.model import expect, inflation, ticks_in, time_constant
from pytracker.reference.real import Real, Vector
from pytracker.reference.state import (
    ARRIVAL,
    DOUBTING,
    EMPTY,
    RANGE,
    SEEKING,
    UNDETERMINED,
    GainsPart,
    State,
)
from pytracker.reference.status import enter, forget
from pytracker.reference.vector import (
    CELLS,
    CLOCK,
    PARTS,
    add_outer,
    distance3,
    divide,
    dot,
    dot3,
    maximum,
    minimum,
)
from pytracker.values.geometry import HUGE

ROOT_2, LOOSEST, EVEN_SHARE = 1.41421356, 1e6, 0.5
GAP_OF_ROUNDS, GAP_OF_SINGLES = 1.25, 0.5
RUNAWAY, NONLINEAR = 144, 0.25


@dataclass
class _Geometry:
    gap: Real
    period: Real
    scale: Vector
    information: Vector
    far: Real = None
    least: Real = None
    typical: Real = None


def _stretched(vector: Vector, scale: Vector) -> Vector:
    return [part * factor for part, factor in zip(vector, scale, strict=True)]


def _relative_agility(locator: State, agility: Real) -> Real:
    raised, usual = locator.track.agility, locator.settings.agility
    return (raised - usual + agility) / raised if agility > 0 else locator.real(1)


def _sum_information(locator: State, x: Vector, geometry: _Geometry) -> None:
    rates = locator.rates
    squares, rarest = locator.zero, rates.total
    for i, link in enumerate(locator.links):
        if link.heard > 0:
            rate = link.heard / rates.window
            _, slope = expect(locator, i, link.reference, x)
            add_outer(
                geometry.information, _stretched(slope.row, geometry.scale), rate / slope.square
            )
            squares += rate * rate
            if link.state != EMPTY:
                rarest = minimum(rate, rarest)
    geometry.typical = divide(squares, rates.total)
    spread = locator.layout.spread
    away = distance3(x, locator.layout.centre) / spread
    far = geometry.far = 1 + away * away
    bent = minimum(2 * locator.settings.range_sigma / (spread * far * far), EVEN_SHARE)
    geometry.least = maximum(rarest * bent, 1 / locator.real(LOOSEST) * rates.total)


def _add_mode(locator: State, geometry: _Geometry, mode: int, eigenvector: Vector) -> Real:
    settings, gains, diagonal = locator.settings, locator.gains, cell(mode, mode)
    vector = _stretched(eigenvector, geometry.scale)
    norm = dot(vector, vector)
    rate = abs(geometry.information[diagonal]) + geometry.least * norm
    constant = time_constant(locator, rate)
    cross = divide(1, rate * constant * constant)
    late = divide(geometry.gap, constant)
    velocity = cross * (1 + late * (ROOT_2 + late / 3))
    position = ROOT_2 * cross * constant + geometry.gap * (cross + velocity)
    loosest = 1 / locator.real(LOOSEST) * position * norm
    share = 1 / maximum(1 + rate * geometry.period * position, loosest)
    if settings.alpha > 0:
        gains.position[diagonal] = 2 * settings.gamma
        gains.velocity[diagonal] = 2 * (settings.alpha - settings.gamma) / settings.period
    else:
        add_outer(gains.position, vector, share * position)
        add_outer(gains.velocity, vector, share * velocity)
    spatial = dot3(vector, vector)
    gains.variance += spatial * share * position
    gains.dilution += divide(spatial * geometry.typical, rate)
    gains.innovation += rate * position
    return constant


def set_gains(locator: State, x: Vector, gap: Real, period: Real) -> None:
    settings, rates, real = locator.settings, locator.rates, locator.real
    geometry = _Geometry(gap, period, list(map(real, (1, 1, 0, 0))), locator.zeros(CELLS))
    if locator.axes == 3:
        geometry.scale[2] = _relative_agility(locator, settings.vertical_agility)
    if settings.kind == ARRIVAL:
        geometry.scale[CLOCK] = _relative_agility(locator, settings.clock_agility)
    _sum_information(locator, x, geometry)
    vectors = eigen(geometry.information)
    gains = locator.gains = GainsPart(locator.zero)
    shortest = settings.lost_after / 2
    for mode in range(PARTS):
        if geometry.scale[mode] > 0:
            shortest = minimum(_add_mode(locator, geometry, mode, vectors[mode]), shortest)
    gains.variance *= settings.range_sigma * settings.range_sigma
    gains.innovation = 1 + divide(gains.innovation, rates.total)
    gains.information = rates.total / (locator.noise.sigma * locator.noise.sigma)
    gains.place = x[:3]
    if rates.recent_links > locator.unknowns or rates.recent_links == settings.anchor_count:
        gains.max_gap = ticks_in(
            locator, shortest * (GAP_OF_ROUNDS if period > 0 else GAP_OF_SINGLES)
        )

    determined, spread = locator.shape != UNDETERMINED, locator.layout.spread
    total = gains.velocity[0] + gains.innovation + gains.variance + gains.dilution
    runaway = geometry.far > RUNAWAY and settings.kind != RANGE and determined
    loose = gains.variance * inflation(locator) > NONLINEAR * geometry.far * spread * spread
    if not abs(total) <= real(HUGE) * real(HUGE) or runaway:
        forget(locator, SEEKING)
    elif not determined or loose:
        enter(locator, DOUBTING)
