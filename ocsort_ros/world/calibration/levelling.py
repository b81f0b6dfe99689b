"""A first estimate of one camera's pitch, roll and height, from how people's sizes vary."""

from __future__ import annotations

import numpy as np
from scipy.optimize import least_squares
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

_STARTS = (0.0, 0.0, 1.2), (0.3, 0.0, 2.5), (0.7, 0.0, 5.0)  # pitch and roll in rad, height in m
_BOUNDS = (-0.7, -0.8, 0.05), (1.5, 0.8, 100.0)
_PITCHES = np.radians(np.arange(-30, 30, 0.25))
_ROLL_SIGMA = 0.1  # rad: it decides only where the boxes cannot
_MAX_BOXES = 1000


def level(view: View) -> Extrinsics:
    """Return the pose above the origin, looking along y, at which the boxes best fit people."""
    view = view[:: 1 + len(view) // _MAX_BOXES]

    def errors(unknowns: Floats) -> Floats:
        return np.append(_height_errors(view, _pose(*unknowns)), unknowns[1] / _ROLL_SIGMA)

    fits = [least_squares(errors, start, bounds=_BOUNDS, loss="cauchy") for start in _STARTS]
    return _pose(*min(fits, key=lambda fit: fit.cost).x)


def best_pitch(view: View, pose: Extrinsics) -> float:
    """Return the change of a camera's pitch, in radians, at which the boxes best fit people."""
    view = view[:: 1 + len(view) // _MAX_BOXES]
    turns = Rotation.from_rotvec(np.outer(_PITCHES, [1, 0, 0])).as_matrix()
    errors = [_height_errors(view, pose._replace(rotation=pose.rotation @ turn)) for turn in turns]
    return float(_PITCHES[np.log1p(np.square(errors)).sum(axis=1).argmin()])


def _height_errors(view: View, pose: Extrinsics) -> Floats:
    """Return by how many standard deviations each box is too tall for its place in the picture.

    The form has no pole at the horizon, so a poor start does not stop a search.
    """
    height = pose.centre[2]
    above_heads = height - PERSON_HEIGHT
    heads, feet = (_slopes(rays @ pose.rotation[2]) for rays in (view.heads, view.feet))
    errors = (height * heads - above_heads * feet) / np.maximum(heads - feet, view.sizes / 2)
    top_sigma = np.hypot(HEIGHT_SIGMA, EDGE_SIGMAS[TOP])
    return errors * PERSON_HEIGHT / np.hypot(height * top_sigma, above_heads * EDGE_SIGMAS[BOTTOM])


def _slopes(sines: Floats) -> Floats:
    return sines / np.sqrt(np.maximum(1 - sines**2, 1e-6))


def _pose(pitch: float, roll: float, height: float) -> Extrinsics:
    rotation = Rotation.from_euler("XZ", [-np.pi / 2 - pitch, roll])
    return Extrinsics(rotation.as_matrix(), np.array([0, 0, height]))
