/* What a measurement should read, how much it counts, and when it was made. */
#ifndef PT_MODEL_C
#define PT_MODEL_C

#ifndef PT_REAL_H /* compiled on its own: see PT_SHARED */
#define PT_INLINING 0
#endif
#include "pt_locator.h"

/* The squared distance from the anchor to x, and in `delta` the vector along the free axes. */
PT_SHARED pt_real pt_distance_squared(const pt_settings *settings, size_t anchor, const pt_real *x,
                                      pt_real *delta) {
    const pt_real *from = settings->anchors[anchor].position;
    const pt_real rise = settings->dims == 3 ? x[2] - from[2] : 0;
    delta[0] = x[0] - from[0];
    delta[1] = x[1] - from[1];
    delta[2] = settings->height_known ? 0 : rise;
    return PT_TINY + delta[0] * delta[0] + delta[1] * delta[1] + rise * rise;
}

/* The reading expected at x, and its gradient. Only a difference has a reference. */
PT_SHARED pt_real pt_expect(const pt_settings *settings, size_t anchor, size_t reference,
                            const pt_real *x, pt_slope *slope) {
    slope->square = pt_distance_squared(settings, anchor, x, slope->row);
    const pt_real distance = slope->length = pt_sqrt(slope->square);
    slope->row[PT_CLOCK] = settings->kind == PT_ARRIVAL ? distance : 0;
    if (settings->kind == PT_TDOA) {
        pt_real delta[3];
        const pt_real other = pt_sqrt(pt_distance_squared(settings, reference, x, delta));
        pt_add_scaled3(slope->row, delta, -distance / other);
        return distance - other;
    }
    return distance + x[PT_CLOCK];
}

/* m^2: a residual's variance by the settings, if the prediction's own error makes its noise
 * `innovation` times a measurement's. */
PT_SHARED pt_real pt_variance(const pt_settings *settings, pt_real innovation) {
    return settings->range_sigma * settings->range_sigma * innovation +
           settings->bias_sigma * settings->bias_sigma;
}

/* The factor by which that is widened for radios that are noisier than the settings say. It trails
 * the estimate by half, so that neither chance nor one bad anchor opens the gate. */
PT_SHARED pt_real pt_inflation(const pt_locator *locator) {
    return pt_max(locator->noise.variance / 2, 1);
}

/* m^2: pt_variance, so widened. Residuals are judged by this. */
PT_SHARED pt_real pt_inflated_variance(const pt_locator *locator, pt_real innovation) {
    return pt_inflation(locator) * pt_variance(locator->settings, innovation);
}

/* Whether the link's latest measurement was an outlier. */
PT_SHARED int pt_is_outlier(const pt_locator *locator, const pt_link *link) {
    return pt_abs(link->residual) > PT_OUTLIER_SIGMAS * locator->noise.deviation;
}

/* The locator's one loss is Huber's, with a lower knee for a range that reads long. This is its
 * slope: a link's residual, held between the knees. */
PT_SHARED pt_real pt_huber_clip(const pt_locator *locator, pt_real residual) {
    return pt_clamp(residual, -locator->settings->clip * locator->noise.deviation,
                    locator->noise.long_limit);
}

/* The same as a weight, for least squares: that slope over the residual. */
PT_SHARED pt_real pt_huber_weight(const pt_locator *locator, pt_real residual, pt_real square) {
    const pt_real clip = residual > 0 ? locator->noise.long_clip : locator->settings->clip;
    return square > clip * clip ? clip / pt_sqrt(square) : 1;
}

/* s: the time constant of the best filter for white-noise acceleration, along a direction that is
 * measured `rate` times a second. */
PT_SHARED pt_real pt_time_constant(const pt_locator *locator, pt_real rate) {
    return pt_sqrt(pt_divide(locator->noise.sigma, locator->track.agility * pt_sqrt(rate)));
}

/* Seconds from `time` to the latest measurement. Right across a wrap of the counter. */
PT_SHARED pt_real pt_age(const pt_locator *locator, pt_ticks time) {
    return (pt_real)(int32_t)(locator->latest - time) * locator->settings->tick;
}

/* Seconds from the last accepted measurement to `now`; negative if that is earlier. */
PT_SHARED pt_real pt_since(const pt_locator *locator, pt_ticks now) {
    return (pt_real)(int32_t)(now - locator->track.time) * locator->settings->tick;
}

/* The ticks that just exceed so many seconds, up to PT_LONGEST_GAP. */
PT_SHARED pt_ticks pt_ticks_in(const pt_locator *locator, pt_real seconds) {
    return (pt_ticks)(seconds / locator->settings->tick) + 1;
}

#endif
