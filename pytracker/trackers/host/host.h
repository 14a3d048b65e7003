/* The C that only the desk needs, as Python calls it. */
#ifndef PT_HOST_H
#define PT_HOST_H

#include "pytracker.h"
#include "pytracker_int.h"

/* Whole runs of the rule, so that Python pays for one call and can release the GIL.
 *
 * Row t of history[steps][3][dims] gets the prediction, velocity and estimate after step t.
 * Each returns the number of steps done: fewer than asked for means that the next one failed.
 * Of `rule` and `motion`, one is null. */

/* Writes the gradient at position for this step, and returns 0 to go on. */
typedef int (*pt_host_gradient)(void *context, size_t step, const pt_real *position,
                                pt_real *gradient);

size_t pt_host_run(pt_rule *rule, pt_motion *motion, pt_host_gradient function, void *context,
                   pt_real *gradient, size_t steps, pt_real *history);

size_t pt_host_run_toa(pt_rule *rule, pt_motion *motion, const pt_real *anchors,
                       const pt_real *ranges, size_t count, size_t steps, pt_real *history);

/* A whole run of the integer step, with the history and the result of those above. */

size_t pt_host_run_int_toa(pt_int_toa *toa, const int32_t *ranges, size_t steps, int32_t *history);

/* The locator as Python drives it: update, refresh and estimate in one call. */

/* Turns seconds into the locator's time stamps. Tick 0 is the first time seen. */
typedef struct {
    double first, last; /* s; and in ticks from `first` */
    double rate;        /* ticks per second */
    pt_ticks stamp;     /* of `last` */
    int started;
} pt_host_clock;

typedef struct {
    pt_locator locator;
    pt_host_clock clock;
    double origin[3];     /* of the locator's frame, in the survey's */
    pt_odometer odometer; /* in use if it has a locator */
} pt_host_locator;

/* One row of output, in the survey's frame; NaN without a fix. */
typedef struct {
    double position[3], velocity[3], radius, clock;
} pt_host_row;

typedef struct {
    const double *time, *value;
    const double *weight; /* may be null */
    const uint8_t *anchor;
    const uint8_t *reference; /* may be null */
    size_t count;
} pt_host_log;

typedef struct {
    double cosine, sine;
} pt_host_heading;

/* Reports of motion, and for each row of a track the odometer's `heading` and `use`. */
typedef struct {
    const double *time, *forward, *turn;
    size_t count;
    pt_host_heading *headings;
    uint8_t *uses;
} pt_host_odometry;

/* The stamp for a time. A jump is cut to 2^31 - 1 ticks, so that it keeps its sign. */
pt_ticks pt_host_stamp(pt_host_clock *clock, double time);

/* The tag at `time`, which need not be a measurement's. Returns a pt_status. */
int pt_host_estimate(const pt_host_locator *host, double time, pt_host_row *row);

/* One report of motion. Returns a pt_result. */
int pt_host_move(pt_host_locator *host, double time, double forward, double turn);

/* One value for each anchor. Returns a pt_status. */
int pt_host_round(pt_host_locator *host, double time, const double *values, pt_host_row *row);

/* Fills one entry of times, rows and statuses for each distinct time, and results[given->count].
 * `odometry` is null unless the odometer is in use. Reports after the last row are left out. */
void pt_host_track(pt_host_locator *host, const pt_host_log *given,
                   const pt_host_odometry *odometry, double *times, pt_host_row *rows,
                   uint8_t *statuses, uint8_t *results);

/* The methods that the locator is compared with, on the locator's measurement model.
 *
 * Both take calibrated values in metres (NaN where missing), start at state[4], and write
 * states[rows][4]: x, y, z and any clock offset, after each distinct time. */

/* A constant-velocity EKF with Huber weights and a gate, set by the locator's settings. */
void pt_host_ekf(const pt_locator *locator, const pt_host_log *log, const double *state,
                 double *states);

