/* The locator's idle-time work: measure the noise, search if need be, renew the gains, learn. */
#define PT_HOT_FILE
#include "pt_locator.h"

/* Gains are renewed once the information has changed by this share, or the tag has moved this many
 * spreads. Little is lost until then: they go as the fourth root of the information. */
#define PT_STALE_SHARE (PT_REAL(1) / 3)
#define PT_STALE_DISTANCE PT_REAL(0.75)

/* With this share of outliers, little corrects the velocity, so each refresh halves it. */
#define PT_MOSTLY_OUTLIERS PT_REAL(0.5)

/* Time has passed, in which the tag can have gone further from where the track was confirmed. */
static PT_STAGE void pt_advance_time(pt_locator *locator) {
    const pt_settings *settings = locator->settings;
    pt_confirmed_part *confirmed = &locator->confirmed;
    const pt_real elapsed = pt_abs(pt_age(locator, locator->rates.time));
    confirmed->speed = pt_sqrt(confirmed->speed * confirmed->speed +
                               locator->track.agility * locator->track.agility * elapsed);
    confirmed->reach += confirmed->speed * elapsed;
    locator->search.wait -= elapsed / settings->refresh_interval;
}

static PT_STAGE int pt_gains_are_stale(const pt_locator *locator) {
    const pt_gains_part *gains = &locator->gains;
    const pt_real expected = gains->information * locator->noise.sigma * locator->noise.sigma;
    pt_real reach = PT_STALE_DISTANCE * locator->layout.spread;
    if (pt_has_sides(locator)) { /* near their plane, the anchors' directions change fast */
        reach = pt_min(pt_abs(pt_plane_distance(&locator->layout, gains->place)), reach);
    }
    return !(pt_abs(locator->rates.total - expected) < PT_STALE_SHARE * expected) ||
           !(pt_distance3(locator->track.position, gains->place) < reach);
}

/* Come back twice as often in trouble, and sooner still while a new track's gains are falling. */
static PT_STAGE void pt_schedule(pt_locator *locator, int in_trouble) {
    const pt_settings *settings = locator->settings;
    pt_real wait = in_trouble ? settings->refresh_interval / 2 : settings->refresh_interval;
    if (locator->track.agility > settings->agility) {
        wait = pt_min(locator->rates.window, wait);
    }
    locator->due = locator->latest + pt_ticks_in(locator, wait);
}

/* Returns 1, for pt_locator_refresh to pass on. */
static PT_APART int pt_refresh(pt_locator *locator) {
    const pt_rates_part *rates = &locator->rates;
    pt_track_part *track = &locator->track;
    locator->due = locator->latest + PT_LONGEST_GAP;
    pt_advance_time(locator);
    if (locator->phase >= PT_FOLLOWING) {
        pt_update_noise(locator);
        if (locator->noise.outliers > PT_MOSTLY_OUTLIERS) {
            pt_add_scaled3(track->velocity, track->velocity, -PT_REAL(1) / 2);
        }
    }
    const int changed = pt_update_rates(locator) || locator->gains.max_gap == 0;
    if (changed) {
        pt_find_layout(locator);
    }
    const int in_trouble = locator->phase != PT_FOLLOWING || pt_is_noisy(locator);
    if (in_trouble && rates->valid_links >= locator->unknowns &&
        (locator->phase < PT_FOLLOWING || locator->search.wait <= 0)) {
        pt_weigh_hypotheses(locator);
    }
    if (locator->phase >= PT_FOLLOWING && (changed || pt_gains_are_stale(locator))) {
        const pt_real period = pt_divide(1, rates->calls);
        pt_set_gains(locator, track->position, period / 2, rates->in_rounds ? period : 0);
    }
    if (locator->phase < PT_FOLLOWING) { /* no fix yet, or pt_set_gains gave the track up */
        return 1;
    }
    /* While a rival leads, a calibration would only make the wrong position fit. */
    if (PT_LEARNING && locator->learns && locator->settings->kind == PT_RANGE &&
        locator->search.evidence >= 0) {
        pt_calibrate(locator);
    }
    pt_publish(locator);
    pt_check_drift(locator);
    if (pt_has_sides(locator)) {
        pt_check_side(locator);
    }
    pt_confine(locator, track->position);
    pt_schedule(locator, in_trouble);
    return 1;
}

int pt_locator_refresh(pt_locator *locator) {
    return PT_RARELY((int32_t)(locator->latest - locator->due) >= 0) ? pt_refresh(locator) : 0;
}
