"""Vectors of three plain floats, for which NumPy's calls would cost more than their arithmetic."""

from __future__ import annotations

import math

from ocsort_ros.basics.limits import TINY

Vector = tuple[float, float, float]
Axes = tuple[Vector, Vector, Vector]  # the columns of a 3x3 matrix

ZERO: Axes = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)


def dot(a: Vector, b: Vector) -> float:
    """Return the scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    """Return the vector product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def minus(a: Vector, b: Vector) -> Vector:
    """Return the way from `b` to `a`."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def moved(start: Vector, direction: Vector, times: float) -> Vector:
    """Return `start` plus a multiple of `direction`."""
    x, y, z = direction
    return start[0] + times * x, start[1] + times * y, start[2] + times * z


def scaled(a: Vector, times: float) -> Vector:
    """Return a multiple of a vector."""
    return times * a[0], times * a[1], times * a[2]


def length(a: Vector) -> float:
    """Return the Euclidean norm."""
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


def unit(a: Vector) -> Vector:
    """Return a vector's direction. That of zero is zero."""
    return scaled(a, 1 / (length(a) + TINY))


def out_of(axes: Axes, a: Vector) -> Vector:
    """Turn a vector that is given along some axes into the frame in which those are given."""
    x, y, z = axes
    return (
        a[0] * x[0] + a[1] * y[0] + a[2] * z[0],
        a[0] * x[1] + a[1] * y[1] + a[2] * z[1],
        a[0] * x[2] + a[1] * y[2] + a[2] * z[2],
    )


def along(axes: Axes, a: Vector) -> Vector:
    """Return a vector's components along some axes."""
    return dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)


def columns_of(rows: list[list[float]]) -> tuple[Axes, Vector]:
    """Return the axes and the origin of a 3x4 pose."""
    x, y, z = rows
    return ((x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])), (x[3], y[3], z[3])


def added(a: Axes, b: Axes, times: float = 1.0) -> Axes:
    """Return a matrix plus a multiple of another."""
    return moved(a[0], b[0], times), moved(a[1], b[1], times), moved(a[2], b[2], times)


def widened(matrix: Axes, all_round: float, direction: Vector, along_it: float) -> Axes:
    """Return a symmetric matrix plus a multiple of the identity, and of a direction's square."""
    x, y, z = direction
    return (
        moved(moved(matrix[0], (1.0, 0.0, 0.0), all_round), direction, along_it * x),
        moved(moved(matrix[1], (0.0, 1.0, 0.0), all_round), direction, along_it * y),
        moved(moved(matrix[2], (0.0, 0.0, 1.0), all_round), direction, along_it * z),
    )


def inverse(matrix: Axes) -> Axes:
    """Return the inverse of a covariance."""
    x, y, z = matrix
    scale = 1 / max(dot(x, cross(y, z)), TINY * TINY)
    return scaled(cross(y, z), scale), scaled(cross(z, x), scale), scaled(cross(x, y), scale)


def trace(matrix: Axes) -> float:
    """Return the sum of the diagonal."""
    return matrix[0][0] + matrix[1][1] + matrix[2][2]


def ramp(value: float, start: float, end: float) -> float:
    """Return how far a value is on the way from one number to a higher one, from 0 to 1."""
    return min(max((value - start) / (end - start), 0.0), 1.0)
