"""Checks the ranges against the sizes that objects have, and against the floor.

A wrong unit, calibration or mounting gives numbers that look like any others. But people then come
out 7 m tall, or stand under the floor. A track that does is given a wide covariance, and if most
do, the fault lies in an input and every track is given one.
"""

from __future__ import annotations

import enum
import math
import statistics
from collections import deque
from typing import Final, NamedTuple

from ocsort_ros.world.geometry.camera import Camera
from ocsort_ros.world.geometry.vectors import dot
from ocsort_ros.world.range.ground_plane import GroundPlane
from ocsort_ros.world.range.measurement import BY_DETECTOR, BY_FLOOR, FOOT, TOP, Measurement
from ocsort_ros.world.range.size_priors import PERSON

_FLOOR_TOLERANCE: Final = 0.1  # m: kerbs
_SLOPE_TOLERANCE: Final = 0.05  # m for each metre of range: slopes, and a slight tilt
_MOST_SINKING: Final = 0.6  # of the camera's height: a table's leg is well in front of its depth
_UNNAMED_VOTE: Final = 0.25  # for an object of unknown size, which fits almost any range
_LEAST_GAIN: Final = 0.1  # of each frame's votes, in their running mean
_CORNER: Final = 0.7  # of the image's sides: the boxes of a smaller picture stay within this
_OVERFLOW: Final = 0.1  # of the boxes: more have their centres outside than a detector would let
_ANY_BEARING: Final = 3.0  # as a `Conflict.factor`, for a position that may lie in any direction
_LEAST_FALL: Final = 0.05  # of the ray to a foot: nearer to the horizon, a slight tilt moves it far
_STATURES: Final = 200  # of people, that are remembered
_LEAST_STATURES: Final = 60
_TALL_CROWD: Final = 1.17  # times the usual height: few people are taller, and no crowd is


class Symptom(enum.Enum):
    """What cannot be so."""

    TOO_TALL = enum.auto()
    TOO_SMALL = enum.auto()
    UNDERGROUND = enum.auto()
    ALOFT = enum.auto()
    OUTSIDE = enum.auto()  # many boxes lie beyond the calibrated image
    UNOUTLINED = enum.auto()  # the boxes keep to its corner, and outline nothing in the depth


class Conflict(NamedTuple):
    """A range that cannot be right.

    Attributes:
        symptom: Why not.
        measurement: Whose it is.
        metres: The object's height, or its distance from the floor, as it came out.
        factor: By which the range would have to change, or 1 if that is not known.
    """

    symptom: Symptom
    measurement: Measurement
    metres: float
    factor: float = 1.0


