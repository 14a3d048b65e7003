/* Wheel odometry as feed-forward. A second track runs beside the locator's, which it only reads:
 *
 *   predict:  x += h d      correct:  x -= (p + q |l|^2) g,  h -= q conj(l) g
 *
 * These are complex numbers. d is the robot's step in its own frame, h turns and scales that into
 * the anchors' frame, l is the recent displacement, and g is the gradient. p and q are fixed, but
 * for a start-up. The second track is reported while it predicts as well as the locator's. */
#include "pt_locator.h"

#include <string.h>

#define PT_FASTEST PT_REAL(1e3)    /* m/s and rad/s */
#define PT_UNKNOWN PT_REAL(0.5)    /* q for a heading that may be any */
#define PT_KNOWN PT_REAL(0.09375)  /* and for one that is good enough to use */
#define PT_PATIENCE PT_REAL(0.5)   /* s that a report of motion holds, at least */
#define PT_TRIP PT_REAL(4)         /* the alarm at which the track starts again */
#define PT_ALLOWANCE PT_REAL(0.25) /* the deficit within which it is reported */

/* For the radius: the share of a range's noise that the second track keeps, and the most by which
 * geometry magnifies an error, since a moving robot sees the anchors from many sides. */
#define PT_NOISE_SHARE PT_REAL(0.125)
#define PT_MOST_DILUTION PT_REAL(4)

/* The robot's motion since its last report, in its frame of that time. */
typedef struct {
    pt_real step[2], turn[2];
} pt_arc;

static void pt_times(pt_real *product, const pt_real *a, const pt_real *b) {
    const pt_real real = a[0] * b[0] - a[1] * b[1];
    product[1] = a[0] * b[1] + a[1] * b[0];
    product[0] = real;
}

static pt_real pt_norm(const pt_real *a) { return a[0] * a[0] + a[1] * a[1]; }

static pt_real pt_seconds(const pt_odometer *odometer, pt_ticks from, pt_ticks to) {
    return (pt_real)(int32_t)(to - from) * odometer->locator->settings->tick;
}

/* Whether the last report of motion holds at `time`, which may be that of a late round. A robot at
 * rest need not repeat it. */
static int pt_holds(const pt_odometer *odometer, pt_ticks time) {
    const pt_real since = pt_seconds(odometer, odometer->time, time);
    const pt_real earliest = -pt_max(odometer->patience, odometer->locator->settings->coast_after);
    return odometer->use != PT_ODOMETRY_ABSENT &&
           ((odometer->forward == 0 && odometer->turn == 0) ||
            (since >= earliest && since <= odometer->patience));
}

/* Find the arc up to `time`, and the position at its end. The tangent of a quarter of the angle
 * gives a turn of length 1 with no sine or cosine. */
static void pt_reckon(const pt_odometer *odometer, pt_ticks time, pt_arc *arc, pt_real *x) {
    const pt_real elapsed = pt_seconds(odometer, odometer->time, time);
    const pt_real angle = pt_clamp(odometer->turn * elapsed, -3, 3);
    const pt_real square = angle * angle;
    const pt_real tangent = angle / 4 * (1 + square / 48);
    const pt_real scale = 2 / (1 + tangent * tangent);
    const pt_real half[2] = {scale - 1, scale * tangent};
    const pt_real chord = odometer->forward * elapsed * (1 - square / 24);
    arc->step[0] = chord * half[0];
    arc->step[1] = chord * half[1];
    pt_times(arc->turn, half, half);
    pt_times(x, odometer->frame, arc->step);
    x[0] += odometer->position[0];
    x[1] += odometer->position[1];
}

/* m^2: p + q |l|^2. A path that loops back has a short lever, but is no surer for that. */
static pt_real pt_looseness(const pt_odometer *odometer, const pt_arc *arc, pt_real *lever) {
    lever[0] = odometer->lever[0] + arc->step[0];
    lever[1] = odometer->lever[1] + arc->step[1];
    return odometer->gains[0] +
           odometer->gains[1] * (pt_norm(lever) + odometer->driven * odometer->driven / 4);
}

/* Weigh our residual against the locator's: over the last few, and over some seconds. */
static void pt_keep_score(pt_odometer *odometer, pt_real ours, pt_real theirs, pt_real gap) {
    const pt_real excess = (ours - theirs) / (1 + (ours + theirs) / PT_OUTLIER);
    const pt_real quick = pt_clamp(2 * gap, PT_REAL(1) / 32, PT_REAL(0.25));
    const pt_real slow = pt_clamp(gap / 8, PT_REAL(1) / 512, PT_REAL(1) / 16);
    odometer->alarm = pt_max(odometer->alarm + quick * (excess - odometer->alarm), 0);
    odometer->deficit += slow * (pt_max(excess, -2) - odometer->deficit);
}

