/* Follow the minimum of a cost of your own, which drifts: f(x) = (x - t / 100)^2.
 * cc -Icsrc examples/rule.c csrc/pt_rule.c -o rule && ./rule */
#include "pytracker.h"

#include <stdio.h>

int main(void) {
    const pt_gains gains = {0.5F, 1, 0.4F}; /* pytracker design --m 1 --L 4; the curvature is 2 */
    const pt_real start[1] = {5};
    pt_real storage[PT_RULE_STORAGE(1)];
    pt_rule rule;
    if (pt_rule_init(&rule, &gains, 1, storage, start) != PT_OK) {
        return 1;
    }
    for (int t = 0; t <= 100; t++) {
        const pt_real gradient[1] = {2 * (rule.prediction[0] - (pt_real)t / 100)};
        pt_rule_step(&rule, gradient);
    }
    printf("minimum at %.3f, moving by %.3f\n", (double)rule.estimate[0], (double)rule.velocity[0]);
    return 0;
}
