/* The small operations of pt_matrix.h. */
#ifndef PT_VECTOR_C
#define PT_VECTOR_C

#define PT_HOT_FILE
#ifndef PT_REAL_H /* compiled on its own: see PT_SHARED */
#define PT_INLINING 0
#endif
#include "pt_matrix.h"

PT_SHARED pt_real pt_min(pt_real a, pt_real b) { return a < b ? a : b; }

PT_SHARED pt_real pt_max(pt_real a, pt_real b) { return a > b ? a : b; }

PT_SHARED pt_real pt_clamp(pt_real x, pt_real low, pt_real high) {
    return pt_min(pt_max(x, low), high);
}

PT_SHARED pt_real pt_divide(pt_real a, pt_real b) { return a / (PT_RARELY(b == 0) ? PT_TINY : b); }

PT_SHARED pt_real pt_dot3(const pt_real *a, const pt_real *b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

PT_SHARED pt_real pt_dot(const pt_real *a, const pt_real *b) {
    return pt_dot3(a, b) + a[PT_CLOCK] * b[PT_CLOCK];
}

PT_SHARED pt_real pt_length3(const pt_real *a) { return pt_sqrt(pt_dot3(a, a)); }

PT_SHARED pt_real pt_distance3(const pt_real *a, const pt_real *b) {
    const pt_real delta[3] = {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
    return pt_length3(delta);
}

PT_SHARED void pt_add_scaled3(pt_real *sum, const pt_real *vector, pt_real scale) {
    PT_UNROLL
    for (size_t k = 0; k < 3; k++) {
        sum[k] += scale * vector[k];
    }
}

PT_SHARED void pt_add_scaled(pt_real *sum, const pt_real *vector, pt_real scale) {
    sum[PT_CLOCK] += scale * vector[PT_CLOCK];
    pt_add_scaled3(sum, vector, scale);
}

PT_SHARED void pt_add_outer(pt_real *matrix, const pt_real *vector, pt_real weight) {
    PT_UNROLL
    for (size_t i = 0; i < PT_PARTS; i++) {
        const pt_real scale = weight * vector[i];
        PT_UNROLL
        for (size_t j = 0; j <= i; j++) {
            *matrix++ += scale * vector[j];
        }
    }
}

#endif
