"""Checks the ranges against the sizes that objects have, and against the floor.

A wrong unit, calibration or mounting gives numbers that look like any others. But people then come
out 7 m tall, or stand under the floor. A track that does is given a wide covariance, and if most
do, the fault lies in an input and every track is given one.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world import size_priors
from ocsort_ros.world.camera import Camera
from ocsort_ros.world.frustums import Frustum
from ocsort_ros.world.ground_plane import GroundPlane
from ocsort_ros.world.ranging import Measurement, Source
from ocsort_ros.world.rig import View
from ocsort_ros.world.tracks import Tracks3D

_FLOOR_TOLERANCE = 0.1, 0.05  # m, and m for each metre of range: kerbs, slopes and a slight tilt
_MAX_SINKING = 0.6  # of the camera's height: a table's nearest leg is well in front of its depth
_UNNAMED_VOTE = 0.25  # for an object of unknown size, which fits almost any range
_MIN_GAIN = 0.1  # of each frame's votes, in their running mean
_MAJORITY, _CORROBORATED = 0.5, 0.25  # shares of the votes: without, and with, boxes in a corner
_CORNER = 0.7  # of the image's sides: the boxes of a smaller picture stay within this
_OVERFLOW = 0.1  # of the boxes: more have their centres outside than a detector would let
_ANY_BEARING = 3.0  # as a `Conflict.factor`, for a position that may lie in any direction


class Symptom(enum.Enum):
    """What cannot be so."""

    TOO_TALL = enum.auto()
    TOO_SMALL = enum.auto()
    UNDERGROUND = enum.auto()
    ALOFT = enum.auto()
    OUTSIDE = enum.auto()  # many boxes lie beyond the calibrated image
    UNOUTLINED = enum.auto()  # the boxes keep to its corner, and outline nothing in the depth


class Sighting(NamedTuple):
    """A placed track's class, its box, and the measurement that it last took."""

    name: object
    frustum: Frustum | None
    measurement: Measurement


class Conflict(NamedTuple):
    """A sighting that cannot be right.

    Attributes:
        symptom: Why not.
        sighting: Which.
        metres: The object's height, or its distance from the floor, as it came out.
        factor: By which its range would have to change, if that is known.
    """

    symptom: Symptom
    sighting: Sighting
    metres: float = 0.0
    factor: float = 1.0


class BoxExtent:
    """Where the boxes lie in a calibration, for as long as no image confirms its size."""

    def __init__(self) -> None:
        self._size: tuple[int, int] | None = None
        self._reach, self._count, self._outside = 0.0, 0, 0

    @property
    def is_in_corner(self) -> bool:
        """Whether they keep to the top left, as those of a smaller image would."""
        return 0 < self._reach < _CORNER

    @property
    def overflows(self) -> bool:
        """Whether many lie outside, as those of a larger image would."""
        return self._outside > _OVERFLOW * self._count

    def add(self, camera: Camera | None, boxes: Floats) -> None:
        """Take a frame's (N, 4) boxes, placed or not."""
        size = camera.size if camera and not camera.fits_images else None
        if size != self._size:
            self._size, self._reach, self._count, self._outside = size, 0.0, 0, 0
        if size is None:
            return
        width, height = size
        for x1, y1, x2, y2 in boxes.tolist():
            self._reach = max(self._reach, x2 / width, y2 / height)
            self._outside += x1 + x2 > 2 * width or y1 + y2 > 2 * height
        self._count += len(boxes)


class ConsistencyCheck:
    """Judges each frame's tracks in metres, and remembers how the last ones fared.

    Attributes:
        extent: To be given each frame's boxes before `review`.
    """

    def __init__(self) -> None:
        self._frames, self._conflicting_share = 0, 0.0
        self._latest: Conflict | None = None
        self.extent = BoxExtent()

    def review(
        self, view: View, tracks: Tracks3D, sightings: Sequence[Sighting]
    ) -> Conflict | None:
        """Widen the covariances of the tracks that cannot be right.

        Returns:
            A typical conflict, if so many tracks have one that an input must be wrong.
        """
        if not sightings:
            return None
        floor = view.floor
        conflicts = [self._conflict(each, floor) for each in sightings]
        shared = self._vote(sightings, conflicts)
        has_wrong_axes = view.has_wrong_axes
        for row, conflict in enumerate(conflicts):
            if (conflict := conflict or shared) or has_wrong_axes:
                factor = conflict.factor if conflict and not has_wrong_axes else _ANY_BEARING
                distance = math.hypot(*sightings[row].measurement.point)
                deviation = distance * max(factor - 1, 1) / 2
                tracks.covariances[row] += deviation**2 * np.eye(3)
        return shared

    def _vote(
        self, sightings: Sequence[Sighting], conflicts: list[Conflict | None]
    ) -> Conflict | None:
        against = votes = 0.0
        for sighting, conflict in zip(sightings, conflicts, strict=True):
            against += conflict is not None
            votes += 1 if conflict or size_priors.is_known(sighting.name) else _UNNAMED_VOTE
            self._latest = conflict or self._latest
        self._frames += 1
        gain = max(1 / self._frames, _MIN_GAIN)
        self._conflicting_share += gain * (against / votes - self._conflicting_share)
        needed = _CORROBORATED if self.extent.is_in_corner else _MAJORITY
        return self._latest if self._conflicting_share > needed else None

    def _conflict(self, sighting: Sighting, floor: GroundPlane | None) -> Conflict | None:
        _, frustum, measurement = sighting
        if frustum is None or measurement.is_too_near:
            return None
        if self.extent.overflows and measurement.source is not Source.DETECTOR:
            return Conflict(Symptom.OUTSIDE, sighting)
        if not measurement.stands_out and self.extent.is_in_corner:
            return Conflict(Symptom.UNOUTLINED, sighting)
        if (conflict := _against_size(sighting, frustum)) or measurement.source is Source.FLOOR:
            return conflict
        return _against_floor(sighting, frustum, floor) if floor else None


def _against_size(sighting: Sighting, frustum: Frustum) -> Conflict | None:
    prior = size_priors.prior_of(sighting.name, frustum.width / frustum.height)
    front = sighting.measurement.front
    height, longest = frustum.height * front, max(frustum.width, frustum.height) * front
    if height > prior.tallest:
        return Conflict(Symptom.TOO_TALL, sighting, height, math.exp(prior.log_height) / height)
    if 0 < longest < prior.smallest and frustum.has_top and frustum.has_foot:
        return Conflict(Symptom.TOO_SMALL, sighting, height, math.exp(prior.log_height) / height)
    return None


def _against_floor(sighting: Sighting, frustum: Frustum, floor: GroundPlane) -> Conflict | None:
    front = sighting.measurement.front
    tolerance = _FLOOR_TOLERANCE[0] + _FLOOR_TOLERANCE[1] * front
    foot = floor.height_of(frustum.foot, front)
    if floor.elevation > 0 and -foot > max(tolerance, _MAX_SINKING * floor.elevation):
        factor = floor.elevation / (floor.elevation - foot)
        return Conflict(Symptom.UNDERGROUND, sighting, -foot, factor)
    # Its foot may be hidden, so it is the top that shows an object to be in the air.
    tallest = size_priors.prior_of(sighting.name, 1.0).tallest
    top = floor.height_of(frustum.top, front)
    if size_priors.is_known(sighting.name) and foot > tolerance and top > tallest + tolerance:
        return Conflict(Symptom.ALOFT, sighting, foot)
    return None
