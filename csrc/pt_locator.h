/* Private: what the locator's files share. Each file calls only those that are listed before it
 * here. docs/locator.md explains the method. */
#ifndef PT_LOCATOR_H
#define PT_LOCATOR_H

#include "pt_matrix.h"

#define pt_distance_squared PT_LINK_NAME(pt_distance_squared)
#define pt_expect PT_LINK_NAME(pt_expect)
#define pt_variance PT_LINK_NAME(pt_variance)
#define pt_inflation PT_LINK_NAME(pt_inflation)
#define pt_inflated_variance PT_LINK_NAME(pt_inflated_variance)
#define pt_is_outlier PT_LINK_NAME(pt_is_outlier)
#define pt_huber_clip PT_LINK_NAME(pt_huber_clip)
#define pt_huber_weight PT_LINK_NAME(pt_huber_weight)
#define pt_time_constant PT_LINK_NAME(pt_time_constant)
#define pt_age PT_LINK_NAME(pt_age)
#define pt_since PT_LINK_NAME(pt_since)
#define pt_ticks_in PT_LINK_NAME(pt_ticks_in)
#define pt_set_variance PT_LINK_NAME(pt_set_variance)
#define pt_update_noise PT_LINK_NAME(pt_update_noise)
#define pt_is_noisy PT_LINK_NAME(pt_is_noisy)
#define pt_unblocked_weight PT_LINK_NAME(pt_unblocked_weight)
#define pt_update_rates PT_LINK_NAME(pt_update_rates)
#define pt_confine PT_LINK_NAME(pt_confine)
#define pt_find_layout PT_LINK_NAME(pt_find_layout)
#define pt_plane_distance PT_LINK_NAME(pt_plane_distance)
#define pt_beyond_anchors PT_LINK_NAME(pt_beyond_anchors)
#define pt_prefers_above PT_LINK_NAME(pt_prefers_above)
#define pt_calibrate PT_LINK_NAME(pt_calibrate)
#define pt_allow_shortcuts PT_LINK_NAME(pt_allow_shortcuts)
#define pt_lasting_variance PT_LINK_NAME(pt_lasting_variance)
#define pt_publish PT_LINK_NAME(pt_publish)
#define pt_enter PT_LINK_NAME(pt_enter)
#define pt_forget PT_LINK_NAME(pt_forget)
#define pt_check_silence PT_LINK_NAME(pt_check_silence)
#define pt_check_consensus PT_LINK_NAME(pt_check_consensus)
#define pt_estimate_at PT_LINK_NAME(pt_estimate_at)
#define pt_set_gains PT_LINK_NAME(pt_set_gains)
#define pt_descend PT_LINK_NAME(pt_descend)
#define pt_search PT_LINK_NAME(pt_search)
#define pt_weigh_hypotheses PT_LINK_NAME(pt_weigh_hypotheses)
#define pt_check_drift PT_LINK_NAME(pt_check_drift)
#define pt_check_side PT_LINK_NAME(pt_check_side)
#define pt_update PT_LINK_NAME(pt_update)
#define pt_update_range PT_LINK_NAME(pt_update_range)
#define pt_update_round PT_LINK_NAME(pt_update_round)

/* Bounds on lengths (m), weights and values. The gate and the gains are bounded too, so every
 * correction is finite, and a step needs no check of its result. */
#define PT_FAR PT_REAL(1e6)
#define PT_MAX_WEIGHT PT_REAL(1e3)
#define PT_HUGE PT_REAL(1L << 30)

/* Past 4 standard deviations a residual is an outlier, which Gaussian noise gives once in 16,000.
 * A "square" is that of a residual in standard deviations. */
#define PT_OUTLIER_SIGMAS PT_REAL(4)
#define PT_OUTLIER (PT_OUTLIER_SIGMAS * PT_OUTLIER_SIGMAS)

/* This many times its root mean square holds a Gaussian error 94 % of the time in one dimension,
 * and 98 % in three. */
#define PT_RADIUS_PER_RMS PT_REAL(1.875)

/* A fix from a few measurements shows little of the noise, so until residuals show more it is
 * taken to be at least twice range_sigma. */
#define PT_START_VARIANCE PT_REAL(4)

#define PT_LONGEST_GAP ((pt_ticks)1 << 30) /* ticks: longer gaps count as this long */

