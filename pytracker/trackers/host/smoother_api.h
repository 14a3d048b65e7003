/* A Kalman filter and smoother for the desk's error model. Python does the geometry.
 *
 * The state is `parts` coordinates, their velocities under white-noise acceleration, and `slots`
 * first-order Gauss-Markov errors. A measurement is row . coordinates, plus one slot, less another,
 * plus white noise. Each has several `columns` of values, which all share the gains. */
#ifndef PT_SMOOTHER_API_H
#define PT_SMOOTHER_API_H

#include "pytracker.h"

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
