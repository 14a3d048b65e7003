/* Private: what makes the arithmetic give the same bits everywhere. Each .c file includes it
 * before it defines any function. */
#ifndef PT_REAL_H
#define PT_REAL_H

#include "pytracker.h"

#include <float.h>
#include <math.h>

/* GCC can undo its own fast-math flags for a file, below. Other compilers cannot. */
#if (defined(__FAST_MATH__) || defined(_M_FP_FAST) || defined(__ASSOCIATIVE_MATH__) ||             \
     defined(__RECIPROCAL_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__))
#define PT_FAST_MATH 1
#else
#define PT_FAST_MATH 0
#endif
#if defined(__ARM_FP_FAST) || (PT_FAST_MATH && (defined(__clang__) || !defined(__GNUC__)))
#error "pytracker needs IEEE arithmetic: end the flags of its files with -fno-fast-math \
-ffp-contract=off (armclang: -ffp-mode=full; MSVC: /fp:precise)"
#endif

/* 16 and 32 widen only the types that are narrower than float. */
#if defined(FLT_EVAL_METHOD) && FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16 &&                   \
    FLT_EVAL_METHOD != 32
#error "pytracker needs FLT_EVAL_METHOD 0: on 32-bit x86, build with -msse2 -mfpmath=sse"
#endif

/* No macro shows clang's partial fast-math flags, so undo them. Some targets ignore the first
 * pragma, which is one reason why the guards below look at bits. */
#if defined(__clang__)
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunknown-pragmas"
#pragma clang diagnostic ignored "-Wignored-pragmas"
#pragma float_control(precise, on)
#pragma clang diagnostic pop
#if __clang_major__ >= 13
#pragma clang fp reassociate(off)
#endif
#endif

/* A fused multiply-add rounds once, not twice. GCC ignores the standard pragma. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__) && PT_FAST_MATH /* in one pragma: under -Ofast, a second would undo it */
#pragma GCC optimize("no-fast-math", "fp-contract=off")
#elif defined(__AVR__) /* It has none, and these passes only cost flash. */
#pragma GCC optimize("no-split-wide-types", "no-move-loop-invariants")
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off")
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#else
#pragma STDC FP_CONTRACT OFF
#endif

/* pytracker.h describes PT_LEARNING. */
#if !defined(PT_LEARNING) && defined(__AVR__)
#include <avr/io.h>
#define PT_LEARNING (FLASHEND >= 0x8000)
#elif !defined(PT_LEARNING)
#define PT_LEARNING 1
#endif

/* Nothing below changes a bit, and files that differ in it still link. pytracker.h describes
 * PT_FAST_PATHS. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__AVR__)
#define PT_OPTIMISED 1
#else
#define PT_OPTIMISED 0
#endif
#ifndef PT_FAST_PATHS
#if !defined(__OPTIMIZE_SIZE__) || defined(__ARM_FP) || defined(__riscv_flen) ||                   \
    defined(__SSE2__) || (defined(__XTENSA__) && !defined(__XTENSA_SOFT_FLOAT__))
#define PT_FAST_PATHS PT_OPTIMISED
#else
#define PT_FAST_PATHS 0
#endif
#endif

/* Whether this file is inlined and unrolled. In a build for size with fast paths, the few files
 * that take most of the time are: they define PT_HOT_FILE. */
#ifndef __OPTIMIZE_SIZE__
#define PT_FOR_SPEED PT_OPTIMISED
#elif PT_OPTIMISED && PT_FAST_PATHS && defined(PT_HOT_FILE)
#define PT_FOR_SPEED 1
#else
#define PT_FOR_SPEED 0
#endif
#ifndef PT_INLINING
#define PT_INLINING PT_FOR_SPEED
#endif

/* A PT_APART function keeps its registers and stack out of a fast path. */
#if PT_FOR_SPEED
#define PT_INLINE static inline __attribute__((always_inline, unused))
#define PT_APART __attribute__((noinline))
#define PT_RARELY(condition) __builtin_expect(!!(condition), 0)
#else
#define PT_INLINE static inline
#define PT_APART
#define PT_RARELY(condition) (condition)
#endif

/* The small functions of pt_vector.c and pt_model.c. Where they are inlined, their headers include
 * those two files. Compiled on its own, each makes the one copy that other files call. */
