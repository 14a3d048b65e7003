/* pt_toa_step across a vector of lanes. batch.c includes this once for each instruction set, with
 * PT_LANES(name), PT_LANES_TARGET, PT_LANES_BYTES and PT_LANES_SQRT defined. */

#define PT_LANES_INLINE static inline __attribute__((always_inline, target(PT_LANES_TARGET)))

typedef pt_real PT_LANES(reals) __attribute__((vector_size(PT_LANES_BYTES), aligned(4), may_alias));
typedef pt_host_word PT_LANES(masks) __attribute__((vector_size(PT_LANES_BYTES)));
#define reals PT_LANES(reals)
#define masks PT_LANES(masks)
#define AT(pointer) (*(reals *)(pointer))
#define SELECT(mask, yes, no) ((reals)(((mask) & (masks)(yes)) | (~(mask) & (masks)(no))))

PT_LANES_INLINE void PT_LANES(step)(const pt_host_batch *batch, size_t dims, size_t lane,
                                    const pt_real *ranges, size_t stride, const pt_real *truth,
                                    pt_real *squares) {
    const size_t lanes = batch->lanes;
    const reals zero = {0};
    pt_real *state = batch->state + lane;
    reals x[PT_TOA_MAX_DIMS];
    reals gradient[PT_TOA_MAX_DIMS];
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        x[k] = AT(state + k * lanes);
        gradient[k] = zero;
    }
    for (size_t a = 0; a < batch->count; a++) {
        reals range = zero;
        if (stride) {
            range = AT(ranges + a * stride + lane);
            __builtin_prefetch(ranges + (batch->count + a) * stride + lane); /* the next step's */
        } else {
            range = ranges[a] - zero;
        }
        reals delta[PT_TOA_MAX_DIMS];
        reals square = PT_TINY - zero;
        PT_UNROLL
        for (size_t k = 0; k < dims; k++) {
            delta[k] = x[k] - batch->anchors[a * dims + k];
            square += delta[k] * delta[k];
        }
        const reals distance = (reals)PT_LANES_SQRT(square);
        const reals pull = (distance - range) / distance;
        PT_UNROLL
        for (size_t k = 0; k < dims; k++) {
            /* The sum is never minus zero, so adding zero is the same as skipping. */
            gradient[k] += (reals)((masks)(range > zero) & (masks)(pull * delta[k]));
        }
    }
    reals next[3][PT_TOA_MAX_DIMS];
    reals poison = zero;
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        const reals g = gradient[k] + gradient[k];
        const reals move = AT(state + (dims + k) * lanes) - AT(batch->gains + lanes + lane) * g;
        next[2][k] = x[k] - AT(batch->gains + lane) * g;
        next[0][k] = next[2][k] + move;
        next[1][k] = AT(batch->gains + 2 * lanes + lane) * move + AT(batch->gains + 3 * lanes + lane) * g;
        poison += next[0][k] * zero + next[1][k] * zero;
    }
    const masks finite = (masks)(poison == zero);
    reals error = zero;
    PT_UNROLL
    for (size_t k = 0; k < dims; k++) {
        PT_UNROLL
        for (size_t part = 0; part < 3; part++) {
            pt_real *kept = state + (part * dims + k) * lanes;
            AT(kept) = next[part][k] = SELECT(finite, next[part][k], AT(kept));
        }
        if (truth) {
            error += (next[2][k] - truth[k]) * (next[2][k] - truth[k]);
        }
    }
    AT(batch->refused + lane) += SELECT(finite, zero, 1 - zero);
    if (truth) {
        AT(squares + lane) = error;
    }
}

/* Lanes vary fastest: one lane's steps wait for each other, but neighbouring vectors overlap. */
PT_LANES_INLINE size_t PT_LANES(sweep)(pt_host_batch batch, size_t dims, pt_host_stretch stretch) {
    const size_t width = PT_LANES_BYTES / sizeof(pt_real);
    for (size_t t = 0; t < stretch.steps; t++) {
        const pt_real *ranges = stretch.ranges + t * batch.count * (stretch.stride ? stretch.stride : 1);
        for (size_t lane = 0; lane + width <= batch.lanes; lane += width) {
            PT_LANES(step)(&batch, dims, lane, ranges, stretch.stride,
                           stretch.truth ? stretch.truth + t * dims : NULL,
                           stretch.truth ? stretch.squares + t * batch.lanes : NULL);
        }
    }
    return batch.lanes - batch.lanes % width;
}

/* Returns the number of lanes that it did. */
static __attribute__((target(PT_LANES_TARGET))) size_t
PT_LANES(run)(const pt_host_batch *batch, const pt_host_stretch *stretch) {
    if (batch->dims == 2) {
        return PT_LANES(sweep)(*batch, 2, *stretch);
    }
    return batch->dims == 3 ? PT_LANES(sweep)(*batch, 3, *stretch)
                            : PT_LANES(sweep)(*batch, batch->dims, *stretch);
}

#undef reals
#undef masks
#undef AT
#undef SELECT
#undef PT_LANES_INLINE
#undef PT_LANES
#undef PT_LANES_TARGET
#undef PT_LANES_BYTES
#undef PT_LANES_SQRT
