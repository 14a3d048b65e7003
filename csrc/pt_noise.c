/* How large the residuals really are, and which anchors are blocked. */
#define PT_HOT_FILE
#include "pt_locator.h"

/* The variance is Huber's estimate of scale: it settles where the squares, each capped at 1, have
 * the mean that Gaussian ones have. Up to half of them can then be outliers. */
#define PT_GAUSSIAN_MEAN PT_REAL(0.516)
#define PT_MEMORY PT_REAL(12) /* residuals that it spans: three rounds of a small site */

/* The cap hides part of a change in the variance, so the estimate moves by this many times what the
 * capped squares show. */
#define PT_STEP PT_REAL(1.5)

/* The least variance. The calibration weighs its samples by it, and must not trust a lucky run. */
#define PT_QUIETEST PT_REAL(0.5)

#define PT_MANY_OUTLIERS PT_REAL(0.15) /* over half of what one bad anchor in four gives */

/* An anchor's excess is the mean of about five residuals. That shows a blockage within a fraction
 * of a second. Each is capped, so that one spike alone stays short of PT_BLOCKED, past which
 * the anchor's residuals are left out of the variance. */
#define PT_EXCESS_GAIN PT_REAL(0.2)
#define PT_EXCESS_CAP PT_REAL(8)
#define PT_BLOCKED PT_REAL(2)

/* Set the variance, and what follows from it in a locator that learns. A knee is where Huber's loss
 * turns from a square to a line. */
void pt_set_variance(pt_locator *locator, pt_real variance) {
    const pt_settings *settings = locator->settings;
    pt_noise_part *noise = &locator->noise;
    noise->variance = pt_clamp(variance, PT_QUIETEST, PT_FAR);
    noise->sigma = settings->range_sigma;
    noise->long_clip = settings->clip;
    if (!PT_LEARNING || !locator->learns) {
        return;
    }
    /* A blocked path can only be longer. Other kinds have no fixed zero to be long from. */
    const int is_one_sided = settings->kind == PT_RANGE;
    if (is_one_sided) {
        noise->long_clip /= 2;
    }
    /* The gains follow noise beyond the settings. That noise may be blocked paths itself, so in
     * metres the long knee widens only by the root of what the short one does. */
    if (pt_inflation(locator) > 1) {
        const pt_real widening = pt_sqrt(pt_inflation(locator));
        noise->sigma *= widening;
        noise->long_clip /= is_one_sided ? pt_sqrt(widening) : 1;
    }
}

/* Fold in the latest residual of each anchor that was heard since the last refresh. */
void pt_update_noise(pt_locator *locator) {
    pt_noise_part *noise = &locator->noise;
    const pt_real precision =
        pt_divide(pt_inflation(locator), noise->variance * noise->deviation * noise->deviation);
    const int has_excess = PT_LEARNING && locator->settings->kind == PT_TDOA;
    int heard = 0;
    int outliers = 0;
    pt_real surplus = 0; /* of the capped squares over Gaussian ones */
    for (size_t i = 0; i < locator->settings->anchor_count; i++) {
        const pt_link *link = &locator->links[i];
        if (link->state != PT_EMPTY && (int32_t)(link->time - locator->rates.time) > 0) {
            heard++;
            outliers += pt_is_outlier(locator, link);
            if (!has_excess ||
                pt_max(link->excess, locator->links[link->reference].excess) <= PT_BLOCKED) {
                surplus +=
                    pt_min(link->residual * link->residual * precision, 1) - PT_GAUSSIAN_MEAN;
            }
        }
    }
    const pt_real share = 1 / ((pt_real)heard + PT_MEMORY);
    noise->outliers = share * (PT_MEMORY * noise->outliers + (pt_real)outliers);
    const pt_real change = PT_STEP / PT_GAUSSIAN_MEAN * share * surplus;
    pt_set_variance(locator,
                    change > 0 ? noise->variance * (1 + change) : noise->variance / (1 - change));
}

/* Whether the residuals are too large to confirm the track. Those of a new track are. */
int pt_is_noisy(const pt_locator *locator) {
    return locator->noise.outliers >= PT_MANY_OUTLIERS ||
           locator->noise.variance >= PT_START_VARIANCE;
}

/* The weight that a difference keeps if either of its anchors is blocked. Such an anchor reads long
 * in every pair that has it, so each one's `excess` is a running mean of the residuals against it,
 * in standard deviations. This call also adds anchor->residual to both means. */
pt_real pt_unblocked_weight(pt_link *anchor, pt_link *reference, pt_real deviation) {
    const pt_real excess = pt_max(pt_max(anchor->excess, reference->excess), 1);
    const pt_real sample =
        pt_clamp(pt_divide(anchor->residual, deviation), -PT_EXCESS_CAP, PT_EXCESS_CAP);
    anchor->excess += PT_EXCESS_GAIN * (sample - anchor->excess);
    reference->excess -= PT_EXCESS_GAIN * (sample + reference->excess);
    return 1 / (excess * excess);
}
