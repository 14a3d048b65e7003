/* How to use this folder. Copy what you need into your firmware, and leave this file out. */
#include "pt_config.h"
#include "pt_selftest.h"

#include <stdio.h>

static pt_locator locator;
static pt_link links[PT_ANCHOR_COUNT];

/* Call this for each range from the radio. `now` counts in pt_config.tick seconds, and `anchor` is
 * an index into pt_anchor_names. For range differences, call pt_locator_update instead. */
static pt_status on_range(pt_ticks now, size_t anchor, pt_real metres, pt_estimate *tag) {
    pt_locator_range(&locator, now, anchor, metres);
    pt_locator_refresh(&locator); /* or from your idle loop: now and then it takes longer */
    return pt_locator_estimate(&locator, now, tag);
}

int main(void) {
    pt_estimate tag;
    if (pt_selftest(puts) != 0 || pt_locator_init(&locator, &pt_config, links) != PT_OK) {
        return 1;
    }
    return on_range(0, 0, 3, &tag) != PT_NO_FIX; /* one range is not yet a position */
}
