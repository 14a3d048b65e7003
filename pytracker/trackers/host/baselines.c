#include "host.h"

#include "pt_locator.h"

#include <string.h>

enum { PT_HOST_STATES = 2 * PT_PARTS, PT_HOST_ITERATIONS = 10 };

/* Measurement i's residual at x, and in row[] its gradient. */
static double pt_host_residual(const pt_locator *locator, const pt_host_log *log, size_t i,
                               const double *x, pt_real *row) {
    pt_real at[PT_PARTS];
    const size_t reference = log->reference ? log->reference[i] : 0U;
    pt_slope slope;
    for (size_t k = 0; k < PT_PARTS; k++) {
        at[k] = (pt_real)x[k];
    }
    const pt_real expected = pt_expect(locator->settings, log->anchor[i], reference, at, &slope);
    for (size_t k = 0; k < PT_PARTS; k++) {
        row[k] = slope.row[k] / slope.length;
    }
    return (double)expected - log->value[i];
}

/* The weight of measurement i with this many standard deviations of residual; 0 drops it. */
static double pt_host_weight(const pt_settings *settings, const pt_host_log *log, size_t i,
                             double sigmas) {
    const double weight = log->weight ? log->weight[i] : 1;
    if (!(fabs(sigmas) <= (double)settings->gate && weight > 0 && weight <= 1e3)) {
        return 0;
    }
    return fabs(sigmas) > (double)settings->clip ? weight * (double)settings->clip / fabs(sigmas)
                                                 : weight;
}

/* The agility of part k; 0 if the problem lacks that part. */
static double pt_host_agility(const pt_locator *locator, size_t k) {
    const pt_settings *settings = locator->settings;
    if (k == PT_CLOCK ? settings->kind != PT_ARRIVAL : k >= locator->axes) {
        return 0;
    }
    const pt_real own = k == PT_CLOCK ? settings->clock_agility : settings->vertical_agility;
    return (double)(k >= 2 && own > 0 ? own : settings->agility);
}

/* Velocities sit PT_PARTS after their positions. */
typedef struct {
    double x[PT_HOST_STATES];
    double covariance[PT_HOST_STATES][PT_HOST_STATES];
} pt_host_filter;

static void pt_host_predict(const pt_locator *locator, pt_host_filter *f, double dt) {
    const size_t v = PT_PARTS;
    for (size_t i = 0; i < PT_PARTS; i++) {
        f->x[i] += dt * f->x[v + i];
        for (size_t j = 0; j < PT_HOST_STATES; j++) {
            f->covariance[i][j] += dt * f->covariance[v + i][j];
        }
    }
    for (size_t i = 0; i < PT_PARTS; i++) {
        for (size_t j = 0; j < PT_HOST_STATES; j++) {
            f->covariance[j][i] += dt * f->covariance[j][v + i];
        }
        const double q = pt_host_agility(locator, i) * pt_host_agility(locator, i);
        f->covariance[i][i] += q * dt * dt * dt / 3;
        f->covariance[i][v + i] += q * dt * dt / 2;
        f->covariance[v + i][i] += q * dt * dt / 2;
        f->covariance[v + i][v + i] += q * dt;
    }
}

static void pt_host_correct(const pt_locator *locator, pt_host_filter *f, const pt_host_log *log,
                            size_t at) {
    const double noise = (double)locator->settings->range_sigma;
    pt_real row[PT_PARTS] = {0};
    const double residual = pt_host_residual(locator, log, at, f->x, row);
    double cross[PT_HOST_STATES] = {0};
    double spread = 0;
    for (size_t k = 0; k < PT_PARTS; k++) {
        for (size_t i = 0; i < PT_HOST_STATES; i++) {
            cross[i] += f->covariance[k][i] * (double)row[k];
        }
    }
    for (size_t k = 0; k < PT_PARTS; k++) {
        spread += cross[k] * (double)row[k];
    }
    const double weight =
        pt_host_weight(locator->settings, log, at, residual / sqrt(spread + noise * noise));
    if (weight > 0) {
        const double inverse = 1 / (spread + noise * noise / weight);
        for (size_t i = 0; i < PT_HOST_STATES; i++) {
            f->x[i] -= cross[i] * inverse * residual;
            for (size_t j = 0; j < PT_HOST_STATES; j++) {
                f->covariance[i][j] -= cross[i] * cross[j] * inverse;
            }
        }
    }
}

