/* How to use this folder. Copy what you need into your firmware, and leave this file out.
 * Each function below shows one step. In your firmware, init once and then step at a fixed rate. */
#include "pt_config.h"
#include "pt_selftest.h"
#include "pytracker.h"
#ifdef PT_WITH_INT_RULE_OR_INT_TOA
#include "pytracker_int.h"
#endif

#include <stdio.h>

#ifdef PT_WITH_RULE
static int use_rule(void) {
    static const pt_gains gains = PT_GAINS;
    static pt_real storage[PT_RULE_STORAGE(1)];
    const pt_real start[1] = {0};
    pt_rule rule;
    if (pt_rule_init(&rule, &gains, 1, storage, start) != PT_OK) {
        return 1;
    }
    const pt_real gradient[1] = {rule.prediction[0] - 3}; /* of your cost, at the prediction */
    return pt_rule_step(&rule, gradient) != PT_OK;        /* then read rule.estimate */
}

#endif
#ifdef PT_WITH_TOA
static int use_toa(void) {
    static const pt_gains gains = PT_GAINS;
    static const pt_real anchors[] = PT_ANCHORS;
    static pt_real storage[PT_RULE_STORAGE(PT_DIMS)];
    const pt_real start[] = PT_START;
    const pt_real ranges[PT_ANCHOR_COUNT] = {3}; /* m, from your radio; 0 is missing */
    pt_rule rule;
    return pt_rule_init(&rule, &gains, PT_DIMS, storage, start) != PT_OK ||
           pt_toa_step(&rule, anchors, ranges, PT_ANCHOR_COUNT) != PT_OK; /* read rule.estimate */
}

#endif
#ifdef PT_WITH_MOTION
static int use_motion(void) {
    static const pt_motion_gains gains = PT_MOTION_GAINS;
    static pt_real storage[PT_MOTION_STORAGE(PT_MOTION_MAX_STATES, 1)];
    const pt_real start[1] = {0};
    pt_motion rule;
    if (pt_motion_init(&rule, &gains, 1, storage, start) != PT_OK) {
        return 1;
    }
    const pt_real gradient[1] = {rule.prediction[0] - 3}; /* of your cost, at the prediction */
    return pt_motion_step(&rule, gradient) != PT_OK;      /* then read rule.estimate */
}

#endif
#ifdef PT_WITH_MOTION_TOA
static int use_motion_toa(void) {
    static const pt_motion_gains gains = PT_MOTION_GAINS;
    static const pt_real anchors[] = PT_ANCHORS;
    static pt_real storage[PT_MOTION_STORAGE(PT_MOTION_MAX_STATES, PT_DIMS)];
    const pt_real start[] = PT_START;
    const pt_real ranges[PT_ANCHOR_COUNT] = {3}; /* m, from your radio; 0 is missing */
    pt_motion rule;
    return pt_motion_init(&rule, &gains, PT_DIMS, storage, start) != PT_OK ||
           pt_motion_toa_step(&rule, anchors, ranges, PT_ANCHOR_COUNT) != PT_OK;
}

#endif
#ifdef PT_WITH_INT_RULE
static int use_int_rule(void) {
    static const pt_int_gains gains = PT_INT_GAINS;
    static int32_t storage[PT_INT_RULE_STORAGE(1)];
    const int32_t start[1] = {0};
    const int32_t gradient[1] = {-64}; /* of your cost at rule.prediction, in mm / 64 */
    pt_int_rule rule;
    return pt_int_rule_init(&rule, &gains, 1, storage, start) != PT_INT_OK ||
           pt_int_rule_step(&rule, gradient) != PT_INT_OK; /* then read rule.estimate */
}

#endif
#ifdef PT_WITH_INT_TOA
static int use_int_toa(void) {
    static const pt_int_gains gains = PT_INT_GAINS;
    static const int32_t anchors[] = PT_INT_ANCHORS;
    static pt_int_toa toa; /* read pt_int_millimetres(toa.rule.estimate[k]) */
    const int32_t start[] = PT_INT_START;
    const int32_t ranges[PT_ANCHOR_COUNT] = {3000}; /* mm, from your radio; 0 is missing */
    return pt_int_toa_init(&toa, &gains, PT_INT_DIMS, anchors, PT_ANCHOR_COUNT, start) !=
               PT_INT_OK ||
           pt_int_toa_step(&toa, ranges) != PT_INT_OK;
}

#endif
int main(void) { return pt_selftest(puts) != 0 /* USES */; }
