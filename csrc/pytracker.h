/* pytracker: follow a moving optimum, or locate a moving tag, with fixed gains.
 * SPDX-License-Identifier: MIT
 *
 * C99 or C++. The caller owns all memory; there are no globals. Units are metres and seconds.
 * Numbers are float. For double, define PT_DOUBLE as 1 in the whole build.
 *
 *   1. The rule: any moving optimum, with your gradient.
 *   2. TOA: the rule on the paper's range cost.
 *   3. The locator: the rule with time stamps, screening and start-up. Use this one for a tag.
 *   4. The odometer: a wheeled robot's own motion, as feed-forward for a locator.
 *   5. Any motion: the rule and the TOA step for a path that is a polynomial plus sinusoids.
 */
#ifndef PYTRACKER_H
#define PYTRACKER_H

#include <stddef.h>
#include <stdint.h>

/* Link names carry the precision, so that mixing the two is a link error. */
#if defined(PT_DOUBLE) && PT_DOUBLE
typedef double pt_real;
#define PT_LINK_NAME(name) name##_f64
#else
typedef float pt_real;
#define PT_LINK_NAME(name) name##_f32
#endif
#define pt_rule_init PT_LINK_NAME(pt_rule_init)
#define pt_rule_step PT_LINK_NAME(pt_rule_step)
#define pt_toa_cost PT_LINK_NAME(pt_toa_cost)
#define pt_toa_gradient PT_LINK_NAME(pt_toa_gradient)
#define pt_toa_step PT_LINK_NAME(pt_toa_step)
#define pt_motion_init PT_LINK_NAME(pt_motion_init)
#define pt_motion_step PT_LINK_NAME(pt_motion_step)
#define pt_motion_toa_step PT_LINK_NAME(pt_motion_toa_step)
#define pt_locator_init PT_LINK_NAME(pt_locator_init)
#define pt_locator_range PT_LINK_NAME(pt_locator_range)
#define pt_locator_round PT_LINK_NAME(pt_locator_round)
#define pt_locator_update PT_LINK_NAME(pt_locator_update)
#define pt_locator_refresh PT_LINK_NAME(pt_locator_refresh)
#define pt_locator_estimate PT_LINK_NAME(pt_locator_estimate)
#define pt_locator_poll PT_LINK_NAME(pt_locator_poll)
#define pt_locator_calibration PT_LINK_NAME(pt_locator_calibration)
#define pt_odometer_init PT_LINK_NAME(pt_odometer_init)
#define pt_odometer_move PT_LINK_NAME(pt_odometer_move)
#define pt_odometer_poll PT_LINK_NAME(pt_odometer_poll)

/* Goes up when the locator's bits change. Those of the rule and of TOA never do. */
#define PT_LOCATOR_REVISION 3

/* Two switches for the build. Define them for all of its files, or leave them to these defaults.
 *
 * PT_FAST_PATHS: 1 adds about 4 KB of code that makes the common calls several times faster, and
 * changes no result. It is 1 if the build optimises for speed, or for size on a core with an FPU.
 *
 * PT_LEARNING: 0 leaves out the code behind pt_settings.learn, which is then ignored. It is 0 only
 * on an AVR of 32 KB, where that code does not fit. */

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    PT_OK = 0,
    PT_BAD_GAINS = 1,    /* a gain is not finite, or is out of range */
    PT_BAD_SIZE = 2,     /* a dimension or count is out of range, or a pointer is null */
    PT_NOT_FINITE = 3,   /* the input, or the result it would give, is NaN or infinite */
    PT_BAD_ANCHOR = 4,   /* an anchor's position or offset is out of range */
    PT_BAD_SETTINGS = 5, /* another setting is out of range */
    PT_SKIPPED = 6,      /* the measurement is missing or malformed */
    PT_REJECTED = 7,     /* the measurement is too far from the track to be believed */
    PT_LATE = 8          /* the time stamp is more than coast_after in the past */
} pt_result;

