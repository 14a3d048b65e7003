/* The three calls that run for every measurement, with shortcuts that exist only for speed.
 *
 * Each is what pt_update or pt_estimate_at does in the commonest case, written for a fixed number
 * of axes, and gives the same bits. It leaves out terms that are zero. That could turn a sum's 0
 * into -0, but adding either to a position or a velocity gives the same, as those are never -0. */
#define PT_HOT_FILE
#include "pt_locator.h"

#if PT_FAST_PATHS

/* At -Os, GCC's choice of instructions costs these loops a fifth of their speed. */
#if defined(__OPTIMIZE_SIZE__) && defined(__GNUC__) && !defined(__clang__) && !PT_FAST_MATH
#pragma GCC optimize("O2", "fp-contract=off")
#endif

#define PT_NOTHING PT_REAL(-0.0) /* the identity of addition, so a sum's first add is free */

PT_INLINE int pt_is_after_gap(const pt_locator *locator, pt_ticks time) {
    return time - locator->track.time >= locator->gains.max_gap;
}

PT_INLINE void pt_product(pt_real *product, const pt_real *matrix, const pt_real *vector,
                          size_t dims) {
    PT_UNROLL
    for (size_t i = 0; i < dims; i++) {
        product[i] = PT_NOTHING;
        PT_UNROLL
        for (size_t j = 0; j < dims; j++) {
            product[i] += matrix[pt_cell(i, j)] * vector[j];
        }
    }
}

PT_INLINE void pt_predict(const pt_locator *locator, pt_ticks time, size_t dims, pt_real *x) {
    const pt_track_part *track = &locator->track;
    const pt_real elapsed = (pt_real)(int32_t)(time - track->time) * locator->settings->tick;
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        x[k] = track->position[k] + elapsed * track->velocity[k];
    }
}

/* The squared distance from the anchor to x, and in `row` the vector. */
PT_INLINE pt_real pt_from_anchor(const pt_anchor *anchor, const pt_real *x, size_t dims,
                                 pt_real *row) {
    pt_real square = PT_TINY;
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        row[k] = x[k] - anchor->position[k];
        square += row[k] * row[k];
    }
    return square;
}

PT_INLINE void pt_hold(pt_link *link, pt_ticks time, pt_real value, pt_real residual) {
    link->time = time;
    link->value = value;
    link->residual = residual;
    link->weight = PT_WEIGHT_ONE;
}

/* Whether the link's measurement passes. If not, it is counted. */
PT_INLINE int pt_passes_gate(const pt_locator *locator, pt_link *link) {
    if (pt_abs(link->residual) <= locator->settings->gate * locator->noise.deviation) {
        return 1;
    }
    link->rejected++;
    link->state = link->state == PT_ACCEPTED ? PT_ACCEPTED : PT_VALID;
    return 0;
}

/* x += factor move, v += factor B neg_gradient */
PT_INLINE void pt_advance_track(pt_locator *locator, size_t dims, const pt_real *x,
                                const pt_real *move, const pt_real *neg_gradient, pt_real factor) {
    pt_real turn[3];
    pt_product(turn, locator->gains.velocity, neg_gradient, dims);
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        locator->track.position[k] = x[k] + factor * move[k];
        locator->track.velocity[k] += factor * turn[k];
    }
}

/* The end of a call that met an outlier or accepted nothing. */
static PT_APART pt_result pt_finish(pt_locator *locator, int outliers, pt_result result) {
    if (outliers) {
        pt_check_consensus(locator);
    }
    pt_allow_shortcuts(locator);
    return result;
}

PT_INLINE pt_result pt_quick_range(pt_locator *locator, pt_ticks time, size_t anchor, pt_real range,
                                   size_t dims) {
    const pt_settings *settings = locator->settings;
    if (PT_RARELY(pt_is_after_gap(locator, time) || anchor >= settings->anchor_count ||
                  !pt_is_up_to(range, PT_HUGE))) {
        return pt_update_range(locator, time, anchor, range);
    }
    pt_real x[3];
    pt_real row[3];
    pt_real move[3];
    pt_predict(locator, time, dims, x);
    const pt_real square = pt_from_anchor(&settings->anchors[anchor], x, dims, row);
    const pt_real length = pt_sqrt(square);
    const pt_real value = range * locator->calibration.unit - settings->anchors[anchor].offset -
                          locator->calibration.offset;
    const pt_real residual = value - length;
    pt_link *link = &locator->links[anchor];
    pt_real clipped = pt_min(residual, locator->noise.long_limit);
    int outlier = 0;
    pt_hold(link, time, value, residual);
    locator->rates.singles++;
    locator->latest = time;
    if (PT_RARELY(!(pt_abs(residual) <= locator->noise.threshold))) {
        outlier = pt_is_outlier(locator, link);
        if (!pt_passes_gate(locator, link)) {
            return pt_finish(locator, outlier, PT_REJECTED);
        }
        clipped = pt_huber_clip(locator, residual);
    }
    link->heard += 1;
    link->state = PT_ACCEPTED;
    locator->track.time = time;
    pt_product(move, locator->gains.position, row, dims);
    pt_real decrease = PT_NOTHING;
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        decrease += move[k] * row[k];
    }
    pt_advance_track(locator, dims, x, move, row, clipped * length / (square + pt_abs(decrease)));
    return PT_RARELY(outlier) ? pt_finish(locator, 1, PT_OK) : PT_OK;
}

static PT_APART pt_result pt_range_2d(pt_locator *locator, pt_ticks time, size_t anchor,
                                      pt_real range) {
    return pt_quick_range(locator, time, anchor, range, 2);
}

