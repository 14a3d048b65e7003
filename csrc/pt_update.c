/* One call's measurements: predict, screen and correct. */
#include "pt_locator.h"

enum { PT_LATE_LIMIT = 3 };    /* late calls in a row that mean the counter was reset */
enum { PT_UPDATE_PASSES = 5 }; /* so that an update takes no longer than a search */

/* How a call is taken. */
typedef enum {
    PT_COLLECT,  /* there is no track: only hold the measurements */
    PT_SINGLE,   /* a step with the fixed gains, on one measurement */
    PT_ROUND,    /* or on several */
    PT_AFTER_GAP /* the gains do not suit this gap: make some that do, and solve for the step */
} pt_mode;

/* A calibrated measurement, in metres. Only a difference has another anchor as its reference. */
typedef struct {
    pt_real value, weight;
    size_t anchor, reference;
} pt_reading;

/* A call in progress. A single measurement leaves its division for the step: its neg_gradient is
 * only its slope's row, and it sets `scaled` and `noise`. */
typedef struct {
    pt_mode mode;
    size_t valid, accepted; /* measurements */
    int has_outliers;
    pt_vector x; /* the prediction */
    pt_vector neg_gradient;
    pt_real squares;       /* m^2: the weighted sum of squared residuals */
    pt_real scaled, noise; /* clipped residual * length, and length^2 / weight */
} pt_call;

/* Check and calibrate measurement i. Returns 0 if it is missing or malformed. */
static PT_STAGE int pt_read(const pt_locator *locator, const pt_batch *batch, size_t i,
                            pt_reading *reading) {
    const pt_settings *settings = locator->settings;
    const pt_measurement *given = batch->list ? &batch->list[i] : NULL;
    const pt_real value = given ? given->value : batch->ranges[i];
    const size_t anchor = given ? given->anchor : batch->first + i;
    const size_t reference = given && settings->kind == PT_TDOA ? given->reference : anchor;
    reading->weight = given ? given->weight : 1;
    if (!pt_is_up_to(reading->weight, PT_MAX_WEIGHT) || anchor >= settings->anchor_count ||
        reference >= settings->anchor_count) {
        return 0;
    }
    if (settings->kind == PT_RANGE && !pt_is_up_to(value, PT_HUGE)) {
        locator->links[anchor].rejected += (uint32_t)pt_is_negative(value);
        return 0;
    }
    reading->anchor = anchor;
    reading->reference = reference;
    reading->value = value * locator->calibration.unit - settings->anchors[anchor].offset;
    if (settings->kind == PT_TDOA) {
        /* The link of either anchor can hold a difference. Take the one that has this pair already,
         * or else the one that has been idle for longer. */
        const pt_link *own = &locator->links[anchor];
        const pt_link *other = &locator->links[reference];
        if (own == other) {
            return 0;
        }
        reading->value += settings->anchors[reference].offset;
        if (own->state != PT_EMPTY && own->reference != reference &&
            (other->state == PT_EMPTY || other->reference == anchor ||
             (int32_t)(own->time - other->time) > 0)) {
            reading->anchor = reference;
            reading->reference = anchor;
            reading->value = -reading->value;
        }
    } else {
        reading->value -= locator->calibration.offset;
    }
    return settings->kind == PT_RANGE || pt_is_within(reading->value, PT_HUGE);
}

/* At a call's first valid measurement: predict, and choose the mode. */
static PT_STAGE void pt_begin(pt_locator *locator, pt_ticks time, int several, pt_call *call) {
    const pt_settings *settings = locator->settings;
    pt_track_part *track = &locator->track;
    const pt_real elapsed = pt_since(locator, time);
    pt_ticks gap = time - locator->latest;
    gap = (int32_t)gap < 0 ? 0 - gap : gap;
    const int was_lost =
        elapsed > settings->lost_after || locator->late_calls || locator->phase == PT_SILENT;
    const int after_gap = locator->phase >= PT_SILENT && settings->alpha == 0 &&
                          (was_lost || gap >= locator->gains.max_gap);
    if (after_gap) {
        pt_update_rates(locator);
    }
    if (was_lost || locator->rates.window == 0) { /* or the first call of all */
        /* Go on from the last measured position, unless an unknown clock forbids that. After a
         * reset of the counter, the silence may have been of any length. */
        locator->rates.time = elapsed > settings->lost_after ? track->time : time - PT_LONGEST_GAP;
        locator->latest = track->time = time;
        pt_forget(locator, after_gap && settings->kind != PT_ARRIVAL ? PT_DOUBTING
                           : locator->phase == PT_STARTING           ? PT_STARTING
                                                                     : PT_SEEKING);
    }
    locator->latest = time;
    locator->late_calls = 0;
    ++*(several ? &locator->rates.rounds : &locator->rates.singles);
    memcpy(call->x, track->position, sizeof call->x);
    pt_add_scaled(call->x, track->velocity, elapsed);
    call->mode = several || settings->alpha > 0 ? PT_ROUND : PT_SINGLE;
    if (after_gap && locator->phase >= PT_FOLLOWING) {
        pt_set_gains(locator, call->x, pt_abs(pt_age(locator, locator->rates.time)), 0);
    }
    if (locator->phase < PT_FOLLOWING) { /* pt_set_gains too may have given the track up */
        call->mode = PT_COLLECT;
    } else if (after_gap) {
        call->mode = PT_AFTER_GAP;
        locator->gains.max_gap = 0; /* these gains are for this call alone */
        locator->due = time;
        pt_publish(locator);
    }
}

