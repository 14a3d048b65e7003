/* The search for positions that fit the links' measurements. Each call does one slice of it. */
#include "pt_locator.h"

enum { PT_SEARCH_PASSES = 6 }; /* in a slice: enough for a closed form, its descent and its image */
enum { PT_FEW_LINKS = 8 };     /* with more, and anchors that span the space, no image fits */
enum { PT_START_PASSES = 3 };  /* a fresh start is not worth taking with fewer left */

#define PT_LINEAR_RIDGE PT_REAL(1e-4) /* of spread^2: holds what flat anchors leave open */
#define PT_FURTHEST_IMAGE PT_REAL(8)  /* spreads; the true image can be at infinity */
#define PT_WELL_APART PT_REAL(0.25)   /* spreads between two fixes that are distinct minima */
#define PT_OFF_PLANE PT_REAL(0.25)    /* spreads: a start in the plane would never leave it */

/* The cost of a fix for being where the tag is unlikely to be.
 *
 * One part is for its distance from where the track was last confirmed. A tag can be carried off,
 * so that part costs at most an outlier if the fix has a measurement to spare. The other part keeps
 * noisy differences from leading a track away from the anchors. */
static PT_STAGE pt_real pt_prior_cost(const pt_locator *locator, const pt_fix *fix) {
    const pt_real reaches =
        pt_distance3(fix->position, locator->confirmed.place) / locator->confirmed.reach;
    pt_real cost =
        pt_min(reaches * reaches, fix->inliers > locator->unknowns ? PT_OUTLIER : PT_FAR);
    if (PT_LEARNING && locator->phase >= PT_FOLLOWING && pt_is_noisy(locator)) {
        cost += PT_OUTLIER * pt_beyond_anchors(locator, fix->position);
    }
    return cost;
}

/* Linear least squares with a row for each anchor heard, which starts with x - anchor. The two
 * callers say what the equations are. */
static PT_STAGE void pt_solve_linear(const pt_locator *locator, uint8_t omit, const pt_real *x,
                                     pt_real *solution) {
    const pt_settings *settings = locator->settings;
    const uint8_t ranges = settings->kind == PT_RANGE;
    pt_matrix matrix = {0};
    pt_vector sums = {0};
    pt_real *row = solution; /* a smaller frame saves flash on AVR */
    uint8_t rank = 0;
    /* Link i has the ends 2 i, its anchor, and 2 i + 1, its reference. Only a few differences need
     * the references to have enough rows. */
    const uint8_t step =
        settings->kind == PT_TDOA && locator->rates.valid_links <= PT_FEW_LINKS ? 1 : 2;
    for (size_t end = 0; end / 2 < settings->anchor_count; end += step) {
        const pt_link *link = &locator->links[end / 2];
        if (link->state != PT_EMPTY && ++rank != omit) {
            const pt_real square =
                pt_distance_squared(settings, end % 2 ? link->reference : end / 2, x, row);
            row[PT_CLOCK] = ranges ? 1 : pt_sqrt(square);
            pt_add_outer(matrix, row, 2);
            pt_add_scaled(sums, row, ranges ? link->value * link->value - square : 1);
        }
    }
    pt_invert(matrix, PT_LINEAR_RIDGE * locator->layout.spread * locator->layout.spread);
    pt_multiply(solution, matrix, sums);
}

/* A step s from x, the anchors' centre, meets a range if
 *
 *   2 (x - anchor) . s + s . s = range^2 - |x - anchor|^2,
 *
 * which is linear in s and s . s. Flat anchors leave s open across their plane, so take that part
 * from s . s. */
static PT_STAGE void pt_closed_form(const pt_locator *locator, uint8_t omit, pt_real *x) {
    const pt_settings *settings = locator->settings;
    const pt_layout_part *layout = &locator->layout;
    pt_vector step;
    pt_solve_linear(locator, omit, x, step);
    const pt_real across = pt_dot3(step, layout->normal);
    const pt_real square = 2 * step[PT_CLOCK] - pt_dot3(step, step) + across * across;
    /* The plane itself is a saddle, which no descent would leave. */
    const pt_real height = pt_sqrt(pt_max(square, settings->range_sigma * layout->spread));
    pt_add_scaled3(step, layout->normal, (across > 0 ? height : -height) - across);
    if (pt_is_within(pt_dot3(step, step), PT_HUGE * PT_HUGE)) {
        pt_add_scaled3(x, step, 1);
    }
}

/* Differences and arrival times allow all distances to fall by one amount, so x has an image even
 * if the anchors are not flat. A step s and a fall t lead there if, for every anchor,
 *
 *   2 (x - anchor) . s + 2 distance t = t^2 - s . s.
 *
 * Solve for a right side of 1, and scale. */
