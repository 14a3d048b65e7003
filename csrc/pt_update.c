/* The locator's hot path: predict, screen and correct. */
#include "pt_measure.h"

enum { PT_LATE_LIMIT = 3 }; /* late calls in a row that mean the counter was reset */

/* sum + row i of gain times vector. */
PT_SHARED pt_real pt_add_row(pt_real sum, const pt_real *gain, size_t i, const pt_real *vector,
                             size_t size) {
    PT_UNROLL
    for (size_t j = 0; j < size; j++) {
        sum = pt_plus_product(sum, gain[pt_cell(i, j)], vector[j]);
    }
    return sum;
}

/* Correct the prediction x. No step overshoots its measurements, however stale the gains are,
 * except with the paper's scalar gains, which are applied as they stand. */
PT_INLINE void pt_correct(pt_locator *locator, size_t size, int single, int scalar,
                          const pt_real *x, pt_sums *sums) {
    pt_real *downhill = sums->downhill;
    pt_vector move;
    pt_real descent = PT_EMPTY_SUM;
    PT_UNROLL
    for (size_t k = 0; k < size; k++) {
        move[k] = pt_add_row(PT_EMPTY_SUM, locator->position_gain, k, downhill, size);
        descent = pt_plus_product(descent, move[k], downhill[k]);
    }
    if (single || (PT_RARELY(descent > sums->squares) && !scalar)) {
        /* For a single one, w e / (1 + w u^T A u), where u = row / length. */
        const pt_real factor =
            single ? sums->scaled / (sums->noise + pt_abs(descent)) : sums->squares / descent;
        PT_UNROLL
        for (size_t k = 0; k < size; k++) {
            downhill[k] *= factor;
            move[k] *= factor;
        }
    }
    PT_UNROLL
    for (size_t k = 0; k < size; k++) {
        locator->position[k] = x[k] + move[k];
        locator->velocity[k] =
            pt_add_row(locator->velocity[k], locator->velocity_gain, k, downhill, size);
    }
}

/* One step of the rule. */
PT_INLINE pt_result pt_track(pt_locator *locator, pt_shape shape, pt_form form, pt_ticks time,
                             const pt_batch *batch) {
    const int scalar = form == PT_ANY && locator->settings->alpha > 0;
    const int single = form == PT_SINGLE || (form != PT_ROUND && batch->count == 1 && !scalar);
    const pt_call call = {shape,
                          form,
                          single,
                          time,
                          locator->settings->anchors,
                          locator->links,
                          locator->unit,
                          locator->clip_square};
    const size_t count = batch->count;
    const pt_real elapsed = pt_seconds(locator, time, locator->time);
    pt_vector x;
    pt_sums sums = {{0}, 0, 0, 0, 0, 0};
    PT_UNROLL
    for (size_t k = 0; k < shape.unknowns; k++) {
        x[k] = pt_plus_product(locator->position[k], locator->velocity[k], elapsed);
    }
    for (size_t i = 0; i != count; i++) {
        const pt_result result = pt_measure(locator, &call, batch, i, x, &sums);
        if (form == PT_LIST || (form == PT_ANY && batch->list)) {
            batch->list[i].result = (uint8_t)result;
        }
        sums.unused += result != PT_OK;
        if (PT_RARELY(result == PT_SKIPPED)) {
            locator->skipped++;
            sums.skipped++;
            if (form == PT_ROUND) {
                pt_tally(&locator->links[i], form, 0);
                locator->extras--;
            }
        }
    }
    if (form == PT_ROUND) {
        locator->rounds++;
    }
    if (PT_RARELY(sums.unused == count) && sums.skipped == count) {
        if (form == PT_ROUND) { /* it was no call at all */
            locator->calls--;
            locator->extras++;
        }
        return PT_SKIPPED;
    }
    if (form != PT_ROUND) {
        locator->calls++;
        locator->extras += (uint32_t)(count - sums.skipped - 1);
    }
    locator->latest = time;
    if (PT_RARELY(sums.unused == count)) {
        return PT_REJECTED;
    }
    locator->time = time;
    if (form == PT_ANY && locator->phase != PT_TRACKING) {
        /* A round with one to spare is enough for a fix, but shows nothing of a clock's drift. */
        locator->due |= count - sums.skipped > shape.unknowns && shape.kind != PT_ARRIVAL;
    } else {
        pt_correct(locator, shape.unknowns, single, scalar, x, &sums);
    }
    return PT_OK;
}