enum {
    PT_TOA_MAX_DIMS = 8,
    PT_MOTION_MAX_STATES = 8,
    PT_MAX_ANCHORS = 255, /* in a locator */
    PT_MAX_ROUND = 1024   /* measurements in one pt_locator_update */
};

/* ---- 1. The rule --------------------------------------------------------------------------
 *
 *   x(t+1) = x(t) + beta (x(t) - x(t-1)) - alpha g(t) + gamma g(t-1),   g(t) the gradient at x(t)
 *
 * beta = 1 follows a ramp with zero steady-state error. A call that fails changes nothing.
 */
typedef struct {
    pt_real alpha; /* > 0 */
    pt_real beta;  /* 0 to 1 */
    pt_real gamma;
} pt_gains;

typedef struct {
    pt_real *prediction; /* [dims] x(t+1): where to take the next gradient */
    pt_real *velocity;   /* [dims] per step */
    pt_real *estimate;   /* [dims] x(t) - gamma g(t): the optimum at the last gradient's time */
    size_t dims;
    pt_real position_gain, velocity_gain, momentum, leak; /* private */
} pt_rule;

/* The length of the array of pt_real that holds a rule's three vectors. */
#define PT_RULE_STORAGE(dims) (3 * (dims))

/* Start at rest at start[dims]. The storage must outlive the rule. */
pt_result pt_rule_init(pt_rule *rule, const pt_gains *gains, size_t dims, pt_real *storage,
                       const pt_real *start);

/* One step, given gradient[dims] at rule->prediction. */
pt_result pt_rule_step(pt_rule *rule, const pt_real *gradient);

/* ---- 2. TOA -------------------------------------------------------------------------------
 *
 *   f(x) = sum (|x - s_i| - r_i)^2,   anchors[count * dims] row by row, ranges[count]
 *
 * A range that is zero, negative or NaN is missing and adds nothing. An anchor exactly at x has
 * no direction, and adds nothing to the gradient. dims is at most PT_TOA_MAX_DIMS.
 */
pt_result pt_toa_cost(const pt_real *position, size_t dims, const pt_real *anchors,
                      const pt_real *ranges, size_t count, pt_real *cost);

pt_result pt_toa_gradient(const pt_real *position, size_t dims, const pt_real *anchors,
                          const pt_real *ranges, size_t count, pt_real *gradient);

/* pt_toa_gradient at rule->prediction, then pt_rule_step. */
pt_result pt_toa_step(pt_rule *rule, const pt_real *anchors, const pt_real *ranges, size_t count);

/* ---- 3. The locator -----------------------------------------------------------------------
 *
 *   predict:  x += v dt      correct:  x -= A g,  v -= B g      g = sum of residual * direction
 *
 * Give it measurements, call pt_locator_refresh between them, and read pt_locator_poll.
 * Calls on one locator must not interrupt each other. Only pt_locator_init checks its pointers.
 */
typedef uint32_t pt_ticks; /* a free-running counter; it may wrap */

typedef enum {
    PT_RANGE = 0,  /* distance to the anchor, m */
    PT_TDOA = 1,   /* distance to the anchor minus distance to the reference, m */
    PT_ARRIVAL = 2 /* arrival time minus sending time, s, on clocks that differ and drift */
} pt_kind;

/* Where the tag is when the anchors lie in one plane (in 2-D, on one line). Below is toward lower
 * z or, for a wall or a line, lower y, else lower x. If it is unknown, the bounds or a floor at
 * z = 0 choose, else it is below; the status is PT_AMBIGUOUS while both sides fit. */
typedef enum { PT_SIDE_UNKNOWN = 0, PT_SIDE_BELOW = 1, PT_SIDE_ABOVE = 2 } pt_side;

typedef struct {
    pt_real position[3]; /* m, within 1e6 of the origin; float needs a nearby origin */
    pt_real offset;      /* m: distance = range / scale - offset - pt_settings.common_offset */
} pt_anchor;

/* Start from PT_SETTINGS_DEFAULTS. Later releases only add fields at the end, where zero keeps
 * today's behaviour. Unless noted, a number lies between 1e-6 and 1e6. */
