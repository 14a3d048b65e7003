/* How often each anchor has been heard lately. That, with the geometry, is all that the gains know
 * of the past. */
#include "pt_locator.h"

/* In time constants: what was heard within this window is what the track still rests on. */
#define PT_WINDOW PT_REAL(0.625)

/* In a silence, a filter's uncertainty grows as if this share of it had been added to its time
 * constant. */
#define PT_SILENCE_SHARE PT_REAL(0.4375)

/* After a fix, the time constant grows as that of a line fitted to all measurements so far would.
 * It doubles in no less than these, so that every anchor of a slow cycle is heard on the way. */
#define PT_DOUBLING_WINDOWS PT_REAL(3)
#define PT_DOUBLING_CALLS PT_REAL(5)

/* The rate that is worth as much as `rate` was before a silence. A rate goes as the inverse fourth
 * power of its time constant. */
static PT_STAGE pt_real pt_faded(const pt_locator *locator, pt_real rate, pt_real silence) {
    const pt_real stretch = 1 + PT_SILENCE_SHARE * silence / pt_time_constant(locator, rate);
    return rate / (stretch * stretch * (stretch * stretch));
}

/* Fold in what was heard since the last time, drop links that have been silent for lost_after, and
 * lower the agility of a new track. Returns whether the gains need to follow. */
int pt_update_rates(pt_locator *locator) {
    const pt_settings *settings = locator->settings;
    pt_rates_part *rates = &locator->rates;
    const pt_real elapsed = pt_abs(pt_age(locator, rates->time));
    const pt_real per_second = pt_divide(1, rates->window + elapsed);
    const pt_real window =
        PT_WINDOW * pt_time_constant(locator, (rates->total + per_second) / (pt_real)locator->axes);
    pt_real total = 0;
    uint8_t valid = 0;
    uint8_t recent = 0;
    int changed = 0;
    for (pt_link *link = locator->links; link < locator->links + settings->anchor_count; link++) {
        pt_real rate = link->heard * per_second;
        if (link->state != PT_ACCEPTED && link->heard > 0) {
            rate = pt_faded(locator, link->heard / rates->window, elapsed);
        }
        link->heard = rate * window;
        total += rate;
        if (link->state != PT_EMPTY) {
            const pt_real age = pt_abs(pt_age(locator, link->time));
            if (age > settings->lost_after) {
                link->state = PT_EMPTY;
                changed = 1;
            } else {
                link->state = PT_VALID;
                valid++;
                recent = (uint8_t)(recent + (age <= settings->refresh_interval));
            }
        }
    }
    if (valid > rates->valid_links) { /* a new anchor may settle what searches could not */
        locator->search.wait = locator->search.backoff = 0;
    }
    changed |= valid != rates->valid_links || recent != rates->recent_links;
    const pt_real calls = (pt_real)(uint16_t)(rates->singles + rates->rounds);
    if (locator->phase >= PT_FOLLOWING && locator->track.agility > settings->agility) {
        const pt_real growth =
            1 + pt_min(elapsed / (PT_DOUBLING_WINDOWS * window), calls / PT_DOUBLING_CALLS);
        locator->track.agility =
            pt_max(locator->track.agility / (growth * growth), settings->agility);
        changed = 1;
    }
    rates->calls = (rates->calls * rates->window + calls) * per_second;
    rates->in_rounds = rates->rounds > rates->singles;
    rates->window = window;
    rates->total = total;
    rates->valid_links = valid;
    rates->recent_links = recent;
    rates->time = locator->latest;
    rates->singles = rates->rounds = 0;
    return changed;
}
