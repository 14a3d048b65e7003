#include "host.h"

#include <string.h>

/* Either rule's storage starts with the three vectors of a row. */
static void pt_host_record(const pt_rule *rule, const pt_motion *motion, size_t step,
                           pt_real *history) {
    const size_t length = PT_RULE_STORAGE(rule ? rule->dims : motion->dims);
    const pt_real *storage = rule ? rule->prediction : motion->prediction;
    for (size_t k = 0; k < length; k++) {
        history[step * length + k] = storage[k];
    }
}

size_t pt_host_run(pt_rule *rule, pt_motion *motion, pt_host_gradient function, void *context,
                   pt_real *gradient, size_t steps, pt_real *history) {
    const pt_real *prediction = rule ? rule->prediction : motion->prediction;
    size_t step = 0;
    while (step < steps && function(context, step, prediction, gradient) == 0 &&
           (rule ? pt_rule_step(rule, gradient) : pt_motion_step(motion, gradient)) == PT_OK) {
        pt_host_record(rule, motion, step++, history);
    }
    return step;
}

size_t pt_host_run_toa(pt_rule *rule, pt_motion *motion, const pt_real *anchors,
                       const pt_real *ranges, size_t count, size_t steps, pt_real *history) {
    size_t step = 0;
    for (; step < steps; ranges += count) {
        if ((rule ? pt_toa_step(rule, anchors, ranges, count)
                  : pt_motion_toa_step(motion, anchors, ranges, count)) != PT_OK) {
            break;
        }
        pt_host_record(rule, motion, step++, history);
    }
    return step;
}

size_t pt_host_run_int_toa(pt_int_toa *toa, const int32_t *ranges, size_t steps, int32_t *history) {
    const size_t words = PT_INT_RULE_STORAGE(toa->rule.dims);
    size_t step = 0;
    while (step < steps && pt_int_toa_step(toa, ranges + step * toa->count) == PT_INT_OK) {
        memcpy(history + step++ * words, toa->storage, words * sizeof *history);
    }
    return step;
}