typedef struct {
    const pt_anchor *anchors;
    uint16_t anchor_count;    /* 1 to PT_MAX_ANCHORS */
    uint8_t dims;             /* of the anchors: 2 (z is ignored) or 3 */
    uint8_t kind;             /* a pt_kind */
    uint8_t side;             /* a pt_side */
    uint8_t height_known;     /* 1 with dims = 3: the tag stays at z = height */
    pt_real height;           /* m, either sign */
    pt_real tick;             /* s per count of pt_ticks, from 1e-9 */
    pt_real range_sigma;      /* m: standard deviation of one measurement */
    pt_real agility;          /* m/s: typical change of velocity along an axis in one second */
    pt_real vertical_agility; /* the same for z; 0 means agility */
    pt_real clock_agility;    /* the same for speed * clock offset; 0 means agility */
    pt_real clip;             /* residuals count less beyond this many standard deviations */
    pt_real gate;             /* and are rejected beyond this many; at least clip */
    pt_real coast_after;      /* s without an accepted measurement until PT_COASTING */
    pt_real lost_after;       /* and until PT_LOST; at least coast_after, at most 2^30 ticks */
    pt_real refresh_interval; /* s between gain refreshes, at most; at most 2^30 ticks */
    pt_real scale;            /* see pt_anchor.offset; 0.5 to 2 */
    pt_real speed;            /* m/s of the signal, for PT_ARRIVAL; up to 1e9 */
    pt_real alpha, gamma;     /* alpha > gamma > 0: the paper's scalar gains; 0: from geometry */
    pt_real period;           /* s per step that alpha and gamma were designed for */
    pt_real bias_sigma;       /* m: standard deviation of error that lasts; from 0 */
    pt_real bounds[3][2];     /* m: least and greatest x, y and z; two equal ends bound nothing */
    pt_real common_offset;    /* m, either sign: is added to every anchor's offset */
    uint8_t learn;            /* 1: see pt_locator_calibration; scalar gains never learn */
} pt_settings;

/* clang-format off */
#define PT_SETTINGS_DEFAULTS(anchors, anchor_count, dims)                                         \
    {(anchors), (anchor_count), (dims), PT_RANGE, PT_SIDE_UNKNOWN, 0, 0,                          \
     /* tick */ (pt_real)1e-6, /* range_sigma */ (pt_real)0.1, /* agility */ (pt_real)0.5, 0, 0,  \
     /* clip */ 2, /* gate */ 8, /* coast_after */ (pt_real)0.5, /* lost_after */ 5,              \
     /* refresh_interval */ 1, /* scale */ 1, /* speed */ (pt_real)299792458.0, 0, 0, 0,        \
     /* bias_sigma */ 0, /* bounds */ {{0, 0}, {0, 0}, {0, 0}},                               \
     /* common_offset */ 0, /* learn */ 1}
/* clang-format on */

typedef struct {
    pt_real value;     /* see pt_kind */
    pt_real weight;    /* 1, or (range_sigma / this one's sigma)^2; above 0, at most 1000 */
    uint8_t anchor;    /* index into settings->anchors */
    uint8_t reference; /* likewise, for PT_TDOA only */
    uint8_t result;    /* set by pt_locator_update: the pt_result of this measurement */
} pt_measurement;

typedef enum {
    PT_NO_FIX = 0, /* no position yet */
    PT_TRACKING = 1,
    PT_COASTING = 2, /* nothing accepted for coast_after, or half the anchors disagree */
    PT_LOST = 3,     /* holding the last position until there is a new fix */
    PT_AMBIGUOUS = 4 /* another position may fit: an assumed side, too few anchors, a bad fit */
} pt_status;

typedef struct {
    pt_real position[3]; /* m; finite, but meaningless without a fix */
    pt_real velocity[3]; /* m/s */
    pt_real radius;      /* m: holds the error 95 % of the time; infinite if lost */
    pt_real clock;       /* s: the clock offset, for PT_ARRIVAL */
} pt_estimate;