enum { PT_WEIGHT_ONE = 64 }; /* pt_link.weight is in fixed point, to save RAM */

/* pt_locator.phase. From PT_FOLLOWING on there is a track, and measurements correct it.
 *
 *   STARTING, SEEKING  -> DOUBTING      a search finds a credible fix
 *   SILENT             -> DOUBTING      a measurement comes; the track goes on from rest
 *   SILENT             -> SEEKING       the same, with arrival times or scalar gains
 *   DOUBTING           -> FOLLOWING     searches give it a clear lead, and the anchors determine it
 *   FOLLOWING         <-> CONTRADICTED  half or more of the anchors last gave an outlier, or fewer
 *   any with a track   -> DOUBTING      a rival leads; the position is loose, near the anchors'
 *                                       plane or badly fitted beyond them; the counter was reset
 *   any with a track   -> SILENT        nothing is accepted for lost_after
 *   any with a track   -> SEEKING       it runs far beyond the anchors, or the gains overflow
 */
enum {
    PT_STARTING,     /* no position yet: collect measurements, and search */
    PT_SEEKING,      /* the same, holding the position of a track that was given up */
    PT_SILENT,       /* nothing was accepted for lost_after */
    PT_FOLLOWING,    /* the track is believed */
    PT_CONTRADICTED, /* half of the anchors' latest measurements are outliers */
    PT_DOUBTING      /* no search has shown it to be clearly the best */
};

/* pt_link.state */
enum {
    PT_EMPTY, /* no measurement within lost_after */
    PT_VALID,
    PT_ACCEPTED /* one was accepted since the rates were last updated */
};

/* pt_locator.shape: that of the anchors heard, in rising order of concern. */
enum {
    PT_SOLID,
    PT_THIN,        /* nearly in one plane (in 2-D, on one line), so a mirror image nearly fits */
    PT_FLAT,        /* so nearly that no measurement tells the side */
    PT_UNDETERMINED /* no choice of side would settle the position */
};

/* The bits of pt_locator.shortcuts: the calls of pt_shortcuts.c that the present state allows. */
enum { PT_STEP_2D = 1, PT_STEP_3D = 2, PT_PLAIN_ESTIMATE = 4 };

/* One call's measurements: a list, or else ranges to the anchors from `first` on. */
typedef struct {
    pt_measurement *list;
    const pt_real *ranges;
    size_t first, count;
} pt_batch;

/* A measurement's gradient is row / length. Dividing late costs one divide, not one an axis. */
typedef struct {
    pt_vector row;
    pt_real length, square; /* square is length^2 */
} pt_slope;

/* A position, and how well it explains the links' measurements. */
typedef struct {
    pt_vector position;
    pt_real cost;              /* the sum of their losses, each at most PT_OUTLIER */
    uint8_t outliers, inliers; /* a measurement that is too old to tell is neither */
} pt_fix;

/* What a descent minimises, and what it may spend. */
typedef struct {
    const pt_real *prior, *start; /* null, or an information matrix that ties the fix to a start */
    pt_real variance;             /* m^2 of a residual at the right position */
    pt_real widening;             /* how many times that is expected at the start */
    int budget;                   /* that is left, in visits to one link */
    uint8_t max_passes;           /* over the links, in one descent */
    uint8_t min_state;            /* of the links that count */
    uint8_t omit;                 /* the link of this rank, from 1, is scored but does not pull */
    uint8_t stores_residuals;     /* whether links keep the residuals that are left at the end */
} pt_descent;

enum {
    PT_SOLVE_COST = 4,    /* solving the normal equations takes as long as this many visits */
    PT_BUDGET_LINKS = 16, /* a call with fewer links may take as long as one with this many */
    PT_NEAR_PASSES = 4,   /* Gauss-Newton needs no more from near a minimum */
    PT_FAR_PASSES = 12    /* nor more than this from anywhere, if it is to converge at all */
};

/* The budget for so many passes. It is what bounds the time of a call. */
PT_INLINE int pt_budget(const pt_locator *locator, int passes) {
    const int links = locator->rates.valid_links;
    return passes * ((links > PT_BUDGET_LINKS ? links : (int)PT_BUDGET_LINKS) + PT_SOLVE_COST);
}

/* m/s: the agility that stands for an unknown velocity: walking pace, and more for an agile tag. */
PT_INLINE pt_real pt_start_agility(const pt_settings *settings) {
    return PT_REAL(1.5) + 2 * settings->agility;
}

