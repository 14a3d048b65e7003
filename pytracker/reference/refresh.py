"""Twin of pt_refresh.c: measure the noise, search if need be, learn, and renew the gains."""

import numpy as np

from pytracker.reference.calibration import calibrate
from pytracker.reference.gains import set_gains
from pytracker.reference.hypothesis import check_drift, check_side, weigh_hypotheses
from pytracker.reference.layout import confine, find_layout, plane_distance
from pytracker.reference.model import age, ticks_in
from pytracker.reference.noise import is_noisy, update_noise
from pytracker.reference.rates import update_rates
from pytracker.reference.real import quiet
from pytracker.reference.state import FOLLOWING, LONGEST_GAP, RANGE, State, signed
from pytracker.reference.status import publish
from pytracker.reference.vector import add_scaled3, distance3, divide, minimum

STALE_SHARE, STALE_DISTANCE, MOSTLY_OUTLIERS = 1 / 3, 0.75, 0.5


def _advance_time(locator: State) -> None:
    settings, confirmed = locator.settings, locator.confirmed
    elapsed = abs(age(locator, locator.rates.time))
    gained = locator.track.agility * locator.track.agility * elapsed
    confirmed.speed = np.sqrt(confirmed.speed * confirmed.speed + gained)
    confirmed.reach += confirmed.speed * elapsed
    locator.search.wait -= elapsed / settings.refresh_interval


def _gains_are_stale(locator: State) -> bool:
    gains = locator.gains
    expected = gains.information * locator.noise.sigma * locator.noise.sigma
    reach = STALE_DISTANCE * locator.layout.spread
    if locator.has_sides():
        reach = minimum(abs(plane_distance(locator.layout, gains.place)), reach)
    steady = abs(locator.rates.total - expected) < STALE_SHARE * expected
    return not (steady and distance3(locator.track.position, gains.place) < reach)


def _schedule(locator: State, in_trouble: bool) -> None:
    settings = locator.settings
    wait = settings.refresh_interval / 2 if in_trouble else settings.refresh_interval
    if locator.track.agility > settings.agility:
        wait = minimum(locator.rates.window, wait)
    locator.due = locator.latest + ticks_in(locator, wait)


@quiet()
def refresh(locator: State) -> bool:
    """`pt_locator_refresh`."""
    if signed(locator.latest - locator.due) < 0:
        return False
    rates, track = locator.rates, locator.track
    locator.due = locator.latest + LONGEST_GAP
    _advance_time(locator)
    if locator.phase >= FOLLOWING:
        update_noise(locator)
        if locator.noise.outliers > MOSTLY_OUTLIERS:
            add_scaled3(track.velocity, track.velocity, -1 / 2)
    changed = update_rates(locator) or locator.gains.max_gap == 0
    if changed:
        find_layout(locator)
    in_trouble = locator.phase != FOLLOWING or is_noisy(locator)
    is_due = locator.phase < FOLLOWING or locator.search.wait <= 0
    if in_trouble and rates.valid_links >= locator.unknowns and is_due:
        weigh_hypotheses(locator)
    if locator.phase >= FOLLOWING and (changed or _gains_are_stale(locator)):
        period = divide(1, rates.calls)
        set_gains(locator, track.position, period / 2, period if rates.in_rounds else locator.zero)
    if locator.phase < FOLLOWING:
        return True
    if locator.learns and locator.settings.kind == RANGE and locator.search.evidence >= 0:
        calibrate(locator)
    publish(locator)
    check_drift(locator)
    if locator.has_sides():
        check_side(locator)
    confine(locator, track.position)
    _schedule(locator, in_trouble)
    return True