/* The two settings of the same names, as the locator has learnt them. */
typedef struct {
    pt_real scale, common_offset;
} pt_calibration;

/* What a locator remembers of one anchor. */
typedef struct {
    uint32_t rejected; /* measurements that screening refused; yours to read or clear */
    /* private */
    pt_ticks time;    /* of the latest measurement */
    pt_real value;    /* m, calibrated */
    pt_real residual; /* m, scaled so that noise.deviation is its standard deviation */
    pt_real excess;   /* for differences: the mean by which it reads long, in deviations */
    pt_real heard;    /* the weight accepted within the window of the rates */
    uint16_t weight;  /* in 64ths */
    uint8_t reference, state;
} pt_link;

/* A locator's private parts. Vectors are x, y, z and the clock offset, in m. */
typedef struct {
    pt_real position[4], velocity[4];
    pt_ticks time;   /* of the last accepted measurement */
    pt_real agility; /* that the gains are for: more than the settings' while the velocity is new */
} pt_track_part;

typedef struct {
    pt_real position[10], velocity[10]; /* A and B: lower triangles, row by row */
    pt_real innovation;                 /* the variance of a residual, over a measurement's */
    pt_real variance;                   /* m^2 of the position, from noise of range_sigma */
    pt_real dilution;                   /* m^2 of the position, for each m^2 of lasting error */
    pt_real place[3], information;      /* they hold near here, at about this rate / sigma^2 */
    pt_ticks max_gap;                   /* and for gaps shorter than this */
} pt_gains_part;

typedef struct {
    pt_real window, total, calls;      /* s; weight and calls per s */
    pt_ticks time;                     /* when they were worked out */
    uint16_t singles, rounds;          /* calls since then */
    uint8_t valid_links, recent_links; /* heard within lost_after, and within refresh_interval */
    uint8_t in_rounds;                 /* most calls had several measurements */
} pt_rates_part;

typedef struct {
    pt_real variance;  /* of recent residuals, over what the settings say */
    pt_real outliers;  /* their share of recent residuals */
    pt_real sigma;     /* m: the noise that the gains are for */
    pt_real long_clip; /* pt_settings.clip for a range that reads long */
    pt_real deviation; /* m: the standard deviation of a residual of weight 1, for screening */
    /* For the shortcuts, in m: long_clip, and the largest residual that needs no screening. */
    pt_real long_limit, threshold;
} pt_noise_part;

typedef struct {
    pt_real unit, offset;       /* distance = unit * value - offset - the anchor's offset */
    pt_real correction[2];      /* what is learnt: by this share, and these m, ranges read long */
    pt_real normal[3], sums[2]; /* its normal equations */
    pt_real samples;            /* that they hold */
    pt_real variance;           /* m^2 of the position, from what is not yet learnt */
    pt_real place[3];           /* of the last sample */
    pt_ticks time;              /* likewise */
} pt_calibration_part;

typedef struct {
    pt_real centre[3], normal[3]; /* of the anchors heard, and of their plane */
    pt_real spread;               /* m: their root mean square distance from the centre */
    pt_real thickness;            /* m^2: their mean square distance from the plane */
} pt_layout_part;

typedef struct {
    pt_real place[3];     /* where the track was last confirmed */
    pt_real reach, speed; /* how far from there the tag can be by now, and how fast */
} pt_confirmed_part;

typedef struct {
    pt_real evidence;      /* for the track over its rival: a running sum of differences in cost */
    pt_real rival;         /* m between them */
    pt_real wait, backoff; /* refresh intervals to the next search, and between searches */
} pt_search_part;

