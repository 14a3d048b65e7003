/* Gains from the noise, the tag's agility, and the geometry and rate of the anchors heard.
 *
 * Along each eigenvector of the information that arrives in one step, the rule is an alpha-beta
 * filter. It gets the steady-state gains that are best for white-noise acceleration. */
#include "pt_locator.h"

#include <string.h>

/* An anchor that is being rejected keeps this weight, so that its return is no shock. */
enum { PT_IDLE = PT_WHOLE / 16 };

#define PT_RUNAWAY PT_REAL(144) /* twelve times the spread of the anchors */

/* An alpha-beta filter's gains before the correction: alpha / (1 - alpha), beta / (1 - alpha). */
typedef struct {
    pt_real position, velocity;
} pt_prior;

/* For the tracking index sqrt(q T^3) / sigma. With s^2 = 1 - alpha and y = 1/s + s, the Riccati
 * equation is y^2 - index y + index^2 / 6 = 4, and beta = index s. */
static pt_prior pt_steady_prior(pt_real index) {
    const pt_real third = index * index / 3;
    const pt_real excess = (index + third / (pt_sqrt(third + 16) + 4)) / 2; /* y - 2 */
    const pt_real gap = pt_sqrt(excess * (excess + 4));                     /* 1/s - s */
    const pt_real inverse = (excess + gap) / 2 + 1;                         /* 1/s */
    const pt_prior prior = {gap * inverse, index * inverse};
    return prior;
}

static void pt_scale_by_agility(const pt_locator *locator, pt_real *vector) {
    for (size_t k = 0; k < locator->unknowns; k++) {
        vector[k] *= pt_agility(locator, k);
    }
}

/* 1 + (distance from the anchors / their spread)^2 */
static pt_real pt_remoteness(const pt_locator *locator, const pt_layout *layout) {
    pt_real far = 1;
    for (size_t k = 0; k < locator->axes; k++) {
        const pt_real away = (locator->position[k] - layout->centre[k]) / layout->spread;
        far += away * away;
    }
    return far;
}

/* Set the gains, the screening thresholds and the accuracy. Returns 0 if that is hopeless. */
int pt_set_gains(pt_locator *locator, const pt_layout *layout) {
    const pt_settings *settings = locator->settings;
    const size_t unknowns = locator->unknowns;
    const pt_real variance = settings->range_sigma * settings->range_sigma;

    /* Sum weight u u^T over the anchors heard, in coordinates scaled to equal agility. */
    pt_matrix information = {0};
    pt_vector vectors[PT_UNKNOWNS];
    pt_real weights = 0;
    for (size_t i = 0; i < settings->anchor_count; i++) {
        if (locator->links[i].held) {
            const pt_real weight = (pt_real)(locator->links[i].heard + PT_IDLE) / (pt_real)PT_WHOLE;
            pt_slope slope;
            pt_link_residual(locator, i, locator->position, &slope);
            pt_scale_by_agility(locator, slope.row);
            pt_add_outer(information, slope.row, unknowns, weight);
            weights += weight;
        }
    }
    pt_eigen(information, vectors, unknowns);

    /* Far outside the anchors, differences say nothing of distance: the track has run away. */
    const pt_real far = pt_remoteness(locator, layout);
    if (settings->kind != PT_RANGE && far > PT_RUNAWAY) {
        return 0;
    }
    /* The least information in any direction, which bounds the gains. The true figure is zero in
     * the anchors' plane, but noise keeps the estimate about sqrt(sigma distance) from there. */
    const pt_real least =
        weights * pt_clamp(settings->range_sigma / (2 * layout->spread * far * far), PT_REAL(1e-6),
                           PT_REAL(0.125));

    /* One step of the design is a round, or enough smaller calls to see every direction. */
    const pt_real per_call = 1 + locator->recent_extras / locator->recent_calls;
    const pt_real step_calls = pt_clamp((pt_real)unknowns / per_call, 1, PT_UNKNOWNS);
    const pt_real steps = locator->recent_calls / step_calls;
    const pt_real period =
        locator->recent_time > 0 ? locator->recent_time / steps : settings->coast_after;
    /* A round uses the gains after its correction; a single measurement works out its own. */
    const pt_real corrected = per_call < PT_REAL(1.5) ? 0 : 1 / step_calls;
    /* The share of a step that has been seen when the estimate is read, on average. */
    const pt_real seen = (1 + 1 / step_calls) / 2;
    /* Just after a fix, the gains are those of a least-squares line through the steps so far. */
    const pt_real young = locator->age / period + 4;
    const pt_real ramp = 6 / (young * young);

    pt_real innovation = 0;
    pt_real trace = 0;
    pt_real squares = 0;
    pt_real bound = 0;
    memset(locator->position_gain, 0, sizeof locator->position_gain);
    memset(locator->velocity_gain, 0, sizeof locator->velocity_gain);
    for (size_t mode = 0; mode < unknowns; mode++) {
        pt_real *vector = vectors[mode];
        const size_t diagonal = pt_diagonal(mode);
        pt_scale_by_agility(locator, vector);
        const pt_real norm = pt_dot(vector, vector, unknowns);
        const pt_real curvature = (pt_abs(information[diagonal]) + least * norm) / steps;
        const pt_real index = period * pt_sqrt(curvature * period / variance);
        const pt_prior prior = pt_steady_prior(pt_clamp(index, ramp, 100));
        const pt_real share = 1 / (curvature * (1 + corrected * prior.position));
        if (settings->alpha > 0) { /* doubled, because our gradient lacks the paper's factor 2 */
            locator->position_gain[diagonal] = 2 * settings->gamma;
            locator->velocity_gain[diagonal] =
                2 * (settings->alpha - settings->gamma) / settings->period;
            bound = locator->velocity_gain[diagonal];
        } else {
            pt_add_outer(locator->position_gain, vector, unknowns, share * prior.position);
            pt_add_outer(locator->velocity_gain, vector, unknowns, share * prior.velocity / period);
            bound += norm * share * (prior.position + prior.velocity / period);
        }
        const pt_real error = pt_dot(vector, vector, locator->axes) * variance / curvature *
                              prior.position / (1 + seen * prior.position);
        trace += error;
        squares += error * error;
        innovation += prior.position;
    }
    /* Within 2 % of the 95 % point of a Gaussian error in one, two or three dimensions. */
    locator->radius = locator->inflation * pt_sqrt(trace + PT_REAL(2.84) * pt_sqrt(squares));
    const pt_real sigma =
        locator->inflation * pt_sqrt(variance * (1 + innovation * steps / weights));
    pt_set_screen(locator, sigma);
    return bound + pt_poison(locator->radius) <= PT_HUGE;
}
