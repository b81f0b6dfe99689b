"""Checks the ranges against the sizes that objects have, and against the floor.

A wrong unit, calibration or mounting gives numbers that look like any others. But people then come
out 7 m tall, or stand under the floor. A track that does is given a wide covariance, and if most
do, the fault lies in an input and every track is given one.
"""

from __future__ import annotations

import enum
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels, Mask
from ocsort_ros.world import size_priors
from ocsort_ros.world.frustums import FOOT, TOP
from ocsort_ros.world.geometry.camera import Camera
from ocsort_ros.world.ranging import Ranges, Source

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


class Conflict(NamedTuple):
    """A range that cannot be right.

    Attributes:
        symptom: Why not.
        name: Its object's class.
        source: What gave it.
        metres: The object's height, or its distance from the floor, as it came out.
        factor: By which it would have to change, or 1 if that is not known.
    """

    symptom: Symptom
    name: object
    source: Source
    metres: float
    factor: float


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
    """Judges each frame's ranges, and remembers how the last ones fared.

    Attributes:
        extent: To be given each frame's boxes before `review`.
    """

    def __init__(self) -> None:
        self._frames, self._conflicting_share = 0, 0.0
        self._latest: Conflict | None = None
        self.extent = BoxExtent()

    def review(self, ranges: Ranges, names: Labels, votes: Mask) -> tuple[Floats, Conflict | None]:
        """Judge some ranges, of which some have a vote.

        Returns:
            A variance for each, which is zero unless it cannot be right; and a typical conflict,
            if so many have one that an input must be wrong.
        """
        factors, is_wrong = np.ones(len(names)), np.zeros(len(names), bool)
        votes = votes & (ranges.sources >= Source.FLOOR)
        is_checked = ranges.frustums.is_valid & ~ranges.is_too_near & votes
        for symptom, applies, metres, factor in self._tests(ranges):
            if len(rows := (applies & is_checked & ~is_wrong).nonzero()[0]):
                is_wrong[rows], factors[rows], row = True, factor[rows], rows[-1]
                source = Source(ranges.sources[row])
                self._latest = Conflict(symptom, names[row], source, metres[row], factor[row])
        shared = self._vote(is_wrong[votes], ranges.kinds[votes]) if votes.any() else None
        if ranges.view.has_wrong_axes:
            is_wrong[:], factors[:] = True, _ANY_BEARING
        elif shared:
            factors[~is_wrong], is_wrong[:] = shared.factor, True
        squares = (ranges.points**2).sum(axis=1)
        return is_wrong * squares * np.maximum(factors - 1, 1) ** 2 / 4, shared

    def _vote(self, is_wrong: Mask, kinds: Indices) -> Conflict | None:
        votes = np.where(is_wrong | (kinds != size_priors.UNNAMED), 1, _UNNAMED_VOTE).sum()
        self._frames += 1
        gain = max(1 / self._frames, _MIN_GAIN)
        self._conflicting_share += gain * (is_wrong.sum() / votes - self._conflicting_share)
        needed = _CORROBORATED if self.extent.is_in_corner else _MAJORITY
        return self._latest if self._conflicting_share > needed else None

    def _tests(self, ranges: Ranges) -> Iterator[tuple[Symptom, Mask, Floats, Floats]]:
        """Give each symptom, the rows that have it, and their `Conflict.metres` and `factor`."""
        frustums, floor, fronts = ranges.frustums, ranges.view.floor, ranges.front(slice(None))
        ones, heights = np.ones(len(fronts)), frustums.heights * fronts
        if self.extent.overflows:
            yield Symptom.OUTSIDE, ranges.sources != Source.DETECTOR, heights, ones
        if self.extent.is_in_corner:
            yield Symptom.UNOUTLINED, ~ranges.stands_out, heights, ones

        prior = size_priors.priors_of(ranges.kinds, frustums.widths / frustums.heights)
        factors = np.exp(prior.log_height) / heights
        yield Symptom.TOO_TALL, heights > prior.tallest, heights, factors
        longest = np.maximum(frustums.widths * fronts, heights)
        is_whole = ~(frustums.is_cut[:, TOP] | frustums.is_cut[:, FOOT])
        is_small = (longest > 0) & (longest < prior.smallest)
        yield Symptom.TOO_SMALL, is_small & is_whole, heights, factors

        if floor is None or not (is_sensed := ranges.sources > Source.FLOOR).any():
            return
        tolerance = _FLOOR_TOLERANCE[0] + _FLOOR_TOLERANCE[1] * fronts
        foot, top = (floor.heights_of(frustums.edges[:, edge], fronts) for edge in (FOOT, TOP))
        if floor.elevation > 0:
            is_sunk = -foot > np.maximum(tolerance, _MAX_SINKING * floor.elevation)
            factors = floor.elevation / (floor.elevation - foot)
            yield Symptom.UNDERGROUND, is_sensed & is_sunk, -foot, factors
        # Its foot may be hidden, so it is the top that shows an object to be in the air.
        is_aloft = (foot > tolerance) & (top > prior.tallest + tolerance)
        is_named = ranges.kinds != size_priors.UNNAMED
        yield Symptom.ALOFT, is_sensed & is_named & is_aloft, foot, ones
