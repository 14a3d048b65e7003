/* Measurements go in one at a time. The backward pass is that of Durbin and Koopman, which inverts
 * nothing: with r and N summing the later innovations, the mean is a + P r, its variance P - P N P.
 */
#include "host.h"

#include <math.h>
#include <string.h>

enum { PT_HOST_WIDE = 32 }; /* states, at most */

typedef double pt_host_states[PT_HOST_WIDE];

static size_t pt_host_size(const pt_host_system *s) { return 2 * s->parts + s->slots; }

/* sum += scale vector, in whole blocks of four so that it vectorises. */
static inline void pt_host_add(double *restrict sum, const double *restrict vector, double scale,
                               size_t size) {
    for (size_t k = 0; k < size; k += 4) {
        sum[k] += scale * vector[k];
        sum[k + 1] += scale * vector[k + 1];
        sum[k + 2] += scale * vector[k + 2];
        sum[k + 3] += scale * vector[k + 3];
    }
}

/* The states that measurement i reads, and by how much. */
typedef struct {
    size_t count, at[6];
    double by[6];
} pt_host_reads;

static pt_host_reads pt_host_row_of(const pt_host_system *s, size_t i) {
    pt_host_reads h = {s->parts, {0, 1, 2, 3}, {0}};
    memcpy(h.by, s->row + i * s->parts, s->parts * sizeof *h.by);
    for (size_t end = 0; end < 2; end++) {
        if (s->slot[2 * i + end] >= 0) {
            h.at[h.count] = 2 * s->parts + (size_t)s->slot[2 * i + end];
            h.by[h.count++] = end ? -1 : 1;
        }
    }
    return h;
}

/* vector = T vector, or its transpose's product, for a transition over `step` seconds. */
static inline void pt_host_carry(const pt_host_system *s, double step, double kept, int back,
                                 double *vector) {
    for (size_t k = 0; k < s->parts; k++) {
        vector[back ? s->parts + k : k] += step * vector[back ? k : s->parts + k];
    }
    for (size_t k = 2 * s->parts; k < pt_host_size(s); k++) {
        vector[k] *= kept;
    }
}

/* matrix = T matrix T^T, or T^T matrix T. */
static void pt_host_carry_matrix(const pt_host_system *s, double step, double kept, int back,
                                 pt_host_states *matrix) {
    const size_t size = pt_host_size(s);
    for (size_t k = 0; k < s->parts; k++) {
        pt_host_add(matrix[back ? s->parts + k : k], matrix[back ? k : s->parts + k], step, size);
    }
    for (size_t i = 0; i < size; i++) {
        for (size_t k = 0; k < size && i >= 2 * s->parts; k++) {
            matrix[i][k] *= kept;
        }
        pt_host_carry(s, step, kept, back, matrix[i]);
    }
}

static void pt_host_restart(const pt_host_system *s, size_t i, pt_host_states *covariance,
                            pt_host_states *means) {
    memset(covariance, 0, PT_HOST_WIDE * sizeof *covariance);
    memset(means, 0, s->columns * sizeof *means);
    for (size_t k = 0; k < s->parts; k++) {
        means[0][k] = s->start[i * s->parts + k];
        covariance[k][k] = s->start_variance;
        covariance[s->parts + k][s->parts + k] = s->start_variance;
    }
    for (size_t k = 2 * s->parts; k < pt_host_size(s); k++) {
        covariance[k][k] = s->slot_variance;
    }
}