/* Without a track, a search is due once an anchor is heard twice, which shows a clock's drift. */
static PT_STAGE void pt_collect(pt_locator *locator, pt_link *link, const pt_reading *reading) {
    if (locator->settings->kind == PT_ARRIVAL) {
        locator->track.position[PT_CLOCK] = reading->value;
        if (link->state != PT_EMPTY && locator->latest != link->time) {
            locator->track.velocity[PT_CLOCK] =
                (reading->value - link->value) / pt_age(locator, link->time);
        }
    }
    if (link->state == PT_ACCEPTED) {
        locator->due = locator->latest;
    }
    link->heard += reading->weight;
}

/* Weigh a measurement against the prediction, and add it to the sums. Returns 0 past the gate. */
static PT_STAGE int pt_screen(pt_locator *locator, const pt_reading *reading, pt_call *call) {
    const pt_settings *settings = locator->settings;
    pt_link *link = &locator->links[reading->anchor];
    pt_link *reference = &locator->links[reading->reference];
    pt_slope slope;
    const pt_real residual =
        reading->value - pt_expect(settings, reading->anchor, reading->reference, call->x, &slope);
    const pt_real deviation = locator->noise.deviation;
    const pt_real scale = pt_sqrt(reading->weight);
    link->residual = residual * scale;
    if (call->mode == PT_AFTER_GAP) { /* the prediction may be much looser one way than another */
        pt_vector move;
        pt_multiply(move, locator->gains.position, slope.row);
        const pt_real loose = reading->weight * pt_abs(pt_dot(move, slope.row)) / slope.square;
        link->residual *= deviation / pt_sqrt(pt_inflated_variance(locator, 1 + loose));
    }
    call->has_outliers |= pt_is_outlier(locator, link);
    pt_real weight = reading->weight;
    if (PT_LEARNING && locator->learns && settings->kind == PT_TDOA) {
        weight *= pt_unblocked_weight(link, reference, deviation);
    }
    if (!(pt_abs(link->residual) <= settings->gate * deviation)) {
        link->rejected++;
        reference->rejected += settings->kind == PT_TDOA;
        return 0;
    }
    link->heard += weight;
    const pt_real clipped = pt_huber_clip(locator, link->residual) / scale;
    const pt_real pull = weight * clipped;
    call->scaled = clipped * slope.length;
    call->noise = pt_divide(slope.square, weight);
    call->squares += pull * residual;
    pt_add_scaled(call->neg_gradient, slope.row, call->mode == PT_SINGLE ? 1 : pull / slope.length);
    return 1;
}

/* Hold a measurement for the search, even a rejected one: it may be right, and the track wrong. */
static PT_STAGE pt_result pt_take(pt_locator *locator, const pt_reading *reading, pt_call *call) {
    pt_link *link = &locator->links[reading->anchor];
    if (call->mode == PT_COLLECT) {
        pt_collect(locator, link, reading);
    }
    link->time = locator->latest;
    link->value = reading->value;
    link->weight = (uint16_t)pt_max(reading->weight * (pt_real)PT_WEIGHT_ONE, 1);
    link->reference = (uint8_t)reading->reference;
    if (call->mode != PT_COLLECT && !pt_screen(locator, reading, call)) {
        link->state = link->state == PT_ACCEPTED ? PT_ACCEPTED : PT_VALID;
        return PT_REJECTED;
    }
    link->state = PT_ACCEPTED;
    call->accepted++;
    return PT_OK;
}

/* After a gap the prediction is poor, so solve for the move from it, with the prediction as a prior
 * of information 1 / A. The gradient that would have given that move then corrects the velocity. */
