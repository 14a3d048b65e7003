/* Learn by how much ranges read long, as the locator tracks:
 *
 *   range - distance = s distance + c
 *
 * Now and then, each anchor's latest range makes one sample. With J the rows (distance, 1), U the
 * gradients of the position and W robust weights, the position is taken out of the sample,
 *
 *   P = W - W U (U^T W U)^-1 U^T W,
 *
 * and J^T P J and J^T P (range - distance) are added to the normal equations of (s, c). */
#include "pt_locator.h"

/* What is plausible before any sample, as standard deviations. The offset is that of an
 * uncalibrated UWB antenna; radios noisier than UWB get more in proportion. */
#define PT_SCALE_PRIOR PT_REAL(0.03)
#define PT_OFFSET_PRIOR PT_REAL(0.2) /* m */
#define PT_UWB_SIGMA PT_REAL(0.1)    /* m */

/* Antennas read differently with the elevation, which in a small 3-D site passes for a scale. So a
 * term in |sin elevation| is taken out of each sample with the position. Its prior, over a range's
 * variance, is so loose that it only keeps the equations solvable. */
#define PT_ELEVATION_PRIOR PT_REAL(25)

/* Added to U^T W U, as a share of its trace: well above float32's rounding, and too little to pass
 * for knowledge of the position. */
#define PT_POSITION_RIDGE PT_REAL(1e-5)

/* Errors hang on the place, so a sample counts in full only if the tag has moved this share of the
 * anchors' spread since the last, or has waited this long. */
#define PT_NEW_PLACE PT_REAL(0.05)
#define PT_NEW_TIME PT_REAL(20) /* s */

/* Errors that hang on the place return on every lap, so no walk is worth more than this many
 * independent samples. */
#define PT_INDEPENDENT PT_REAL(20)

/* Older samples fade over this many, so that a drifting delay is followed within minutes. */
#define PT_SAMPLE_MEMORY PT_REAL(50)

/* Early samples teach the most. To save cycles, later ones are spaced out: by this many seconds for
 * each sample so far, up to a limit. */
#define PT_SPACING PT_REAL(1)
#define PT_WIDEST_SPACING PT_REAL(5) /* s */

/* A fit with this chi-square, which noise alone exceeds one time in four, is applied by half. Thus
 * learning costs radios without bias almost nothing. The part applied goes by the chi-square's
 * square, so that a clear fit is applied nearly in full. */
#define PT_SIGNIFICANT PT_REAL(3)

#define PT_LARGEST_SHARE PT_REAL(0.2) /* of s: beyond it, the survey or the unit is wrong */

/* The sums over one sample's ranges. A vector's fourth part is the term in the elevation. */
typedef struct {
    pt_matrix position;                /* U^T W U */
    pt_vector scale, offset, residual; /* U^T W times J's two columns, and times the residuals */
    pt_real normal[3], sums[2];        /* J^T W J as ss, sc and cc; J^T W times the residuals */
    uint8_t count;
} pt_sample;

/* Add a link's range, whose variance is `variance` if it is new and has weight 1. */
static PT_STAGE void pt_add_range(const pt_locator *locator, size_t anchor, pt_real variance,
                                  pt_sample *sample) {
    const pt_track_part *track = &locator->track;
    const pt_link *link = &locator->links[anchor];
    pt_real x[3] = {track->position[0], track->position[1], track->position[2]};
    pt_real noise = (pt_real)PT_WEIGHT_ONE * variance;
    /* Move the track back to an older range. Its velocity may be off by two agilities. */
    if (link->time != track->time) {
        const pt_real elapsed = pt_since(locator, link->time);
        const pt_real drift = 2 * track->agility * elapsed;
        pt_add_scaled3(x, track->velocity, elapsed);
        noise += drift * drift * (pt_real)link->weight;
    }
    /* The row is a gradient times the distance, so the weight has that divided out twice. */
    pt_vector row;
    const pt_real squared = pt_distance_squared(locator->settings, anchor, x, row);
    const pt_real distance = pt_sqrt(squared);
    const pt_real residual = link->value - distance;
    pt_real weight = pt_divide((pt_real)link->weight, noise * squared);
    const pt_real square = weight * squared * residual * residual;
    if (!(square <= locator->settings->gate * locator->settings->gate)) {
        return;
    }
    weight *= pt_huber_weight(locator, residual, square);
    row[3] = pt_abs(row[2]);
    const pt_real for_offset = weight * distance;
    const pt_real for_scale = for_offset * distance;
    const pt_real for_normal = for_scale * distance;
    pt_add_outer(sample->position, row, weight);
    pt_add_scaled(sample->scale, row, for_scale);
    pt_add_scaled(sample->offset, row, for_offset);
    pt_add_scaled(sample->residual, row, for_offset * residual);
    sample->normal[0] += for_normal * distance;
    sample->normal[1] += for_normal;
    sample->normal[2] += for_scale;
    sample->sums[0] += for_normal * residual;
    sample->sums[1] += for_scale * residual;
    sample->count++;
}

/* Take the position out of the sample, and add it with a weight of `worth` samples. A unit of s
 * would move the position by `by_scale`, and one of c by `by_offset`. */