void pt_host_ekf(const pt_locator *locator, const pt_host_log *log, const double *state,
                 double *states) {
    pt_host_filter filter = {{0}, {{0}}};
    for (size_t k = 0; k < PT_PARTS; k++) {
        const int clock = k == PT_CLOCK;
        filter.x[k] = state[k];
        filter.covariance[k][k] = clock ? 1e6 : 0.01;
        filter.covariance[PT_PARTS + k][PT_PARTS + k] = clock ? 1e6 : 1;
    }
    for (size_t i = 0; i < log->count; i++) {
        if (i > 0 && log->time[i] != log->time[i - 1]) {
            pt_host_predict(locator, &filter, log->time[i] - log->time[i - 1]);
            states += PT_PARTS;
        }
        pt_host_correct(locator, &filter, log, i);
        memcpy(states, filter.x, PT_PARTS * sizeof *states);
    }
}

/* One step on the latest[anchor] - 1 measurements. Returns its squared length. */
static double pt_host_step(const pt_locator *locator, const pt_host_log *log, const size_t *latest,
                           double now, double gradient_step, double damping, double *x) {
    const pt_settings *settings = locator->settings;
    pt_matrix normal = {0};
    pt_real step[PT_PARTS] = {0};
    for (size_t anchor = 0; anchor < settings->anchor_count; anchor++) {
        const size_t i = latest[anchor] - 1;
        if (latest[anchor] && now - log->time[i] <= (double)settings->lost_after) {
            pt_real row[PT_PARTS] = {0};
            const double residual = pt_host_residual(locator, log, i, x, row);
            const double weight =
                pt_host_weight(settings, log, i, residual / (double)settings->range_sigma);
            pt_add_outer(normal, row, (pt_real)weight);
            for (size_t k = 0; k < PT_PARTS && weight > 0; k++) {
                step[k] += (pt_real)(weight * residual) * row[k];
            }
        }
    }
    if (gradient_step == 0) {
        pt_vector gradient;
        memcpy(gradient, step, sizeof gradient);
        normal[pt_diagonal(PT_CLOCK)] += (pt_real)damping;
        pt_invert(normal, (pt_real)damping);
        pt_multiply(step, normal, gradient);
    }
    double square = 0;
    for (size_t k = 0; k < PT_PARTS; k++) {
        x[k] -= (gradient_step == 0 ? 1 : 2 * gradient_step) * (double)step[k];
        square += (double)(step[k] * step[k]);
    }
    return square;
}

void pt_host_descent(const pt_locator *locator, const pt_host_log *log, double gradient_step,
                     double damping, const double *state, double *states) {
    size_t latest[PT_MAX_ANCHORS] = {0};
    double x[PT_PARTS];
    memcpy(x, state, sizeof x);
    for (size_t i = 0; i < log->count; i++) {
        latest[log->anchor[i]] = isnan(log->value[i]) ? latest[log->anchor[i]] : i + 1;
        if (i + 1 < log->count && log->time[i + 1] == log->time[i]) {
            continue;
        }
        for (int left = gradient_step == 0 ? PT_HOST_ITERATIONS : 1; left > 0; left--) {
            if (pt_host_step(locator, log, latest, log->time[i], gradient_step, damping, x) <
                1e-6) {
                break;
            }
        }
        memcpy(states, x, sizeof x);
        states += PT_PARTS;
    }
}
