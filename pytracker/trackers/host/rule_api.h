/* Whole runs of the rule, so that Python pays for one call and can release the GIL.
 *
 * Row t of history[steps][3][dims] gets the prediction, velocity and estimate after step t.
 * Each returns the number of steps done: fewer than asked for means that the next one failed.
 * Of `rule` and `motion`, one is null. */
#ifndef PT_RULE_API_H
#define PT_RULE_API_H

#include "pytracker.h"

/* Writes the gradient at position for this step, and returns 0 to go on. */
typedef int (*pt_host_gradient)(void *context, size_t step, const pt_real *position,
                                pt_real *gradient);

size_t pt_host_run(pt_rule *rule, pt_motion *motion, pt_host_gradient function, void *context,
                   pt_real *gradient, size_t steps, pt_real *history);

size_t pt_host_run_toa(pt_rule *rule, pt_motion *motion, const pt_real *anchors,
                       const pt_real *ranges, size_t count, size_t steps, pt_real *history);

#endif
