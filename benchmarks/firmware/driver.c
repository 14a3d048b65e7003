/* Makes the calls whose instructions are counted. instructions.py writes scene.h: COUNT, ROUNDS,
 * SINGLES, anchors[], ranges[][], and the true start[] and end[]. */
#include "board.h"
#include "ekf.h"

#ifdef __AVR__
#define IN_FLASH __flash
#else
#define IN_FLASH
#endif
#include "scene.h"

enum { ROUND_TICKS = 20000 }; /* 50 rounds a second */

static const pt_settings settings = PT_SETTINGS_DEFAULTS(anchors, COUNT, DIMS);
static const pt_gains gains = {0.25F / COUNT, 1, 0.22F / COUNT};
static pt_locator locator;
static pt_link links[COUNT];
static pt_estimate estimate;
static ekf filter;
static uint32_t rejected[COUNT];
static pt_rule rule;
static float storage[PT_RULE_STORAGE(DIMS)];
static float positions[COUNT][DIMS];

int main(void) {
    for (int i = 0; i < COUNT * DIMS; i++) {
        positions[i / DIMS][i % DIMS] = anchors[i / DIMS].position[i % DIMS];
    }
    pt_rule_init(&rule, &gains, DIMS, storage, start);
    pt_locator_init(&locator, &settings, links);
    ekf_init(&filter, &settings, rejected, start);
    for (pt_ticks round = 0, time = 0; round < ROUNDS; round++) {
        float heard[COUNT];
        for (int i = 0; i < COUNT; i++) {
            heard[i] = ranges[round][i];
        }
        pt_toa_step(&rule, positions[0], heard, COUNT);
        time += ROUND_TICKS;
#if SINGLES
        ekf_range(&filter, time, round % COUNT, heard[round % COUNT]);
        pt_locator_range(&locator, time, round % COUNT, heard[round % COUNT]);
#else
        ekf_round(&filter, time, heard);
        pt_locator_round(&locator, time, heard);
#endif
        pt_locator_refresh(&locator);
        pt_locator_estimate(&locator, time, &estimate);
    }
    int far = 0;
    for (int k = 0; k < DIMS; k++) {
        const float errors[] = {rule.estimate[k] - end[k], filter.state.x[k] - end[k],
                                estimate.position[k] - end[k]};
        for (int i = 0; i < 3; i++) {
            far |= !(errors[i] < 0.5F && errors[i] > -0.5F);
        }
    }
    if (!far) {
        puts("all three found the tag"); /* instructions.py waits for this call */
    }
    return far;
}
