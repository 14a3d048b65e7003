"""Twin of pt_matrix.c."""

import numpy as np

from pytracker.reference.real import Real, Vector
from pytracker.reference.vector import CLOCK, PARTS, add_outer, dot

SWEEPS, NEGLIGIBLE = 3, 1e-3


def cell(i: int, j: int) -> int:
    return i * (i + 1) // 2 + j if j <= i else j * (j + 1) // 2 + i


_ROWS = [[cell(i, j) for j in range(PARTS)] for i in range(PARTS)]


def multiply(matrix: Vector, vector: Vector) -> Vector:
    return [dot([matrix[at] for at in row], vector) for row in _ROWS]


def inverse(given: Vector, ridge: Real) -> Vector:
    matrix, real = list(given), type(given[0])
    for i, cells in enumerate(_ROWS):
        row = [matrix[at] for at in cells]
        pivot = row[i] + ridge if i < CLOCK else row[i]
        for at in cells:
            matrix[at] = real(0)
        row[i] = real(-1)
        add_outer(matrix, row, -1 / pivot if pivot > 0 else real(0))
    return [-value for value in matrix]


def _turn(a: Real, b: Real, cosine: Real, sine: Real) -> tuple[Real, Real]:
    return cosine * a - sine * b, sine * a + cosine * b


def _rotate(matrix: Vector, vectors: list[Vector], p: int, q: int) -> bool:
    first, second, off = matrix[cell(p, p)], matrix[cell(q, q)], matrix[cell(q, p)]
    if not off * off > abs(NEGLIGIBLE * first * second):
        return False
    ratio = (second - first) / (off + off)
    root = np.sqrt(ratio * ratio + 1)
    tangent = 1 / (ratio - root if ratio < 0 else ratio + root)
    cosine = 1 / np.sqrt(tangent * tangent + 1)
    sine = tangent * cosine
    matrix[cell(p, p)] -= tangent * off
    matrix[cell(q, q)] += tangent * off
    matrix[cell(q, p)] = type(off)(0)
    for k in range(PARTS):
        vectors[p][k], vectors[q][k] = _turn(vectors[p][k], vectors[q][k], cosine, sine)
        if k not in (p, q):
            a, b = cell(p, k), cell(q, k)
            matrix[a], matrix[b] = _turn(matrix[a], matrix[b], cosine, sine)
    return True


def eigen(matrix: Vector) -> list[Vector]:
    """Leave the eigenvalues on the diagonal, and return the eigenvectors."""
    real = type(matrix[0])
    vectors = [[real(i == j) for j in range(PARTS)] for i in range(PARTS)]
    for _ in range(SWEEPS):
        turned = [_rotate(matrix, vectors, p, q) for q in range(PARTS) for p in range(q)]
        if not any(turned):
            break
    return vectors
