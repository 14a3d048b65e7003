/* Private to pt_update.c: the way of one measurement, from its checks into the gradient. */
#ifndef PT_MEASURE_H
#define PT_MEASURE_H

#include "pt_locator.h"

/* One call's measurements: a list, or else ranges to the anchors from `first` on. */
typedef struct {
    pt_measurement *list;
    const pt_real *ranges;
    size_t first, count;
} pt_batch;

/* What the caller knows of a batch, so that a fast path can leave the other cases out. */
typedef enum { PT_ANY, PT_LIST, PT_ROUND, PT_SINGLE } pt_form;

/* What holds for a whole call. The copies from the locator let a loop keep them in registers. */
typedef struct {
    pt_shape shape;
    pt_form form;
    int single; /* one measurement, with geometry gains */
    pt_ticks time;
    const pt_anchor *anchors;
    pt_link *links;
    pt_real unit, clip_square;
} pt_call;

/* A calibrated measurement, in metres. */
typedef struct {
    pt_real value, weight;
    pt_real share; /* of the weight that screening leaves it */
    pt_pair pair;
} pt_reading;

/* Check and calibrate measurement i. Values that are merely too large are left to screening. */
PT_INLINE int pt_read(const pt_locator *locator, const pt_call *call, const pt_batch *batch,
                      size_t i, pt_reading *reading) {
    const pt_settings *settings = locator->settings;
    pt_real value = 0;
    reading->share = 1;
    if (call->form == PT_LIST || (call->form == PT_ANY && batch->list)) {
        value = batch->list[i].value;
        reading->pair.anchor = batch->list[i].anchor;
        reading->pair.reference = call->shape.kind == PT_TDOA ? batch->list[i].reference : 0U;
        reading->weight = batch->list[i].weight;
        if (PT_RARELY(!(reading->weight > 0 && reading->weight <= PT_MAX_WEIGHT))) {
            return 0;
        }
    } else {
        value = batch->ranges[i];
        reading->pair.anchor = reading->pair.reference = batch->first + i;
        reading->weight = 1;
    }
    if (PT_RARELY(call->form != PT_ROUND && reading->pair.anchor >= settings->anchor_count)) {
        return 0;
    }
    if (call->shape.kind == PT_TDOA) {
        if (reading->pair.reference >= settings->anchor_count ||
            reading->pair.reference == reading->pair.anchor) {
            return 0;
        }
    } else if (PT_RARELY(call->shape.kind == PT_RANGE && !(value > 0))) {
        call->links[reading->pair.anchor].rejected += value < 0;
        return 0;
    }
    reading->value = pt_from_product(call->anchors[reading->pair.anchor].offset, value, call->unit);
    if (call->shape.kind == PT_TDOA) {
        reading->value += call->anchors[reading->pair.reference].offset;
    }
    return 1;
}

/* A difference can be held by the link of either anchor. Turn it to the link that has this pair
 * already, or else to the one that has been idle for longer. */
PT_INLINE void pt_orient(const pt_locator *locator, pt_reading *reading) {
    const size_t anchor = reading->pair.anchor;
    const pt_link *own = &locator->links[anchor];
    const pt_link *other = &locator->links[reading->pair.reference];
    if (own->held && own->reference != reading->pair.reference &&
        (!other->held || other->reference == anchor || (int32_t)(own->time - other->time) > 0)) {
        reading->pair.anchor = reading->pair.reference;
        reading->pair.reference = anchor;
        reading->value = -reading->value;
    }
}

/* Without a fix, a measurement is only held. A fix is due once an anchor has been heard twice. */
PT_INLINE void pt_collect(pt_locator *locator, pt_link *link, pt_ticks time, pt_real value) {
    if (locator->unknowns > locator->axes && link->held && time != link->time) {
        locator->velocity[locator->axes] =
            (value - link->value) / pt_seconds(locator, time, link->time);
    }
    locator->due |= link->held == PT_NEW;
    link->held = PT_NEW;
}

