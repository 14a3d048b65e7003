/* Which position to believe: the track's, or a rival that a search has found.
 *
 * It is a sequential test. Each search adds the track's lead in cost over its rival to the
 * evidence. At PT_DECISIVE the track is believed, below 0 it is doubted, and at -PT_DECISIVE the
 * rival takes its place. */
#include "pt_locator.h"

#define PT_DECISIVE PT_OUTLIER /* a likelihood ratio of e^8, or 3,000 to 1 */

/* The share of the evidence that each search keeps. Errors last, so a lead under a quarter of
 * PT_DECISIVE must not add up to it. */
#define PT_EVIDENCE_KEPT PT_REAL(0.75)

/* A fix has been fitted to the measurements, and the track has not. Noise alone seldom makes that
 * worth more than this much cost. */
#define PT_FITTING_GAIN PT_REAL(8)

/* Searches back off while they change nothing: the wait doubles between these, in refresh
 * intervals. The first is short so that a new fix is confirmed soon; the last bounds how long a
 * doubt can outlast its cause. */
#define PT_FIRST_BACKOFF PT_REAL(0.125)
#define PT_LAST_BACKOFF PT_REAL(4)

#define PT_VARIANCE_STEP PT_REAL(4) /* if nothing fits, allow twice the noise */

/* A fix is credible if, for each outlier, it has an inlier beyond those that determine it. */
static PT_STAGE int pt_is_credible(const pt_locator *locator, const pt_fix *fix) {
    return !fix->outliers || fix->inliers >= locator->unknowns + fix->outliers;
}

/* Start the track afresh at the fix, and search again at once. A clock keeps its drift. */
static PT_STAGE void pt_restart_track(pt_locator *locator, const pt_fix *fix) {
    pt_track_part *track = &locator->track;
    memcpy(track->position, fix->position, sizeof track->position);
    memset(track->velocity, 0, 3 * sizeof *track->velocity);
    track->time = locator->latest;
    track->agility = pt_start_agility(locator->settings);
    for (size_t i = 0; i < locator->settings->anchor_count; i++) {
        locator->links[i].residual = locator->links[i].excess = 0;
    }
    pt_set_variance(locator, pt_max(locator->noise.variance, PT_START_VARIANCE));
    locator->noise.outliers = locator->gains.information = 0;
    locator->search.evidence = locator->search.wait = 0;
    locator->next_start = 0;
    pt_enter(locator, PT_DOUBTING);
}

/* Which of best[2] is the track's own. On a named side it is that side's, if there is one at all.
 * Otherwise it is the nearer; and for a first fix that of the preferred side, unless the other is
 * decisively better. */
static PT_STAGE int pt_own_side(const pt_locator *locator, const pt_fix *track, const pt_fix *best,
                                int is_named) {
    if (locator->phase >= PT_FOLLOWING && !is_named) {
        return pt_distance3(best[1].position, track->position) <
               pt_distance3(best[0].position, track->position);
    }
    const int better = best[1].cost < best[0].cost;
    const int is_open = pt_has_sides(locator) &&
                        best[!better].cost - best[better].cost < (is_named ? PT_FAR : PT_DECISIVE);
    return is_open ? pt_prefers_above(locator, best[better].position) : better;
}

/* Whether a track with a decisive lead may be believed. A new one has no past to speak for it, so
 * it must fit without outliers, and without more than the starting variance. */
static PT_STAGE int pt_can_follow(const pt_locator *locator, const pt_fix *track) {
    const int is_new = locator->track.agility > locator->settings->agility; /* still raised */
    if (is_new && (track->outliers || locator->noise.variance > PT_START_VARIANCE)) {
        return 0;
    }
    /* Between the sides of flat anchors, a lead is only bias or chance, unless bounds give it. */
    const int is_open = locator->side_assumed && !locator->bounded;
    return pt_is_credible(locator, track) && locator->shape < (is_open ? PT_FLAT : PT_UNDETERMINED);
}

/* Add the track's lead over its rival to the evidence, and act on that. */
static PT_STAGE void pt_add_evidence(pt_locator *locator, const pt_fix *track, const pt_fix *rival,
                                     pt_real lead) {
    pt_search_part *search = &locator->search;
    /* A wrong track inflates the variance itself. A rival that fits without that shows it: its
     * cost is then under its degrees of freedom, the mean of a chi-square. */
    const pt_real inflation = pt_inflation(locator);
    if (lead < 0 && rival->cost * inflation < (pt_real)(rival->inliers - locator->unknowns)) {
        lead *= inflation;
    }
    lead = pt_clamp(lead, pt_is_credible(locator, rival) ? -PT_DECISIVE : 0, PT_DECISIVE);
    const pt_real evidence = search->evidence =
        pt_min(PT_EVIDENCE_KEPT * search->evidence + lead, PT_DECISIVE);
    const int is_decisive = pt_abs(evidence) >= PT_DECISIVE;
    search->rival = lead < PT_DECISIVE ? pt_distance3(track->position, rival->position) : 0;
    if (is_decisive && locator->shape < PT_FLAT) {
        locator->side_assumed = 0;
    }
    if (evidence < 0 && is_decisive) {
        pt_restart_track(locator, rival);
        search->evidence = -1; /* there may be a better one still */
    } else if (evidence < 0) {
        pt_enter(locator, PT_DOUBTING);
    } else if (is_decisive && pt_can_follow(locator, track)) {
        pt_enter(locator, PT_FOLLOWING);
    }
}

