/* Private: what a measurement should read, and how that changes with the position. */
#ifndef PT_MODEL_H
#define PT_MODEL_H

#include "pt_matrix.h"

/* The form of the problem. Fast paths pass constants here, and the compiler folds them in. */
typedef struct {
    size_t axes, unknowns;
    int kind, height_known;
    pt_real height;
} pt_shape;

PT_INLINE pt_shape pt_shape_of(const pt_locator *locator) {
    const pt_shape shape = {locator->axes, locator->unknowns, locator->settings->kind,
                            locator->settings->height_known, locator->settings->height};
    return shape;
}

/* The squared distance from the anchor to x, and in delta[axes] the vector. */
PT_SHARED pt_real pt_reach(pt_shape shape, const pt_anchor *anchor, const pt_real *x,
                           pt_real *delta) {
    pt_real square = PT_TINY;
    PT_UNROLL
    for (size_t k = 0; k < shape.axes; k++) {
        delta[k] = x[k] - anchor->position[k];
        square = pt_plus_product(square, delta[k], delta[k]);
    }
    if (shape.height_known) {
        const pt_real rise = shape.height - anchor->position[2];
        square = pt_plus_product(square, rise, rise);
    }
    return square;
}

/* The anchors of a measurement. Only a difference has a reference. */
typedef struct {
    size_t anchor, reference;
} pt_pair;

/* A gradient, row / length. Putting off that division makes it one divide, not one an axis. */
typedef struct {
    pt_vector row;
    pt_real length, square; /* square is length^2 */
} pt_slope;

/* The reading expected at x, and its gradient. */
PT_INLINE pt_real pt_expect(const pt_anchor *anchors, pt_shape shape, const pt_pair *pair,
                            const pt_real *x, pt_slope *slope) {
    slope->square = pt_reach(shape, &anchors[pair->anchor], x, slope->row);
    const pt_real distance = pt_sqrt(slope->square);
    slope->length = distance;
    if (shape.kind == PT_TDOA) {
        pt_real delta[3];
        const pt_real other = pt_sqrt(pt_reach(shape, &anchors[pair->reference], x, delta));
        pt_add_scaled(slope->row, delta, shape.axes, -distance / other);
        return distance - other;
    }
    if (shape.kind == PT_ARRIVAL) {
        slope->row[shape.axes] = distance;
        return distance + x[shape.axes];
    }
    return distance;
}

#endif