/* Whether the anchors heard have two sides that look alike. */
PT_INLINE int pt_has_sides(const pt_locator *locator) {
    return locator->shape == PT_THIN || locator->shape == PT_FLAT;
}

/* pt_model.c: what a measurement should read, and how much it counts. */
PT_SHARED pt_real pt_distance_squared(const pt_settings *settings, size_t anchor, const pt_real *x,
                                      pt_real *delta);
PT_SHARED pt_real pt_expect(const pt_settings *settings, size_t anchor, size_t reference,
                            const pt_real *x, pt_slope *slope);
PT_SHARED pt_real pt_variance(const pt_settings *settings, pt_real innovation);
PT_SHARED pt_real pt_inflation(const pt_locator *locator);
PT_SHARED pt_real pt_inflated_variance(const pt_locator *locator, pt_real innovation);
PT_SHARED int pt_is_outlier(const pt_locator *locator, const pt_link *link);
PT_SHARED pt_real pt_huber_clip(const pt_locator *locator, pt_real residual);
PT_SHARED pt_real pt_huber_weight(const pt_locator *locator, pt_real residual, pt_real square);
PT_SHARED pt_real pt_time_constant(const pt_locator *locator, pt_real rate);
PT_SHARED pt_real pt_age(const pt_locator *locator, pt_ticks time);
PT_SHARED pt_real pt_since(const pt_locator *locator, pt_ticks now);
PT_SHARED pt_ticks pt_ticks_in(const pt_locator *locator, pt_real seconds);

/* pt_noise.c: how large the residuals are, and which anchors are blocked. */
void pt_set_variance(pt_locator *locator, pt_real variance);
void pt_update_noise(pt_locator *locator);
int pt_is_noisy(const pt_locator *locator);
pt_real pt_unblocked_weight(pt_link *anchor, pt_link *reference, pt_real deviation);

/* pt_rates.c: how often each anchor is heard. */
int pt_update_rates(pt_locator *locator);

/* pt_layout.c: the bounds, and the shape of the anchors heard. */
void pt_confine(const pt_locator *locator, pt_real *x);
void pt_find_layout(pt_locator *locator);
pt_real pt_plane_distance(const pt_layout_part *layout, const pt_real *x);
pt_real pt_beyond_anchors(const pt_locator *locator, const pt_real *x);
int pt_prefers_above(const pt_locator *locator, const pt_real *x);

/* pt_calibration.c: the scale and the common offset. */
void pt_calibrate(pt_locator *locator);

/* pt_status.c: the phase, and the status, radius and estimate that follow from it. */
void pt_allow_shortcuts(pt_locator *locator);
pt_real pt_lasting_variance(const pt_locator *locator);
void pt_publish(pt_locator *locator);
void pt_enter(pt_locator *locator, uint8_t phase);
void pt_forget(pt_locator *locator, uint8_t phase);
void pt_check_silence(pt_locator *locator, pt_ticks now, int is_present);
void pt_check_consensus(pt_locator *locator);
pt_status pt_estimate_at(const pt_locator *locator, pt_ticks time, pt_estimate *estimate);

/* pt_gains.c */
void pt_set_gains(pt_locator *locator, const pt_real *x, pt_real gap, pt_real period);

/* pt_descent.c: robust Gauss-Newton. */
void pt_descend(const pt_locator *locator, pt_descent *descent, int reserve, pt_fix *fix);

/* pt_search.c: the positions that fit the links' measurements. */
void pt_search(pt_locator *locator, pt_fix *track, pt_fix *best);

/* pt_hypothesis.c: whether to believe the track, or another position. */
void pt_weigh_hypotheses(pt_locator *locator);
void pt_check_drift(pt_locator *locator);
void pt_check_side(pt_locator *locator);

/* pt_update.c: predict, screen and correct. */
pt_result pt_update(pt_locator *locator, pt_ticks time, const pt_batch *batch);
pt_result pt_update_range(pt_locator *locator, pt_ticks time, size_t anchor, pt_real range);
pt_result pt_update_round(pt_locator *locator, pt_ticks time, const pt_real *ranges);

/* The public calls are in pt_refresh.c, pt_shortcuts.c and pt_locator.c. */

#if PT_INLINING
#include "pt_model.c" /* NOLINT(bugprone-suspicious-include): see PT_SHARED */
#endif

#endif