typedef struct {
    uint32_t skipped; /* missing, malformed and late measurements; yours to read or clear */
    /* private */
    const pt_settings *settings;
    pt_link *links;
    uint8_t phase, status, shape; /* pt_locator.h lists their values */
    uint8_t axes, unknowns;       /* free axes; those and any clock offset */
    uint8_t learns;
    uint8_t bounded;      /* a bit for each axis that has bounds */
    uint8_t late_calls;   /* in a row */
    uint8_t next_start;   /* which fresh start the next search takes */
    uint8_t side_assumed; /* no measurement has settled the side */
    uint8_t shortcuts;
    pt_ticks latest; /* the last measurement's stamp */
    pt_ticks due;    /* the stamp from which a refresh has work */
    pt_real radius;  /* at the track's own time */
    pt_track_part track;
    pt_rates_part rates;
    pt_noise_part noise;
    pt_gains_part gains;
    pt_calibration_part calibration;
    pt_layout_part layout;
    pt_confirmed_part confirmed;
    pt_search_part search;
} pt_locator;

/* Check the settings and start with no fix; call it again to restart. The settings, their anchors
 * and links[anchor_count] must outlive the locator, and the settings must not change. */
pt_result pt_locator_init(pt_locator *locator, const pt_settings *settings, pt_link *links);

/* Measurements that share one time stamp. Each returns PT_OK if any was used, else why not.
 *
 * A range of zero, NaN or infinity is skipped. A stamp may repeat, or lie up to coast_after in
 * the past, and is used at its own time. An older one is PT_LATE; three of those in a row mean
 * that the counter was reset, and the locator looks for a new fix.
 *
 * _range and _round (ranges[anchor_count]) are faster ways to call _update with weight 1, and
 * give the same bits. They are not for PT_TDOA. After a gap, a call can take as long as a refresh.
 */
pt_result pt_locator_range(pt_locator *locator, pt_ticks time, size_t anchor, pt_real range);
pt_result pt_locator_round(pt_locator *locator, pt_ticks time, const pt_real *ranges);
pt_result pt_locator_update(pt_locator *locator, pt_ticks time, pt_measurement *measurements,
                            size_t count);

/* The costly work, in bounded time: the first fix, recovery and new gains. Call it in idle time,
 * best after each update. Returns 1 if work was due, else 0 at once. */
int pt_locator_refresh(pt_locator *locator);

/* The tag at `time`: the last measurement's stamp for the corrected estimate, a later one for a
 * prediction. Predictions stop moving at lost_after. */
pt_status pt_locator_estimate(const pt_locator *locator, pt_ticks time, pt_estimate *estimate);

/* pt_locator_estimate for the present moment. It also notes silence, which a wrapping counter would
 * hide: while nothing is heard, call it at least every 2^30 ticks. While stamps keep their order,
 * it changes no later result. */
pt_status pt_locator_poll(pt_locator *locator, pt_ticks now, pt_estimate *estimate);

/* With settings.learn, the locator learns its radios as it tracks:
 *
 *   - the scale and the common offset of ranges, starting from those of the settings;
 *   - their noise, where it exceeds range_sigma, for the gains;
 *   - blocked paths: long ranges count less, and so do differences with an anchor that reads long.
 *
 * The radius then also allows for errors that last. This call reads the first two numbers. Store
 * them, and put them in the settings next time. */
pt_calibration pt_locator_calibration(const pt_locator *locator);

/* ---- 4. The odometer ----------------------------------------------------------------------
 *
 * For ranges or differences, in 2-D or at a known height. Drive the locator as usual, give the
 * robot's motion to pt_odometer_move, and read pt_odometer_poll in place of pt_locator_poll. It
 * takes each anchor's latest measurement from the locator, so call one of the two after each
 * round. The locator's own results do not change.
 */
typedef struct {
    pt_real odometry_sigma; /* m by which the wheels miss a short move; 0 means range_sigma / 4 */
    pt_real heading_sigma;  /* rad by which they miss its direction, and its length; at most 1 */
} pt_odometer_settings;

/* clang-format off */
#define PT_ODOMETER_DEFAULTS {0, (pt_real)0.05}
/* clang-format on */

