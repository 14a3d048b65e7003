/* Part of pt_selftest.c: the int_rule and int_toa programs. They use no floating point. */
#include "pt_selftest_replay.h"
#include "pytracker_int.h"

static int32_t pt_next_signed(pt_replay *replay) {
    const uint32_t word = pt_next_word(replay);
    return word >> 31 == 0 ? (int32_t)word : -(int32_t)~word - 1;
}

static void pt_next_integers(pt_replay *replay, int32_t *integers, size_t count) {
    for (size_t i = 0; i < count; i++) {
        integers[i] = pt_next_signed(replay);
    }
}

static void pt_next_gain(pt_replay *replay, pt_int_gain *gain) {
    gain->mantissa = (int16_t)pt_next_signed(replay);
    gain->shift = (uint8_t)pt_next_word(replay);
}

static void pt_check_integers(pt_replay *replay, const char *field, const int32_t *actual,
                              size_t count) {
    for (size_t i = 0; i < count; i++) {
        pt_check_word(replay, field, actual[i]);
    }
}

/* The rule alone if there are no anchors, and else with the TOA gradient. */
#define pt_replay_int_toa pt_replay_int_rule
static void pt_replay_int_rule(pt_replay *replay) {
    static int32_t anchors[PT_INT_VECTORS_ANCHORS * 3];
    static int32_t input[PT_INT_VECTORS_ANCHORS + 3];
    int32_t storage[PT_INT_RULE_STORAGE(3)] = {0};
    pt_int_toa toa;
    pt_int_rule *rule = &toa.rule;
    pt_int_gains gains;
    const size_t dims = (size_t)pt_next_word(replay);
    const size_t count = (size_t)pt_next_word(replay);
    pt_next_gain(replay, &gains.position);
    pt_next_gain(replay, &gains.velocity);
    gains.drag = (uint16_t)pt_next_word(replay);
    pt_next_integers(replay, input, dims);
    pt_next_integers(replay, anchors, count * dims);
    if (PT_INT_OK != (count ? pt_int_toa_init(&toa, &gains, dims, anchors, count, input)
                            : pt_int_rule_init(rule, &gains, dims, storage, input))) {
        pt_differs(replay, PT_TEXT("its setup, which is refused"));
        return;
    }
    for (const uint32_t steps = pt_next_word(replay); replay->step < steps; pt_end_step(replay)) {
        pt_next_integers(replay, input, count ? count : dims);
        const pt_int_result result =
            count ? pt_int_toa_step(&toa, input) : pt_int_rule_step(rule, input);
        pt_begin_step(replay);
        pt_check_word(replay, PT_TEXT("result"), (int32_t)result);
        pt_check_integers(replay, PT_TEXT("prediction"), rule->prediction, dims);
        pt_check_integers(replay, PT_TEXT("velocity"), rule->velocity, dims);
        pt_check_integers(replay, PT_TEXT("estimate"), rule->estimate, dims);
    }
}
