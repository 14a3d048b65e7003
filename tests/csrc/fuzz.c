/* libFuzzer target: any bytes as settings and calls. Nothing may trap, leak a NaN into a position,
 * or change a rule in a call that fails. */
#include "pytracker.h"
#include "pytracker_int.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const uint8_t *next;
    size_t left;
} input;

static uint8_t byte(input *in) {
    if (in->left == 0) {
        return 0;
    }
    in->left--;
    return *in->next++;
}

/* Mostly `usual`, so that the locator gets to track; else a small number, or any bits at all. */
static pt_real real(input *in, pt_real usual) {
    const uint8_t choice = byte(in);
    if (choice < 224) {
        return usual;
    }
    if (choice < 240) {
        return (pt_real)(int8_t)byte(in) / 8;
    }
    uint8_t bits[sizeof(pt_real)];
    for (size_t i = 0; i < sizeof bits; i++) {
        bits[i] = byte(in);
    }
    memcpy(&usual, bits, sizeof bits);
    return usual;
}

static void require(int condition) {
    if (!condition) {
        abort();
    }
}

/* Exactly sized, so that AddressSanitizer sees any step outside. */
static pt_real *reals(input *in, size_t count) {
    pt_real *values = malloc(count * sizeof *values + (count == 0));
    for (size_t i = 0; i < count; i++) {
        values[i] = real(in, (pt_real)(i % 5));
    }
    return values;
}

static void fuzz_rule(input *in) {
    const size_t dims = byte(in) % 11;
    const size_t count = byte(in) % 6;
    const pt_gains gains = {real(in, (pt_real)0.25), real(in, 1), real(in, (pt_real)0.125)};
    pt_real *storage = reals(in, PT_RULE_STORAGE(dims));
    pt_real *vector = reals(in, dims);
    pt_real *anchors = reals(in, count * dims);
    pt_rule rule;
    const int ready = pt_rule_init(&rule, &gains, dims, storage, vector) == PT_OK;
    while (ready && in->left > 0) {
        pt_real before[PT_RULE_STORAGE(10)];
        pt_real *ranges = reals(in, count);
        pt_real *gradient = reals(in, dims);
        pt_real cost = 0;
        memcpy(before, storage, PT_RULE_STORAGE(dims) * sizeof(pt_real));
        pt_toa_cost(gradient, dims, anchors, ranges, count, &cost);
        pt_toa_gradient(gradient, dims, anchors, ranges, count, vector);
        const pt_result result = byte(in) % 2 ? pt_rule_step(&rule, gradient)
                                              : pt_toa_step(&rule, anchors, ranges, count);
        for (size_t i = 0; i < PT_RULE_STORAGE(dims); i++) {
            require(isfinite(storage[i] + cost * 0) &&
                    (result == PT_OK || before[i] == storage[i]));
        }
        free(ranges);
        free(gradient);
    }
    free(storage);
    free(vector);
    free(anchors);
}

static void fuzz_motion(input *in) {
    const size_t dims = byte(in) % 5;
    const size_t count = byte(in) % 6;
    pt_motion_gains gains;
    gains.states = byte(in) % (PT_MOTION_MAX_STATES + 2);
    gains.gamma = real(in, (pt_real)0.25);
    for (size_t j = 0; j < PT_MOTION_MAX_STATES; j++) {
        gains.gain[j] = real(in, (pt_real)0.125);
        gains.spring[j] = real(in, (pt_real)(j % 2));
    }
    const size_t size = PT_MOTION_STORAGE(gains.states, dims);
    pt_real *storage = reals(in, size);
    pt_real *start = reals(in, dims);
    pt_real *anchors = reals(in, count * dims);
    pt_motion rule;
    const int ready = pt_motion_init(&rule, &gains, dims, storage, start) == PT_OK;
    while (ready && in->left > 0) {
        pt_real before[PT_MOTION_STORAGE(PT_MOTION_MAX_STATES, 4)];
        pt_real *ranges = reals(in, count);
        pt_real *gradient = reals(in, dims);
        memcpy(before, storage, size * sizeof(pt_real));
        const pt_result result = byte(in) % 2 ? pt_motion_step(&rule, gradient)
                                              : pt_motion_toa_step(&rule, anchors, ranges, count);
        for (size_t i = 0; i < size; i++) {
            require(isfinite(storage[i]) && (result == PT_OK || before[i] == storage[i]));
        }
        free(ranges);
        free(gradient);
    }
    free(storage);
    free(start);
    free(anchors);
}