/* Search, start a track if there is none, and test the track against its best rival. */
void pt_weigh_hypotheses(pt_locator *locator) {
    pt_search_part *search = &locator->search;
    pt_fix scored;
    pt_fix best[2];
    pt_search(locator, &scored, best);
    search->wait = search->backoff =
        pt_min(2 * search->backoff + PT_FIRST_BACKOFF, PT_LAST_BACKOFF);

    const int is_named = locator->settings->side && pt_has_sides(locator);
    const int side = pt_own_side(locator, &scored, best, is_named);
    const pt_fix *track = &scored;
    const pt_fix *own = &best[side];
    const pt_fix *rival = &best[!side];
    const int is_credible = pt_is_credible(locator, own);
    if (locator->phase < PT_FOLLOWING) {
        if (!is_credible) {
            if (!pt_is_credible(locator, rival)) {
                pt_set_variance(locator, PT_VARIANCE_STEP * locator->noise.variance);
            }
            return;
        }
        track = own;
        pt_restart_track(locator, track);
    }

    /* The rival is the other side's fix, unless that is ruled out, or is the same point to within
     * the noise. */
    pt_real lead = rival->cost - pt_min(own->cost, track->cost);
    const pt_real apart = pt_distance3(own->position, rival->position);
    const pt_real variance = pt_inflated_variance(locator, 1);
    if (is_named || (locator->shape == PT_SOLID && apart * apart < PT_OUTLIER * variance)) {
        lead = PT_DECISIVE;
    }
    /* Or it is the fix on the track's own side, if the track has fallen well behind that. */
    const pt_real own_lead = own->cost - track->cost;
    if (is_credible && own_lead < -PT_FITTING_GAIN && lead > -PT_DECISIVE) {
        rival = own;
        lead = own_lead;
    }
    pt_add_evidence(locator, track, rival, lead);
}

/* Blocked anchors can drag a track from differences or arrival times out beyond them. So doubt it
 * there while the residuals are noisy, or its radius is as wide as the site. Otherwise small
 * residuals confirm it. */
void pt_check_drift(pt_locator *locator) {
    const pt_track_part *track = &locator->track;
    pt_confirmed_part *confirmed = &locator->confirmed;
    const int is_noisy = pt_is_noisy(locator);
    if (PT_LEARNING && (is_noisy || locator->radius > locator->layout.spread) &&
        pt_beyond_anchors(locator, track->position) > 0) {
        locator->search.wait = locator->search.backoff = 0; /* to bring it back soon */
        locator->search.rival = pt_distance3(track->position, locator->layout.centre);
        pt_enter(locator, PT_DOUBTING);
    }
    if (!is_noisy && locator->phase == PT_FOLLOWING) {
        memcpy(confirmed->place, track->position, sizeof confirmed->place);
        confirmed->reach = locator->radius;
        confirmed->speed = pt_length3(track->velocity);
    }
}

/* Near the anchors' plane, noise can carry the track across it: mirror it back to a side that is
 * named or assumed. The tag itself can cross too, so without a named side, doubt it there. */
void pt_check_side(pt_locator *locator) {
    const pt_real *normal = locator->layout.normal;
    pt_track_part *track = &locator->track;
    const pt_real across = pt_plane_distance(&locator->layout, track->position);
    const int is_named = locator->settings->side;
    if ((is_named || locator->side_assumed) &&
        (across > 0) != pt_prefers_above(locator, track->position)) {
        pt_add_scaled3(track->position, normal, -2 * across);
        pt_add_scaled3(track->velocity, normal, -pt_dot3(normal, track->velocity));
        locator->gains.max_gap = 0; /* they were the other side's */
    }
    const pt_real scatter = locator->gains.variance * pt_max(locator->noise.variance, 1);
    const int is_near = across * across < PT_RADIUS_PER_RMS * PT_RADIUS_PER_RMS * scatter;
    if (!is_named && is_near) {
        pt_enter(locator, PT_DOUBTING);
    }
    if (!is_named && locator->phase == PT_DOUBTING) { /* the mirror image is always a rival */
        locator->search.rival = 2 * pt_abs(across);
        pt_publish(locator);
    }
}
