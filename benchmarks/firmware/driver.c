/* The memory that jobs.py hands to the calls it prices. Only the public API is used. */
#include "pytracker.h"

/* jobs.py fills these three. */
pt_anchor anchors[PT_MAX_ANCHORS];
pt_measurement measurements[PT_MAX_ANCHORS];
float ranges[PT_MAX_ANCHORS];

pt_settings settings;
pt_estimate estimate;
float start[3]; /* the truth, which the locator is not told */

#ifdef EKF
#include "ekf.h"
ekf filter;
ekf_link links[PT_MAX_ANCHORS];
#else
pt_locator locator;
pt_link links[PT_MAX_ANCHORS];
pt_rule rule;
float storage[PT_RULE_STORAGE(3)];

#ifdef PT_ODOMETER_DEFAULTS /* --csrc may name sources that have none */
pt_odometer odometer;
const pt_odometer_settings wheels = PT_ODOMETER_DEFAULTS;
#endif

/* Gains that are stable with `count` anchors. */
pt_result start_rule(size_t dims, size_t count) {
    const pt_gains gains = {0.25F / (float)count, 1, 0.22F / (float)count};
    return pt_rule_init(&rule, &gains, dims, storage, start);
}

#ifdef PT_MOTION_STORAGE /* likewise */
pt_motion motion;
pt_motion_gains motion_gains; /* jobs.py fills these too */
float motion_storage[PT_MOTION_STORAGE(PT_MOTION_MAX_STATES, 3)];

pt_result start_motion(size_t dims) {
    return pt_motion_init(&motion, &motion_gains, dims, motion_storage, start);
}
#endif
#endif

/* The default settings, but for the kind of measurement and the speed of the signal. */
void configure(uint16_t count, uint8_t dims, uint8_t kind, float speed) {
    const pt_settings defaults = PT_SETTINGS_DEFAULTS(anchors, count, dims);
    settings = defaults;
    settings.kind = kind;
    settings.speed = speed;
}

void set_height(float height) {
    settings.height_known = 1;
    settings.height = height;
}

/* Bounds from the origin to a corner, and a bias. */
void set_fence(uint8_t x, uint8_t y, uint8_t z) {
    settings.bounds[0][1] = x;
    settings.bounds[1][1] = y;
    settings.bounds[2][1] = z;
    settings.bias_sigma = settings.range_sigma;
}

/* Settings for a slow tag that is heard every `period` seconds. */
void set_period(float period) {
    settings.agility = 0.1F / period;
    settings.coast_after = 2 * period;
    settings.lost_after = 10 * period;
    settings.refresh_interval = 2 * period;
}
