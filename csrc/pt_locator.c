/* The locator's settings and start, and the public calls that need no file of their own. */
#include "pt_locator.h"

#define PT_LEAST_SETTING PT_REAL(1e-6) /* so that its square is far from underflow */
#define PT_SHORTEST_TICK PT_REAL(1e-9) /* s: the counter then wraps in 4 s */
#define PT_FASTEST_SIGNAL PT_REAL(1e9) /* m/s: above that of light */
#define PT_LEAST_SCALE PT_REAL(0.5)    /* beyond these, the unit is wrong */
#define PT_MOST_SCALE PT_REAL(2)

/* The settings that only need to lie between a least value and PT_FAR. A table takes less flash
 * than a test for each. */
enum { PT_ANY_SIGN, PT_FROM_ZERO, PT_POSITIVE };
static const struct {
    uint8_t offset, sign;
} pt_simple_settings[] = {
    {offsetof(pt_settings, height), PT_ANY_SIGN},
    {offsetof(pt_settings, tick), PT_FROM_ZERO},
    {offsetof(pt_settings, range_sigma), PT_POSITIVE},
    {offsetof(pt_settings, agility), PT_POSITIVE},
    {offsetof(pt_settings, vertical_agility), PT_FROM_ZERO},
    {offsetof(pt_settings, clock_agility), PT_FROM_ZERO},
    {offsetof(pt_settings, clip), PT_POSITIVE},
    {offsetof(pt_settings, gate), PT_POSITIVE},
    {offsetof(pt_settings, coast_after), PT_POSITIVE},
    {offsetof(pt_settings, lost_after), PT_POSITIVE},
    {offsetof(pt_settings, refresh_interval), PT_POSITIVE},
    {offsetof(pt_settings, alpha), PT_FROM_ZERO},
    {offsetof(pt_settings, period), PT_FROM_ZERO},
    {offsetof(pt_settings, bias_sigma), PT_FROM_ZERO},
    {offsetof(pt_settings, common_offset), PT_ANY_SIGN},
};

/* Whether all values are within PT_FAR of 0. */
static PT_STAGE int pt_are_near(const pt_real *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!pt_is_within(values[i], PT_FAR)) {
            return 0;
        }
    }
    return 1;
}

static PT_STAGE int pt_are_in_range(const pt_settings *s) {
    for (size_t i = 0; i < sizeof pt_simple_settings / sizeof *pt_simple_settings; i++) {
        const pt_real *value = (const pt_real *)((const char *)s + pt_simple_settings[i].offset);
        const uint8_t sign = pt_simple_settings[i].sign;
        if (!pt_are_near(value, 1) ||
            (sign != PT_ANY_SIGN && *value < (sign == PT_POSITIVE ? PT_LEAST_SETTING : 0))) {
            return 0;
        }
    }
    for (size_t k = 0; k < 3; k++) {
        if (!pt_are_near(s->bounds[k], 2) || s->bounds[k][0] > s->bounds[k][1]) {
            return 0;
        }
    }
    const pt_real longest = s->tick * (pt_real)PT_LONGEST_GAP;
    return s->tick >= PT_SHORTEST_TICK && s->scale >= PT_LEAST_SCALE &&
           pt_is_up_to(s->scale, PT_MOST_SCALE) && s->speed >= PT_LEAST_SETTING &&
           pt_is_up_to(s->speed, PT_FASTEST_SIGNAL) && s->gate >= s->clip &&
           s->lost_after >= s->coast_after && s->lost_after <= longest &&
           s->refresh_interval <= longest && s->kind <= PT_ARRIVAL && s->side <= PT_SIDE_ABOVE &&
           s->height_known <= s->dims - 2 && s->learn <= 1;
}

static PT_STAGE pt_result pt_check_settings(const pt_settings *s) {
    if (!s->anchors || s->anchor_count < 1 || s->anchor_count > PT_MAX_ANCHORS || s->dims < 2 ||
        s->dims > 3) {
        return PT_BAD_SIZE;
    }
    for (const pt_anchor *a = s->anchors; a < s->anchors + s->anchor_count; a++) {
        if (!pt_are_near(a->position, 3) || !pt_are_near(&a->offset, 1)) {
            return PT_BAD_ANCHOR;
        }
    }
    if (!pt_are_in_range(s)) {
        return PT_BAD_SETTINGS;
    }
    const int scalar = pt_is_positive(s->gamma) && s->gamma < s->alpha && s->period > 0;
    return scalar || (s->alpha == 0 && pt_is_within(s->gamma, 0)) ? PT_OK : PT_BAD_GAINS;
}

pt_result pt_locator_init(pt_locator *locator, const pt_settings *settings, pt_link *links) {
    const pt_result result =
        locator && settings && links ? pt_check_settings(settings) : PT_BAD_SIZE;
    if (result != PT_OK) {
        return result;
    }
    memset(locator, 0, sizeof *locator);
    memset(links, 0, settings->anchor_count * sizeof *links);
    for (size_t i = 0; i < settings->anchor_count; i++) {
        links[i].reference = (uint8_t)i;
    }
    locator->settings = settings;
    locator->links = links;
    locator->axes = (uint8_t)(settings->dims - settings->height_known);
    locator->unknowns = (uint8_t)(locator->axes + (settings->kind == PT_ARRIVAL));
    for (size_t k = 0; k < locator->axes; k++) {
        locator->bounded |= (uint8_t)((settings->bounds[k][0] < settings->bounds[k][1]) << k);
    }
    locator->learns = PT_LEARNING && settings->learn && settings->alpha == 0;
    locator->side_assumed = !settings->side;
    locator->due = PT_LONGEST_GAP;
    locator->calibration.unit =
        (settings->kind == PT_ARRIVAL ? settings->speed : 1) / settings->scale;
    locator->calibration.offset = settings->common_offset;
    if (settings->height_known) {
        locator->track.position[2] += settings->height;
    }
    locator->confirmed.reach = PT_HUGE;
    pt_set_variance(locator, 1);
    return PT_OK;
}

pt_result pt_locator_update(pt_locator *locator, pt_ticks time, pt_measurement *measurements,
                            size_t count) {
    const pt_batch batch = {measurements, NULL, 0, count};
    if (count > PT_MAX_ROUND || (count > 0 && !measurements)) {
        return PT_BAD_SIZE;
    }
    return pt_update(locator, time, &batch);
}

pt_status pt_locator_poll(pt_locator *locator, pt_ticks now, pt_estimate *estimate) {
    pt_check_silence(locator, now, 1);
    return pt_locator_estimate(locator, now, estimate);
}

/* Both are kept within what pt_locator_init takes. */
pt_calibration pt_locator_calibration(const pt_locator *locator) {
    const pt_real scale = locator->settings->scale / (1 - locator->calibration.correction[0]);
    const pt_calibration learnt = {pt_clamp(scale, PT_LEAST_SCALE, PT_MOST_SCALE),
                                   pt_clamp(locator->calibration.offset, -PT_FAR, PT_FAR)};
    return learnt;
}