/* For a weighted squared residual past the clip: lower the weight (Huber), or refuse. */
PT_INLINE pt_result pt_screen(pt_locator *locator, const pt_call *call, pt_reading *reading,
                              pt_real square) {
    pt_link *link = &call->links[reading->pair.anchor];
    const int passes = square <= locator->gate_square;
    if (PT_RARELY(!passes && !(pt_abs(reading->value) <= PT_HUGE))) {
        return PT_SKIPPED;
    }
    if (call->form == PT_ANY && locator->phase != PT_TRACKING) {
        pt_collect(locator, link, call->time, reading->value);
        return PT_OK;
    }
    if (passes) {
        reading->share = pt_sqrt(call->clip_square / square);
        if (PT_RARELY(3 * reading->share < locator->settings->clip)) { /* past 3 sigma */
            locator->misses++;
        }
        return PT_OK;
    }
    /* It is held all the same: it may be right, and the track wrong. */
    locator->misses++;
    link->held = PT_HELD;
    link->rejected++;
    if (call->shape.kind == PT_TDOA) {
        call->links[reading->pair.reference].rejected++;
    }
    reading->weight = 0;
    return PT_REJECTED;
}

/* What a call's measurements add up to. */
typedef struct {
    pt_vector downhill;    /* minus the gradient; of a single measurement, only its slope's row */
    pt_real squares;       /* the weighted sum of squared residuals */
    pt_real scaled, noise; /* of a single one: residual length, and length^2 / weight */
    size_t skipped, unused;
} pt_sums;

/* Count a measurement's weight. The fast path for rounds counts one round in its place, which
 * stands for a whole weight on every link, and notes only what falls short of that. */
PT_INLINE void pt_tally(pt_link *link, pt_form form, pt_real weight) {
    link->heard +=
        (uint32_t)(weight * (pt_real)PT_WHOLE) - (form == PT_ROUND ? (uint32_t)PT_WHOLE : 0U);
}

/* Hold the measurement for the refresh, and add it to the sums unless it was rejected. */
PT_INLINE void pt_take(const pt_call *call, const pt_reading *reading, const pt_slope *slope,
                       pt_real residual, pt_result result, pt_sums *sums) {
    pt_link *link = &call->links[reading->pair.anchor];
    link->time = call->time;
    link->value = reading->value;
    pt_tally(link, call->form, reading->weight);
    if (call->shape.kind == PT_TDOA) {
        link->reference = (uint8_t)reading->pair.reference;
        link->held = link->held ? link->held : (uint8_t)PT_HELD;
    }
    if (result == PT_OK) {
        const pt_real weight = reading->weight * reading->share;
        const pt_real pull = weight * residual;
        pt_real scale = 1;
        if (call->single) {
            sums->scaled = residual * slope->length;
            sums->noise = slope->square / weight;
        } else {
            sums->squares += pull * residual;
            scale = pull / slope->length;
        }
        if (call->form == PT_ANY) {
            pt_add_scaled(sums->downhill, slope->row, call->shape.unknowns, scale);
            return;
        }
        PT_UNROLL
        for (size_t k = 0; k < call->shape.unknowns; k++) {
            sums->downhill[k] = call->form == PT_SINGLE
                                    ? slope->row[k]
                                    : pt_plus_product(sums->downhill[k], scale, slope->row[k]);
        }
    }
}

/* Screen measurement i against the prediction x, and add it to the sums. */
PT_INLINE pt_result pt_measure(pt_locator *locator, const pt_call *call, const pt_batch *batch,
                               size_t i, const pt_real *x, pt_sums *sums) {
    pt_reading reading;
    pt_slope slope;
    if (PT_RARELY(!pt_read(locator, call, batch, i, &reading))) {
        return PT_SKIPPED;
    }
    if (call->shape.kind == PT_TDOA) {
        pt_orient(locator, &reading);
    }
    const pt_real expected = call->form == PT_ANY
                                 ? pt_expect_any(locator, &reading.pair, x, &slope)
                                 : pt_expect(call->anchors, call->shape, &reading.pair, x, &slope);
    const pt_real residual = reading.value - expected;
    const pt_real square = reading.weight * residual * residual;
    pt_result result = PT_OK;
    if (PT_RARELY(!(square <= call->clip_square))) {
        result = pt_screen(locator, call, &reading, square);
    } else if (call->form != PT_ANY) { /* a copy of its own, where the weight is a constant */
        pt_take(call, &reading, &slope, residual, result, sums);
        return PT_OK;
    }
    if (result != PT_SKIPPED) {
        pt_take(call, &reading, &slope, residual, result, sums);
    }
    return result;
}

#endif
