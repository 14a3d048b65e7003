#include "rule_api.h"

static void pt_host_record(const pt_rule *rule, size_t step, pt_real *history) {
    const size_t dims = rule->dims;
    pt_real *row = history + step * PT_RULE_STORAGE(dims);
    for (size_t k = 0; k < dims; k++) {
        row[k] = rule->prediction[k];
        row[dims + k] = rule->velocity[k];
        row[2 * dims + k] = rule->estimate[k];
    }
}

size_t pt_host_run(pt_rule *rule, pt_host_gradient function, void *context, pt_real *gradient,
                   size_t steps, pt_real *history) {
    size_t step = 0;
    while (step < steps && function(context, step, rule->prediction, gradient) == 0 &&
           pt_rule_step(rule, gradient) == PT_OK) {
        pt_host_record(rule, step++, history);
    }
    return step;
}

size_t pt_host_run_toa(pt_rule *rule, const pt_real *anchors, const pt_real *ranges, size_t count,
                       size_t steps, pt_real *history) {
    size_t step = 0;
    while (step < steps && pt_toa_step(rule, anchors, ranges + step * count, count) == PT_OK) {
        pt_host_record(rule, step++, history);
    }
    return step;
}