static PT_STAGE void pt_add_sample(pt_calibration_part *learnt, const pt_sample *sample,
                                   const pt_real *by_scale, const pt_real *by_offset,
                                   pt_real worth) {
    const pt_real ss = sample->normal[0] - pt_dot(sample->scale, by_scale);
    const pt_real sc = sample->normal[1] - pt_dot(sample->scale, by_offset);
    const pt_real cc = sample->normal[2] - pt_dot(sample->offset, by_offset);
    /* The links' values have the present correction in them already, so put that back. */
    const pt_real *now = learnt->correction;
    const pt_real sum_s =
        sample->sums[0] - pt_dot(sample->residual, by_scale) + ss * now[0] + sc * now[1];
    const pt_real sum_c =
        sample->sums[1] - pt_dot(sample->residual, by_offset) + sc * now[0] + cc * now[1];
    if (!pt_is_within(ss * cc + sum_s * sum_s + sum_c * sum_c, PT_HUGE * PT_HUGE * PT_HUGE)) {
        return;
    }
    const pt_real kept = 1 - 1 / PT_SAMPLE_MEMORY * worth;
    learnt->normal[0] = kept * learnt->normal[0] + worth * ss;
    learnt->normal[1] = kept * learnt->normal[1] + worth * sc;
    learnt->normal[2] = kept * learnt->normal[2] + worth * cc;
    learnt->sums[0] = kept * learnt->sums[0] + worth * sum_s;
    learnt->sums[1] = kept * learnt->sums[1] + worth * sum_c;
    learnt->samples = kept * learnt->samples + worth;
}

/* Use this correction from now on, and in the ranges that the links hold. */
static PT_STAGE void pt_apply(pt_locator *locator, pt_real share, pt_real offset) {
    const pt_settings *settings = locator->settings;
    pt_calibration_part *learnt = &locator->calibration;
    const pt_real kept = 1 - (share - learnt->correction[0]);
    const pt_real shift = offset - learnt->correction[1];
    for (size_t i = 0; i < settings->anchor_count; i++) {
        locator->links[i].value = kept * locator->links[i].value - shift;
    }
    learnt->correction[0] = share;
    learnt->correction[1] = offset;
    learnt->unit = (1 - share) / settings->scale;
    learnt->offset = settings->common_offset + offset;
}

/* Solve the normal equations with the prior, and work out what their doubt does to the position. */
static PT_STAGE void pt_solve_calibration(pt_locator *locator, pt_real variance,
                                          const pt_real *by_scale, const pt_real *by_offset) {
    pt_calibration_part *learnt = &locator->calibration;
    const pt_real redundancy = 1 + 1 / PT_INDEPENDENT * learnt->samples;
    const pt_real coarseness = pt_max(1 / (PT_UWB_SIGMA * PT_UWB_SIGMA) * variance, 1);
    const pt_real ss = learnt->normal[0] + 1 / (PT_SCALE_PRIOR * PT_SCALE_PRIOR) * redundancy;
    const pt_real sc = learnt->normal[1];
    const pt_real cc =
        learnt->normal[2] + redundancy / (PT_OFFSET_PRIOR * PT_OFFSET_PRIOR * coarseness);
    const pt_real inverse = pt_divide(1, ss * cc - sc * sc);
    const pt_real share = inverse * (cc * learnt->sums[0] - sc * learnt->sums[1]);
    const pt_real offset = inverse * (ss * learnt->sums[1] - sc * learnt->sums[0]);
    const pt_real fit = share * learnt->sums[0] + offset * learnt->sums[1];
    const pt_real chance = PT_SIGNIFICANT * redundancy;
    const pt_real trust = fit * fit / (fit * fit + chance * chance);
    if (pt_is_within(trust * offset, PT_FAR)) { /* if the share is not finite, nor is trust */
        pt_apply(locator, pt_clamp(trust * share, -PT_LARGEST_SHARE, PT_LARGEST_SHARE),
                 trust * offset);
    }
    const pt_real doubt = cc * pt_dot3(by_scale, by_scale) - 2 * sc * pt_dot3(by_scale, by_offset) +
                          ss * pt_dot3(by_offset, by_offset);
    learnt->variance = pt_clamp(redundancy * inverse * doubt, 0, PT_FAR * PT_FAR);
}

/* Take a sample if one is due, and update the calibration. Only for a track from ranges. */
void pt_calibrate(pt_locator *locator) {
    const pt_settings *settings = locator->settings;
    pt_calibration_part *learnt = &locator->calibration;
    const pt_real waited = pt_abs(pt_age(locator, learnt->time));
    if (waited < pt_min(PT_SPACING * learnt->samples, PT_WIDEST_SPACING)) {
        return;
    }
    const pt_real moved = pt_distance3(locator->track.position, learnt->place);
    const pt_real novelty =
        moved / (PT_NEW_PLACE * locator->layout.spread) + 1 / PT_NEW_TIME * waited;
    memcpy(learnt->place, locator->track.position, sizeof learnt->place);
    learnt->time = locator->latest;

    const pt_real variance = locator->noise.variance * pt_variance(settings, 1);
    pt_sample sample;
    memset(&sample, 0, sizeof sample);
    for (size_t i = 0; i < settings->anchor_count; i++) {
        if (locator->links[i].state != PT_EMPTY) {
            pt_add_range(locator, i, variance, &sample);
        }
    }
    pt_real *position = sample.position;
    pt_vector by_scale;
    pt_vector by_offset;
    position[pt_diagonal(3)] += 1 / (PT_ELEVATION_PRIOR * variance);
    pt_invert(position, PT_POSITION_RIDGE * (position[pt_diagonal(0)] + position[pt_diagonal(1)] +
                                             position[pt_diagonal(2)]));
    pt_multiply(by_scale, position, sample.scale);
    pt_multiply(by_offset, position, sample.offset);
    if (sample.count > locator->axes) {
        pt_add_sample(learnt, &sample, by_scale, by_offset,
                      learnt->samples > 0 ? pt_min(novelty, 1) : 1);
    }
    pt_solve_calibration(locator, variance, by_scale, by_offset);
}