static PT_STAGE void pt_go_to_image(const pt_locator *locator, pt_real *x) {
    pt_vector step;
    pt_solve_linear(locator, 0, x, step);
    const pt_real square = pt_dot3(step, step);
    const pt_real scale = pt_divide(1, step[PT_CLOCK] * step[PT_CLOCK] - square);
    if (locator->settings->kind == PT_TDOA) {
        step[PT_CLOCK] = 0;
    }
    const pt_real most = pt_divide(PT_FURTHEST_IMAGE * locator->layout.spread, pt_sqrt(square));
    pt_add_scaled(x, step, pt_clamp(scale, -most, most));
}

/* Descend from the fix, and then from its image: the other point that gives nearly the same
 * measurements. Keep the best fixes below and above the anchors' plane in best[0] and best[1]. */
static PT_STAGE void pt_try_start(const pt_locator *locator, pt_descent *descent, pt_fix *fix,
                                  pt_fix *best) {
    const pt_layout_part *layout = &locator->layout;
    const int pass_cost = locator->rates.valid_links + PT_SOLVE_COST;
    const int has_image = locator->shape != PT_SOLID || locator->rates.valid_links <= PT_FEW_LINKS;
    const pt_fix *original = NULL;
    for (int images = has_image; images >= 0; images--) {
        pt_confine(locator, fix->position);
        pt_descend(locator, descent, images ? 2 * pass_cost : 0, fix);
        const pt_real across = pt_plane_distance(layout, fix->position);
        pt_fix *kept = &best[across > 0];
        /* A distinct image on the same side is a rival too, so it takes the other side's slot. A
         * named side would rule that slot out. */
        if (original && kept == original && !locator->settings->side &&
            pt_distance3(fix->position, original->position) > PT_WELL_APART * layout->spread) {
            kept = &best[!(across > 0)];
        }
        fix->cost += pt_prior_cost(locator, fix);
        if (fix->cost < kept->cost) {
            *kept = *fix;
        }
        descent->widening = 1;
        descent->max_passes = PT_NEAR_PASSES;
        if (locator->settings->kind == PT_RANGE) { /* the mirror image */
            pt_add_scaled3(fix->position, layout->normal, -2 * across);
        } else if (images) { /* it costs half a pass, which the budget leaves out */
            pt_go_to_image(locator, fix->position);
            original = kept;
        }
    }
}

/* Put the fix at the next fresh start. They go round: two with every link, and then one without
 * each link in turn. Ranges start from the closed form; the second start, and other kinds, from the
 * anchors' centre, since one wild range spoils the closed form. */
static PT_STAGE void pt_next_start(pt_locator *locator, pt_descent *descent, pt_fix *fix) {
    const pt_layout_part *layout = &locator->layout;
    const uint8_t links = locator->rates.valid_links;
    const uint8_t start = locator->next_start;
    locator->next_start = (uint8_t)(start <= links && start < PT_MAX_ANCHORS ? start + 1 : 0);
    descent->omit = (uint8_t)(start > 0 && links > locator->unknowns + 1 ? start - 1 : 0);
    memcpy(fix->position, layout->centre, sizeof layout->centre);
    if (locator->settings->kind == PT_RANGE && start != 1) {
        pt_closed_form(locator, descent->omit, fix->position);
        descent->budget -= links + PT_SOLVE_COST;
        descent->max_passes = PT_NEAR_PASSES;
    } else {
        pt_add_scaled3(fix->position, layout->normal, PT_OFF_PLANE * layout->spread);
        descent->widening += layout->spread * layout->spread / descent->variance;
        descent->max_passes = PT_FAR_PASSES;
    }
}

/* Score the track, and find the best fix on each side of the anchors' plane. Start from the track
 * if most measurements agree with it, and then afresh while the budget lasts: a fix without
 * outliers may still be a false minimum. */
void pt_search(pt_locator *locator, pt_fix *track, pt_fix *best) {
    const uint8_t links = locator->rates.valid_links;
    pt_descent descent;
    memset(&descent, 0, sizeof descent);
    descent.variance = pt_inflated_variance(locator, 1);
    descent.widening = 1;
    descent.budget = pt_budget(locator, PT_SEARCH_PASSES);
    descent.max_passes = PT_FAR_PASSES;
    descent.min_state = PT_VALID;
    memcpy(track->position, locator->track.position, sizeof track->position);
    pt_add_scaled(track->position, locator->track.velocity, pt_age(locator, locator->track.time));
    track->cost = PT_HUGE;
    track->outliers = links;
    track->inliers = 0;
    pt_fix fix = *track;
    best[0] = fix;
    best[0].position[0] = PT_HUGE; /* until a fix is found, neither side has one near */
    best[1] = best[0];
    if (locator->phase >= PT_FOLLOWING) {
        pt_descend(locator, &descent, descent.budget, track); /* one pass, which only scores it */
        track->cost += pt_prior_cost(locator, track);
    }
    if (track->outliers <= track->inliers) {
        pt_try_start(locator, &descent, &fix, best);
    }
    while (descent.budget >= PT_START_PASSES * (links + PT_SOLVE_COST)) {
        fix.position[PT_CLOCK] = track->position[PT_CLOCK];
        pt_next_start(locator, &descent, &fix);
        pt_try_start(locator, &descent, &fix, best);
    }
}
