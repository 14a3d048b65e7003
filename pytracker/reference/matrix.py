"""Twin of pt_matrix.c. A symmetric matrix is its lower triangle, row by row."""

import numpy as np

from pytracker.reference.real import Real, Vector

UNKNOWNS = 4
CELLS = UNKNOWNS * (UNKNOWNS + 1) // 2
SWEEPS = 5
_PAIRS = [(p, q) for q in range(UNKNOWNS) for p in range(q)]


def cell(i: int, j: int) -> int:
    return i * (i + 1) // 2 + j if j <= i else j * (j + 1) // 2 + i


def minimum(a: Real, b: Real) -> Real:
    return a if a < b else type(a)(b)


def clamp(x: Real, low: Real, high: Real) -> Real:
    return minimum(x, high) if x > low else type(x)(low)


def dot(a: Vector, b: Vector, size: int) -> Real:
    total = type(b[0])(0)
    for k in range(size):
        total += a[k] * b[k]
    return total


def add_scaled(total: Vector, vector: Vector, size: int, scale: Real) -> None:
    for k in range(size):
        total[k] += scale * vector[k]


def add_outer(matrix: Vector, vector: Vector, size: int, weight: Real) -> None:
    for i in range(size):
        for j in range(i + 1):
            matrix[cell(i, j)] += weight * vector[i] * vector[j]


def _turn(a: Real, b: Real, cosine: Real, sine: Real) -> tuple[Real, Real]:
    return cosine * a - sine * b, sine * a + cosine * b


def eigen(matrix: Vector, size: int) -> list[Vector]:
    """Leave the eigenvalues on the diagonal, and return the eigenvectors."""
    real = type(matrix[0])
    vectors = [[real(i == j) for j in range(UNKNOWNS)] for i in range(size)]
    for _ in range(SWEEPS):
        turned = False
        for p, q in _PAIRS[: size * (size - 1) // 2]:
            first, second, off = matrix[cell(p, p)], matrix[cell(q, q)], matrix[cell(q, p)]
            if not off * off > abs(1e-8 * first * second):
                continue
            ratio = (second - first) / (off + off)
            root = np.sqrt(ratio * ratio + 1)
            tangent = 1 / (ratio - root if ratio < 0 else ratio + root)
            cosine = 1 / np.sqrt(tangent * tangent + 1)
            sine = tangent * cosine
            matrix[cell(p, p)] -= tangent * off
            matrix[cell(q, q)] += tangent * off
            matrix[cell(q, p)] = real(0)
            for k in range(size):
                vectors[p][k], vectors[q][k] = _turn(vectors[p][k], vectors[q][k], cosine, sine)
                if k not in (p, q):
                    a, b = cell(p, k), cell(q, k)
                    matrix[a], matrix[b] = _turn(matrix[a], matrix[b], cosine, sine)
            turned = True
        if not turned:
            break
    return vectors


def solve(matrix: Vector, vector: Vector, size: int) -> None:
    for i in reversed(range(size)):
        row = matrix[cell(i, 0) :]
        add_outer(matrix, row, i, -1 / row[i])
        add_scaled(vector, row, i, -vector[i] / row[i])
    for i in range(size):
        row = matrix[cell(i, 0) :]
        vector[i] = (vector[i] - dot(row, vector, i)) / row[i]
