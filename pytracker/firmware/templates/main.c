/* How to use this folder. Copy what you need into your firmware, and leave this file out. */
#include "pt_config.h"
#include "pt_selftest.h"

#include <stdio.h>

static pt_locator locator;
static pt_link links[PT_ANCHOR_COUNT];
#ifdef PT_WITH_ODOMETER
static pt_odometer odometer; /* after a poll, read odometer.use and odometer.heading */

/* Call this for each reading of the encoders, on the clock of the ranges: m/s along the heading,
 * and rad/s anticlockwise. Unless the robot is at rest, call it at least every 0.5 s. */
static void on_wheels(pt_ticks now, pt_real forward, pt_real turn) {
    pt_odometer_move(&odometer, now, forward, turn);
}
#endif

/* Call this for each range from the radio. `now` counts in pt_config.tick seconds, and `anchor` is
 * an index into pt_anchor_names. For range differences, call pt_locator_update instead. */
static void on_range(pt_ticks now, size_t anchor, pt_real metres) {
    pt_locator_range(&locator, now, anchor, metres);
}

/* Call this from your main loop: after each range, and also while none comes. A poll at least every
 * 2^30 ticks keeps a silent tag PT_LOST when the counter wraps. */
static pt_status on_loop(pt_ticks now, pt_estimate *tag) {
    pt_locator_refresh(&locator); /* now and then it takes longer */
#ifdef PT_WITH_ODOMETER
    return pt_odometer_poll(&odometer, now, tag);
#else
    return pt_locator_poll(&locator, now, tag);
#endif
}

/* Now and then, store pt_locator_calibration(&locator). To start from it next time, copy pt_config
 * to a pt_settings of your own, and set its scale and common_offset. */

int main(void) {
    pt_estimate tag;
    if (pt_selftest(puts) != 0 || pt_locator_init(&locator, &pt_config, links) != PT_OK) {
        return 1;
    }
#ifdef PT_WITH_ODOMETER
    if (pt_odometer_init(&odometer, &pt_odometer_config, &locator) != PT_OK) {
        return 1;
    }
    on_wheels(0, 1, 0);
#endif
    on_range(0, 0, 3);
    return on_loop(0, &tag) != PT_NO_FIX; /* one range is not yet a position */
}
