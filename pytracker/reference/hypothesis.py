"""Twin of pt_hypothesis.c: which position to believe."""

from pytracker.reference.layout import beyond_anchors, plane_distance, prefers_above
from pytracker.reference.model import inflated_variance, inflation
from pytracker.reference.noise import is_noisy, set_variance
from pytracker.reference.real import Real
from pytracker.reference.search import search
from pytracker.reference.state import (
    DOUBTING,
    FLAT,
    FOLLOWING,
    OUTLIER,
    SOLID,
    START_VARIANCE,
    UNDETERMINED,
    Fix,
    State,
)
from pytracker.reference.status import enter, publish
from pytracker.reference.vector import (
    add_scaled3,
    clamp,
    distance3,
    dot3,
    length3,
    maximum,
    minimum,
)
from pytracker.values.results import RADIUS_PER_RMS
from pytracker.values.setup import FAR

DECISIVE, EVIDENCE_KEPT, FITTING_GAIN = OUTLIER, 0.75, 8
FIRST_BACKOFF, LAST_BACKOFF, VARIANCE_STEP = 0.125, 4, 4


def _is_credible(locator: State, fix: Fix) -> bool:
    return not fix.outliers or fix.inliers >= locator.unknowns + fix.outliers


def _restart_track(locator: State, fix: Fix) -> None:
    track, zero = locator.track, locator.zero
    track.position = list(fix.position)
    track.velocity[:3] = locator.zeros(3)
    track.time, track.agility = locator.latest, locator.start_agility()
    for link in locator.links:
        link.residual = link.excess = zero
    set_variance(locator, maximum(locator.noise.variance, START_VARIANCE))
    locator.noise.outliers = locator.gains.information = zero
    locator.search.evidence = locator.search.wait = zero
    locator.next_start = 0
    enter(locator, DOUBTING)


def _own_side(locator: State, track: Fix, best: list[Fix], is_named: bool) -> bool:
    if locator.phase >= FOLLOWING and not is_named:
        below, above = (distance3(fix.position, track.position) for fix in best)
        return bool(above < below)
    better = bool(best[1].cost < best[0].cost)
    lead = best[not better].cost - best[better].cost
    is_open = locator.has_sides() and lead < (FAR if is_named else DECISIVE)
    return prefers_above(locator, best[better].position) if is_open else better


def _can_follow(locator: State, track: Fix) -> bool:
    is_new = locator.track.agility > locator.settings.agility
    if is_new and (track.outliers or locator.noise.variance > START_VARIANCE):
        return False
    is_open = locator.side_assumed and not locator.bounded
    return _is_credible(locator, track) and locator.shape < (FLAT if is_open else UNDETERMINED)


def _add_evidence(locator: State, track: Fix, rival: Fix, lead: Real) -> None:
    state = locator.search
    if lead < 0 and rival.cost * inflation(locator) < rival.inliers - locator.unknowns:
        lead *= inflation(locator)
    lead = clamp(lead, -DECISIVE if _is_credible(locator, rival) else 0, DECISIVE)
    evidence = state.evidence = minimum(EVIDENCE_KEPT * state.evidence + lead, DECISIVE)
    is_decisive = abs(evidence) >= DECISIVE
    state.rival = distance3(track.position, rival.position) if lead < DECISIVE else locator.zero
    if is_decisive and locator.shape < FLAT:
        locator.side_assumed = False
    if evidence < 0 and is_decisive:
        _restart_track(locator, rival)
        state.evidence = locator.real(-1)
    elif evidence < 0:
        enter(locator, DOUBTING)
    elif is_decisive and _can_follow(locator, track):
        enter(locator, FOLLOWING)


def weigh_hypotheses(locator: State) -> None:
    state = locator.search
    track, best = search(locator)
    state.wait = state.backoff = minimum(2 * state.backoff + FIRST_BACKOFF, LAST_BACKOFF)

    is_named = bool(locator.settings.side) and locator.has_sides()
    side = _own_side(locator, track, best, is_named)
    own, rival = best[side], best[not side]
    is_credible = _is_credible(locator, own)
    if locator.phase < FOLLOWING:
        if not is_credible:
            if not _is_credible(locator, rival):
                set_variance(locator, VARIANCE_STEP * locator.noise.variance)
            return
        track = own
        _restart_track(locator, track)

    lead = rival.cost - minimum(own.cost, track.cost)
    apart = distance3(own.position, rival.position)
    is_same = locator.shape == SOLID and apart * apart < OUTLIER * inflated_variance(locator)
    if is_named or is_same:
        lead = locator.real(DECISIVE)
    own_lead = own.cost - track.cost
    if is_credible and own_lead < -FITTING_GAIN and lead > -DECISIVE:
        rival, lead = own, own_lead
    _add_evidence(locator, track, rival, lead)


def check_drift(locator: State) -> None:
    track, confirmed, noisy = locator.track, locator.confirmed, is_noisy(locator)
    is_loose = noisy or locator.radius > locator.layout.spread
    if is_loose and beyond_anchors(locator, track.position) > 0:
        locator.search.wait = locator.search.backoff = locator.zero
        locator.search.rival = distance3(track.position, locator.layout.centre)
        enter(locator, DOUBTING)
    if not noisy and locator.phase == FOLLOWING:
        confirmed.place = track.position[:3]
        confirmed.reach, confirmed.speed = locator.radius, length3(track.velocity)


def check_side(locator: State) -> None:
    normal, track, is_named = locator.layout.normal, locator.track, locator.settings.side
    across = plane_distance(locator.layout, track.position)
    crossed = bool(across > 0) != prefers_above(locator, track.position)
    if (is_named or locator.side_assumed) and crossed:
        add_scaled3(track.position, normal, -2 * across)
        add_scaled3(track.velocity, normal, -dot3(normal, track.velocity))
        locator.gains.max_gap = 0
    scatter = locator.gains.variance * maximum(locator.noise.variance, 1)
    is_near = across * across < RADIUS_PER_RMS * RADIUS_PER_RMS * scatter
    if not is_named and is_near:
        enter(locator, DOUBTING)
    if not is_named and locator.phase == DOUBTING:
        locator.search.rival = 2 * abs(across)
        publish(locator)