/* One step of the rule, on the measurement that a link holds. */
static void pt_correct(pt_odometer *odometer, size_t anchor, pt_real gap) {
    const pt_settings *settings = odometer->locator->settings;
    const pt_link *link = &odometer->locator->links[anchor];
    pt_real *gains = odometer->gains;
    pt_vector x = {0};
    pt_slope slope;
    pt_arc arc;
    pt_real lever[2];
    pt_add_scaled3(x, odometer->plain.position, 1);
    pt_add_scaled3(x, odometer->plain.velocity, pt_seconds(odometer, odometer->heard, link->time));
    const pt_real theirs = link->value - pt_expect(settings, anchor, link->reference, x, &slope);
    pt_reckon(odometer, link->time, &arc, x);
    const pt_real ours = link->value - pt_expect(settings, anchor, link->reference, x, &slope);

    const pt_real loose = pt_looseness(odometer, &arc, lever);
    const pt_real steep = pt_norm(slope.row) / slope.square;
    const pt_real noise = settings->range_sigma * settings->range_sigma * (pt_real)PT_WEIGHT_ONE /
                          (pt_real)link->weight;
    const pt_real variance = loose * steep + noise;
    const pt_real square = ours * ours / variance;
    pt_keep_score(odometer, square, theirs * theirs / variance, gap);

    /* Past two standard deviations, a larger residual pulls less. */
    const pt_real weight = 1 / (loose * steep + noise * pt_max(square / 4, 1));
    const pt_real pull = weight * ours / slope.length;
    const pt_real downhill[2] = {pull * slope.row[0], pull * slope.row[1]};
    const pt_real share = weight * steep / 2; /* one measurement pins one axis of two */
    const pt_real kept = 1 - loose * share;
    pt_real change[2] = {gains[1] * lever[0], -gains[1] * lever[1]};
    pt_real swing[2];
    pt_times(change, change, downhill);
    pt_times(swing, change, arc.step);
    for (size_t k = 0; k < 2; k++) {
        odometer->position[k] += loose * downhill[k] - swing[k];
        odometer->frame[k] += change[k];
        odometer->lever[k] = kept * lever[k] - arc.step[k];
    }
    odometer->driven *= kept;
    gains[0] = pt_max(gains[0] * (1 + kept) / 2, odometer->least[0]);
    gains[1] = pt_max(gains[1] * (1 - gains[1] * pt_norm(lever) * share / 2), odometer->least[1]);
}

static int pt_knows_heading(const pt_odometer *odometer) {
    return odometer->gains[1] <= pt_max(PT_KNOWN, odometer->least[1]);
}

/* Give the track up if it keeps missing, or if the wheels are wrong by half. */
static void pt_check_wheels(pt_odometer *odometer) {
    const int known = pt_knows_heading(odometer);
    const pt_real scale = pt_norm(odometer->frame);
    if (odometer->alarm > PT_TRIP || (known && !(scale > PT_REAL(0.25) && scale < PT_REAL(2.25)))) {
        odometer->deficit = pt_max(odometer->deficit, 0) + (known ? PT_ALLOWANCE : 0);
        odometer->use = PT_ODOMETRY_DOUBTED;
        odometer->running = 0;
    }
}

/* Start at the locator's position, with no heading. */
static void pt_start(pt_odometer *odometer) {
    const pt_estimate *plain = &odometer->plain;
    for (size_t k = 0; k < 2; k++) {
        odometer->position[k] = plain->position[k];
        odometer->frame[k] = odometer->lever[k] = 0;
    }
    odometer->gains[0] = pt_max(plain->radius * plain->radius / 7, odometer->least[0]);
    odometer->gains[1] = pt_max(PT_UNKNOWN, odometer->least[1]);
    odometer->driven = odometer->alarm = 0;
    odometer->running = 1;
}

/* Take the measurements that the locator has had since the last call, and move on to `time`. */
static void pt_catch_up(pt_odometer *odometer, pt_ticks time) {
    const pt_locator *locator = odometer->locator;
    pt_real gap = pt_seconds(odometer, odometer->heard, locator->latest);
    /* A late round is passed over. A stamp from further back means that the counter was reset. */
    if (gap > 0 || gap < -locator->settings->coast_after) {
        odometer->running &= (uint8_t)pt_holds(odometer, locator->latest);
        for (size_t i = 0; i < locator->settings->anchor_count && odometer->running; i++) {
            const pt_link *link = &locator->links[i];
            if (link->state != PT_EMPTY && (int32_t)(link->time - odometer->heard) > 0) {
                pt_correct(odometer, i, gap);
                pt_check_wheels(odometer);
                gap = 0;
            }
        }
        odometer->heard = locator->latest;
        if (pt_locator_estimate(locator, locator->latest, &odometer->plain) == PT_TRACKING &&
            !odometer->running) {
            pt_start(odometer);
        }
    }
    if (!pt_holds(odometer, time)) {
        odometer->use = PT_ODOMETRY_ABSENT;
        odometer->running = 0;
    }
}

