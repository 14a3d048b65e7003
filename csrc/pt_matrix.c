/* Products, inverses and eigenvectors of small symmetric matrices. */
#include "pt_matrix.h"

/* Jacobi's method converges quadratically, and gains need few digits: a correlation of 3 % between
 * two parts, squared, is left alone. */
enum { PT_SWEEPS = 3 };
#define PT_NEGLIGIBLE PT_REAL(1e-3)

PT_INLINE void pt_get_row(pt_real *row, const pt_real *matrix, size_t i) {
    PT_UNROLL
    for (size_t j = 0; j < PT_PARTS; j++) {
        row[j] = matrix[pt_cell(i, j)];
    }
}

void pt_multiply(pt_real *product, const pt_real *matrix, const pt_real *vector) {
    PT_UNROLL
    for (size_t i = 0; i < PT_PARTS; i++) {
        pt_vector row;
        pt_get_row(row, matrix, i);
        product[i] = pt_dot(row, vector);
    }
}

/* The sweep operator: Gauss-Jordan elimination that keeps the symmetry, and ends negated. */
void pt_invert(pt_real *matrix, pt_real ridge) {
    PT_UNROLL
    for (size_t i = 0; i < PT_PARTS; i++) {
        pt_vector row;
        pt_get_row(row, matrix, i);
        const pt_real pivot = i < PT_CLOCK ? row[i] + ridge : row[i];
        PT_UNROLL
        for (size_t j = 0; j < PT_PARTS; j++) {
            matrix[pt_cell(i, j)] = 0;
        }
        row[i] = -1;
        pt_add_outer(matrix, row, pivot > 0 ? -1 / pivot : 0);
    }
    PT_UNROLL
    for (size_t cell = 0; cell < PT_CELLS; cell++) {
        matrix[cell] = -matrix[cell];
    }
}

PT_INLINE void pt_turn(pt_real *a, pt_real *b, pt_real cosine, pt_real sine) {
    const pt_real first = *a;
    *a = cosine * first - sine * *b;
    *b = sine * first + cosine * *b;
}

/* Zero the element between parts p and q by a rotation, unless it is negligible. */
PT_INLINE int pt_rotate(pt_real *matrix, pt_vector *vectors, size_t p, size_t q) {
    pt_real *first = &matrix[pt_diagonal(p)];
    pt_real *second = &matrix[pt_diagonal(q)];
    pt_real *between = second - (q - p);
    const pt_real off = *between;
    if (!(off * off > pt_abs(PT_NEGLIGIBLE * *first * *second))) {
        return 0;
    }
    const pt_real ratio = (*second - *first) / (off + off);
    const pt_real root = pt_sqrt(ratio * ratio + 1);
    const pt_real tangent = 1 / (ratio < 0 ? ratio - root : ratio + root);
    const pt_real cosine = 1 / pt_sqrt(tangent * tangent + 1);
    const pt_real sine = tangent * cosine;
    *first -= tangent * off;
    *second += tangent * off;
    *between = 0;
    PT_UNROLL
    for (size_t k = 0; k < PT_PARTS; k++) {
        pt_turn(&vectors[p][k], &vectors[q][k], cosine, sine);
        if (k != p && k != q) {
            pt_turn(&matrix[pt_cell(p, k)], &matrix[pt_cell(q, k)], cosine, sine);
        }
    }
    return 1;
}

/* Jacobi's method. */
void pt_eigen(pt_real *matrix, pt_vector *vectors) {
    PT_UNROLL
    for (size_t i = 0; i < PT_PARTS; i++) {
        PT_UNROLL
        for (size_t j = 0; j < PT_PARTS; j++) {
            vectors[i][j] = i == j ? 1 : 0;
        }
    }
    for (int sweep = 0, turned = 1; sweep < PT_SWEEPS && turned; sweep++) {
        turned = 0;
        PT_UNROLL
        for (size_t q = 1; q < PT_PARTS; q++) {
            PT_UNROLL
            for (size_t p = 0; p < q; p++) {
                turned |= pt_rotate(matrix, vectors, p, q);
            }
        }
    }
}
