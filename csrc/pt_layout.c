/* The site: its bounds, the shape of the anchors that are heard, and the plane that fits them best
 * (in 2-D, the line). */
#include "pt_locator.h"

/* Anchors are thin if their scatter across the plane is under this share of the whole: about a
 * sixth of their spread. */
#define PT_THIN_SHARE (PT_REAL(1) / 32)

/* Anchors spread evenly over a span have its ends at this squared distance, in standard deviations,
 * from their centre. */
#define PT_EDGE PT_REAL(3)

#define PT_AXIS_RANK PT_REAL(8)    /* z decides which side is above, unless 8 times less than y */
#define PT_ALONG_AXIS PT_REAL(0.5) /* a normal within 60 degrees of an axis is along it */

/* Move x to the nearest point within the bounds. */
void pt_confine(const pt_locator *locator, pt_real *x) {
    for (size_t k = 0; locator->bounded >> k; k++) {
        if (locator->bounded >> k & 1) { /* adding 0 turns -0 into 0: see pt_shortcuts.c */
            const pt_real *ends = locator->settings->bounds[k];
            x[k] = pt_clamp(x[k], ends[0], ends[1]) + 0;
        }
    }
}

/* How far x is from the plane: positive above it. */
pt_real pt_plane_distance(const pt_layout_part *layout, const pt_real *x) {
    return pt_dot3(layout->normal, x) - pt_dot3(layout->normal, layout->centre);
}

/* Sum the centre of the anchors heard, and their scatter about it, in one pass (Welford's update).
 * Returns how many there are. */
static PT_STAGE pt_real pt_scatter(const pt_locator *locator, pt_real *centre, pt_real *scatter) {
    const pt_settings *settings = locator->settings;
    uint8_t counted[(PT_MAX_ANCHORS + 7) / 8] = {0};
    pt_real heard = 0;
    for (size_t end = 0; end / 2 < settings->anchor_count; end++) { /* a link has two ends */
        const pt_link *link = &locator->links[end / 2];
        const size_t anchor = end % 2 ? link->reference : end / 2;
        const uint8_t bit = (uint8_t)(1U << anchor % 8);
        if (link->state != PT_EMPTY && !(counted[anchor / 8] & bit)) {
            pt_vector delta = {0};
            counted[anchor / 8] |= bit;
            heard += 1;
            for (size_t k = 0; k < locator->axes; k++) {
                delta[k] = settings->anchors[anchor].position[k] - centre[k];
            }
            pt_add_scaled3(centre, delta, 1 / heard);
            pt_add_outer(scatter, delta, 1 - 1 / heard);
        }
    }
    return heard;
}

/* From the scatter along its principal axes, set the shape, the normal and the sizes. */
static PT_STAGE void pt_classify(pt_locator *locator, const pt_real *scatter, pt_vector *vectors,
                                 pt_real heard) {
    const pt_settings *settings = locator->settings;
    pt_layout_part *layout = &locator->layout;
    /* A mirror image changes a range by at most twice the anchor's distance from the plane. With
     * less scatter than this, the changes together cost under two outliers, which bias can match.
     */
    const pt_real flat = PT_OUTLIER / 2 * pt_variance(settings, 1);
    const pt_real *normal = vectors[0];
    pt_real least = scatter[0];
    pt_real total = flat;
    unsigned flats = 0;
    for (size_t k = 0; k < locator->axes; k++) {
        const pt_real extent = scatter[pt_diagonal(k)];
        total += extent;
        flats += extent < flat;
        if (extent < least) {
            least = extent;
            normal = vectors[k];
        }
    }
    locator->shape = flats ? PT_FLAT : least < PT_THIN_SHARE * total ? PT_THIN : PT_SOLID;
    /* Flat twice over is a line in 3-D, or a point. With no anchor to spare, hyperbolas can cross
     * twice. */
    if (flats > 1 || (settings->kind != PT_RANGE && heard < (pt_real)(locator->axes + 2))) {
        locator->shape = PT_UNDETERMINED;
    }
    /* Above is along z; for a wall, along y; and for a wall that runs along y, along x. */
    const pt_real upward = normal[0] + PT_AXIS_RANK * (normal[1] + PT_AXIS_RANK * normal[2]);
    pt_add_scaled3(layout->normal, normal, upward < 0 ? -1 : 1);
    layout->thickness = PT_LEARNING ? least / pt_max(heard, 1) : 0;
    layout->spread = pt_sqrt(total / pt_max(heard, 1));
}

void pt_find_layout(pt_locator *locator) {
    pt_layout_part *layout = &locator->layout;
    pt_matrix scatter = {0};
    pt_vector vectors[PT_PARTS];
    memset(layout, 0, sizeof *layout);
    if (locator->axes == 2) {
        layout->centre[2] = locator->track.position[2];
    }
    const pt_real heard = pt_scatter(locator, layout->centre, scatter);
    pt_eigen(scatter, vectors);
    pt_classify(locator, scatter, vectors, heard);
}

/* How far x lies beyond the anchors, as a squared distance in their own standard deviations; 0
 * among them, and for ranges. Blocked anchors make differences fit a place out there, away from
 * them. */
pt_real pt_beyond_anchors(const pt_locator *locator, const pt_real *x) {
    const pt_layout_part *layout = &locator->layout;
    if (!locator->learns || locator->settings->kind == PT_RANGE) {
        return 0;
    }
    const pt_real away = pt_distance3(x, layout->centre) / layout->spread;
    const pt_real across = pt_plane_distance(layout, x);
    const pt_real over = locator->shape == PT_SOLID ? across * across / layout->thickness : 0;
    return pt_max(pt_max(away * away, over) - PT_EDGE, 0);
}

/* Whether to take a tag at x to be above the plane, when nothing measured says. It is the side that
 * is named, or that has more room, or else below, unless that is deep under a floor at z = 0. */
int pt_prefers_above(const pt_locator *locator, const pt_real *x) {
    const pt_settings *settings = locator->settings;
    const pt_layout_part *layout = &locator->layout;
    if (settings->side) {
        return settings->side == PT_SIDE_ABOVE;
    }
    for (size_t k = 0; k < 3; k++) {
        if (locator->bounded >> k & 1 && pt_abs(layout->normal[k]) > PT_ALONG_AXIS) {
            const pt_real *ends = settings->bounds[k];
            return layout->normal[k] * (ends[0] + ends[1] - 2 * layout->centre[k]) > 0;
        }
    }
    return layout->normal[2] > PT_ALONG_AXIS && layout->centre[2] >= 0 &&
           pt_abs(pt_plane_distance(layout, x)) > 2 * layout->centre[2];
}
