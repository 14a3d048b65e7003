/* Private: vectors of x, y, z and a clock offset, and symmetric matrices on them. A part that the
 * problem lacks stays zero. A name that ends in 3 leaves the clock out. */
#ifndef PT_MATRIX_H
#define PT_MATRIX_H

#include "pt_real.h"

#include <string.h>

#define pt_min PT_LINK_NAME(pt_min)
#define pt_max PT_LINK_NAME(pt_max)
#define pt_clamp PT_LINK_NAME(pt_clamp)
#define pt_divide PT_LINK_NAME(pt_divide)
#define pt_dot3 PT_LINK_NAME(pt_dot3)
#define pt_dot PT_LINK_NAME(pt_dot)
#define pt_length3 PT_LINK_NAME(pt_length3)
#define pt_distance3 PT_LINK_NAME(pt_distance3)
#define pt_add_scaled3 PT_LINK_NAME(pt_add_scaled3)
#define pt_add_scaled PT_LINK_NAME(pt_add_scaled)
#define pt_add_outer PT_LINK_NAME(pt_add_outer)
#define pt_multiply PT_LINK_NAME(pt_multiply)
#define pt_invert PT_LINK_NAME(pt_invert)
#define pt_eigen PT_LINK_NAME(pt_eigen)

enum { PT_CLOCK = 3, PT_PARTS = 4, PT_CELLS = 10 };

typedef pt_real pt_vector[PT_PARTS];
typedef pt_real pt_matrix[PT_CELLS]; /* the lower triangle, row by row */

PT_INLINE size_t pt_cell(size_t i, size_t j) {
    static const uint8_t cells[PT_PARTS][PT_PARTS] = {
        {0, 1, 3, 6}, {1, 2, 4, 7}, {3, 4, 5, 8}, {6, 7, 8, 9}};
    return cells[i][j];
}

PT_INLINE size_t pt_diagonal(size_t i) { return i * (i + 3) / 2; }

/* The lesser, or the greater; b if either is NaN. */
PT_SHARED pt_real pt_min(pt_real a, pt_real b);
PT_SHARED pt_real pt_max(pt_real a, pt_real b);

/* x, held between low and high. NaN gives low. */
PT_SHARED pt_real pt_clamp(pt_real x, pt_real low, pt_real high);

/* a / b, with PT_TINY in place of a zero b: some firmware traps a division by zero. */
PT_SHARED pt_real pt_divide(pt_real a, pt_real b);

PT_SHARED pt_real pt_dot3(const pt_real *a, const pt_real *b);
PT_SHARED pt_real pt_dot(const pt_real *a, const pt_real *b);
PT_SHARED pt_real pt_length3(const pt_real *a);
PT_SHARED pt_real pt_distance3(const pt_real *a, const pt_real *b);

/* sum += scale vector */
PT_SHARED void pt_add_scaled3(pt_real *sum, const pt_real *vector, pt_real scale);
PT_SHARED void pt_add_scaled(pt_real *sum, const pt_real *vector, pt_real scale);

/* matrix += weight vector vector^T */
PT_SHARED void pt_add_outer(pt_real *matrix, const pt_real *vector, pt_real weight);

/* product = matrix vector */
void pt_multiply(pt_real *product, const pt_real *matrix, const pt_real *vector);

/* Add the ridge to the diagonal of x, y and z, and invert the matrix, which must then be positive
 * definite. A part whose pivot is not positive is left out. */
void pt_invert(pt_real *matrix, pt_real ridge);

/* Leave the eigenvalues on the matrix's diagonal, and write the eigenvectors. */
void pt_eigen(pt_real *matrix, pt_vector *vectors);

#if PT_INLINING
#include "pt_vector.c" /* NOLINT(bugprone-suspicious-include): see PT_SHARED */
#endif

#endif
