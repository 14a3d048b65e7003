/* Part of pt_selftest.c: read the vectors, compare, and spell lines. */
#ifndef PT_SELFTEST_REPLAY_H
#define PT_SELFTEST_REPLAY_H

#include "pt_config.h"
#include "pt_real.h"

#include <string.h>

/* An AVR would copy vectors and text to its little RAM. All text here goes through PT_TEXT. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define PT_IN_FLASH PROGMEM
#define PT_READ(address) pgm_read_dword(address)
#define PT_TEXT(literal) PSTR(literal)
#define PT_LETTER(address) ((char)pgm_read_byte(address))
#define PT_SMALL_FLASH (FLASHEND < 0x8000)
#else
#define PT_IN_FLASH
#define PT_READ(address) (*(address))
#define PT_TEXT(literal) (literal)
#define PT_LETTER(address) (*(address))
#define PT_SMALL_FLASH 0
#endif

#ifdef PT_SELFTEST_DUMP
enum { PT_DUMPS = 1, PT_LINE = 48 + 9 * 19 };
#else
enum { PT_DUMPS = 0, PT_LINE = 128 };
#endif

#include "pt_selftest_vectors.h"

#ifdef __GNUC__ /* an export with few programs needs only some of these */
#define PT_HELPER static __attribute__((unused))
#else
#define PT_HELPER static
#endif

/* A real's bits. Integers are compared, so that no floating-point flag can hide a fault. */
#if defined(PT_DOUBLE) && PT_DOUBLE
typedef uint64_t pt_selftest_bits;
enum { PT_REAL_WORDS = 2, PT_REAL_DIGITS = 53 };
#else
typedef uint32_t pt_selftest_bits;
enum { PT_REAL_WORDS = 1, PT_REAL_DIGITS = 24 };
#endif

typedef struct {
    const char *program;
    const char *field; /* of the first difference, or null */
    uint32_t step;     /* of the first difference; without one, the number that matched */
    uint8_t tested;
} pt_finding;

typedef struct {
    const uint32_t *next;
    int (*print)(const char *line);
    pt_finding *finding; /* of the program under way */
    uint32_t step;
    uint8_t flushes; /* subnormal numbers, to zero */
    uint8_t length;
    char line[PT_LINE];
} pt_replay;

static uint32_t pt_next_word(pt_replay *replay) { return PT_READ(replay->next++); }

static pt_selftest_bits pt_next_bits(pt_replay *replay) {
    pt_selftest_bits bits = 0;
    for (int word = 0; word < PT_REAL_WORDS; word++) {
        bits |= (pt_selftest_bits)pt_next_word(replay) << (32 * word);
    }
    return bits;
}

PT_HELPER void pt_next_reals(pt_replay *replay, pt_real *reals, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const pt_selftest_bits bits = pt_next_bits(replay);
        memcpy(&reals[i], &bits, sizeof bits);
    }
}

static void pt_say_letter(pt_replay *replay, char letter) {
    if (replay->length < PT_LINE - 1) {
        replay->line[replay->length++] = letter;
    }
}

static void pt_say(pt_replay *replay, const char *text) {
    for (; PT_LETTER(text); text++) {
        pt_say_letter(replay, PT_LETTER(text));
    }
}

static void pt_say_number(pt_replay *replay, uint32_t value) {
    char digits[10];
    uint8_t count = 0;
    do {
        digits[count++] = (char)('0' + value % 10);
        value /= 10;
    } while (value > 0);
    while (count > 0) {
        pt_say_letter(replay, digits[--count]);
    }
}

static void pt_say_bits(pt_replay *replay, pt_selftest_bits bits) {
    pt_say(replay, PT_TEXT(" 0x"));
    for (int shift = 32 * PT_REAL_WORDS - 4; shift >= 0; shift -= 4) {
        pt_say_letter(replay, "0123456789abcdef"[(bits >> shift) & 15]);
    }
}

static void pt_end_line(pt_replay *replay) {
    replay->line[replay->length] = 0;
    replay->length = 0;
    if (replay->print) {
        replay->print(replay->line);
    }
}

static void pt_differs(pt_replay *replay, const char *field) {
    if (!replay->finding->field) {
        replay->finding->field = field;
        replay->finding->step = replay->step;
    }
}

/* Find out whether subnormal numbers become zero, as results or as operands. */
PT_HELPER void pt_probe_flushing(pt_replay *replay) {
    const pt_real least = PT_TINY;
    volatile pt_real half = least;
    half = half / 2;
    const pt_real whole = half + half;
    pt_selftest_bits bits = 0;
    memcpy(&bits, &whole, sizeof bits);
    replay->flushes = bits != (pt_selftest_bits)1 << (PT_REAL_DIGITS - 1);
}

/* Whether a real is so small that a subnormal term counts in it: under 4e-31, for a float. */
static int pt_is_minute(pt_selftest_bits bits) {
    return (pt_selftest_bits)(bits << 1) < (pt_selftest_bits)(PT_REAL_DIGITS + 2) << PT_REAL_DIGITS;
}

/* An integer of either sign. */
PT_HELPER void pt_check_word(pt_replay *replay, const char *field, int32_t actual) {
    if (PT_DUMPS) {
        pt_say(replay, actual < 0 ? PT_TEXT(" -") : PT_TEXT(" "));
        pt_say_number(replay, actual < 0 ? 0 - (uint32_t)actual : (uint32_t)actual);
    }
    if ((uint32_t)actual != pt_next_word(replay)) {
        pt_differs(replay, field);
    }
}

PT_HELPER void pt_check_reals(pt_replay *replay, const char *field, const void *actual,
                              size_t count) {
    for (size_t i = 0; i < count; i++) {
        const pt_selftest_bits wanted = pt_next_bits(replay);
        pt_selftest_bits bits = 0;
        memcpy(&bits, (const char *)actual + i * sizeof bits, sizeof bits);
        if (PT_DUMPS) {
            pt_say_bits(replay, bits);
        }
        if (bits != wanted && !(replay->flushes && pt_is_minute(bits) && pt_is_minute(wanted))) {
            pt_differs(replay, field);
        }
    }
}

static void pt_begin_step(pt_replay *replay) {
    if (PT_DUMPS) {
        pt_say(replay, PT_TEXT("out "));
        pt_say(replay, replay->finding->program);
        pt_say_letter(replay, ' ');
        pt_say_number(replay, replay->step);
    }
}

static void pt_end_step(pt_replay *replay) {
    if (PT_DUMPS) {
        pt_end_line(replay);
    }
    replay->step++;
}

#endif