static PT_STAGE void pt_solve_move(pt_locator *locator, pt_call *call, pt_fix *move) {
    const pt_gains_part *gains = &locator->gains;
    pt_matrix prior;
    memcpy(prior, gains->position, sizeof prior);
    pt_invert(prior, 0);
    pt_descent descent;
    descent.prior = prior;
    descent.start = call->x;
    descent.variance = pt_inflated_variance(locator, 1);
    descent.widening = gains->innovation;
    descent.budget = pt_budget(locator, PT_UPDATE_PASSES);
    descent.max_passes = PT_FAR_PASSES;
    descent.min_state = PT_ACCEPTED;
    descent.omit = 0;
    descent.stores_residuals = call->accepted > 1; /* a loose prediction hides a round's noise */
    memcpy(move->position, call->x, sizeof call->x);
    pt_descend(locator, &descent, 0, move);
    pt_add_scaled(move->position, call->x, -1);
    pt_multiply(call->neg_gradient, prior, move->position);
    call->has_outliers |= move->outliers;
    /* So loose a prediction cannot tell which measurements are the outliers. */
    if (call->has_outliers && gains->innovation > PT_OUTLIER) {
        pt_enter(locator, PT_DOUBTING);
    }
}

/* x -= A g, v -= B g. No step overshoots its measurements, however stale the gains are, except with
 * the paper's scalar gains, which are applied as they stand. */
static PT_STAGE void pt_step(pt_locator *locator, pt_call *call) {
    pt_track_part *track = &locator->track;
    pt_real factor = 1;
    pt_fix move;
    if (call->mode == PT_AFTER_GAP) {
        pt_solve_move(locator, call, &move);
    } else {
        pt_multiply(move.position, locator->gains.position, call->neg_gradient);
        const pt_real decrease = pt_dot(move.position, call->neg_gradient);
        if (call->mode == PT_SINGLE) { /* w e / (1 + w u^T A u), where u = row / length */
            factor = call->scaled / (call->noise + pt_abs(decrease));
        } else if (decrease > call->squares && locator->settings->alpha == 0) {
            factor = call->squares / decrease;
        }
    }
    memcpy(track->position, call->x, sizeof call->x);
    pt_add_scaled(track->position, move.position, factor);
    pt_multiply(move.position, locator->gains.velocity, call->neg_gradient);
    pt_add_scaled(track->velocity, move.position, factor);
}

/* Count calls whose stamps are over coast_after in the past. Returns whether to refuse this one. */
static PT_STAGE int pt_is_late(pt_locator *locator, pt_ticks time) {
    pt_check_silence(locator, time, locator->late_calls >= PT_LATE_LIMIT - 1);
    if (!(pt_since(locator, time) < -locator->settings->coast_after)) {
        locator->late_calls = 0;
        return 0;
    }
    locator->late_calls = (uint8_t)(locator->late_calls + (locator->late_calls < PT_LATE_LIMIT));
    return locator->late_calls < PT_LATE_LIMIT && locator->phase >= PT_FOLLOWING;
}

pt_result pt_update(pt_locator *locator, pt_ticks time, const pt_batch *batch) {
    const pt_settings *settings = locator->settings;
    pt_call call;
    memset(&call, 0, sizeof call);
    const pt_result unused = pt_is_late(locator, time) ? PT_LATE : PT_SKIPPED;
    for (size_t i = 0; i < batch->count; i++) {
        pt_reading reading;
        pt_result result = unused;
        if (unused != PT_LATE && pt_read(locator, batch, i, &reading)) {
            if (call.valid++ == 0) {
                pt_begin(locator, time, batch->count > 1, &call);
            }
            result = pt_take(locator, &reading, &call);
        } else {
            locator->skipped++;
        }
        if (batch->list) {
            batch->list[i].result = (uint8_t)result;
        }
    }
    if (call.accepted > 0) {
        locator->track.time = time;
    }
    if (call.mode != PT_COLLECT) {
        if (call.accepted > 0) {
            pt_step(locator, &call);
        }
        if (call.has_outliers || locator->phase == PT_CONTRADICTED) {
            pt_check_consensus(locator);
        }
    } else if (settings->kind != PT_ARRIVAL &&
               (call.valid > locator->unknowns ||
                call.valid + (settings->kind == PT_TDOA) >= settings->anchor_count)) {
        locator->due = time; /* such a round is enough for a fix, but shows no clock's drift */
    }
    pt_allow_shortcuts(locator);
    return call.accepted > 0 ? PT_OK : call.valid > 0 ? PT_REJECTED : unused;
}

pt_result pt_update_range(pt_locator *locator, pt_ticks time, size_t anchor, pt_real range) {
    const pt_batch batch = {NULL, &range, anchor, 1};
    return pt_update(locator, time, &batch);
}

pt_result pt_update_round(pt_locator *locator, pt_ticks time, const pt_real *ranges) {
    const pt_batch batch = {NULL, ranges, 0, locator->settings->anchor_count};
    return pt_update(locator, time, &batch);
}
