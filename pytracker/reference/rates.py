"""Twin of pt_rates.c: how often each anchor has been heard lately."""

from pytracker.reference.model import age, time_constant
from pytracker.reference.real import Real
from pytracker.reference.state import ACCEPTED, EMPTY, FOLLOWING, VALID, State
from pytracker.reference.vector import divide, maximum, minimum

WINDOW, SILENCE_SHARE = 0.625, 0.4375
DOUBLING_WINDOWS, DOUBLING_CALLS = 3, 5
COUNTER = 2**16  # singles and rounds are uint16_t


def _faded(locator: State, rate: Real, silence: Real) -> Real:
    stretch = 1 + SILENCE_SHARE * silence / time_constant(locator, rate)
    return rate / (stretch * stretch * (stretch * stretch))


def update_rates(locator: State) -> bool:
    settings, rates, track = locator.settings, locator.rates, locator.track
    elapsed = abs(age(locator, rates.time))
    per_second = divide(1, rates.window + elapsed)
    window = WINDOW * time_constant(locator, (rates.total + per_second) / locator.axes)
    total, valid, recent, changed = locator.zero, 0, 0, False
    for link in locator.links:
        rate = link.heard * per_second
        if link.state != ACCEPTED and link.heard > 0:
            rate = _faded(locator, link.heard / rates.window, elapsed)
        link.heard = rate * window
        total += rate
        if link.state != EMPTY:
            silence = abs(age(locator, link.time))
            if silence > settings.lost_after:
                link.state, changed = EMPTY, True
            else:
                link.state = VALID
                valid += 1
                recent += int(silence <= settings.refresh_interval)
    if valid > rates.valid_links:
        locator.search.wait = locator.search.backoff = locator.zero
    changed |= valid != rates.valid_links or recent != rates.recent_links
    calls = locator.real((rates.singles + rates.rounds) % COUNTER)
    if locator.phase >= FOLLOWING and track.agility > settings.agility:
        growth = 1 + minimum(elapsed / (DOUBLING_WINDOWS * window), calls / DOUBLING_CALLS)
        track.agility = maximum(track.agility / (growth * growth), settings.agility)
        changed = True
    rates.calls = (rates.calls * rates.window + calls) * per_second
    rates.in_rounds = rates.rounds % COUNTER > rates.singles % COUNTER
    rates.window, rates.total = window, total
    rates.valid_links, rates.recent_links = valid, recent
    rates.time = locator.latest
    rates.singles = rates.rounds = 0
    return changed
