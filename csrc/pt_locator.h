/* Private: what the locator's files share. */
#ifndef PT_LOCATOR_H
#define PT_LOCATOR_H

#include "pt_model.h"

#define pt_expect_any PT_LINK_NAME(pt_expect_any)
#define pt_link_residual PT_LINK_NAME(pt_link_residual)
#define pt_find_layout PT_LINK_NAME(pt_find_layout)
#define pt_wrong_side PT_LINK_NAME(pt_wrong_side)
#define pt_descend PT_LINK_NAME(pt_descend)
#define pt_find_fix PT_LINK_NAME(pt_find_fix)
#define pt_set_gains PT_LINK_NAME(pt_set_gains)
#define pt_lose PT_LINK_NAME(pt_lose)
#define pt_set_screen PT_LINK_NAME(pt_set_screen)
#define pt_age PT_LINK_NAME(pt_age)
#define pt_drift PT_LINK_NAME(pt_drift)

/* Bounds on lengths (m), weights and gains. An accepted residual is below PT_FAR, so together they
 * keep every correction finite, and an update needs no check of its result. */
#define PT_FAR PT_REAL(1e6)
#define PT_MAX_WEIGHT PT_REAL(1e3)
#define PT_HUGE PT_REAL(1e9)

/* An outlier (4 sigma) adds this to a misfit, and a misfit must be this much less to be better. */
#define PT_MARGIN PT_REAL(16)

enum { PT_WHOLE = 256 }; /* pt_link.heard for a weight of 1 */

enum { PT_EMPTY, PT_HELD, PT_NEW }; /* pt_link.held; new: since the last attempt at a fix */

/* Bits of pt_locator.doubt and pt_layout.doubt, in rising order of concern. */
enum {
    PT_ASSUMED = 1,     /* the side comes from the settings, since no fix has settled it */
    PT_THIN = 2,        /* the anchors are nearly in one plane, so the side needs watching */
    PT_MIRRORED = 4,    /* the mirror image in that plane fits too */
    PT_UNDETERMINED = 8 /* no choice of side would settle the position */
};

/* The anchors behind the measurements that are held. */
typedef struct {
    pt_vector centre;
    pt_vector normal; /* of the best plane through them, away from the side that is preferred */
    pt_real spread;   /* m: root mean square distance from the centre */
    size_t count;     /* of measurements */
    unsigned bound;   /* the settings name a side, and the anchors are thin: stay on it */
    unsigned doubt;   /* what follows from their positions alone */
} pt_layout;

typedef struct {
    pt_vector position;
    pt_real misfit; /* the sum of squared normalised residuals, each at most PT_MARGIN */
    size_t outliers;
} pt_fix;

/* pt_layout.c */
pt_real pt_expect_any(const pt_locator *locator, const pt_pair *pair, const pt_real *x,
                      pt_slope *slope);
pt_real pt_link_residual(const pt_locator *locator, size_t index, const pt_real *x,
                         pt_slope *slope);
void pt_find_layout(const pt_locator *locator, pt_layout *layout);
pt_real pt_wrong_side(const pt_layout *layout, const pt_real *x);

/* pt_fix.c */
void pt_descend(const pt_locator *locator, pt_fix *fix, size_t omit, pt_real stride);
void pt_find_fix(const pt_locator *locator, const pt_layout *layout, pt_fix best[2]);

/* pt_gains.c */
int pt_set_gains(pt_locator *locator, const pt_layout *layout);

/* pt_locator.c */
void pt_lose(pt_locator *locator, pt_real coasted);
void pt_set_screen(pt_locator *locator, pt_real sigma);
pt_real pt_drift(const pt_locator *locator, pt_real seconds);
pt_real pt_age(const pt_locator *locator, pt_ticks time);

/* later - earlier, negative if it is really earlier. Right across a wrap of the counter. */
PT_INLINE pt_real pt_seconds(const pt_locator *locator, pt_ticks later, pt_ticks earlier) {
    return (pt_real)(int32_t)(later - earlier) * locator->settings->tick;
}

/* The agility of unknown number k. */
PT_INLINE pt_real pt_agility(const pt_locator *locator, size_t k) {
    const pt_settings *settings = locator->settings;
    pt_real own = k == 2 ? settings->vertical_agility : 0;
    if (k == locator->axes) {
        own = settings->clock_agility;
    }
    return own > 0 ? own : settings->agility;
}

#endif
