#include "locator_api.h"

#include <math.h>

pt_ticks pt_host_stamp(pt_host_clock *clock, double time) {
    if (!clock->started) {
        clock->first = time;
        clock->started = 1;
    }
    /* Adding and taking away 1.5 * 2^52 rounds to a whole number without a library call. */
    const double ticks = ((time - clock->first) * clock->rate + 0x1.8p52) - 0x1.8p52;
    const double step = ticks - clock->last;
    const double limit = INT32_MAX;
    clock->stamp += (pt_ticks)(int32_t)(step < -limit ? -limit : step < limit ? step : limit);
    clock->last = ticks;
    return clock->stamp;
}

static int pt_host_fill(const pt_host_locator *host, pt_ticks stamp, pt_host_row *row) {
    pt_estimate estimate;
    const pt_status status = pt_locator_estimate(&host->locator, stamp, &estimate);
    if (status == PT_NO_FIX) {
        const pt_host_row none = {{NAN, NAN, NAN}, {NAN, NAN, NAN}, NAN, NAN};
        *row = none;
        return (int)status;
    }
    for (size_t k = 0; k < 3; k++) {
        row->position[k] = (double)estimate.position[k] + host->origin[k];
        row->velocity[k] = (double)estimate.velocity[k];
    }
    row->radius = (double)estimate.radius;
    row->clock = (double)estimate.clock;
    return (int)status;
}

int pt_host_estimate(const pt_host_locator *host, double time, pt_host_row *row) {
    pt_host_clock clock = host->clock;
    return pt_host_fill(host, pt_host_stamp(&clock, time), row);
}

int pt_host_round(pt_host_locator *host, double time, const double *values, pt_host_row *row) {
    const pt_ticks stamp = pt_host_stamp(&host->clock, time);
    pt_real ranges[PT_MAX_ANCHORS];
    for (size_t i = 0; i < host->locator.settings->anchor_count; i++) {
        ranges[i] = (pt_real)values[i];
    }
    pt_locator_round(&host->locator, stamp, ranges);
    pt_locator_refresh(&host->locator);
    return pt_host_fill(host, stamp, row);
}

size_t pt_host_count_times(const double *time, size_t count) {
    size_t distinct = count > 0;
    for (size_t i = 1; i < count; i++) {
        distinct += time[i] != time[i - 1];
    }
    return distinct;
}

void pt_host_track(pt_host_locator *host, const pt_host_log *log, double *times, pt_host_row *rows,
                   uint8_t *statuses, uint8_t *results) {
    pt_measurement round[PT_MAX_ROUND];
    for (size_t at = 0, row = 0; at < log->count;) {
        const double time = log->time[at];
        const pt_ticks stamp = pt_host_stamp(&host->clock, time);
        size_t count = 0;
        for (size_t i = at; i < log->count && log->time[i] == time && count < PT_MAX_ROUND; i++) {
            round[count].value = (pt_real)log->value[i];
            round[count].weight = log->weight ? (pt_real)log->weight[i] : 1;
            round[count].anchor = log->anchor[i];
            round[count++].reference = log->reference ? log->reference[i] : 0;
        }
        pt_locator_update(&host->locator, stamp, round, count);
        pt_locator_refresh(&host->locator);
        for (size_t i = 0; i < count; i++) {
            results[at++] = round[i].result;
        }
        times[row] = time;
        statuses[row] = (uint8_t)pt_host_fill(host, stamp, &rows[row]);
        row += at == log->count || log->time[at] != time;
    }
}