class ConsistencyCheck:
    """Judges each frame's ranges, and remembers how the last ones fared.

    Attributes:
        conflict: A typical one of the latest frame, if so many have one that an input is wrong.
    """

    def __init__(self) -> None:
        self.conflict: Conflict | None = None
        self._latest: Conflict | None = None
        self._frames = 0
        self._conflicting_share = 0.0
        self._statures: deque[float] = deque(maxlen=_STATURES)  # of people, in camera heights
        # Where the boxes lie in a calibration, for as long as no image confirms its size.
        self._size = 0, 0
        self._reach = 0.0
        self._boxes = 0
        self._boxes_outside = 0

    def boxes_keep_to_corner(self) -> bool:
        """Tell whether the boxes stay in the top left, as those of a smaller image would."""
        return 0 < self._reach < _CORNER

    def boxes_overflow(self) -> bool:
        """Tell whether many lie outside, as those of a larger image would."""
        return self._boxes_outside > _OVERFLOW * self._boxes

    def fitting_elevation(self, elevation: float) -> float | None:
        """Return the camera's height that people's sizes suggest, if it is far from the given."""
        if len(self._statures) < _LEAST_STATURES:
            return None
        fitting = PERSON.height / statistics.median(self._statures)
        tallest = elevation * max(self._statures)  # a box of someone's part is only ever too short
        is_off = elevation > _TALL_CROWD * fitting or tallest * _TALL_CROWD < PERSON.height
        return fitting if is_off else None

    def note_boxes(self, camera: Camera | None, boxes: list[list[float]]) -> None:
        """Take a frame's tracked boxes in pixels, before `review`."""
        width, height = (0, 0) if camera is None or camera.fits_images else camera.size
        if (width, height) != self._size:
            self._size = width, height
            self._reach, self._boxes, self._boxes_outside = 0.0, 0, 0
        if not width:
            return
        for x1, y1, x2, y2 in boxes:
            self._reach = max(self._reach, x2 / width, y2 / height)
            self._boxes_outside += int(x1 + x2 > 2 * width or y1 + y2 > 2 * height)
        self._boxes += len(boxes)

    def review(
        self, measurements: list[Measurement], floor: GroundPlane | None, has_wrong_axes: bool
    ) -> None:
        """Give an `extra_variance` to the measurements that cannot be right."""
        votes, conflicts = 0.0, 0
        for seen in measurements:
            if not seen.track_id or seen.source < BY_FLOOR:
                continue
            conflict = self._check(seen, floor) if seen.has_box and not seen.is_too_near else None
            votes += 1.0 if conflict is not None or seen.prior.is_named else _UNNAMED_VOTE
            if conflict is not None:
                self._latest = conflict
                conflicts += 1
                _widen(seen, conflict.factor)
            if floor is not None:
                self._note_stature(seen, floor)
        self.conflict = self._vote(conflicts / votes) if votes else None
        for seen in measurements:
            if has_wrong_axes:
                _widen(seen, _ANY_BEARING)
            elif self.conflict is not None and not seen.extra_variance:
                _widen(seen, self.conflict.factor)

    def _vote(self, share: float) -> Conflict | None:
        self._frames += 1
        gain = max(1 / self._frames, _LEAST_GAIN)
        self._conflicting_share += gain * (share - self._conflicting_share)
        needed = 0.25 if self.boxes_keep_to_corner() else 0.5
        return self._latest if self._conflicting_share > needed else None

    def _note_stature(self, seen: Measurement, floor: GroundPlane) -> None:
        foot = floor.fall(seen, seen.foot)
        is_whole = not (seen.signs[TOP] or seen.signs[FOOT])
        if seen.prior is PERSON and seen.has_box and is_whole and foot > _LEAST_FALL:
            self._statures.append(max(1 - floor.fall(seen, seen.top) / foot, 1e-6))

    def _check(self, seen: Measurement, floor: GroundPlane | None) -> Conflict | None:
        prior, front = seen.likeliest_prior(), seen.front()
        height = seen.height * front
        if self.boxes_overflow() and seen.source != BY_DETECTOR:
            return Conflict(Symptom.OUTSIDE, seen, height)
        if self.boxes_keep_to_corner() and not seen.stands_out:
            return Conflict(Symptom.UNOUTLINED, seen, height)
        if height > prior.tallest:
            return Conflict(Symptom.TOO_TALL, seen, height, prior.height / height)
        is_whole = not (seen.is_at_border(TOP) or seen.is_at_border(FOOT))
        is_small = height > 0 and max(seen.width * front, height) < prior.height / 4
        if prior.is_named and is_whole and is_small:
            return Conflict(Symptom.TOO_SMALL, seen, height, prior.height / height)
        if floor is None or seen.source == BY_FLOOR:
            return None

        tolerance = _FLOOR_TOLERANCE + _SLOPE_TOLERANCE * front
        foot, elevation = floor.height_of(seen, seen.foot), floor.elevation
        if elevation > 0 and -foot > max(tolerance, _MOST_SINKING * elevation):
            return Conflict(Symptom.UNDERGROUND, seen, -foot, elevation / (elevation - foot))
        # Its foot may be hidden, so it is the top that shows an object to be in the air.
        is_aloft = foot > tolerance and floor.height_of(seen, seen.top) > prior.tallest + tolerance
        return Conflict(Symptom.ALOFT, seen, foot) if prior.is_named and is_aloft else None


def _widen(seen: Measurement, factor: float) -> None:
    error = math.sqrt(dot(seen.point, seen.point)) * min(max(factor - 1, 1.0), 1e3) / 2
    seen.extra_variance = error * error