/* Minimise the Huber cost of each anchor's latest measurement. With gradient_step = 0, by damped
 * Gauss-Newton to convergence; otherwise by one gradient step of that size at each time. */
void pt_host_descent(const pt_locator *locator, const pt_host_log *log, double gradient_step,
                     double damping, const double *state, double *states);

/* pt_toa_step for many lanes at once, each with the scalar code's bits. */

/* By width. One that the build lacks runs as PT_HOST_PORTABLE. */
typedef enum { PT_HOST_PORTABLE, PT_HOST_NEON, PT_HOST_AVX2, PT_HOST_AVX512 } pt_host_kernel;

typedef struct {
    size_t lanes, dims, count;
    const pt_real *anchors; /* [count][dims] */
    pt_real *gains;         /* [4][lanes]: the private gains of each pt_rule */
    pt_real *state;         /* [3][dims][lanes]: prediction, velocity and estimate */
    pt_real *before;        /* scratch space of the same size */
    pt_real *refused;       /* [lanes]: steps that were not finite, and so changed nothing */
} pt_host_batch;

/* Lane i's range to anchor a at step t is ranges[(t * count + a) * stride + i]. If stride is 0,
 * all lanes share ranges[t * count + a]. */
typedef struct {
    size_t steps, stride;
    const pt_real *ranges;
    const pt_real *truth; /* [steps][dims], or null */
    pt_real *squares;     /* [steps][lanes]: with truth, the estimate's squared error */
} pt_host_stretch;

/* The widest kernel that this processor has. */
pt_host_kernel pt_host_best_kernel(void);

/* From gains[lanes] and starts[lanes][dims]. */
pt_result pt_host_batch_init(const pt_host_batch *batch, const pt_gains *gains,
                             const pt_real *starts);

void pt_host_batch_run(const pt_host_batch *batch, const pt_host_stretch *stretch,
                       pt_host_kernel kernel);

/* ranges[row][lane] = ideal[row] + quantiles[draws[row][lane]] */
void pt_host_add_noise(const pt_real *ideal, size_t rows, size_t lanes, const pt_real *quantiles,
                       const uint16_t *draws, pt_real *ranges);

/* Add the first `used` lanes of squares[steps][lanes] to sums[steps], and from step `first` on to
 * a histogram whose bin is a float's top 15 bits. */
void pt_host_tally(const pt_real *squares, size_t steps, size_t lanes, size_t used, size_t first,
                   double *sums, uint64_t *histogram);

/* A Kalman filter and smoother for the desk's error model. Python does the geometry.
 *
 * The state is `parts` coordinates, their velocities under white-noise acceleration, and `slots`
 * first-order Gauss-Markov errors. A measurement is row . coordinates, plus one slot, less another,
 * plus white noise. Each has several `columns` of values, which all share the gains. */

enum { PT_HOST_MOST_SLOTS = 24 };

typedef struct {
    size_t count, parts, slots, columns;
    const double *time, *noise; /* [count]: s, never decreasing; variance */
    const double *row;          /* [count][parts] */
    const double *value;        /* [count][columns] */
    const int8_t *slot;         /* [count][2], or -1 */
    const uint8_t *restart;     /* [count]: forget the past here; set for the first */
    const double *start;        /* [count][parts]: where column 0 restarts; others do at zero */
    double start_variance;      /* of each coordinate and velocity, at a restart */
    double agility[4];          /* squared, for each part */
    double slot_variance, slot_time; /* the latter is the time constant, in seconds */
} pt_host_system;

/* Write the innovations over their standard deviations to white[count][columns]. Returns the sum of
 * the logarithms of their variances. `work` holds 32 * columns numbers. */
double pt_host_whiten(const pt_host_system *system, double *work, double *white);

/* The numbers of `work` that pt_host_smooth needs. */
size_t pt_host_smooth_work(const pt_host_system *system);

/* For each distinct time, write mean[columns][2 * parts], and variance[parts] if not null. */
void pt_host_smooth(const pt_host_system *system, double *work, double *mean, double *variance);

#endif
