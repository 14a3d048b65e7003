/* Part of pt_selftest.c: the sqrt, rule, toa, motion and motion_toa programs. */
#include "pt_selftest_replay.h"

#ifdef PT_WITH_SQRT
static void pt_replay_sqrt(pt_replay *replay) {
    for (const uint32_t steps = pt_next_word(replay); replay->step < steps; pt_end_step(replay)) {
        pt_real square = 0;
        pt_next_reals(replay, &square, 1);
        const volatile pt_real hidden = square; /* or the compiler could take the root itself */
        const pt_real root = pt_sqrt(hidden);
        pt_begin_step(replay);
        pt_check_reals(replay, PT_TEXT("square"), &square, 1);
        pt_check_reals(replay, PT_TEXT("root, which is not correctly rounded"), &root, 1);
    }
}

#endif
/* Either rule's storage starts with these three vectors. */
PT_HELPER void pt_check_rule(pt_replay *replay, pt_result result, const pt_real *storage,
                             size_t dims) {
    pt_begin_step(replay);
    pt_check_word(replay, PT_TEXT("result"), (int32_t)result);
    pt_check_reals(replay, PT_TEXT("prediction"), storage, dims);
    pt_check_reals(replay, PT_TEXT("velocity"), storage + dims, dims);
    pt_check_reals(replay, PT_TEXT("estimate"), storage + 2 * dims, dims);
}

#ifdef PT_WITH_TOA
#define PT_TOA_STEP pt_toa_step
#else
#define PT_TOA_STEP(...) PT_BAD_SIZE /* this export has no pt_toa.c, and no vectors for it */
#endif

#ifdef PT_WITH_RULE_OR_TOA
/* The rule alone if there are no anchors, and else with the TOA gradient. */
#define pt_replay_toa pt_replay_rule
static void pt_replay_rule(pt_replay *replay) {
    static pt_real anchors[PT_ANCHOR_COUNT * 3 + 1];
    static pt_real input[PT_ANCHOR_COUNT + 3];
    pt_real storage[PT_RULE_STORAGE(3)] = {0};
    pt_rule rule;
    pt_probe_flushing(replay);
    const size_t dims = (size_t)pt_next_word(replay);
    const size_t count = (size_t)pt_next_word(replay);
    pt_next_reals(replay, input, 3);
    const pt_gains gains = {input[0], input[1], input[2]};
    pt_next_reals(replay, input, dims);
    const pt_result ready = pt_rule_init(&rule, &gains, dims, storage, input);
    pt_next_reals(replay, anchors, count * dims);
    for (const uint32_t steps = pt_next_word(replay); replay->step < steps; pt_end_step(replay)) {
        pt_next_reals(replay, input, count ? count : dims);
        pt_result result = ready;
        if (ready == PT_OK) {
            result = count ? PT_TOA_STEP(&rule, anchors, input, count) : pt_rule_step(&rule, input);
        }
        pt_check_rule(replay, result, storage, dims);
    }
}

#endif
#ifdef PT_WITH_MOTION_OR_MOTION_TOA
#define pt_replay_motion_toa pt_replay_motion
static void pt_replay_motion(pt_replay *replay) {
    static pt_real anchors[PT_ANCHOR_COUNT * 3 + 1];
    static pt_real input[PT_ANCHOR_COUNT + 3];
    pt_real storage[PT_MOTION_STORAGE(PT_MOTION_MAX_STATES, 3)] = {0};
    pt_motion_gains gains;
    pt_motion rule;
    pt_probe_flushing(replay);
    const uint32_t states = pt_next_word(replay);
    gains.states = states <= PT_MOTION_MAX_STATES ? (uint8_t)states : 0; /* 0 is refused */
    const size_t dims = (size_t)pt_next_word(replay);
    const size_t count = (size_t)pt_next_word(replay);
    pt_next_reals(replay, &gains.gamma, 1);
    pt_next_reals(replay, gains.gain, gains.states);
    pt_next_reals(replay, gains.spring, gains.states);
    pt_next_reals(replay, input, dims);
    const pt_result ready = pt_motion_init(&rule, &gains, dims, storage, input);
    pt_next_reals(replay, anchors, count * dims);
    for (const uint32_t steps = pt_next_word(replay); replay->step < steps; pt_end_step(replay)) {
        pt_next_reals(replay, input, count ? count : dims);
        pt_result result = ready;
        if (ready == PT_OK) {
            result = count ? pt_motion_toa_step(&rule, anchors, input, count)
                           : pt_motion_step(&rule, input);
        }
        pt_check_rule(replay, result, storage, dims);
    }
}
#endif
