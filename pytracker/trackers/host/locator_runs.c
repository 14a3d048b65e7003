#include "host.h"

#include "pt_real.h"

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

static inline int pt_host_fill(pt_host_locator *host, pt_ticks stamp, pt_host_row *row) {
    pt_estimate estimate;
    const pt_status status = host->odometer.locator
                                 ? pt_odometer_poll(&host->odometer, stamp, &estimate)
                                 : pt_locator_estimate(&host->locator, stamp, &estimate);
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
    pt_host_locator copy = *host; /* a poll would take the time for the present */
    copy.odometer.locator = host->odometer.locator ? &copy.locator : NULL;
    return pt_host_fill(&copy, pt_host_stamp(&copy.clock, time), row);
}

int pt_host_move(pt_host_locator *host, double time, double forward, double turn) {
    const pt_ticks stamp = pt_host_stamp(&host->clock, time);
    return (int)pt_odometer_move(&host->odometer, stamp, (pt_real)forward, (pt_real)turn);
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

/* If the measurements from `at` on are one sound range to each anchor in turn, take them by the
 * faster call, and return how many there were. Only screening can refuse such a range. */
static size_t pt_host_take_round(pt_locator *locator, pt_ticks stamp, pt_host_log log, size_t at,
                                 uint8_t *results) {
    const size_t count = locator->settings->anchor_count;
    const size_t end = at + count;
    if (count == 0 || log.weight || locator->settings->kind != PT_RANGE || end > log.count ||
        log.time[end - 1] != log.time[at] || (end < log.count && log.time[end] == log.time[at])) {
        return 0;
    }
    const pt_link *links = locator->links;
    pt_real ranges[PT_MAX_ANCHORS];
    uint32_t rejected[PT_MAX_ANCHORS];
    for (size_t i = 0; i < count; i++) {
        ranges[i] = (pt_real)log.value[at + i];
        rejected[i] = links[i].rejected;
        if (log.anchor[at + i] != i || !(ranges[i] > 0 && ranges[i] < (pt_real)1e8)) {
            return 0;
        }
    }
    const uint8_t usual = pt_locator_round(locator, stamp, ranges) == PT_LATE ? PT_LATE : PT_OK;
    for (size_t i = 0; i < count; i++) {
        results[i] = links[i].rejected == rejected[i] ? usual : (uint8_t)PT_REJECTED;
    }
    return count;
}

/* Take the measurements that share the time of number `at`, and return how many there were. */
static size_t pt_host_take_list(pt_locator *locator, pt_ticks stamp, pt_host_log log, size_t at,
                                uint8_t *results) {
    pt_measurement list[PT_MAX_ROUND];
    size_t count = 0;
    for (size_t i = at; i < log.count && log.time[i] == log.time[at] && count < PT_MAX_ROUND; i++) {
        list[count].value = (pt_real)log.value[i];
        list[count].weight = log.weight ? (pt_real)log.weight[i] : 1;
        list[count].anchor = log.anchor[i];
        list[count++].reference = log.reference ? log.reference[i] : 0;
    }
    if (count == 1 && !log.weight && !log.reference) { /* the faster call */
        results[0] = (uint8_t)pt_locator_range(locator, stamp, list->anchor, list->value);
        return 1;
    }
    pt_locator_update(locator, stamp, list, count);
    for (size_t i = 0; i < count; i++) {
        results[i] = list[i].result;
    }
    return count;
}

void pt_host_track(pt_host_locator *host, const pt_host_log *given,
                   const pt_host_odometry *odometry, double *times, pt_host_row *rows,
                   uint8_t *statuses, uint8_t *results) {
    const pt_host_log log = *given;  /* a copy that no store can alias */
    if (odometry && log.count > 0) { /* so that stamps round as they would without it */
        pt_host_stamp(&host->clock, log.time[0]);
    }
    for (size_t at = 0, row = 0, report = 0; at < log.count;) {
        const double time = log.time[at];
        for (; odometry && report < odometry->count && odometry->time[report] <= time; report++) {
            pt_host_move(host, odometry->time[report], odometry->forward[report],
                         odometry->turn[report]);
        }
        const pt_ticks stamp = pt_host_stamp(&host->clock, time);
        const size_t taken = pt_host_take_round(&host->locator, stamp, log, at, results + at);
        at += taken ? taken : pt_host_take_list(&host->locator, stamp, log, at, results + at);
        pt_locator_refresh(&host->locator);
        times[row] = time;
        statuses[row] = (uint8_t)pt_host_fill(host, stamp, &rows[row]);
        if (odometry) {
            odometry->headings[row].cosine = (double)host->odometer.heading[0];
            odometry->headings[row].sine = (double)host->odometer.heading[1];
            odometry->uses[row] = host->odometer.use;
        }
        row += at == log.count || log.time[at] != time;
    }
}
