"""Camera-motion compensation: carry all that is stored for a track into this frame's pixels."""

from __future__ import annotations

import math
from typing import Any, Final

from ocsort_ros.basics.arrays import Floats, as_floats
from ocsort_ros.basics.limits import MAX_COORDINATE, MIN_SIZE, TINY
from ocsort_ros.errors import InputError
from ocsort_ros.tracking.box import Box, length
from ocsort_ros.tracking.motion.estimator import Estimator
from ocsort_ros.tracking.motion.kalman import BoxFilter
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Track

_IDENTITY: Final = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
_MAX_MAGNITUDE: Final = MAX_COORDINATE**3  # leaves room for areas and their variances


def as_homography(warp: Any) -> Floats:
    """Return a 2x3 or 3x3 warp as 3x3.

    Raises:
        InputError: It has another shape, or is not finite.
    """
    matrix = as_floats("warp", warp)
    if matrix.shape not in ((2, 3), (3, 3)):
        raise InputError(f"warp must be 2x3 or 3x3, not {matrix.shape}")
    entries: list[float] = matrix.ravel().tolist()
    if not all(math.isfinite(entry) for entry in entries):
        raise InputError("warp must be finite")
    return as_floats("warp", entries + _IDENTITY[len(entries) :]).reshape(3, 3)


class _LocalWarp:
    """A homography, given row by row, and its derivative at one track's centre.

    Points move exactly. Velocities and sizes follow the derivative.

    Attributes:
        zoom: By how much a box's sides grow there.
    """

    def __init__(self, entries: list[float], x: float, y: float) -> None:
        self._entries = entries
        scale = _scale(entries, x, y)
        to_x, to_y = _project(entries, x, y)
        self._xx = (entries[0] - to_x * entries[6]) / scale
        self._xy = (entries[1] - to_x * entries[7]) / scale
        self._yx = (entries[3] - to_y * entries[6]) / scale
        self._yy = (entries[4] - to_y * entries[7]) / scale
        self.zoom = math.sqrt(abs(self._xx * self._yy - self._xy * self._yx))

    def point(self, x: float, y: float) -> tuple[float, float]:
        """Return a point in this frame."""
        return _project(self._entries, x, y)

    def vector(self, x: float, y: float) -> tuple[float, float]:
        """Return a direction or a velocity in this frame."""
        return self._xx * x + self._xy * y, self._yx * x + self._yy * y

    def box(self, box: Box) -> Box:
        """Return a box in this frame."""
        x, y = self.point(box.x, box.y)
        return Box(x, y, box.width * self.zoom, box.height * self.zoom)


class Compensation:
    """Follows the camera's motion from the previous frame's pixels to this one's."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    def warp(self, state: State, homography: Floats) -> None:
        """Warp every track. One that is thrown out of range is dropped."""
        entries: list[float] = homography.ravel().tolist()
        if entries == _IDENTITY:
            return
        for track in state.tracks:
            self._warp_track(state, track, entries)
        state.tracks = [track for track in state.tracks if _is_in_range(track)]

    def _warp_track(self, state: State, track: Track, entries: list[float]) -> None:
        warp = _LocalWarp(entries, track.filter.x.value, track.filter.y.value)
        zoom = self.estimator.own_zoom(state, track, warp.zoom)
        self._warp_filter(track.filter, warp, zoom)
        self._warp_filter(track.posterior, warp, zoom)  # to which ORU may rewind
        first, before = track.first_box, track.latest.box
        track.latest.box = after = warp.box(before)
        x, y = first.x + after.x - before.x, first.y + after.y - before.y
        track.first_box = Box(x, y, first.width, first.height)
        for observation in track.window + track.trail:
            observation.box = warp.box(observation.box)
        x, y = warp.vector(track.direction[0], track.direction[1])
        norm = length(x, y) + TINY
        track.direction = x / norm, y / norm

    def _warp_filter(self, box_filter: BoxFilter, warp: _LocalWarp, zoom: float) -> None:
        model, x, y = self.estimator.model, box_filter.x, box_filter.y
        x.value, y.value = warp.point(x.value, y.value)
        x.rate, y.rate = warp.vector(x.rate, y.rate)
        x.scale_variances(model.variance_factor(zoom))
        y.scale_variances(model.variance_factor(zoom))
        first_factor, second_factor = model.zoom_factors(zoom)
        box_filter.first.scale(first_factor)
        box_filter.second.scale(second_factor)


def _scale(entries: list[float], x: float, y: float) -> float:
    """Return a point's homogeneous coordinate, or NaN if the point goes to infinity."""
    return entries[6] * x + entries[7] * y + entries[8] or math.nan


def _project(entries: list[float], x: float, y: float) -> tuple[float, float]:
    scale = _scale(entries, x, y)
    to_x = (entries[0] * x + entries[1] * y + entries[2]) / scale
    to_y = (entries[3] * x + entries[4] * y + entries[5]) / scale
    return to_x, to_y


def _is_in_range(track: Track) -> bool:
    """Tell whether a track's numbers can still be computed with. A NaN cannot."""
    box = track.latest.box
    total = track.filter.magnitude() + track.posterior.magnitude() + _magnitude(box)
    for observation in track.window + track.trail:
        total += _magnitude(observation.box)
    return total < _MAX_MAGNITUDE and box.width > MIN_SIZE and box.height > MIN_SIZE


def _magnitude(box: Box) -> float:
    return abs(box.x) + abs(box.y) + box.width + box.height
