/* Gains from the noise, the tag's agility, and the directions and rates of the anchors heard.
 *
 * Along each eigenvector of the information that arrives per second, the rule is an alpha-beta
 * filter. With a rate r and a time constant t, its steady errors of position and velocity have the
 * moments sqrt(2) / (r t), 1 / (r t^2) and sqrt(2) / (r t^3), in units of the noise's variance. The
 * gains are the first two of those, a gap later. */
#include "pt_locator.h"

#define PT_ROOT_2 PT_REAL(1.41421356)

/* The most by which two variances may differ, so that float32 can still invert the gains. */
#define PT_LOOSEST PT_REAL(1e6)

/* The most of an anchor's rate that any direction is credited with: one axis of two. */
#define PT_EVEN_SHARE PT_REAL(0.5)

/* The longest gap that fixed gains bear, in their shortest time constant. A round corrects every
 * direction at once; single measurements need several calls for that. */
#define PT_GAP_OF_ROUNDS PT_REAL(1.25)
#define PT_GAP_OF_SINGLES PT_REAL(0.5)

/* At 12 spreads from the anchors, squared, differences say nothing of distance. */
#define PT_RUNAWAY PT_REAL(144)

/* A position whose error is half its distance from the anchors, squared, is far from linear, and
 * can slip into a false minimum. */
#define PT_NONLINEAR PT_REAL(0.25)

/* What the gains are being made for. */
typedef struct {
    pt_real gap, period;
    pt_real far;     /* 1 + (the distance from the anchors / their spread)^2 */
    pt_real least;   /* the rate that any direction is taken to have */
    pt_real typical; /* the rate of an anchor that counts */
    pt_vector scale; /* each part's agility over the horizontal one; 0 if the problem lacks it */
    pt_matrix information;
} pt_geometry;

static PT_STAGE void pt_stretch(pt_real *vector, const pt_real *scale) {
    PT_UNROLL
    for (size_t k = 0; k < PT_PARTS; k++) {
        vector[k] *= scale[k];
    }
}

/* After a fix no velocity is known, so every part's agility is raised by the same amount. */
static PT_STAGE pt_real pt_relative_agility(const pt_locator *locator, pt_real agility) {
    const pt_real raised = locator->track.agility;
    return agility > 0 ? (raised - locator->settings->agility + agility) / raised : 1;
}

/* Sum rate u u^T over the anchors, in coordinates scaled to equal agility. */
static PT_STAGE void pt_sum_information(const pt_locator *locator, const pt_real *x,
                                        pt_geometry *geometry) {
    const pt_settings *settings = locator->settings;
    const pt_rates_part *rates = &locator->rates;
    pt_real squares = 0;
    pt_real rarest = rates->total;
    for (size_t i = 0; i < settings->anchor_count; i++) {
        const pt_link *link = &locator->links[i];
        if (link->heard > 0) {
            const pt_real rate = link->heard / rates->window;
            pt_slope slope;
            if (PT_INLINING && settings->kind == PT_RANGE) { /* its slope needs no root */
                slope.square = pt_distance_squared(settings, i, x, slope.row);
                slope.row[PT_CLOCK] = 0;
            } else {
                pt_expect(settings, i, link->reference, x, &slope);
            }
            pt_stretch(slope.row, geometry->scale);
            pt_add_outer(geometry->information, slope.row, rate / slope.square);
            squares += rate * rate;
            if (link->state != PT_EMPTY) {
                rarest = pt_min(rate, rarest);
            }
        }
    }
    geometry->typical = pt_divide(squares, rates->total);
    /* In the anchors' plane there is no information across it. But while all are heard, noise keeps
     * the estimate about sqrt(sigma distance) from there. */
    const pt_real spread = locator->layout.spread;
    const pt_real away = pt_distance3(x, locator->layout.centre) / spread;
    const pt_real far = geometry->far = 1 + away * away;
    geometry->least =
        pt_max(rarest * pt_min(2 * settings->range_sigma / (spread * far * far), PT_EVEN_SHARE),
               1 / PT_LOOSEST * rates->total);
}

