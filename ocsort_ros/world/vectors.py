"""Three-dimensional arithmetic on plain floats.

A track takes a few hundred operations, with several cases. For the tracks of a usual frame, Python
has done those before NumPy would have started them all.
"""

from __future__ import annotations

from collections.abc import Sequence

Vector = Sequence[float]  # x, y, z
Matrix = Sequence[Sequence[float]]  # 3x4: a rotation, and then a translation


def dot(a: Vector, b: Vector) -> float:
    """Return the scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def moved(start: Vector, times: float, step: Vector) -> Vector:
    """Return `start` plus a multiple of `step`."""
    return start[0] + times * step[0], start[1] + times * step[1], start[2] + times * step[2]


def turned(matrix: Matrix, vector: Vector) -> Vector:
    """Apply a matrix's rotation alone."""
    (a, b, c), (x, y, z) = matrix, vector
    return (
        a[0] * x + a[1] * y + a[2] * z,
        b[0] * x + b[1] * y + b[2] * z,
        c[0] * x + c[1] * y + c[2] * z,
    )


def column(matrix: Matrix, index: int) -> Vector:
    """Return where a matrix takes an axis, or for index 3 the origin."""
    return matrix[0][index], matrix[1][index], matrix[2][index]