/* Bring the state to the time of measurement i. Returns whether that is a new one. */
static int pt_host_arrive(const pt_host_system *s, size_t i, pt_host_states *covariance,
                          pt_host_states *means) {
    if (s->restart[i]) {
        pt_host_restart(s, i, covariance, means);
        return 1;
    }
    const double step = s->time[i] - s->time[i - 1];
    if (step == 0) {
        return 0;
    }
    const double kept = exp(-step / s->slot_time);
    pt_host_carry_matrix(s, step, kept, 0, covariance);
    for (size_t column = 0; column < s->columns; column++) {
        pt_host_carry(s, step, kept, 0, means[column]);
    }
    for (size_t k = 0; k < s->parts; k++) {
        const double gained = s->agility[k] * step;
        covariance[k][k] += gained * step * step / 3;
        covariance[k][s->parts + k] += gained * step / 2;
        covariance[s->parts + k][k] += gained * step / 2;
        covariance[s->parts + k][s->parts + k] += gained;
    }
    for (size_t k = 2 * s->parts; k < pt_host_size(s); k++) {
        covariance[k][k] += s->slot_variance * (1 - kept * kept);
    }
    return 1;
}

/* Take measurement i. Writes the gain and the innovations, and returns their variance. */
static double pt_host_absorb(const pt_host_system *s, size_t i, pt_host_states *covariance,
                             pt_host_states *means, double *gain, double *innovations) {
    const size_t size = pt_host_size(s);
    const pt_host_reads h = pt_host_row_of(s, i);
    double spread = 0;
    memset(gain, 0, sizeof(pt_host_states));
    for (size_t j = 0; j < h.count; j++) {
        pt_host_add(gain, covariance[h.at[j]], h.by[j], size);
    }
    for (size_t j = 0; j < h.count; j++) {
        spread += gain[h.at[j]] * h.by[j];
    }
    const double variance = fabs(spread) + s->noise[i];
    /* The square of a scaled vector keeps the matrix exactly symmetric. */
    const double root = 1 / sqrt(variance);
    for (size_t k = 0; k < size; k++) {
        gain[k] *= root;
    }
    for (size_t k = 0; k < size; k++) {
        pt_host_add(covariance[k], gain, -gain[k], size);
    }
    for (size_t k = 0; k < size; k++) {
        gain[k] *= root;
    }
    for (size_t column = 0; column < s->columns; column++) {
        double innovation = s->value[i * s->columns + column];
        for (size_t j = 0; j < h.count; j++) {
            innovation -= means[column][h.at[j]] * h.by[j];
        }
        pt_host_add(means[column], gain, innovation, size);
        innovations[column] = innovation;
    }
    return variance;
}

double pt_host_whiten(const pt_host_system *system, double *work, double *white) {
    pt_host_states covariance[PT_HOST_WIDE] = {{0}};
    pt_host_states gain;
    pt_host_states *means = (pt_host_states *)work;
    double logarithms = 0;
    for (size_t i = 0; i < system->count; i++, white += system->columns) {
        pt_host_arrive(system, i, covariance, means);
        const double variance = pt_host_absorb(system, i, covariance, means, gain, white);
        logarithms += log(variance);
        for (size_t column = 0; column < system->columns; column++) {
            white[column] /= sqrt(variance);
        }
    }
    return logarithms;
}

/* The forward pass leaves, for each measurement, its gain, variance and innovations; and before the
 * first of each time, the covariance's rows for the coordinates and velocities. */
static size_t pt_host_note_size(const pt_host_system *s) { return PT_HOST_WIDE + 1 + s->columns; }

static int pt_host_is_first(const pt_host_system *s, size_t i) {
    return s->restart[i] || s->time[i] != s->time[i - 1];
}

size_t pt_host_smooth_work(const pt_host_system *system) {
    size_t size = system->columns * PT_HOST_WIDE + system->count * pt_host_note_size(system);
    for (size_t i = 0; i < system->count; i++) {
        size += pt_host_is_first(system, i) ? 2 * system->parts * pt_host_size(system) : 0;
    }
    return size;
}

