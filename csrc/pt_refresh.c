/* The locator's idle-time work: when to look for a fix, whether to believe it, and new gains. */
#include "pt_locator.h"

#include <string.h>

enum { PT_SAMPLE = 6 }; /* the fewest measurements that a share of misses is taken over */

/* Fold the counts since the last refresh into the recent rates, and drop links that fell silent.
 * `missed` becomes the share of measurements that missed their prediction by over 3 sigma. */
static void pt_take_stock(pt_locator *locator) {
    const pt_real elapsed = pt_abs(pt_age(locator, locator->refreshed));
    const uint32_t rounds = PT_FAST_PATHS ? locator->rounds : 0; /* see pt_tally */
    locator->calls += rounds;
    locator->extras += rounds * (locator->settings->anchor_count - 1U);
    const uint32_t count = locator->calls + locator->extras;
    const uint32_t older = count < PT_SAMPLE ? PT_SAMPLE - count : 0;
    locator->missed =
        ((pt_real)locator->misses + locator->missed * (pt_real)older) / (pt_real)(count + older);
    locator->age += elapsed;
    locator->recent_time += elapsed;
    locator->recent_calls += (pt_real)locator->calls;
    locator->recent_extras += (pt_real)locator->extras;
    locator->calls = locator->extras = locator->misses = locator->rounds = 0;
    locator->refreshed = locator->latest;
    locator->due = 0;
    for (size_t i = 0; i < locator->settings->anchor_count; i++) {
        pt_link *link = &locator->links[i];
        link->heard += rounds * PT_WHOLE;
        link->held = link->held || link->heard > 0;
        if (pt_abs(pt_age(locator, link->time)) > locator->settings->lost_after) {
            link->held = PT_EMPTY;
            link->heard = 0;
        }
    }
}

/* Let the rates remember one refresh interval and two cycles of the anchors. */
static void pt_forget(pt_locator *locator, size_t heard) {
    const pt_real cycles = (pt_real)(2 * heard) / (locator->recent_calls + locator->recent_extras);
    const pt_real keep =
        pt_min(locator->settings->refresh_interval / locator->recent_time + cycles, 1);
    locator->recent_time *= keep;
    locator->recent_calls *= keep;
    locator->recent_extras *= keep;
    for (size_t i = 0; i < locator->settings->anchor_count; i++) {
        locator->links[i].heard =
            (uint32_t)(keep * (pt_real)(locator->links[i].heard & 0x7FFFFFFFUL));
    }
}

/* Whether the track has fitted clearly worse than this misfit for long enough: at the second try
 * if it misses several measurements, at the third if it misses one. `track` is scratch space. */
static int pt_is_outdone(pt_locator *locator, pt_real misfit, pt_real evidence, pt_fix *track) {
    memcpy(track->position, locator->position, sizeof track->position);
    pt_add_scaled(track->position, locator->velocity, PT_UNKNOWNS, pt_age(locator, locator->time));
    pt_descend(locator, track, 0, 0);
    const pt_real better = track->misfit - misfit;
    if (!(better > PT_MARGIN * PT_REAL(0.75))) {
        return 0;
    }
    locator->evidence = evidence + pt_min(better, PT_MARGIN);
    return locator->evidence >= 2 * PT_MARGIN;
}

/* Look for a fix, and take it if there is no track or the track is wrong. */
static void pt_seek(pt_locator *locator, const pt_layout *layout, pt_real evidence) {
    pt_fix best[2];
    pt_find_fix(locator, layout, best);
    /* How far recent fixes favour the other side. The leak keeps a small bias from adding up. */
    const pt_real lead = pt_clamp(best[0].misfit - best[1].misfit, -PT_MARGIN, PT_MARGIN);
    const pt_real lean = PT_REAL(0.625) * locator->lean + lead;
    const int crosses = lean >= PT_MARGIN;
    if (crosses || lead == PT_MARGIN) {
        best[0] = best[1];
    }
    const size_t agreeing = layout->count - best->outliers;
    if (best->outliers > 0 && (agreeing <= locator->unknowns || agreeing <= best->outliers)) {
        return; /* to be credible, all must agree, or a majority with one to spare */
    }
    /* Where the side is in question, the lean decides it. Elsewhere a fix must outdo the track. */
    const int decided = crosses && (locator->doubt & (PT_THIN | PT_ASSUMED));
    locator->lean = crosses ? -lean : lean;
    locator->doubt |= PT_MIRRORED;
    if (locator->lean <= -PT_MARGIN && !(layout->doubt & PT_MIRRORED)) {
        locator->doubt = 0;
    }
    if (decided || locator->phase != PT_TRACKING ||
        pt_is_outdone(locator, best->misfit, evidence, &best[1])) {
        memcpy(locator->position, best->position, sizeof best->position);
        memset(locator->velocity, 0, locator->axes * sizeof(pt_real)); /* a clock keeps its drift */
        locator->time = locator->latest;
        locator->phase = PT_TRACKING;
        locator->age = locator->evidence = locator->missed = 0;
    }
}