/* Unless it is used, the estimate is the locator's. */
typedef enum {
    PT_ODOMETRY_ABSENT = 0,   /* none has come, or it has stopped */
    PT_ODOMETRY_LEARNING = 1, /* the robot has yet to drive far enough to show its heading */
    PT_ODOMETRY_USED = 2,
    PT_ODOMETRY_DOUBTED = 3 /* it disagreed with the measurements, and is on trial */
} pt_odometry_use;

typedef struct {
    pt_real heading[2]; /* its cosine and sine at the last poll; zeros unless odometry was used */
    uint32_t skipped;   /* malformed and late reports; yours to read or clear */
    uint8_t use;        /* a pt_odometry_use, at the last poll */
    /* private */
    uint8_t running;
    pt_locator *locator;
    pt_ticks time, heard;                    /* of the last report, and measurement */
    pt_real forward, turn, patience;         /* that report, and the s for which it holds */
    pt_real position[2], frame[2], lever[2]; /* x, h and l at its time */
    pt_real driven;                          /* m of path in l */
    pt_real gains[2], least[2];              /* p and q; and what they fall to */
    pt_real alarm, deficit;                  /* how much worse than the locator it predicts */
    pt_estimate plain;                       /* the locator's, at the last measurement */
} pt_odometer;

/* Call it after each pt_locator_init. The locator must outlive the odometer; settings need not. */
pt_result pt_odometer_init(pt_odometer *odometer, const pt_odometer_settings *settings,
                           pt_locator *locator);

/* From `time` on, the robot drives at `forward` m/s (negative in reverse), and turns at `turn`
 * rad/s anticlockwise. A value that is NaN or beyond 1000 is PT_SKIPPED, and a stamp just before
 * the last is PT_LATE. Unless both are 0, report again within 0.5 s or three usual gaps. */
pt_result pt_odometer_move(pt_odometer *odometer, pt_ticks time, pt_real forward, pt_real turn);

/* pt_locator_poll, improved by odometry while that is used. Through an outage of the measurements
 * the status is then PT_COASTING, and the radius grows with the distance driven. */
pt_status pt_odometer_poll(pt_odometer *odometer, pt_ticks now, pt_estimate *estimate);

/* ---- 5. Any motion ------------------------------------------------------------------------
 *
 *   s[j] += s[j+1] - spring[j] (s[j-1] + s[j]) - gain[j] g,   g the gradient at s[0]
 *
 * Each axis has such a chain of states, in which s[0] is the prediction. Two states with a spring
 * follow a sinusoid, and one without is an integrator. `pytracker design --order K --frequency W`
 * works out the gains. A call that fails changes nothing.
 */
typedef struct {
    uint8_t states; /* 1 to PT_MOTION_MAX_STATES */
    pt_real gamma;
    pt_real gain[PT_MOTION_MAX_STATES];
    pt_real spring[PT_MOTION_MAX_STATES]; /* 4 sin^2(frequency / 2) at j = 1, 3, ...; else 0 */
} pt_motion_gains;

typedef struct {
    pt_real *prediction; /* [dims] where to take the next gradient */
    pt_real *velocity;   /* [dims] per step: the prediction less the estimate */
    pt_real *estimate;   /* [dims] x(t) - gamma g(t): the optimum at the last gradient's time */
    size_t dims;
    /* private */
    pt_real *states;
    const pt_motion_gains *gains;
} pt_motion;

/* The length of the array of pt_real that holds such a rule's vectors. */
#define PT_MOTION_STORAGE(states, dims) (((states) + 2) * (size_t)(dims))

/* As pt_rule_init, pt_rule_step and pt_toa_step. The gains must outlive the rule too.
 * A start within a factor of 64 of the largest pt_real counts as not finite. */
pt_result pt_motion_init(pt_motion *rule, const pt_motion_gains *gains, size_t dims,
                         pt_real *storage, const pt_real *start);
pt_result pt_motion_step(pt_motion *rule, const pt_real *gradient);
pt_result pt_motion_toa_step(pt_motion *rule, const pt_real *anchors, const pt_real *ranges,
                             size_t count);

#ifdef __cplusplus
}
#endif
#endif
