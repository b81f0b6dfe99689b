"""Camera-motion compensation: carry all that is stored for a track into this frame's pixels."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ocsort_ros.basics.arrays import Floats, all_of, as_floats, unit
from ocsort_ros.basics.clock import Clock
from ocsort_ros.basics.limits import MAX_COORDINATE, MIN_SIZE
from ocsort_ros.errors import InputError
from ocsort_ros.tracking import kalman
from ocsort_ros.tracking.box_models import BoxModel
from ocsort_ros.tracking.detections import CENTRE, SIZE
from ocsort_ros.tracking.table import TrackTable

_ZOOM_DOUBT = 13.0  # per second: the variance that a size's rate gains, per squared log zoom
_MAX_MAGNITUDE = MAX_COORDINATE**3  # leaves room for areas and their variances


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


def warp_tracks(table: TrackTable, homography: Floats, clock: Clock, model: BoxModel) -> None:
    """Warp the filter, ORU's saved state, OCM's window and OCR's last box, each once.

    Points move exactly. Velocities and sizes follow the warp's linearisation at the box's centre.
    A track that is thrown out of range is dropped.
    """
    jacobians = _jacobians(homography, table.filter[kalman.VALUE, :2])
    zoom = np.sqrt(np.abs(jacobians[0, 0] * jacobians[1, 1] - jacobians[0, 1] * jacobians[1, 0]))

    for state in (table.filter, table.saved_filter):
        _move(homography, state[kalman.VALUE, :2])
        state[kalman.RATE, :2] = _turn(jacobians, state[kalman.RATE, :2])
        state[: kalman.RATE + 1, 2:] *= zoom**model.zoom_powers
        if model.noise_in_pixels:
            state[kalman.VALUE_VARIANCE :, :2] *= zoom**2
    if not model.noise_in_pixels:
        # When the camera drives forward, near things grow faster than the background, and things
        # that travel with it not at all. So a zoom leaves the sizes' rates in doubt.
        doubt = _ZOOM_DOUBT * np.log(zoom) ** 2 / max(clock.step, clock.period / 2)
        table.filter[kalman.RATE_VARIANCE, 2:] += doubt

    _move(homography, table.window)
    table.direction[...] = unit(_turn(jacobians, table.direction))
    _move(homography, table.latest[CENTRE])
    table.latest[SIZE] *= zoom
    if table.trails.size:
        _move(homography, table.trails[:, 1:3])
        table.trails[:, 3:] *= zoom

    stored = [*table.filter, *table.saved_filter, *table.window, table.latest]
    bounded = np.abs(np.concatenate(stored)) < _MAX_MAGNITUDE  # which NaN is not
    sized = table.latest[SIZE] > MIN_SIZE
    if not (all_of(bounded) and all_of(sized)):
        table.drop(np.asarray(~(bounded.all(0) & sized.all(0))))


def _project(homography: Floats, points: Floats) -> Floats:
    return homography[:, :2] @ points + homography[:, 2:]


def _move(homography: Floats, points: Floats) -> None:
    """Warp (..., 2, N) points in place."""
    projected = _project(homography, points)
    np.divide(projected[..., :2, :], projected[..., 2:, :], out=points)


def _jacobians(homography: Floats, points: Floats) -> Floats:
    """Return the (2, 2, N) derivative of the warp at each point."""
    projected = _project(homography, points)
    moved = projected[:2, None] / projected[2]
    return (homography[:2, :2, None] - moved * homography[2, :2, None]) / projected[2]


def _turn(jacobians: Floats, vectors: Floats) -> Floats:
    return jacobians[:, 0] * vectors[0] + jacobians[:, 1] * vectors[1]
