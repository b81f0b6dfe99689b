"""One camera's pitch, roll and height, from how people's sizes vary over its picture."""

from __future__ import annotations

import numpy as np
from scipy.optimize import OptimizeResult, least_squares
from scipy.spatial.transform import Rotation

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.calibration.view import (
    BOTTOM,
    EDGE_SIGMAS,
    HEIGHT_SIGMA,
    PERSON_HEIGHT,
    TOP,
    Extrinsics,
    View,
)

_STARTS = (1.2, 0.0, 0.0), (2.5, 0.0, 0.3), (5.0, 0.0, 0.7)  # height in m, roll and pitch in rad
_BOUNDS = (0.05, -0.8, -0.7), (100.0, 0.8, 1.5)
_ROLL_SIGMA = 0.1  # rad: it decides only where the boxes cannot
_MAX_BOXES = 1000


def level(view: View) -> Extrinsics:
    """Return the pose above the origin, looking along y, at which the boxes best fit people."""
    height, roll, pitch = _fit(view, 1).x
    rotation = Rotation.from_euler("XZ", [-np.pi / 2 - pitch, roll])
    return Extrinsics(rotation.as_matrix(), np.array([0, 0, height]))


def pitch_changes(view: View, parts: int) -> tuple[Floats, Floats]:
    """Return how the pitch differs between any two parts of the time, in radians.

    The second array has the standard deviations that those would have with one box in each part.
    """
    fit = _fit(view, parts)
    covariance = np.linalg.pinv(fit.jac.T @ fit.jac)[2:, 2:]
    variances = np.add.outer(covariance.diagonal(), covariance.diagonal()) - 2 * covariance
    return np.subtract.outer(fit.x[2:], fit.x[2:]), np.sqrt(
        np.abs(variances) * len(fit.fun) / parts
    )


def _fit(view: View, parts: int) -> OptimizeResult:
    """Fit a height, a roll, and a pitch for each part of the time."""
    view = view[:: 1 + len(view) // _MAX_BOXES]
    part_of_box = np.arange(len(view)) * parts // len(view)
    repeats = 1, 1, parts

    def errors(unknowns: Floats) -> Floats:
        height, roll, pitches = unknowns[0], unknowns[1], unknowns[2:][part_of_box]
        ups = -np.c_[
            np.cos(pitches) * np.sin(roll), np.cos(pitches) * np.cos(roll), np.sin(pitches)
        ]
        return np.append(_height_errors(view, ups, height), roll / _ROLL_SIGMA)

    bounds = np.repeat(_BOUNDS, repeats, axis=1)
    starts = np.repeat(_STARTS, repeats, axis=1)
    fits = [
        least_squares(errors, start, bounds=bounds, loss="cauchy", ftol=1e-4) for start in starts
    ]
    return min(fits, key=lambda fit: fit.cost)


def _height_errors(view: View, ups: Floats, height: float) -> Floats:
    """Return by how many standard deviations each box is too tall for its place in the picture.

    The form has no pole at the horizon, so a poor start does not stop a search.
    """
    above_heads = height - PERSON_HEIGHT
    heads, feet = (_slopes((rays * ups).sum(axis=1)) for rays in (view.heads, view.feet))
    errors = (height * heads - above_heads * feet) / np.maximum(heads - feet, view.sizes / 2)
    top_sigma = np.hypot(HEIGHT_SIGMA, EDGE_SIGMAS[TOP])
    return errors * PERSON_HEIGHT / np.hypot(height * top_sigma, above_heads * EDGE_SIGMAS[BOTTOM])


def _slopes(sines: Floats) -> Floats:
    return sines / np.sqrt(np.maximum(1 - sines**2, 1e-6))
