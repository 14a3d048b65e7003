/* The geometry of the anchors that are being heard. */
#include "pt_locator.h"

#include <string.h>

/* pt_expect for any shape, compiled once. */
pt_real pt_expect_any(const pt_locator *locator, const pt_pair *pair, const pt_real *x,
                      pt_slope *slope) {
    return pt_expect(locator->settings->anchors, pt_shape_of(locator), pair, x, slope);
}

/* The residual at x of the measurement that a link holds, and in slope->row its gradient. */
pt_real pt_link_residual(const pt_locator *locator, size_t index, const pt_real *x,
                         pt_slope *slope) {
    const pt_pair pair = {index, locator->links[index].reference};
    const pt_real residual = pt_expect_any(locator, &pair, x, slope) - locator->links[index].value;
    for (size_t k = 0; k < locator->unknowns; k++) {
        slope->row[k] /= slope->length;
    }
    return residual;
}

static int pt_is_heard(const pt_locator *locator, size_t anchor) {
    const size_t others = locator->settings->kind == PT_TDOA ? locator->settings->anchor_count : 0;
    int heard = locator->links[anchor].held;
    for (size_t i = 0; i < others && !heard; i++) {
        heard = locator->links[i].held && locator->links[i].reference == anchor;
    }
    return heard;
}

void pt_find_layout(const pt_locator *locator, pt_layout *layout) {
    const pt_settings *settings = locator->settings;
    const size_t axes = locator->axes;
    pt_matrix scatter = {0};
    pt_vector vectors[3];
    size_t heard = 0;
    memset(layout, 0, sizeof *layout);
    /* Welford's update gives the centre and the scatter about it in one pass. */
    for (size_t i = 0; i < settings->anchor_count; i++) {
        if (pt_is_heard(locator, i)) {
            pt_real *delta = vectors[0];
            const pt_real share = 1 / (pt_real)++heard;
            for (size_t k = 0; k < axes; k++) {
                delta[k] = settings->anchors[i].position[k] - layout->centre[k];
                layout->centre[k] += share * delta[k];
            }
            pt_add_outer(scatter, delta, axes, 1 - share);
            layout->count += locator->links[i].held != PT_EMPTY;
        }
    }
    pt_eigen(scatter, vectors, axes);

    /* A mirror image changes a range by at most twice the anchor's distance from the plane. */
    const pt_real flat = PT_MARGIN / 4 * settings->range_sigma * settings->range_sigma;
    const pt_real *normal = vectors[0];
    pt_real least = scatter[0];
    pt_real total = 0;
    unsigned doubt = 0;
    for (size_t i = 0; i < axes; i++) {
        const pt_real extent = pt_abs(scatter[pt_diagonal(i)]);
        total += extent;
        if (extent < flat) { /* flat twice over is a line in 3-D, or a point */
            doubt |= doubt ? PT_UNDETERMINED : PT_MIRRORED;
        }
        if (extent < least) {
            least = extent;
            normal = vectors[i];
        }
    }
    if (32 * least < total) {
        doubt |= PT_THIN;
        layout->bound = settings->side;
    }
    /* Without a spare anchor, hyperbolas can cross twice. */
    if (settings->kind != PT_RANGE && heard < axes + 2) {
        doubt |= PT_UNDETERMINED;
    }
    /* Prefer the track's side, or else the settings'. Up is along z; for a wall, along y; and for
     * a wall that runs along y, along x. */
    const pt_real up = normal[0] + 8 * (normal[1] + 8 * normal[2]);
    pt_add_scaled(layout->normal, normal, 3, 1);
    if ((locator->doubt & PT_ASSUMED) || layout->bound
            ? (up < 0) != (settings->side == PT_SIDE_ABOVE)
            : pt_wrong_side(layout, locator->position) > 0) {
        pt_add_scaled(layout->normal, normal, 3, -2);
    }
    layout->doubt = doubt;
    layout->spread = pt_sqrt(total / (pt_real)heard);
}

/* How far x is from the anchors' plane: positive on the side that is not preferred. */
pt_real pt_wrong_side(const pt_layout *layout, const pt_real *x) {
    return pt_dot(layout->normal, x, 3) - pt_dot(layout->normal, layout->centre, 3);
}
