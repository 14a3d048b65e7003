/* The paper's time-of-arrival cost, its gradient, and a whole step. */
#include "pt_rule.h"

/* Returns the cost, and writes gradient = 2 sum (|x - s| - r) (x - s) / |x - s|. */
PT_INLINE pt_real pt_sum_terms(const pt_real *position, size_t dims, const pt_real *anchor,
                               const pt_real *ranges, size_t count, pt_real *gradient) {
    pt_real cost = 0;
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        gradient[k] = 0;
    }
    for (size_t i = 0; i < count; i++, anchor += dims) {
        if (pt_is_positive(ranges[i])) {
            pt_real square = PT_TINY;
            PT_UNROLL
            for (size_t k = 0; k < dims; k++) {
                square += (position[k] - anchor[k]) * (position[k] - anchor[k]);
            }
            const pt_real distance = pt_sqrt(square);
            const pt_real residual = distance - ranges[i];
            cost += residual * residual;
            PT_UNROLL
            for (size_t k = 0; k < dims; k++) {
                gradient[k] += residual / distance * (position[k] - anchor[k]);
            }
        }
    }
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        gradient[k] += gradient[k];
    }
    return cost;
}

/* Write `wanted` numbers to out: the gradient or, for 0, the cost. */
static pt_result pt_evaluate(const pt_real *position, size_t dims, const pt_real *anchors,
                             const pt_real *ranges, size_t count, pt_real *out, size_t wanted) {
    if (!position || !anchors || !ranges || !out || dims == 0 || dims > PT_TOA_MAX_DIMS) {
        return PT_BAD_SIZE;
    }
    pt_real sums[PT_TOA_MAX_DIMS];
    const pt_real cost = pt_sum_terms(position, dims, anchors, ranges, count, sums);
    if (wanted == 0) {
        sums[wanted++] = cost;
    }
    for (size_t k = 0; k < dims; k++) {
        if (!pt_is_finite(position[k]) || !pt_is_finite(sums[k < wanted ? k : 0])) {
            return PT_NOT_FINITE;
        }
    }
    for (size_t k = 0; k < wanted; k++) {
        out[k] = sums[k];
    }
    return PT_OK;
}

pt_result pt_toa_cost(const pt_real *position, size_t dims, const pt_real *anchors,
                      const pt_real *ranges, size_t count, pt_real *cost) {
    return pt_evaluate(position, dims, anchors, ranges, count, cost, 0);
}

pt_result pt_toa_gradient(const pt_real *position, size_t dims, const pt_real *anchors,
                          const pt_real *ranges, size_t count, pt_real *gradient) {
    return pt_evaluate(position, dims, anchors, ranges, count, gradient, dims);
}

/* In 2-D and 3-D the whole step fits in registers, and needs no dry run. */
PT_INLINE pt_result pt_small_step(pt_rule *rule, size_t dims, const pt_real *anchors,
                                  const pt_real *ranges, size_t count) {
    pt_real position[3];
    pt_real gradient[3];
    pt_axis next[3];
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        position[k] = rule->prediction[k];
    }
    pt_sum_terms(position, dims, anchors, ranges, count, gradient);
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        next[k] = pt_advance(rule, k, gradient[k]);
    }
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        if (PT_RARELY(!pt_is_sound(next[k]))) {
            return PT_NOT_FINITE;
        }
    }
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        pt_store(rule, k, next[k]);
    }
    return PT_OK;
}

static PT_APART pt_result pt_general_step(pt_rule *rule, const pt_real *anchors,
                                          const pt_real *ranges, size_t count) {
    pt_real gradient[PT_TOA_MAX_DIMS];
    const pt_result result =
        pt_evaluate(rule->prediction, rule->dims, anchors, ranges, count, gradient, rule->dims);
    return result == PT_OK ? pt_rule_step(rule, gradient) : result;
}

pt_result pt_toa_step(pt_rule *rule, const pt_real *anchors, const pt_real *ranges, size_t count) {
    if (PT_RARELY(!rule || (PT_INLINING && (!anchors || !ranges)))) {
        return PT_BAD_SIZE;
    }
    if (PT_INLINING && rule->dims == 2) {
        return pt_small_step(rule, 2, anchors, ranges, count);
    }
    if (PT_INLINING && rule->dims == 3) {
        return pt_small_step(rule, 3, anchors, ranges, count);
    }
    return pt_general_step(rule, anchors, ranges, count);
}