#if PT_INLINING
#define PT_SHARED PT_INLINE
#else
#define PT_SHARED
#endif

/* AVR reaches only 64 bytes of a stack frame cheaply, so merging the stages of a function there
 * would add a third to the flash. */
#if defined(__AVR__)
#define PT_STAGE __attribute__((noinline))
#else
#define PT_STAGE
#endif

#if PT_FOR_SPEED && !defined(__clang__) && __GNUC__ >= 8
#define PT_UNROLL _Pragma("GCC unroll 4")
#else
#define PT_UNROLL
#endif

/* Sums of squares start at PT_TINY, so that they can divide without a test for zero. */
#if defined(PT_DOUBLE) && PT_DOUBLE
#if DBL_MANT_DIG != 53
#error "PT_DOUBLE needs a 64-bit double, which this compiler does not have"
#endif
#define PT_TINY DBL_MIN
#define PT_IS_FLOAT 0
#define PT_INFINITE_BITS ((pt_word)0x7FF << 52)
typedef uint64_t pt_word;
#else
#define PT_TINY FLT_MIN
#define PT_IS_FLOAT 1
#define PT_INFINITE_BITS ((pt_word)0xFF << 23)
typedef uint32_t pt_word;
#endif

#define PT_REAL(constant) ((pt_real)(constant))

/* Where the FPU has a square root, use it directly: the library call drags in errno. */
PT_INLINE pt_real pt_sqrt(pt_real x) {
#if defined(__GNUC__) && defined(__arm__) && defined(__ARM_FP) && PT_IS_FLOAT
    __asm__("vsqrt.f32 %0, %1" : "=t"(x) : "t"(x));
    return x;
#elif defined(__GNUC__) && defined(__riscv_fsqrt) && PT_IS_FLOAT
    __asm__("fsqrt.s %0, %1" : "=f"(x) : "f"(x));
    return x;
#elif PT_IS_FLOAT
    return sqrtf(x);
#else
    return sqrt(x);
#endif
}

PT_INLINE pt_real pt_abs(pt_real x) {
#if defined(__GNUC__) && PT_IS_FLOAT
    return __builtin_fabsf(x);
#elif defined(__GNUC__)
    return __builtin_fabs(x);
#else
    return x <= 0 ? 0 - x : x;
#endif
}

/* Guards compare bits, which rise with the magnitude up to infinity and then NaN. A comparison of
 * numbers is not enough: a compiler may assume that there is no NaN, and so may a float library. */
#if defined(__GNUC__) /* a call would be larger than any of them */
#define PT_GUARD static inline __attribute__((always_inline, unused))
#else
#define PT_GUARD static inline
#endif

#define PT_SIGN_BIT (~((pt_word)-1 >> 1))

typedef union {
    pt_real real;
    pt_word bits;
} pt_pun;

PT_GUARD pt_word pt_bits(pt_real x) {
    const pt_pun pun = {x};
    return pun.bits;
}

/* The bits of a number under test, hidden from whatever clang assumes about it. */
PT_GUARD pt_word pt_inspect(pt_real x) {
    pt_word bits = pt_bits(x);
#if defined(__clang__)
    __asm__("" : "+r"(bits));
#endif
    return bits;
}

PT_GUARD pt_real pt_infinity(void) {
    pt_pun pun;
    pun.bits = PT_INFINITE_BITS;
    return pun.real;
}

PT_GUARD int pt_is_finite(pt_real x) { return (~pt_inspect(x) & PT_INFINITE_BITS) != 0; }

/* x > 0, and x < 0. These and the next two are false for NaN. */
PT_GUARD int pt_is_positive(pt_real x) { return pt_inspect(x) - 1 < PT_INFINITE_BITS; }
PT_GUARD int pt_is_negative(pt_real x) {
    return pt_inspect(x) - (PT_SIGN_BIT + 1) < PT_INFINITE_BITS;
}

/* 0 < x <= limit */
PT_GUARD int pt_is_up_to(pt_real x, pt_real limit) { return pt_inspect(x) - 1 < pt_bits(limit); }

/* |x| <= limit */
PT_GUARD int pt_is_within(pt_real x, pt_real limit) {
    return (pt_inspect(x) & ~PT_SIGN_BIT) <= pt_bits(limit);
}

#endif
