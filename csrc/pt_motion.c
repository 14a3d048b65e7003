/* The rule for any motion: a chain of integrators and oscillators along each axis. */
#include "pt_real.h"

/* One step along one axis, which is stored only if `commit`. Returns whether all is finite.
 * The first state is the prediction, and the others are `dims` apart in rule->states. */
static int pt_motion_advance(const pt_motion *rule, size_t axis, pt_real gradient, int commit) {
    const pt_motion_gains *gains = rule->gains;
    const pt_real estimate = rule->prediction[axis] - gains->gamma * gradient;
    pt_real before = 0;
    for (size_t j = 0; j < gains->states; j++) {
        pt_real *own =
            j == 0 ? &rule->prediction[axis] : &rule->states[(j - 1) * rule->dims + axis];
        const pt_real after = j + 1 < gains->states ? rule->states[j * rule->dims + axis] : 0;
        const pt_real drive = after - gains->spring[j] * (before + *own);
        const pt_real next = *own + (drive - gains->gain[j] * gradient);
        before = *own;
        if (commit) {
            *own = next;
        } else if (!pt_is_finite(j == 0 ? next - estimate : next)) {
            return 0;
        }
    }
    if (commit) {
        rule->estimate[axis] = estimate;
        rule->velocity[axis] = rule->prediction[axis] - estimate;
    }
    return 1;
}

pt_result pt_motion_init(pt_motion *rule, const pt_motion_gains *gains, size_t dims,
                         pt_real *storage, const pt_real *start) {
    if (!rule || !gains || !storage || !start || dims == 0 || gains->states == 0 ||
        gains->states > PT_MOTION_MAX_STATES ||
        dims > (size_t)-1 / (PT_MOTION_STORAGE(PT_MOTION_MAX_STATES, 1) * sizeof(pt_real))) {
        return PT_BAD_SIZE;
    }
    for (size_t j = 0; j < gains->states; j++) {
        const pt_real stiffest = j % 2 ? (pt_real)4 : (pt_real)0; /* at a frequency of pi */
        if (!pt_is_finite(gains->gamma) || !pt_is_finite(gains->gain[j]) ||
            !pt_is_within(gains->spring[j], stiffest) || pt_is_negative(gains->spring[j])) {
            return PT_BAD_GAINS;
        }
    }
    for (size_t k = 0; k < dims; k++) {
        if (!pt_is_finite(start[k] * 64)) { /* three springs can multiply it by that */
            return PT_NOT_FINITE;
        }
    }
    rule->prediction = storage;
    rule->velocity = storage + dims;
    rule->estimate = storage + 2 * dims;
    rule->states = storage + 3 * dims;
    rule->dims = dims;
    rule->gains = gains;
    for (size_t k = 0; k < dims; k++) {
        rule->prediction[k] = rule->estimate[k] = start[k];
        rule->velocity[k] = 0;
        /* At rest, the state that follows an oscillator balances its spring. */
        pt_real balance = start[k];
        for (size_t j = 1; j < gains->states; j++) {
            balance = j % 2 ? balance * gains->spring[j] : balance;
            rule->states[(j - 1) * dims + k] = j % 2 ? 0 : balance;
        }
    }
    return PT_OK;
}

pt_result pt_motion_step(pt_motion *rule, const pt_real *gradient) {
    if (!rule || !gradient || rule->dims == 0) {
        return PT_BAD_SIZE;
    }
    /* A dry run first: there is no room to keep a result of any size aside. */
    for (int commit = 0; commit < 2; commit++) {
        for (size_t k = 0; k < rule->dims; k++) {
            if (!pt_motion_advance(rule, k, gradient[k], commit)) {
                return PT_NOT_FINITE;
            }
        }
    }
    return PT_OK;
}

pt_result pt_motion_toa_step(pt_motion *rule, const pt_real *anchors, const pt_real *ranges,
                             size_t count) {
    pt_real gradient[PT_TOA_MAX_DIMS];
    if (!rule) {
        return PT_BAD_SIZE;
    }
    const pt_result result =
        pt_toa_gradient(rule->prediction, rule->dims, anchors, ranges, count, gradient);
    return result == PT_OK ? pt_motion_step(rule, gradient) : result;
}