/* Mostly `usual`; else a number of any size. */
static int32_t integer(input *in, int32_t usual) {
    const uint8_t choice = byte(in);
    if (choice < 224) {
        return usual;
    }
    const uint8_t bits[] = {byte(in), byte(in), byte(in), byte(in)};
    memcpy(&usual, bits, sizeof bits);
    return usual / ((int32_t)1 << choice % 31);
}

static int32_t *integers(input *in, size_t count) {
    int32_t *values = malloc(count * sizeof *values + (count == 0));
    for (size_t i = 0; i < count; i++) {
        values[i] = integer(in, (int32_t)(i % 5) * 1000);
    }
    return values;
}

static void fuzz_integers(input *in) {
    const size_t dims = 1 + byte(in) % 4U;
    const size_t count = byte(in) % 33U;
    const pt_int_gains gains = {{(int16_t)integer(in, 16384), (uint8_t)integer(in, 18)},
                                {(int16_t)integer(in, 16384), (uint8_t)integer(in, 20)},
                                (uint16_t)integer(in, 0)};
    int32_t *start = integers(in, dims);
    int32_t *anchors = integers(in, count * dims);
    int32_t *storage = integers(in, PT_INT_RULE_STORAGE(dims));
    pt_int_toa toa;
    pt_int_rule alone;
    const int ranged = byte(in) % 2;
    const pt_int_rule *rule = ranged ? &toa.rule : &alone;
    const pt_int_result begun = ranged ? pt_int_toa_init(&toa, &gains, dims, anchors, count, start)
                                       : pt_int_rule_init(&alone, &gains, dims, storage, start);
    while (begun == PT_INT_OK && in->left > 0) {
        int32_t before[4];
        int32_t *given = integers(in, ranged ? count : dims);
        memcpy(before, rule->prediction, dims * sizeof *before);
        const pt_int_result result =
            ranged ? pt_int_toa_step(&toa, given) : pt_int_rule_step(&alone, given);
        for (size_t k = 0; k < dims; k++) {
            require(abs(pt_int_millimetres(rule->prediction[k])) <= 1 << 19);
            require(result == PT_INT_OK || before[k] == rule->prediction[k]);
        }
        free(given);
    }
    free(start);
    free(anchors);
    free(storage);
}

static pt_real distance(const pt_settings *settings, size_t anchor, pt_real along) {
    const pt_real *at = settings->anchors[anchor % settings->anchor_count].position;
    return (pt_real)hypot((double)(at[0] - along),
                          hypot((double)at[1] - 1, settings->dims == 3 ? (double)at[2] : 0));
}

static void fuzz_call(input *in, pt_locator *locator, const pt_settings *settings, pt_ticks time,
                      pt_real along) {
    const uint8_t form = byte(in) % 4;
    const size_t count = form == 0 ? settings->anchor_count : form == 1 ? 1 : byte(in) % 12U;
    pt_measurement *list = calloc(count + (count == 0), sizeof *list);
    pt_real *ranges = calloc(count + (count == 0), sizeof *ranges);
    for (size_t i = 0; i < count; i++) {
        list[i].anchor = (uint8_t)(form == 0 ? i : (i + byte(in)) % 12);
        list[i].reference = (uint8_t)((i + 1 + byte(in)) % 12);
        const pt_real other =
            settings->kind == PT_TDOA ? distance(settings, list[i].reference, along) : 0;
        list[i].value = ranges[i] = real(in, distance(settings, list[i].anchor, along) - other);
        list[i].weight = real(in, 1);
    }
    if (form == 0) {
        pt_locator_round(locator, time, ranges);
    } else if (form == 1) {
        pt_locator_range(locator, time, list[0].anchor, ranges[0]);
    } else {
        pt_locator_update(locator, time, list, count);
    }
    free(list);
    free(ranges);
}

static void require_finite(pt_status status, const pt_estimate *tag) {
    require(status <= PT_AMBIGUOUS && tag->radius >= 0 && !isnan(tag->clock));
    for (size_t k = 0; k < 3; k++) {
        require(isfinite(tag->position[k]) && isfinite(tag->velocity[k]));
    }
}

