#include "host.h"

#include "pt_real.h"

#include <string.h>

#define PT_HOST_UNROLL _Pragma("GCC unroll 4")

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#if PT_IS_FLOAT
#define PT_HOST_SQRT(bits, x) _mm##bits##_sqrt_ps((__m##bits)(x))
#else
#define PT_HOST_SQRT(bits, x) _mm##bits##_sqrt_pd((__m##bits##d)(x))
#endif

#define PT_LANES(name) pt_host_avx2_##name
#define PT_LANES_TARGET __attribute__((target("avx2")))
#define PT_LANES_BYTES 32
#define PT_LANES_LEAD 0
#define PT_LANES_SQRT(x) PT_HOST_SQRT(256, x)
#include "batch_lanes.h"

#define PT_LANES(name) pt_host_avx512_##name
#define PT_LANES_TARGET __attribute__((target("avx512f,avx512dq")))
#define PT_LANES_BYTES 64
#define PT_LANES_LEAD 2
#define PT_LANES_SQRT(x) PT_HOST_SQRT(512, x)
#include "batch_lanes.h"

pt_host_kernel pt_host_best_kernel(void) {
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
        return PT_HOST_AVX512;
    }
    return __builtin_cpu_supports("avx2") ? PT_HOST_AVX2 : PT_HOST_PORTABLE;
}

static size_t pt_host_run_vectors(const pt_host_batch *batch, const pt_host_stretch *stretch,
                                  pt_host_kernel kernel) {
    if (kernel == PT_HOST_AVX512) {
        return pt_host_avx512_run(batch, stretch);
    }
    return kernel == PT_HOST_AVX2 ? pt_host_avx2_run(batch, stretch) : 0;
}
#elif defined(__aarch64__) && defined(__ARM_NEON) && defined(__GNUC__)
/* 32-bit NEON will not do: it flushes subnormals, and has no exact root or divide. */
#include <arm_neon.h>

#define PT_LANES(name) pt_host_neon_##name
#define PT_LANES_TARGET
#define PT_LANES_BYTES 16
#define PT_LANES_LEAD 2
#if PT_IS_FLOAT
#define PT_LANES_SQRT(x) vsqrtq_f32((float32x4_t)(x))
#else
#define PT_LANES_SQRT(x) vsqrtq_f64((float64x2_t)(x))
#endif
#include "batch_lanes.h"

pt_host_kernel pt_host_best_kernel(void) { return PT_HOST_NEON; }

static size_t pt_host_run_vectors(const pt_host_batch *batch, const pt_host_stretch *stretch,
                                  pt_host_kernel kernel) {
    return kernel == PT_HOST_NEON ? pt_host_neon_run(batch, stretch) : 0;
}
#else
pt_host_kernel pt_host_best_kernel(void) { return PT_HOST_PORTABLE; }
#define pt_host_run_vectors(batch, stretch, kernel) ((void)(kernel), (size_t)0)
#endif

static void pt_host_put_state(const pt_host_batch *batch, size_t lane, const pt_real *storage) {
    for (size_t i = 0; i < PT_RULE_STORAGE(batch->dims); i++) {
        batch->state[i * batch->lanes + lane] = storage[i];
    }
}

pt_result pt_host_batch_init(const pt_host_batch *batch, const pt_gains *gains,
                             const pt_real *starts) {
    const size_t lanes = batch->lanes;
    for (size_t lane = 0; lane < lanes; lane++) {
        pt_real storage[PT_RULE_STORAGE(PT_TOA_MAX_DIMS)];
        pt_rule rule;
        const pt_result result = batch->dims > PT_TOA_MAX_DIMS
                                     ? PT_BAD_SIZE
                                     : pt_rule_init(&rule, &gains[lane], batch->dims, storage,
                                                    starts + lane * batch->dims);
        if (result != PT_OK) {
            return result;
        }
        batch->gains[lane] = rule.position_gain;
        batch->gains[lanes + lane] = rule.velocity_gain;
        batch->gains[2 * lanes + lane] = rule.momentum;
        batch->gains[3 * lanes + lane] = rule.leak;
        pt_host_put_state(batch, lane, storage);
    }
    return PT_OK;
}

/* The portable path: the scalar code itself, one lane at a time. */
static void pt_host_run_lane(const pt_host_batch *batch, const pt_host_stretch *stretch,
                             size_t lane) {
    const size_t dims = batch->dims;
    const size_t lanes = batch->lanes;
    const pt_real *gains = batch->gains + lane;
    pt_real storage[PT_RULE_STORAGE(PT_TOA_MAX_DIMS)] = {0};
    pt_real ranges[PT_MAX_ANCHORS];
    pt_rule rule = {storage,  storage + dims, storage + 2 * dims, dims,
                    gains[0], gains[lanes],   gains[2 * lanes],   gains[3 * lanes]};
    for (size_t i = 0; i < PT_RULE_STORAGE(dims); i++) {
        storage[i] = batch->before[i * lanes + lane];
    }
    for (size_t t = 0; t < stretch->steps; t++) {
        for (size_t a = 0, row = t * batch->count; a < batch->count; a++, row++) {
            ranges[a] = stretch->ranges[stretch->stride ? row * stretch->stride + lane : row];
        }
        if (pt_toa_step(&rule, batch->anchors, ranges, batch->count) != PT_OK) {
            batch->refused[lane] += 1;
        }
        if (stretch->truth) {
            pt_real square = 0;
            for (size_t k = 0; k < dims; k++) {
                const pt_real error = rule.estimate[k] - stretch->truth[t * dims + k];
                square += error * error;
            }
            stretch->squares[t * lanes + lane] = square;
        }
    }
    pt_host_put_state(batch, lane, storage);
}

void pt_host_batch_run(const pt_host_batch *batch, const pt_host_stretch *stretch,
                       pt_host_kernel kernel) {
    const size_t lanes = batch->lanes;
    memcpy(batch->before, batch->state, PT_RULE_STORAGE(batch->dims) * lanes * sizeof(pt_real));
    const size_t done = pt_host_run_vectors(batch, stretch, kernel);
    for (size_t lane = 0; lane < lanes; lane++) {
        int finite = 1;
        for (size_t i = 0; i < 2 * batch->dims; i++) {
            finite &= pt_is_finite(batch->state[i * lanes + lane]);
        }
        if (lane >= done || !finite) {
            pt_host_run_lane(batch, stretch, lane);
        }
    }
}

void pt_host_add_noise(const pt_real *ideal, size_t rows, size_t lanes, const pt_real *quantiles,
                       const uint16_t *draws, pt_real *ranges) {
    for (size_t row = 0; row < rows; row++, draws += lanes, ranges += lanes) {
        const pt_real range = ideal[row];
        PT_UNROLL
        for (size_t lane = 0; lane < lanes; lane++) {
            ranges[lane] = range + quantiles[draws[lane]];
        }
    }
}

void pt_host_tally(const pt_real *squares, size_t steps, size_t lanes, size_t used, size_t first,
                   double *sums, uint64_t *histogram) {
    for (size_t t = 0; t < steps; t++, squares += lanes) {
        double sum = 0;
        for (size_t lane = 0; lane < used; lane++) {
            const float square = (float)squares[lane];
            uint32_t bits = 0;
            memcpy(&bits, &square, sizeof bits);
            histogram[bits >> 17] += t >= first;
            sum += (double)squares[lane];
        }
        sums[t] += sum;
    }
}
