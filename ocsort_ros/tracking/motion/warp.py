"""The camera's motion from the previous frame's pixels to this one's."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ocsort_ros.basics.arrays import Floats, all_of, as_floats
from ocsort_ros.errors import InputError


def as_homography(warp: ArrayLike) -> Floats:
    """Return a 2x3 or 3x3 warp as 3x3.

    Raises:
        InputError: It has another shape, or is not finite.
    """
    matrix = as_floats("warp", warp)
    if matrix.shape not in ((2, 3), (3, 3)):
        raise InputError(f"warp must be 2x3 or 3x3, not {matrix.shape}")
    if not all_of(np.isfinite(matrix)):
        raise InputError("warp must be finite")
    homography = np.eye(3)
    homography[: len(matrix)] = matrix
    return homography


class Warp:
    """A homography, linearised at each track's centre.

    Points move exactly. Velocities and sizes follow the linearisation.

    Attributes:
        zoom: By how much each track's sides grow.
    """

    def __init__(self, homography: Floats, centres: Floats) -> None:
        self._homography = homography
        self._jacobians = _jacobians(homography, centres)
        (a, b), (c, d) = self._jacobians
        self.zoom = np.sqrt(np.abs(a * d - b * c))

    def move(self, points: Floats) -> None:
        """Warp (..., 2, N) points in place."""
        projected = _project(self._homography, points)
        np.divide(projected[..., :2, :], projected[..., 2:, :], out=points)

    def turn(self, vectors: Floats) -> Floats:
        """Return the tracks' (2, N) vectors in this frame."""
        return self._jacobians[:, 0] * vectors[0] + self._jacobians[:, 1] * vectors[1]


def _project(homography: Floats, points: Floats) -> Floats:
    return homography[:, :2] @ points + homography[:, 2:]


def _jacobians(homography: Floats, points: Floats) -> Floats:
    """Return the (2, 2, N) derivative of the warp at each point."""
    projected = _project(homography, points)
    moved = projected[:2, None] / projected[2]
    return (homography[:2, :2, None] - moved * homography[2, :2, None]) / projected[2]