/* Every case: stamps that are late or follow a gap, no fix yet, and any kind of measurement. */
static PT_APART pt_result pt_update(pt_locator *locator, pt_ticks time, const pt_batch *batch) {
    const pt_settings *settings = locator->settings;
    const pt_real elapsed = pt_seconds(locator, time, locator->time);
    const int late = elapsed < -settings->coast_after;
    if (late && locator->phase == PT_TRACKING && ++locator->late < PT_LATE_LIMIT) {
        for (size_t i = 0; i < batch->count && batch->list; i++) {
            batch->list[i].result = PT_LATE;
        }
        locator->skipped += (uint32_t)batch->count;
        /* Bring the next call here too, so that a good stamp ends the run. */
        locator->fast_2d = locator->fast_3d = 0;
        return PT_LATE;
    }
    locator->late = 0;
    if (late || elapsed > settings->lost_after) {
        pt_lose(locator, late ? 0 : settings->lost_after);
        locator->time = time;
    }
    if (locator->phase != PT_TRACKING) {
        if (locator->calls == 0 && locator->recent_calls == 0) {
            locator->refreshed = time; /* the rates are measured from here */
        }
    } else if (elapsed > settings->coast_after) {
        /* The tag has had time to move, so the screen widens until the next refresh. */
        pt_set_screen(locator, settings->range_sigma * locator->inflation +
                                   (locator->radius + pt_drift(locator, elapsed)) / 2);
    }
    return pt_track(locator, pt_shape_of(locator), PT_ANY, time, batch);
}

/* Each form of call has a fast path for ranges in each of three shapes. The 2-D one runs in the
 * public function itself, and leaves the others, which need more registers, to a second one. */
PT_INLINE int pt_is_fast(const pt_locator *locator, pt_ticks time, pt_ticks longest) {
    return PT_FAST_PATHS && time - locator->time < longest;
}

PT_INLINE pt_result pt_track_2d(pt_locator *locator, pt_form form, pt_ticks time,
                                const pt_batch *batch) {
    const pt_shape flat = {2, 2, PT_RANGE, 0, 0};
    return pt_track(locator, flat, form, time, batch);
}

PT_INLINE pt_result pt_track_3d(pt_locator *locator, pt_form form, pt_ticks time,
                                const pt_batch *batch) {
    const pt_shape solid = {3, 3, PT_RANGE, 0, 0};
    const pt_shape level = {2, 2, PT_RANGE, 1, locator->settings->height};
    return locator->axes == 2 ? pt_track(locator, level, form, time, batch)
                              : pt_track(locator, solid, form, time, batch);
}

static PT_APART pt_result pt_range_general(pt_locator *locator, pt_ticks time, size_t anchor,
                                           pt_real range) {
    const pt_batch batch = {NULL, &range, anchor, 1};
    return pt_update(locator, time, &batch);
}

static PT_APART pt_result pt_range_other(pt_locator *locator, pt_ticks time, size_t anchor,
                                         pt_real range) {
    const pt_batch batch = {NULL, &range, anchor, 1};
    return pt_is_fast(locator, time, locator->fast_3d)
               ? pt_track_3d(locator, PT_SINGLE, time, &batch)
               : pt_range_general(locator, time, anchor, range);
}

pt_result pt_locator_range(pt_locator *locator, pt_ticks time, size_t anchor, pt_real range) {
    const pt_batch batch = {NULL, &range, anchor, 1};
    return pt_is_fast(locator, time, locator->fast_2d)
               ? pt_track_2d(locator, PT_SINGLE, time, &batch)
               : pt_range_other(locator, time, anchor, range);
}

static PT_APART pt_result pt_round_other(pt_locator *locator, pt_ticks time,
                                         const pt_real *ranges) {
    const pt_batch batch = {NULL, ranges, 0, locator->settings->anchor_count};
    return pt_is_fast(locator, time, locator->fast_3d)
               ? pt_track_3d(locator, PT_ROUND, time, &batch)
               : pt_update(locator, time, &batch);
}

pt_result pt_locator_round(pt_locator *locator, pt_ticks time, const pt_real *ranges) {
    const pt_batch batch = {NULL, ranges, 0, locator->settings->anchor_count};
    return pt_is_fast(locator, time, locator->fast_2d)
               ? pt_track_2d(locator, PT_ROUND, time, &batch)
               : pt_round_other(locator, time, ranges);
}

pt_result pt_locator_update(pt_locator *locator, pt_ticks time, pt_measurement *measurements,
                            size_t count) {
    const pt_batch batch = {measurements, NULL, 0, count};
    if (PT_RARELY(count > PT_MAX_ROUND || (count > 0 && !measurements))) {
        return PT_BAD_SIZE;
    }
    if (pt_is_fast(locator, time, locator->fast_2d)) {
        return pt_track_2d(locator, PT_LIST, time, &batch);
    }
    return pt_is_fast(locator, time, locator->fast_3d) ? pt_track_3d(locator, PT_LIST, time, &batch)
                                                       : pt_update(locator, time, &batch);
}
