/* The locator's phase, and what follows from it: the status, the radius and the estimate. */
#include "pt_locator.h"

/* Of real radios' error, this share of the variance lasts too long to be averaged away. */
#define PT_LASTING_SHARE PT_REAL(0.7)

/* Where many measurements are outliers, some that passed are too. This doubles the radius when a
 * quarter are. */
#define PT_OUTLIER_WIDENING PT_REAL(30)

/* A contradicted track gets this many refreshes in a refresh_interval, to be searched for soon. */
enum { PT_URGENT_REFRESHES = 4 };

/* Say which shortcuts give the same result as the general code, as things stand. */
void pt_allow_shortcuts(pt_locator *locator) {
    const pt_settings *settings = locator->settings;
    unsigned allowed = 0;
    if (PT_FAST_PATHS && locator->phase >= PT_FOLLOWING && settings->kind != PT_ARRIVAL) {
        allowed = locator->bounded ? 0 : PT_PLAIN_ESTIMATE;
        if (settings->kind == PT_RANGE && settings->alpha == 0 && settings->anchor_count > 1 &&
            locator->phase != PT_CONTRADICTED && !locator->late_calls &&
            locator->latest - locator->track.time < locator->gains.max_gap) {
            allowed |= settings->dims == 2 ? PT_STEP_2D : PT_STEP_3D;
        }
    }
    locator->shortcuts = (uint8_t)allowed;
}

/* m^2 of a measurement's error that lasts: bias_sigma, and a share of the rest. Without learning,
 * the settings are trusted, and the rest is only what residuals show beyond them. */
pt_real pt_lasting_variance(const pt_locator *locator) {
    const pt_settings *settings = locator->settings;
    const pt_real ratio = pt_max(locator->noise.variance, 1) - (pt_real)(locator->learns ? 0 : 1);
    return settings->bias_sigma * settings->bias_sigma +
           PT_LASTING_SHARE * ratio * pt_variance(settings, 1);
}

/* Work out once what every call needs: the screen, the status and the radius. */
void pt_publish(pt_locator *locator) {
    static const uint8_t statuses[] = {PT_NO_FIX,   PT_LOST,     PT_LOST, /* by phase */
                                       PT_TRACKING, PT_COASTING, PT_AMBIGUOUS};
    const pt_gains_part *gains = &locator->gains;
    pt_noise_part *noise = &locator->noise;
    const pt_real expected = pt_inflated_variance(locator, gains->innovation);
    noise->deviation = pt_min(pt_sqrt(expected), PT_FAR);
    /* The prediction's own error is as often long as short, so it raises the long knee. */
    noise->long_limit =
        pt_min(noise->long_clip * pt_sqrt(gains->innovation), locator->settings->clip) *
        noise->deviation;
    noise->threshold = pt_min(locator->settings->clip, PT_OUTLIER_SIGMAS) * noise->deviation;

    const pt_real variance = gains->variance * pt_max(noise->variance, 1) +
                             gains->dilution * pt_lasting_variance(locator) +
                             locator->calibration.variance;
    const pt_real factor =
        PT_RADIUS_PER_RMS + PT_OUTLIER_WIDENING * noise->outliers * noise->outliers;
    locator->radius = factor * pt_sqrt(variance);
    if (locator->phase == PT_DOUBTING) {
        locator->radius += locator->search.rival;
    }
    locator->status = statuses[locator->phase];
    pt_allow_shortcuts(locator);
}

/* Every change of phase goes through here. */
void pt_enter(pt_locator *locator, uint8_t phase) {
    if (phase == PT_DOUBTING) { /* a search must win trust back */
        locator->search.evidence = pt_min(locator->search.evidence, 0);
    } else if (phase < PT_FOLLOWING) { /* only a measurement can bring work */
        locator->due = locator->latest + PT_LONGEST_GAP;
    }
    locator->phase = phase;
    pt_publish(locator);
}

/* Drop the velocity and the links' measurements, and enter the phase. If that has no track, the
 * rates start afresh too. */
