/* From a start to the nearest position that fits the links' measurements: robust Gauss-Newton.
 *
 * A fix is scored by the locator's loss, capped at an outlier's. The cap gives no gradient, so the
 * steps follow a smooth form of it: Geman and McClure's, as much narrower for long ranges as the
 * long knee is lower. It starts wide and narrows as the residuals fall, so that a poor start does
 * not pick the outliers.
 */
#include "pt_locator.h"

/* An old measurement is no inlier once the tag's motion adds this many variances to it: it would
 * then agree with a position 8 standard deviations off. */
#define PT_TOO_OLD PT_REAL(64)

#define PT_UNSEEN_SPEED PT_REAL(1.5) /* agilities: by how much the tag may outrun the track */
#define PT_RIDGE PT_REAL(1e-6)       /* of the normal matrix: its rounding in float32 */
#define PT_CONVERGED PT_REAL(0.0625) /* a step of a quarter of a standard deviation, squared */

/* A fit absorbs about half of a small round's squares, so stored residuals are scaled back up. */
#define PT_ABSORBED PT_REAL(2)

/* The sums of one pass over the links. */
typedef struct {
    pt_matrix normal;
    pt_vector neg_gradient;
    pt_real curvature; /* a bound on what the normal equations leave out */
    pt_real width;     /* the square past which the next pass should take residuals for outliers */
} pt_pass;

/* Add a residual's loss to the fix's cost: Huber's, which is its square up to the knee. */
PT_INLINE void pt_score(const pt_locator *locator, pt_real residual, pt_real square, int is_recent,
                        pt_fix *fix) {
    const pt_real weight = pt_huber_weight(locator, residual, square);
    fix->cost += pt_min(square * weight * (2 - weight), PT_OUTLIER);
    if (square <= PT_OUTLIER) {
        fix->inliers = (uint8_t)(fix->inliers + is_recent);
    } else {
        fix->outliers++;
    }
}

/* Score the fix, and sum the normal equations with weights that fall past a square of `width`. */
static PT_STAGE void pt_make_pass(const pt_locator *locator, pt_descent *descent, pt_real width,
                                  pt_fix *fix, pt_pass *pass) {
    const pt_settings *settings = locator->settings;
    const pt_real *velocity = locator->track.velocity;
    const pt_real speed = pt_length3(velocity) + PT_UNSEEN_SPEED * locator->track.agility;
    const pt_real variance = descent->variance;
    const pt_real noise = (pt_real)PT_WEIGHT_ONE * variance;
    const pt_real knee_ratio = settings->clip / locator->noise.long_clip;
    pt_pass copy = *pass; /* it can stay in registers, but costs stack */
    pt_pass *sums = PT_INLINING ? &copy : pass;
    pt_real squares = 0;
    pt_real shares = 0;
    int rank = 0;
    fix->cost = 0;
    fix->outliers = fix->inliers = 0;
    for (size_t i = 0; i < settings->anchor_count; i++) {
        pt_link *link = &locator->links[i];
        if (link->state < descent->min_state) {
            continue;
        }
        pt_slope slope;
        pt_real residual =
            link->value - pt_expect(settings, i, link->reference, fix->position, &slope);
        pt_real motion = 0;
        if (link->time != locator->latest) {
            /* An old measurement counts less, since the tag has moved. A clock's drift is known. */
            const pt_real age = pt_age(locator, link->time);
            residual += velocity[PT_CLOCK] * age;
            motion = speed * age * speed * age * (pt_real)link->weight;
        }
        const pt_real precision = (pt_real)link->weight / (noise + motion);
        const pt_real square = precision * residual * residual;
        if (descent->stores_residuals) {
            link->residual = residual * pt_sqrt(PT_ABSORBED * precision) * locator->noise.deviation;
        }
        pt_score(locator, residual, square, motion < PT_TOO_OLD * noise, fix);
        if (++rank != descent->omit) {
            /* Geman and McClure's weight is root^2, here with the slope's length divided out. */
            const pt_real skewed =
                PT_LEARNING && residual > 0 ? knee_ratio * knee_ratio * square : square;
            const pt_real root = width / ((width + skewed / 2) * slope.length);
            const pt_real share = root * root * slope.square;
            const pt_real weight = root * root * precision * variance;
            const pt_real pull = weight * slope.length * residual;
            pt_add_outer(sums->normal, slope.row, weight);
            pt_add_scaled(sums->neg_gradient, slope.row, pull);
            sums->curvature += pt_abs(pull);
            squares += share * square;
            shares += share;
        }
    }
    descent->budget -= rank + PT_SOLVE_COST;
    sums->width = pt_max(pt_divide(squares, shares), PT_OUTLIER);
    *pass = *sums;
}

/* Move the fix to a nearby minimum within the bounds, and score it. It makes one pass, and more
 * while they leave `reserve` of the budget. */
void pt_descend(const pt_locator *locator, pt_descent *descent, int reserve, pt_fix *fix) {
    pt_real width = PT_OUTLIER * descent->widening;
    for (int passes = 1;; passes++) {
        pt_pass pass = {{0}, {0}, 0, 0};
        pt_vector step;
        if (descent->prior) {
            memcpy(pass.normal, descent->prior, sizeof pass.normal);
            memcpy(step, descent->start, sizeof step);
            pt_add_scaled(step, fix->position, -1);
            pt_multiply(pass.neg_gradient, descent->prior, step);
        }
        const int before = descent->budget;
        pt_make_pass(locator, descent, width, fix, &pass);
        const int pass_cost = before - descent->budget;
        if (descent->budget - pass_cost < reserve || passes == descent->max_passes) {
            return;
        }
        /* With a prior there may be too few measurements to hold the fix, and it would swing. */
        const pt_real damping = descent->prior ? pass.curvature : 0;
        pt_invert(pass.normal, damping + PT_RIDGE * (pass.normal[0] + pass.normal[2]));
        pt_multiply(step, pass.normal, pass.neg_gradient);
        if (!pt_is_within(pt_dot(step, step), PT_HUGE * PT_HUGE)) {
            return;
        }
        /* The ranges are far from linear over a longer step than across the site. */
        const pt_real longest =
            2 * locator->layout.spread + pt_distance3(fix->position, locator->layout.centre);
        const pt_real length = pt_length3(step);
        pt_add_scaled(fix->position, step, longest / pt_max(length, longest));
        pt_confine(locator, fix->position);
        if (pass.width >= width && length * length < PT_CONVERGED * descent->variance) {
            return;
        }
        width = pass.width;
    }
}
