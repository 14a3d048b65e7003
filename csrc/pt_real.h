/* Private: what makes the arithmetic give the same bits everywhere. Each .c file includes it
 * before it defines any function. */
#ifndef PT_REAL_H
#define PT_REAL_H

#include "pytracker.h"

#include <float.h>
#include <math.h>

#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || defined(__ASSOCIATIVE_MATH__) ||              \
    defined(__RECIPROCAL_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "pytracker needs IEEE arithmetic: build without -ffast-math, -Ofast or their parts"
#endif

/* 16 and 32 widen only the types that are narrower than float. */
#if defined(FLT_EVAL_METHOD) && FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16 &&                   \
    FLT_EVAL_METHOD != 32
#error "pytracker needs FLT_EVAL_METHOD 0: on 32-bit x86, build with -msse2 -mfpmath=sse"
#endif

/* A fused multiply-add rounds once, not twice. GCC ignores the standard pragma. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off")
/* These passes trade flash for speed even at -Os. */
#if defined(__OPTIMIZE_SIZE__) && defined(__arm__)
#pragma GCC optimize("no-schedule-insns2", "no-move-loop-invariants", "no-tree-loop-im")
#endif
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#else
#pragma STDC FP_CONTRACT OFF
#endif

#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define PT_INLINE static inline __attribute__((always_inline))
#else
#define PT_INLINE static inline
#endif

/* A fast path is the general code inlined with constant sizes. -Os keeps only the general code. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__) && !defined(__AVR__)
#define PT_FAST_PATHS 1
#define PT_RARELY(condition) __builtin_expect(!!(condition), 0)
#define PT_APART __attribute__((noinline)) /* keeps its registers and stack out of a fast path */
#else
#define PT_FAST_PATHS 0
#define PT_RARELY(condition) (condition)
#define PT_APART
#endif

/* Inlined for speed, but kept as one copy for size. */
#if defined(__GNUC__) && !PT_FAST_PATHS
#define PT_SHARED static __attribute__((noinline, unused))
#else
#define PT_SHARED PT_INLINE
#endif

#if PT_FAST_PATHS && !defined(__clang__) && __GNUC__ >= 8
#define PT_UNROLL _Pragma("GCC unroll 3")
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
#else
#define PT_TINY FLT_MIN
#define PT_IS_FLOAT 1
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

/* Minus zero is the identity of addition, so a compiler can drop the first add of such a sum. */
#define PT_EMPTY_SUM PT_REAL(-0.0)

/* Multiply, round, add, round. Arm has unfused instructions for this, which halve the code, but
 * compilers pick them only at -Os. */
#if PT_FAST_PATHS && defined(__arm__) && defined(__ARM_FP) && PT_IS_FLOAT
#define PT_MULTIPLY_ADD(name, instruction, formula)                                                \
    PT_INLINE pt_real name(pt_real c, pt_real a, pt_real b) {                                      \
        if (__builtin_constant_p(c) && c == 0 && __builtin_signbit(c)) {                           \
            return formula;                                                                        \
        }                                                                                          \
        __asm__(instruction " %0, %1, %2" : "+t"(c) : "t"(a), "t"(b));                             \
        return c;                                                                                  \
    }
#else
#define PT_MULTIPLY_ADD(name, instruction, formula)                                                \
    PT_INLINE pt_real name(pt_real c, pt_real a, pt_real b) { return formula; }
#endif
PT_MULTIPLY_ADD(pt_plus_product, "vmla.f32", c + a * b)
PT_MULTIPLY_ADD(pt_from_product, "vnmls.f32", (a * b) - c)

/* Zero for a finite number, else NaN. A sum of these checks many numbers with one comparison. */
PT_INLINE pt_real pt_poison(pt_real x) { return x * 0; }

#endif
