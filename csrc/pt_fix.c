/* A position from the latest measurements alone: robust Gauss-Newton from several starts. */
#include "pt_locator.h"

enum {
    PT_ITERATIONS = 16,
    PT_FEW = 8 /* up to this many measurements, one outlier can outvote the weighting */
};

/* Move the fix to a nearby minimum, in steps of at most `stride`, and score it. A stride of zero
 * only scores. Link number omit - 1 is scored, but does not pull. The Cauchy weights start wide,
 * and narrow as the residuals fall. */
void pt_descend(const pt_locator *locator, pt_fix *fix, size_t omit, pt_real stride) {
    const pt_settings *settings = locator->settings;
    const size_t unknowns = locator->unknowns;
    const pt_real sigma = settings->range_sigma * locator->inflation;
    pt_real narrowness = 0;
    for (int left = stride > 0 ? PT_ITERATIONS : 0;; left--) {
        pt_matrix normal = {0};
        pt_vector step = {0};
        pt_real squares = 0;
        pt_real shares = 0;
        fix->misfit = 0;
        fix->outliers = 0;
        for (size_t i = 0; i < settings->anchor_count; i++) {
            if (!locator->links[i].held) {
                continue;
            }
            /* An old measurement counts less, since the tag has moved. A clock's drift is known. */
            pt_slope slope;
            pt_real residual = pt_link_residual(locator, i, fix->position, &slope);
            const pt_real age = pt_age(locator, locator->links[i].time);
            const pt_real moved = 2 * settings->agility * age;
            const pt_real weight = 1 / (sigma * sigma + moved * moved);
            residual -= locator->velocity[locator->axes] * age;
            const pt_real square = weight * residual * residual;
            const int fits = square < PT_MARGIN;
            fix->misfit += fits ? square : PT_MARGIN;
            fix->outliers += !fits;
            if (i + 1 != omit) {
                const pt_real share = 1 / (1 + narrowness * square);
                pt_add_outer(normal, slope.row, unknowns, weight * share);
                pt_add_scaled(step, slope.row, unknowns, weight * share * residual);
                squares += share * square;
                shares += share;
            }
        }
        if (left <= 0) {
            return;
        }
        const pt_real ridge = PT_REAL(1e-6) * (normal[0] + normal[2]);
        for (size_t k = 0; k < unknowns; k++) {
            normal[pt_diagonal(k)] += ridge;
        }
        pt_solve(normal, step, unknowns);
        const pt_real length = pt_sqrt(pt_dot(step, step, locator->axes));
        pt_add_scaled(fix->position, step, unknowns, -pt_min(stride / length, 1));
        const pt_real before = narrowness;
        narrowness = pt_min(shares / squares, 1 / PT_MARGIN);
        if (!(narrowness > before) && !(16 * length > sigma)) {
            left = 0;
        }
    }
}

/* Find the best position on the preferred side of the anchors, and the best on the other. A bound
 * side needs no choice: the refresh reflects the position if need be. */
void pt_find_fix(const pt_locator *locator, const pt_layout *layout, pt_fix best[2]) {
    const pt_settings *settings = locator->settings;
    pt_real nearest = 2 * PT_HUGE;
    for (size_t i = 0; i < settings->anchor_count; i++) {
        if (locator->links[i].held && locator->links[i].value < nearest) {
            nearest = locator->links[i].value;
        }
    }
    const pt_real reach =
        pt_clamp(settings->kind == PT_RANGE ? nearest : 0, layout->spread, PT_FAR);

    /* Start from each corner of a box about the anchors, and keep the best on each side of them:
     * first with every link, then without each in turn for as long as an outlier remains. */
    const int few = layout->count > locator->unknowns + 1U && layout->count <= PT_FEW;
    best[0].misfit = best[1].misfit = PT_HUGE;
    best[0].outliers = best[1].outliers = layout->count;
    for (size_t omit = 0; omit <= (few ? settings->anchor_count : 0U); omit++) {
        if (omit > 0 && !(best[0].outliers && best[1].outliers && locator->links[omit - 1].held)) {
            continue;
        }
        for (unsigned corner = 0; corner < 1U << locator->axes; corner++) {
            pt_fix trial = {{0}, 0, 0};
            for (size_t k = 0; k < locator->axes; k++) {
                trial.position[k] = layout->centre[k] + (corner >> k & 1 ? reach : -reach) / 2;
            }
            if (settings->kind == PT_ARRIVAL) {
                trial.position[locator->axes] = nearest;
            }
            pt_descend(locator, &trial, omit, reach);
            pt_fix *kept = &best[!layout->bound && pt_wrong_side(layout, trial.position) > 0];
            if (trial.misfit < kept->misfit) {
                *kept = trial;
            }
        }
    }
}
