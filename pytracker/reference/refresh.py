"""Twin of pt_refresh.c: when to look for a fix, whether to believe it, and new gains."""

import numpy as np

from pytracker.reference.fix import Fix, descend, find_fix
from pytracker.reference.gains import set_gains
from pytracker.reference.layout import Layout, find_layout, wrong_side
from pytracker.reference.locator import ASSUMED, EMPTY, MARGIN, MIRRORED, THIN, State, signed
from pytracker.reference.matrix import UNKNOWNS, add_scaled, clamp, dot, minimum
from pytracker.reference.real import Real, quiet
from pytracker.values.results import Status

SAMPLE = 6


def _take_stock(locator: State) -> None:
    real, elapsed = locator.real, abs(locator.age_of(locator.refreshed))
    count = locator.calls + locator.extras
    older = max(SAMPLE - count, 0)
    locator.missed = (real(locator.misses) + locator.missed * older) / real(count + older)
    locator.age += elapsed
    locator.recent_time += elapsed
    locator.recent_calls += real(locator.calls)
    locator.recent_extras += real(locator.extras)
    locator.calls = locator.extras = locator.misses = 0
    locator.refreshed, locator.due = locator.latest, False
    for link in locator.links:
        link.held = int(link.held > 0 or link.heard > 0)
        if abs(locator.age_of(link.time)) > locator.settings.lost_after:
            link.held, link.heard = EMPTY, 0


def _forget(locator: State, heard: int) -> None:
    cycles = 2 * heard / (locator.recent_calls + locator.recent_extras)
    keep = minimum(locator.settings.refresh_interval / locator.recent_time + cycles, 1)
    locator.recent_time *= keep
    locator.recent_calls *= keep
    locator.recent_extras *= keep
    for link in locator.links:
        link.heard = int(keep * locator.real(link.heard % 2**31))


def _is_outdone(locator: State, misfit: Real, evidence: Real) -> bool:
    track = Fix(list(locator.position))
    add_scaled(track.position, locator.velocity, UNKNOWNS, locator.age_of(locator.time))
    descend(locator, track, 0, 0)
    better = track.misfit - misfit
    if not better > MARGIN * 0.75:
        return False
    locator.evidence = evidence + minimum(better, MARGIN)
    return bool(locator.evidence >= 2 * MARGIN)


def _seek(locator: State, layout: Layout, evidence: Real) -> None:
    best, other = find_fix(locator, layout)
    lead = clamp(best.misfit - other.misfit, -MARGIN, MARGIN)
    lean = 0.625 * locator.lean + lead
    crosses = lean >= MARGIN
    if crosses or lead == MARGIN:
        best = other
    agreeing = layout.count - best.outliers
    if best.outliers > 0 and (agreeing <= locator.unknowns or agreeing <= best.outliers):
        return
    decided = crosses and locator.doubt & (THIN | ASSUMED)
    locator.lean = -lean if crosses else lean
    locator.doubt |= MIRRORED
    if locator.lean <= -MARGIN and not layout.doubt & MIRRORED:
        locator.doubt = 0
    if decided or locator.phase != Status.TRACKING or _is_outdone(locator, best.misfit, evidence):
        locator.position = best.position
        locator.velocity[: locator.axes] = locator.zeros(locator.axes)
        locator.time, locator.phase = locator.latest, Status.TRACKING
        locator.age = locator.evidence = locator.missed = locator.zero


def _keep_side(locator: State, layout: Layout) -> None:
    across = wrong_side(layout, locator.position)
    if across > 0:
        add_scaled(locator.position, layout.normal, 3, -2 * across)
        add_scaled(locator.velocity, layout.normal, 3, -dot(locator.velocity, layout.normal, 3))


def _schedule(locator: State, layout: Layout, troubled: bool) -> None:
    settings = locator.settings
    speed = np.sqrt(dot(locator.velocity, locator.velocity, locator.axes))
    longest = settings.refresh_interval / 2 if troubled else settings.refresh_interval
    moved = clamp(layout.spread / (4 * speed), longest / 16, longest)
    locator.interval = int(minimum(locator.age / 2, moved) / settings.tick)


@quiet()
def _refresh(locator: State) -> None:
    _take_stock(locator)
    troubled = locator.missed > 0.2
    evidence, locator.evidence = locator.evidence, locator.zero
    layout = find_layout(locator)
    enough = layout.count >= locator.unknowns
    unsettled = (
        (locator.doubt & MIRRORED or layout.doubt & THIN)
        and not layout.doubt & MIRRORED
        and not layout.bound
    )
    if enough and (locator.phase != Status.TRACKING or troubled or unsettled):
        _seek(locator, layout, evidence)
    tracking = locator.phase == Status.TRACKING
    if locator.missed > 0.45 if tracking else enough:
        locator.inflation *= 2
    elif not troubled:
        locator.inflation *= 0.75
    locator.inflation = clamp(locator.inflation, 1, 1e4)
    if tracking:
        locator.doubt = locator.doubt & (MIRRORED | ASSUMED) | layout.doubt
        if enough and (locator.doubt & ASSUMED or layout.bound):
            _keep_side(locator, layout)
        _schedule(locator, layout, troubled)
        if not set_gains(locator, layout):
            locator.lose(locator.zero)
    _forget(locator, layout.count)


def refresh(locator: State) -> bool:
    """`pt_locator_refresh`."""
    since = signed(locator.latest - locator.refreshed)
    due = since > locator.interval if locator.phase == Status.TRACKING else locator.due
    if due:
        _refresh(locator)
    return due