/* Report the motion, mostly on time and as it was, and poll. */
static void fuzz_odometer(input *in, pt_odometer *odometer, pt_ticks time, pt_real speed) {
    const uint8_t lag = byte(in);
    const pt_ticks stamp = lag < 224 ? time : time + ((pt_ticks)(int8_t)byte(in) << (lag % 32));
    const pt_real forward = real(in, speed);
    const pt_real turn = real(in, 0);
    const uint32_t skipped = odometer->skipped;
    const pt_result result = pt_odometer_move(odometer, stamp, forward, turn);
    require(odometer->skipped - skipped == (result != PT_OK));
    pt_estimate tag;
    require_finite(pt_odometer_poll(odometer, time + (lag % 4 ? 0 : 10000U * byte(in)), &tag),
                   &tag);
    require(isfinite(odometer->heading[0]) && isfinite(odometer->heading[1]));
    require(odometer->use != PT_ODOMETRY_USED || isfinite(tag.radius));
}

static void fuzz_locator(input *in) {
    const uint16_t count = (uint16_t)((byte(in) + 5) % 10);
    pt_anchor *anchors = calloc(count + (count == 0U), sizeof *anchors);
    pt_link *links = calloc(count + (count == 0U), sizeof *links);
    pt_settings settings = PT_SETTINGS_DEFAULTS(anchors, count, (uint8_t)(2 + byte(in) % 3));
    settings.kind = byte(in) % 4;
    settings.side = byte(in) % 4;
    settings.height_known = byte(in) % 3;
    settings.speed = 1;
    settings.learn = byte(in) % 4 != 3;
    for (size_t at = offsetof(pt_settings, height); at <= offsetof(pt_settings, common_offset);
         at += sizeof(pt_real)) {
        pt_real value = 0;
        memcpy(&value, (char *)&settings + at, sizeof value);
        value = real(in, value);
        memcpy((char *)&settings + at, &value, sizeof value);
    }
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < 3; k++) {
            anchors[i].position[k] = real(in, (pt_real)(5 * (i >> k & 1)));
        }
        anchors[i].offset = real(in, 0);
    }
    pt_locator locator;
    pt_ticks time = 0;
    pt_real along = 0;
    const int ready = pt_locator_init(&locator, &settings, links) == PT_OK;
    pt_odometer odometer;
    const pt_real speed = (pt_real)(byte(in) % 4); /* m/s; at 0 there is no odometer */
    const pt_odometer_settings wheels = {real(in, 0), real(in, (pt_real)0.5)};
    const int driven =
        ready && speed > 0 && pt_odometer_init(&odometer, &wheels, &locator) == PT_OK;
    while (ready && in->left > 0) {
        const uint8_t pace = byte(in);
        pt_estimate tag;
        time += pace < 200 ? 1000U * pace : (pt_ticks)(int8_t)byte(in) << (pace % 32);
        along = real(in, along + (driven && pace < 200 ? speed * (pt_real)pace / 1000 : 0));
        fuzz_call(in, &locator, &settings, time, along);
        if (pace % 8 != 7) {
            pt_locator_refresh(&locator);
        }
        if (driven) {
            fuzz_odometer(in, &odometer, time, speed);
        }
        const pt_ticks later = time + 100000U * byte(in);
        require_finite(pace % 3 ? pt_locator_estimate(&locator, later, &tag)
                                : pt_locator_poll(&locator, later, &tag),
                       &tag);
    }
    if (ready) { /* what was learnt is always fit to start from */
        const pt_calibration learnt = pt_locator_calibration(&locator);
        settings.scale = learnt.scale;
        settings.common_offset = learnt.common_offset;
        if (pt_locator_init(&locator, &settings, links) != PT_OK) {
            abort();
        }
    }
    free(anchors);
    free(links);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    input in = {data, size};
    const uint8_t part = byte(&in) % 8;
    if (part == 7) {
        fuzz_rule(&in);
    } else if (part == 5) {
        fuzz_motion(&in);
    } else if (part == 6) {
        fuzz_integers(&in);
    } else {
        fuzz_locator(&in);
    }
    return 0;
}