/* Near the anchors' plane, noise can carry the track across. Put it back on the assumed side. */
static void pt_keep_side(pt_locator *locator, const pt_layout *layout) {
    const pt_real across = pt_wrong_side(layout, locator->position);
    if (across > 0) {
        pt_add_scaled(locator->position, layout->normal, 3, -2 * across);
        pt_add_scaled(locator->velocity, layout->normal, 3,
                      -pt_dot(locator->velocity, layout->normal, 3));
    }
}

/* Refresh sooner after a fix, in trouble, and before the tag outruns the geometry of its gains. */
static void pt_schedule(pt_locator *locator, const pt_layout *layout, int troubled) {
    const pt_settings *settings = locator->settings;
    const pt_real speed = pt_sqrt(pt_dot(locator->velocity, locator->velocity, locator->axes));
    const pt_real longest = troubled ? settings->refresh_interval / 2 : settings->refresh_interval;
    const pt_real moved = pt_clamp(layout->spread / (4 * speed), longest / 16, longest);
    locator->interval = (pt_ticks)(pt_min(locator->age / 2, moved) / settings->tick);
    if (PT_FAST_PATHS && settings->kind == PT_RANGE && settings->alpha == 0 &&
        settings->anchor_count > 1 && !locator->late) {
        /* Safely short of coast_after: the general path judges the borderline. */
        *(settings->dims == 2 ? &locator->fast_2d : &locator->fast_3d) =
            (pt_ticks)(PT_REAL(0.999) * settings->coast_after / settings->tick);
    }
}

static PT_APART void pt_refresh(pt_locator *locator) {
    pt_take_stock(locator);
    const int troubled = locator->missed > PT_REAL(0.2);
    const pt_real evidence = locator->evidence; /* it lapses unless this refresh adds to it */
    locator->evidence = 0;
    pt_layout layout;
    pt_find_layout(locator, &layout);
    const int enough = layout.count >= locator->unknowns;
    /* Ranges can tell the side only if the anchors are not quite in one plane. */
    const int unsettled = ((locator->doubt & PT_MIRRORED) || (layout.doubt & PT_THIN)) &&
                          !(layout.doubt & PT_MIRRORED) && !layout.bound;
    if (enough && (locator->phase != PT_TRACKING || troubled || unsettled)) {
        pt_seek(locator, &layout, evidence);
    }
    /* Residuals that stay too large widen the screen, so that it cannot lock the tracker out. */
    const int tracking = locator->phase == PT_TRACKING;
    if (tracking ? locator->missed > PT_REAL(0.45) : enough) {
        locator->inflation *= 2;
    } else if (!troubled) {
        locator->inflation *= PT_REAL(0.75);
    }
    locator->inflation = pt_clamp(locator->inflation, 1, PT_REAL(1e4));
    if (tracking) {
        locator->doubt = (uint8_t)((locator->doubt & (PT_MIRRORED | PT_ASSUMED)) | layout.doubt);
        if (enough && ((locator->doubt & PT_ASSUMED) || layout.bound)) {
            pt_keep_side(locator, &layout);
        }
        pt_schedule(locator, &layout, troubled);
        if (!pt_set_gains(locator, &layout)) {
            pt_lose(locator, 0);
        }
    }
    pt_forget(locator, layout.count);
}

int pt_locator_refresh(pt_locator *locator) {
    const int32_t since = (int32_t)(locator->latest - locator->refreshed);
    const int due =
        locator->phase == PT_TRACKING ? since > (int32_t)locator->interval : locator->due;
    if (PT_RARELY(due)) {
        pt_refresh(locator);
    }
    return due;
}