pt_result pt_odometer_init(pt_odometer *odometer, const pt_odometer_settings *settings,
                           pt_locator *locator) {
    if (!odometer || !settings || !locator) {
        return PT_BAD_SIZE;
    }
    const pt_real own = settings->odometry_sigma;
    const pt_real heading = settings->heading_sigma;
    if (!pt_is_within(own, PT_FAR) || own < 0 || !pt_is_up_to(heading, 1) ||
        locator->unknowns != 2 || locator->axes != 2) {
        return PT_BAD_SETTINGS;
    }
    const pt_real sigma = own > 0 ? own : locator->settings->range_sigma / 4;
    memset(odometer, 0, sizeof *odometer);
    odometer->locator = locator;
    odometer->least[0] = sigma * sigma;
    odometer->least[1] = heading * heading;
    odometer->heard = locator->latest;
    return PT_OK;
}

pt_result pt_odometer_move(pt_odometer *odometer, pt_ticks time, pt_real forward, pt_real turn) {
    const pt_real gap = pt_seconds(odometer, odometer->time, time);
    const int late = odometer->use != PT_ODOMETRY_ABSENT && gap < 0 && gap >= -odometer->patience;
    if (late || !pt_is_within(forward, PT_FASTEST) || !pt_is_within(turn, PT_FASTEST)) {
        odometer->skipped++;
        return late ? PT_LATE : PT_SKIPPED;
    }
    pt_catch_up(odometer, time);
    if (odometer->running) {
        pt_arc arc;
        pt_real x[2];
        pt_reckon(odometer, time, &arc, x);
        pt_looseness(odometer, &arc, odometer->lever);
        memcpy(odometer->position, x, sizeof x);
        odometer->driven += pt_sqrt(pt_norm(arc.step));
        pt_times(odometer->frame, odometer->frame, arc.turn);
        arc.turn[1] = -arc.turn[1];
        pt_times(odometer->lever, odometer->lever, arc.turn);
    }
    if (odometer->use == PT_ODOMETRY_ABSENT) {
        odometer->use = PT_ODOMETRY_LEARNING;
    }
    /* Three times the usual gap, which one pause or burst hardly changes. */
    const pt_real usual =
        pt_clamp(3 * gap, odometer->patience * PT_REAL(0.875), 2 * odometer->patience);
    odometer->patience =
        pt_max(pt_min(usual, odometer->locator->settings->lost_after), PT_PATIENCE);
    odometer->time = time;
    odometer->forward = forward;
    odometer->turn = turn;
    return PT_OK;
}

pt_status pt_odometer_poll(pt_odometer *odometer, pt_ticks now, pt_estimate *estimate) {
    pt_locator *locator = odometer->locator;
    const pt_status status = pt_locator_poll(locator, now, estimate);
    pt_catch_up(odometer, now);
    odometer->heading[0] = odometer->heading[1] = 0;
    if (!odometer->running || odometer->use == PT_ODOMETRY_ABSENT || !pt_knows_heading(odometer)) {
        if (odometer->use == PT_ODOMETRY_USED) { /* the track has had to start again */
            odometer->use = PT_ODOMETRY_LEARNING;
        }
        return status;
    }
    pt_arc arc;
    pt_real x[3] = {0, 0, estimate->position[2]};
    pt_real lever[2];
    pt_reckon(odometer, now, &arc, x);
    pt_confine(locator, x);
    const pt_real sigma = locator->settings->range_sigma;
    const pt_real spread = 2 * pt_looseness(odometer, &arc, lever) + pt_lasting_variance(locator) +
                           PT_NOISE_SHARE * sigma * sigma;
    const pt_real dilution = pt_clamp(locator->gains.dilution, 1, PT_MOST_DILUTION);
    const pt_real radius =
        PT_RADIUS_PER_RMS * pt_sqrt(dilution * spread + locator->calibration.variance);
    const pt_real apart = pt_distance3(x, estimate->position);
    if (odometer->alarm > PT_TRIP / 2 || odometer->deficit > PT_ALLOWANCE ||
        (status == PT_TRACKING &&
         apart * apart > radius * radius + estimate->radius * estimate->radius)) {
        odometer->use = PT_ODOMETRY_DOUBTED;
        return status;
    }
    odometer->use = PT_ODOMETRY_USED;
    pt_times(arc.turn, odometer->frame, arc.turn);
    const pt_real length = pt_sqrt(pt_norm(arc.turn) + PT_TINY);
    for (size_t k = 0; k < 2; k++) {
        estimate->position[k] = x[k];
        estimate->velocity[k] = odometer->forward * arc.turn[k];
        odometer->heading[k] = arc.turn[k] / length;
    }
    estimate->radius = status == PT_AMBIGUOUS ? pt_max(estimate->radius, radius) : radius;
    return status == PT_LOST ? PT_COASTING : status;
}