/* Carry r (in `sums`) and, unless it is null, N back over measurement i. */
static void pt_host_unwind(const pt_host_system *s, size_t i, const double *note,
                           pt_host_states *sums, pt_host_states *weight) {
    const size_t size = pt_host_size(s);
    const pt_host_reads h = pt_host_row_of(s, i);
    const double *gain = note;
    const double variance = note[PT_HOST_WIDE];
    for (size_t column = 0; column < s->columns; column++) {
        double news = note[PT_HOST_WIDE + 1 + column] / variance;
        for (size_t k = 0; k < size; k++) {
            news -= gain[k] * sums[column][k];
        }
        for (size_t j = 0; j < h.count; j++) {
            sums[column][h.at[j]] += news * h.by[j];
        }
    }
    if (!weight) {
        return;
    }
    pt_host_states pulled = {0};
    double own = 1 / variance;
    for (size_t k = 0; k < size; k++) {
        pt_host_add(pulled, weight[k], gain[k], size);
    }
    for (size_t k = 0; k < size; k++) {
        own += gain[k] * pulled[k];
    }
    for (size_t j = 0; j < h.count; j++) {
        pulled[h.at[j]] -= own / 2 * h.by[j];
    }
    for (size_t j = 0; j < h.count; j++) {
        for (size_t k = 0; k < size; k++) {
            weight[h.at[j]][k] -= h.by[j] * pulled[k];
            weight[k][h.at[j]] -= h.by[j] * pulled[k];
        }
    }
}

/* Turn one time's predicted means into smoothed ones, given its rows of the covariance. */
static void pt_host_finish(const pt_host_system *s, const double *rows, pt_host_states *sums,
                           pt_host_states *weight, double *mean, double *variance) {
    const size_t size = pt_host_size(s);
    for (size_t k = 0; k < 2 * s->parts; k++, rows += size) {
        for (size_t column = 0; column < s->columns; column++) {
            for (size_t j = 0; j < size; j++) {
                mean[column * 2 * s->parts + k] += rows[j] * sums[column][j];
            }
        }
        if (weight && k < s->parts) {
            pt_host_states pulled = {0};
            for (size_t j = 0; j < size; j++) {
                pt_host_add(pulled, weight[j], rows[j], size);
            }
            variance[k] = rows[k];
            for (size_t j = 0; j < size; j++) {
                variance[k] -= rows[j] * pulled[j];
            }
        }
    }
}

void pt_host_smooth(const pt_host_system *system, double *work, double *mean, double *variance) {
    const size_t size = pt_host_size(system);
    const size_t moving = 2 * system->parts;
    pt_host_states matrix[PT_HOST_WIDE] = {{0}};
    pt_host_states *vectors = (pt_host_states *)work;
    double *note = work + system->columns * PT_HOST_WIDE;
    size_t times = 0;
    for (size_t i = 0; i < system->count; i++, note += pt_host_note_size(system)) {
        if (pt_host_arrive(system, i, matrix, vectors)) {
            for (size_t k = 0; k < moving; k++, note += size) {
                memcpy(note, matrix[k], size * sizeof *note);
            }
            for (size_t column = 0; column < system->columns; column++, mean += moving) {
                memcpy(mean, vectors[column], moving * sizeof *mean);
            }
            times++;
        }
        note[PT_HOST_WIDE] =
            pt_host_absorb(system, i, matrix, vectors, note, note + PT_HOST_WIDE + 1);
    }
    pt_host_states *weight = variance ? matrix : NULL;
    for (size_t i = system->count; i-- > 0;) {
        if (i + 1 == system->count || system->restart[i + 1]) {
            memset(matrix, 0, sizeof matrix);
            memset(vectors, 0, system->columns * sizeof *vectors);
        } else if (pt_host_is_first(system, i + 1)) {
            const double step = system->time[i + 1] - system->time[i];
            const double kept = exp(-step / system->slot_time);
            for (size_t column = 0; column < system->columns; column++) {
                pt_host_carry(system, step, kept, 1, vectors[column]);
            }
            if (weight) {
                pt_host_carry_matrix(system, step, kept, 1, weight);
            }
        }
        note -= pt_host_note_size(system);
        pt_host_unwind(system, i, note, vectors, weight);
        if (pt_host_is_first(system, i)) {
            note -= moving * size;
            mean -= system->columns * moving;
            times--;
            pt_host_finish(system, note, vectors, weight, mean,
                           weight ? variance + times * system->parts : NULL);
        }
    }
}