void pt_forget(pt_locator *locator, uint8_t phase) {
    const int afresh = phase < PT_FOLLOWING;
    for (size_t i = 0; i < locator->settings->anchor_count; i++) {
        locator->links[i].state = PT_EMPTY;
        if (afresh) {
            locator->links[i].heard = 0;
        }
    }
    if (afresh) {
        if (locator->phase == PT_SILENT) { /* go on holding where the prediction stopped */
            pt_add_scaled3(locator->track.position, locator->track.velocity,
                           locator->settings->lost_after);
        }
        memset(&locator->rates, 0, sizeof locator->rates);
        locator->rates.time = locator->latest;
        locator->track.agility = pt_start_agility(locator->settings);
        locator->rates.window = locator->settings->range_sigma / locator->track.agility;
    }
    memset(locator->track.velocity, 0, sizeof locator->track.velocity);
    memset(&locator->gains, 0, sizeof locator->gains);
    locator->search.wait = locator->search.backoff = 0;
    pt_enter(locator, phase);
}

/* A track falls silent when nothing has been accepted for lost_after. Its stamp then stays within
 * PT_LONGEST_GAP of the present, so that no wrap of the counter can make it look recent. If `now`
 * is surely the present, and lies as long before the track, the counter was reset: the track stops
 * where it is. */
void pt_check_silence(pt_locator *locator, pt_ticks now, int is_present) {
    const pt_real since = pt_since(locator, now);
    const int32_t ticks = (int32_t)(now - locator->track.time);
    if ((is_present ? pt_abs(since) : since) > locator->settings->lost_after &&
        locator->phase >= PT_FOLLOWING) {
        if (ticks < 0) {
            memset(locator->track.velocity, 0, sizeof locator->track.velocity);
        }
        pt_enter(locator, PT_SILENT);
    }
    if (ticks > (int32_t)PT_LONGEST_GAP) {
        locator->track.time = now - PT_LONGEST_GAP;
    }
}

/* Look at the latest measurement of each anchor heard within refresh_interval. While half of them
 * are outliers they contradict the track, and a refresh comes soon. */
void pt_check_consensus(pt_locator *locator) {
    const pt_ticks soon =
        pt_ticks_in(locator, locator->settings->refresh_interval / (pt_real)PT_URGENT_REFRESHES);
    int balance = 0; /* outliers less inliers */
    for (size_t i = 0; i < locator->settings->anchor_count; i++) {
        const pt_link *link = &locator->links[i];
        if (link->state != PT_EMPTY && locator->latest - link->time <= PT_URGENT_REFRESHES * soon) {
            balance += pt_is_outlier(locator, link) ? 1 : -1;
        }
    }
    const uint8_t phase = balance >= 0 ? PT_CONTRADICTED : PT_FOLLOWING;
    if (locator->phase != PT_DOUBTING && locator->phase != phase) {
        pt_enter(locator, phase);
    }
    if (balance >= 0 && (int32_t)(locator->due - locator->latest) > (int32_t)soon) {
        locator->due = locator->latest + soon;
    }
}

/* pt_locator_estimate, without its shortcut. */
pt_status pt_estimate_at(const pt_locator *locator, pt_ticks time, pt_estimate *estimate) {
    const pt_settings *settings = locator->settings;
    const pt_track_part *track = &locator->track;
    pt_status status = (pt_status)locator->status;
    pt_real elapsed = pt_since(locator, time);
    /* The tag accelerates unseen, and the velocity already lacked about two seconds of that. Twice
     * this drift holds the error. */
    const pt_real drift = settings->agility * pt_abs(elapsed) * pt_sqrt(2 + pt_abs(elapsed));
    estimate->radius = locator->radius + 2 * drift;
    if (locator->phase < PT_FOLLOWING || pt_abs(elapsed) > settings->lost_after) {
        /* A stamp from long before the track may follow a silence, unless late calls are coming. */
        const int is_heard = locator->late_calls && elapsed < 0 && locator->phase != PT_SILENT;
        elapsed = is_heard ? 0 : settings->lost_after;
        estimate->radius = pt_infinity();
        status = status == PT_NO_FIX ? PT_NO_FIX : PT_LOST;
    } else if (elapsed > settings->coast_after) {
        status = PT_COASTING;
    }
    for (size_t k = 0; k < 3; k++) {
        estimate->position[k] = track->position[k] + track->velocity[k] * elapsed;
        estimate->velocity[k] = status == PT_LOST ? 0 : track->velocity[k];
    }
    estimate->clock = (track->position[PT_CLOCK] + track->velocity[PT_CLOCK] * elapsed) /
                      locator->calibration.unit;
    pt_confine(locator, estimate->position);
    return status;
}
