/* Private: vectors and symmetric matrices of up to four unknowns. */
#ifndef PT_MATRIX_H
#define PT_MATRIX_H

#include "pt_real.h"

#define pt_dot PT_LINK_NAME(pt_dot)
#define pt_add_scaled PT_LINK_NAME(pt_add_scaled)
#define pt_add_outer PT_LINK_NAME(pt_add_outer)
#define pt_eigen PT_LINK_NAME(pt_eigen)
#define pt_solve PT_LINK_NAME(pt_solve)
#define pt_min PT_LINK_NAME(pt_min)
#define pt_clamp PT_LINK_NAME(pt_clamp)

enum { PT_UNKNOWNS = 4 }; /* at most: x, y, z and a clock offset */

typedef pt_real pt_vector[PT_UNKNOWNS];
typedef pt_real pt_matrix[PT_UNKNOWNS * (PT_UNKNOWNS + 1) / 2]; /* lower triangle, row by row */

PT_SHARED size_t pt_cell(size_t i, size_t j) {
    return j <= i ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
}

PT_INLINE size_t pt_diagonal(size_t i) { return i * (i + 3) / 2; }

/* x, held between low and high. NaN gives low. */
pt_real pt_clamp(pt_real x, pt_real low, pt_real high);

/* The lesser; b if either is NaN. */
pt_real pt_min(pt_real a, pt_real b);

pt_real pt_dot(const pt_real *a, const pt_real *b, size_t size);

/* sum += scale vector */
void pt_add_scaled(pt_real *sum, const pt_real *vector, size_t size, pt_real scale);

/* matrix += weight vector vector^T */
void pt_add_outer(pt_real *matrix, const pt_real *vector, size_t size, pt_real weight);

/* Leave the eigenvalues on the matrix's diagonal, and write the eigenvectors. */
void pt_eigen(pt_real *matrix, pt_vector *vectors, size_t size);

/* vector = matrix^-1 vector, for a positive definite matrix, which is overwritten. */
void pt_solve(pt_real *matrix, pt_real *vector, size_t size);

#endif
