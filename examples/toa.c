/* The paper's TOA step follows a tag that walks in a straight line, among four anchors.
 * cc -Icsrc examples/toa.c csrc/pt_rule.c csrc/pt_toa.c -lm -o toa && ./toa */
#include "pytracker.h"

#include <math.h>
#include <stdio.h>

int main(void) {
    const pt_gains gains = {1.0F / 3, 1, 0.25F}; /* pytracker design --m 2 --L 6 */
    const pt_real anchors[] = {0, 0, 8, 0, 8, 6, 0, 6};
    const pt_real start[] = {4, 3};
    pt_real storage[PT_RULE_STORAGE(2)];
    pt_rule rule;
    if (pt_rule_init(&rule, &gains, 2, storage, start) != PT_OK) {
        return 1;
    }
    for (int t = 0; t <= 100; t++) {
        pt_real ranges[4]; /* from your radio; here, from a tag that ends at (6, 2) */
        for (size_t i = 0; i < 4; i++) {
            ranges[i] = hypotf(2 + (pt_real)t / 25 - anchors[2 * i], 2 - anchors[2 * i + 1]);
        }
        pt_toa_step(&rule, anchors, ranges, 4);
    }
    printf("tag at %.3f, %.3f\n", (double)rule.estimate[0], (double)rule.estimate[1]);
    return 0;
}