/* Add the gains and errors along one eigenvector. Returns its time constant. */
static PT_STAGE pt_real pt_add_mode(pt_locator *locator, const pt_geometry *geometry, size_t mode,
                                    pt_real *vector) {
    const pt_settings *settings = locator->settings;
    pt_gains_part *gains = &locator->gains;
    const size_t diagonal = pt_diagonal(mode);
    pt_stretch(vector, geometry->scale);
    const pt_real norm = pt_dot(vector, vector);
    const pt_real rate = pt_abs(geometry->information[diagonal]) + geometry->least * norm;
    const pt_real constant = pt_time_constant(locator, rate);
    const pt_real cross = pt_divide(1, rate * constant * constant);
    const pt_real late = pt_divide(geometry->gap, constant);
    const pt_real velocity = cross * (1 + late * (PT_ROOT_2 + late / 3));
    const pt_real position = PT_ROOT_2 * cross * constant + geometry->gap * (cross + velocity);
    /* The share of those that is left once a round's own information is counted. */
    const pt_real share =
        1 / pt_max(1 + rate * geometry->period * position, 1 / PT_LOOSEST * position * norm);
    if (settings->alpha > 0) { /* doubled, because our gradient lacks the paper's factor 2 */
        gains->position[diagonal] = 2 * settings->gamma;
        gains->velocity[diagonal] = 2 * (settings->alpha - settings->gamma) / settings->period;
    } else {
        pt_add_outer(gains->position, vector, share * position);
        pt_add_outer(gains->velocity, vector, share * velocity);
    }
    const pt_real spatial = pt_dot3(vector, vector);
    gains->variance += spatial * share * position;
    gains->dilution += pt_divide(spatial * geometry->typical, rate);
    gains->innovation += rate * position;
    return constant;
}

/* Set the gains at x for measurements that follow a gap. If they come in rounds `period` apart, the
 * gains allow for a round's own information. A single measurement or a descent does that for
 * itself, and the period is then 0. */
void pt_set_gains(pt_locator *locator, const pt_real *x, pt_real gap, pt_real period) {
    const pt_settings *settings = locator->settings;
    const pt_rates_part *rates = &locator->rates;
    pt_gains_part *gains = &locator->gains;
    pt_geometry geometry = {gap, period, 0, 0, 0, {1, 1, 0, 0}, {0}};
    if (locator->axes == 3) {
        geometry.scale[2] = pt_relative_agility(locator, settings->vertical_agility);
    }
    if (settings->kind == PT_ARRIVAL) {
        geometry.scale[PT_CLOCK] = pt_relative_agility(locator, settings->clock_agility);
    }
    pt_vector vectors[PT_PARTS];
    pt_sum_information(locator, x, &geometry);
    pt_eigen(geometry.information, vectors);
    memset(gains, 0, sizeof *gains);
    pt_real shortest = settings->lost_after / 2;
    for (size_t mode = 0; mode < PT_PARTS; mode++) {
        if (geometry.scale[mode] > 0) {
            shortest = pt_min(pt_add_mode(locator, &geometry, mode, vectors[mode]), shortest);
        }
    }
    gains->variance *= settings->range_sigma * settings->range_sigma;
    gains->innovation = 1 + pt_divide(gains->innovation, rates->total);
    gains->information = rates->total / (locator->noise.sigma * locator->noise.sigma);
    memcpy(gains->place, x, sizeof gains->place);
    /* Fixed gains need a steady stream, which measures every direction within a time constant. */
    if (rates->recent_links > locator->unknowns || rates->recent_links == settings->anchor_count) {
        gains->max_gap =
            pt_ticks_in(locator, shortest * (period > 0 ? PT_GAP_OF_ROUNDS : PT_GAP_OF_SINGLES));
    }

    /* Give up a track that has overflowed or run away, and doubt one that is barely determined. */
    const int determined = locator->shape != PT_UNDETERMINED;
    const pt_real spread = locator->layout.spread;
    if (!pt_is_within(gains->velocity[0] + gains->innovation + gains->variance + gains->dilution,
                      PT_HUGE * PT_HUGE) ||
        (geometry.far > PT_RUNAWAY && settings->kind != PT_RANGE && determined)) {
        pt_forget(locator, PT_SEEKING);
    } else if (!determined || gains->variance * pt_inflation(locator) >
                                  PT_NONLINEAR * geometry.far * spread * spread) {
        pt_enter(locator, PT_DOUBTING);
    }
}
