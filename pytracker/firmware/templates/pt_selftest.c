#include "pt_selftest.h"

#ifdef PT_WITH_INT_RULE_OR_INT_TOA
#include "pt_selftest_int.h"
#endif
#ifdef PT_WITH_LOCATOR
#include "pt_selftest_locator.h"
#endif
#ifdef PT_WITH_ODOMETER
#include "pt_selftest_odometer.h"
#endif
#ifdef PT_WITH_SQRT_OR_RULE_OR_MOTION
#include "pt_selftest_rule.h"
#endif

static void pt_run(pt_replay *replay, const char *program, void (*run)(pt_replay *),
                   const uint32_t *words) {
    pt_finding *finding = replay->finding;
    finding->program = program;
    if (run) {
        finding->tested = 1;
        replay->next = words;
        replay->step = 0;
        run(replay);
        finding->step = finding->field ? finding->step : replay->step;
    }
    replay->finding++;
}

/* The compiler drops the code and vectors of a program that is left out. */
#define PT_RUN(name)                                                                               \
    pt_run(replay, PT_TEXT(#name), PT_TESTS_##name ? pt_replay_##name : NULL,                      \
           PT_TESTS_##name ? pt_##name##_words : NULL);

static void pt_run_all(pt_replay *replay) { PT_EACH_PROGRAM(PT_RUN) }

static void pt_report(pt_replay *replay, const pt_finding *finding) {
    pt_say(replay, finding->program);
    if (finding->field) {
        pt_say(replay, PT_TEXT(" step "));
        pt_say_number(replay, finding->step);
        pt_say(replay, PT_TEXT(" differs in "));
        pt_say(replay, finding->field);
    } else if (finding->tested) {
        pt_say(replay, PT_TEXT(" matches in "));
        pt_say_number(replay, finding->step);
        pt_say(replay, PT_TEXT(" steps"));
    } else {
        pt_say(replay, PT_TEXT(" is not tested: see export --programs"));
    }
    pt_end_line(replay);
}

int pt_selftest(int (*print)(const char *line)) {
    pt_finding findings[PT_PROGRAM_COUNT] = {{NULL, NULL, 0, 0}};
    pt_replay replay = {NULL, print, findings, 0, 0, 0, {0}};
    const pt_finding *failure = NULL;
    int whole = 1;
    pt_run_all(&replay);
    for (int i = PT_PROGRAM_COUNT - 1; i >= 0; i--) {
        failure = findings[i].field ? &findings[i] : failure;
        whole = whole && findings[i].tested;
    }
    for (int i = 0; i < PT_PROGRAM_COUNT && (failure || !whole || replay.flushes); i++) {
        pt_report(&replay, &findings[i]);
    }
    if (replay.flushes) {
        pt_say(&replay, PT_TEXT("note: subnormal numbers are flushed to zero"));
        pt_end_line(&replay);
    }
    pt_say(&replay, PT_TEXT("pytracker self-test "));
    if (failure) {
        pt_say(&replay, PT_TEXT("FAILED: "));
        pt_report(&replay, failure);
        return 1;
    }
    pt_say(&replay, whole ? PT_TEXT("passed") : PT_TEXT("passed, in part"));
    pt_end_line(&replay);
    return 0;
}