static PT_APART pt_result pt_range_3d(pt_locator *locator, pt_ticks time, size_t anchor,
                                      pt_real range) {
    return pt_quick_range(locator, time, anchor, range, 3);
}

pt_result pt_locator_range(pt_locator *locator, pt_ticks time, size_t anchor, pt_real range) {
    if (locator->shortcuts & PT_STEP_2D) {
        return pt_range_2d(locator, time, anchor, range);
    }
    return locator->shortcuts & PT_STEP_3D ? pt_range_3d(locator, time, anchor, range)
                                           : pt_update_range(locator, time, anchor, range);
}

PT_INLINE pt_result pt_quick_round(pt_locator *locator, pt_ticks time, const pt_real *ranges,
                                   size_t dims) {
    const pt_settings *settings = locator->settings;
    if (PT_RARELY(pt_is_after_gap(locator, time))) {
        return pt_update_round(locator, time, ranges);
    }
    const pt_anchor *anchor = settings->anchors;
    const pt_real *const end = ranges + settings->anchor_count;
    const pt_real unit = locator->calibration.unit;
    const pt_real offset = locator->calibration.offset;
    const pt_real long_limit = locator->noise.long_limit;
    const pt_real threshold = locator->noise.threshold;
    pt_real x[3];
    pt_real move[3];
    pt_real neg_gradient[3] = {0, 0, 0};
    pt_real squares = 0;
    size_t skipped = 0;
    size_t rejected = 0;
    int outliers = 0;
    pt_predict(locator, time, dims, x);
    for (pt_link *link = locator->links; ranges != end; ranges++, anchor++, link++) {
        pt_real row[3];
        const pt_real length = pt_sqrt(pt_from_anchor(anchor, x, dims, row));
        const pt_real value = *ranges * unit - anchor->offset - offset;
        const pt_real residual = value - length;
        pt_real pull = pt_min(residual, long_limit);
        if (PT_RARELY(!pt_is_up_to(*ranges, PT_HUGE))) {
            link->rejected += (uint32_t)pt_is_negative(*ranges);
            skipped++;
            continue;
        }
        pt_hold(link, time, value, residual);
        if (PT_RARELY(!(pt_abs(residual) <= threshold))) {
            outliers |= pt_is_outlier(locator, link);
            if (!pt_passes_gate(locator, link)) {
                rejected++;
                continue;
            }
            pull = pt_huber_clip(locator, residual);
        }
        link->heard += 1;
        link->state = PT_ACCEPTED;
        squares += pull * residual;
        PT_UNROLL
        for (size_t k = 0; k < dims; k++) {
            neg_gradient[k] += pull / length * row[k];
        }
    }
    if (PT_RARELY(skipped > 0)) {
        locator->skipped += (uint32_t)skipped;
        if (skipped == settings->anchor_count) {
            return PT_SKIPPED;
        }
    }
    locator->rates.rounds++;
    locator->latest = time;
    if (PT_RARELY(skipped + rejected == settings->anchor_count)) {
        return pt_finish(locator, outliers, PT_REJECTED);
    }
    locator->track.time = time;
    pt_product(move, locator->gains.position, neg_gradient, dims);
    pt_real decrease = PT_NOTHING;
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        decrease += move[k] * neg_gradient[k];
    }
    if (PT_RARELY(decrease > squares)) {
        pt_advance_track(locator, dims, x, move, neg_gradient, squares / decrease);
    } else {
        pt_advance_track(locator, dims, x, move, neg_gradient, 1);
    }
    return PT_RARELY(outliers) ? pt_finish(locator, 1, PT_OK) : PT_OK;
}

static PT_APART pt_result pt_round_2d(pt_locator *locator, pt_ticks time, const pt_real *ranges) {
    return pt_quick_round(locator, time, ranges, 2);
}

static PT_APART pt_result pt_round_3d(pt_locator *locator, pt_ticks time, const pt_real *ranges) {
    return pt_quick_round(locator, time, ranges, 3);
}

pt_result pt_locator_round(pt_locator *locator, pt_ticks time, const pt_real *ranges) {
    if (locator->shortcuts & PT_STEP_2D) {
        return pt_round_2d(locator, time, ranges);
    }
    return locator->shortcuts & PT_STEP_3D ? pt_round_3d(locator, time, ranges)
                                           : pt_update_round(locator, time, ranges);
}

pt_status pt_locator_estimate(const pt_locator *locator, pt_ticks time, pt_estimate *estimate) {
    const pt_track_part *track = &locator->track;
    if (PT_RARELY(time != track->time) || PT_RARELY(!(locator->shortcuts & PT_PLAIN_ESTIMATE))) {
        return pt_estimate_at(locator, time, estimate);
    }
    memcpy(estimate->position, track->position, sizeof estimate->position);
    memcpy(estimate->velocity, track->velocity, sizeof estimate->velocity);
    estimate->radius = locator->radius;
    estimate->clock = 0;
    return (pt_status)locator->status;
}

#else

pt_result pt_locator_range(pt_locator *locator, pt_ticks time, size_t anchor, pt_real range) {
    return pt_update_range(locator, time, anchor, range);
}

pt_result pt_locator_round(pt_locator *locator, pt_ticks time, const pt_real *ranges) {
    return pt_update_round(locator, time, ranges);
}

pt_status pt_locator_estimate(const pt_locator *locator, pt_ticks time, pt_estimate *estimate) {
    return pt_estimate_at(locator, time, estimate);
}

#endif
