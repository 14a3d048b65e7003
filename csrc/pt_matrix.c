/* Small linear algebra for the locator's idle-time work. */
#include "pt_matrix.h"

enum { PT_SWEEPS = 5 }; /* Jacobi converges quadratically, so this is ample for 4 by 4 */

pt_real pt_min(pt_real a, pt_real b) { return a < b ? a : b; }

pt_real pt_clamp(pt_real x, pt_real low, pt_real high) { return x > low ? pt_min(x, high) : low; }

pt_real pt_dot(const pt_real *a, const pt_real *b, size_t size) {
    pt_real sum = 0;
    for (size_t k = 0; k < size; k++) {
        sum += a[k] * b[k];
    }
    return sum;
}

void pt_add_scaled(pt_real *sum, const pt_real *vector, size_t size, pt_real scale) {
    for (size_t k = 0; k < size; k++) {
        sum[k] += scale * vector[k];
    }
}

void pt_add_outer(pt_real *matrix, const pt_real *vector, size_t size, pt_real weight) {
    for (size_t i = 0; i < size; matrix += ++i) {
        const pt_real scale = weight * vector[i];
        for (size_t j = 0; j <= i; j++) {
            matrix[j] += scale * vector[j];
        }
    }
}

PT_SHARED void pt_turn(pt_real *a, pt_real *b, pt_real cosine, pt_real sine) {
    const pt_real first = *a;
    *a = cosine * first - sine * *b;
    *b = sine * first + cosine * *b;
}

/* Jacobi's method: each rotation zeroes one element off the diagonal. */
void pt_eigen(pt_real *matrix, pt_vector *vectors, size_t size) {
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j < PT_UNKNOWNS; j++) {
            vectors[i][j] = 0;
        }
        vectors[i][i] = 1;
    }
    for (int sweep = 0, turned = 1; sweep < PT_SWEEPS && turned; sweep++) {
        turned = 0;
        for (size_t q = 1; q < size; q++) {
            for (size_t p = 0; p < q; p++) {
                pt_real *first = &matrix[pt_diagonal(p)];
                pt_real *second = &matrix[pt_diagonal(q)];
                const pt_real off = matrix[pt_cell(q, p)];
                if (!(off * off > pt_abs(PT_REAL(1e-8) * *first * *second))) {
                    continue;
                }
                const pt_real ratio = (*second - *first) / (off + off);
                const pt_real root = pt_sqrt(ratio * ratio + 1);
                const pt_real tangent = 1 / (ratio < 0 ? ratio - root : ratio + root);
                const pt_real cosine = 1 / pt_sqrt(tangent * tangent + 1);
                const pt_real sine = tangent * cosine;
                *first -= tangent * off;
                *second += tangent * off;
                matrix[pt_cell(q, p)] = 0;
                for (size_t k = 0; k < size; k++) {
                    pt_turn(&vectors[p][k], &vectors[q][k], cosine, sine);
                    if (k != p && k != q) {
                        pt_turn(&matrix[pt_cell(p, k)], &matrix[pt_cell(q, k)], cosine, sine);
                    }
                }
                turned = 1;
            }
        }
    }
}

/* Eliminate from the last unknown to the first, since a row holds just the unknowns before it. */
void pt_solve(pt_real *matrix, pt_real *vector, size_t size) {
    for (size_t i = size; i-- > 0;) {
        const pt_real *row = &matrix[pt_cell(i, 0)];
        pt_add_outer(matrix, row, i, -1 / row[i]);
        pt_add_scaled(vector, row, i, -vector[i] / row[i]);
    }
    for (size_t i = 0; i < size; matrix += ++i) {
        vector[i] = (vector[i] - pt_dot(matrix, vector, i)) / matrix[i];
    }
}
