"""A track's range, from the best source: the detector, else depth, else the floor."""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world import depth, ground_plane, size_priors
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.frustums import Frustum, frustums
from ocsort_ros.world.ground_plane import GroundPlane, HeightEstimate
from ocsort_ros.world.rig import View
from ocsort_ros.world.vectors import Vector, dot, moved

_SENSOR_NOISE, _SENSOR_BIAS = 0.006, 0.015  # of a depth camera's range
_FLOOR_NOISE = 0.025
_BLIND_METRES = 0.5  # about the least range of depth cameras, for what is first seen nearer
_BLIND_BIAS = 0.4  # of the range of what is too near to measure
_FLOOR_SECONDS = 0.075  # its errors last, so asking it sooner costs time and tells little more
_MAX_ROUNDNESS_VIEWS = 30  # so that the mean follows an object that turns
_SIZE_SECONDS = 1.0  # in which a box's new size becomes its usual one
_MIN_RANGE, _MAX_RANGE = 1e-3, 1e4  # m


class Source(enum.Enum):
    """What gave a range."""

    DETECTOR = enum.auto()
    DEPTH = enum.auto()
    FLOOR = enum.auto()


class Measurement(NamedTuple):
    """One measurement.

    Attributes:
        point: The object's centre in the optical frame.
        source: Of its range.
        centre_offset: The metres from its front to there.
        noise: The range's deviation from frame to frame, as a share of it.
        bias: Its error that lasts, likewise.
        bearing_variance: The variance, in m², that a change in the box's size adds to the bearing.
        stands_out: False if the depth beside its box is the same as inside.
        is_too_near: Whether the sensor could not measure it, so that its range is a guess.
    """

    point: Vector
    source: Source
    centre_offset: float = 0.0
    noise: float = _SENSOR_NOISE
    bias: float = _SENSOR_BIAS
    bearing_variance: float = 0.0
    stands_out: bool = True
    is_too_near: bool = False

    @property
    def front(self) -> float:
        """The depth of the object's front."""
        return self.point[2] - self.centre_offset


class FrameInputs(NamedTuple):
    """What a frame has to tell the ranges by. Whatever is None is missing.

    Attributes:
        now: Its time.
        horizon: A range from before this time is too old to go by.
        origin: Where the camera's rays start.
        depth_image: The depths at that time.
        floor: As the camera has it.
    """

    now: float
    horizon: float
    origin: Vector
    depth_image: DepthImage | None
    floor: GroundPlane | None


class RangeEstimator:
    """Measures one track, and remembers what helps with the next time."""

    def __init__(self) -> None:
        self._sensed_at = self._floor_used_at = -math.inf
        self._size = 0.0, 0.0  # the width and height in metres that its boxes have lately had
        self._roundness, self._roundness_views = 0.0, 0
        self._height = HeightEstimate()
        self._last_depth = _BLIND_METRES  # of its front

    def measure(
        self,
        inputs: FrameInputs,
        name: object,
        frustum: Frustum | None,
        position: Vector | None,
        expected: float,
    ) -> Measurement | None:
        """Return the track's measurement, if it has one.

        Args:
            inputs: The frame's.
            name: The track's class.
            frustum: Its box, if there is a calibration.
            position: The detector's, if it gives any.
            expected: The depth at which its front was predicted, or NaN.
        """
        is_sensed = self._sensed_at >= inputs.horizon
        measurement = None
        if position and _is_in_reach(position):
            measurement = Measurement(position, Source.DETECTOR)
        elif frustum and inputs.depth_image:
            if not is_sensed:
                expected, self._last_depth = math.nan, _BLIND_METRES
            image, origin = inputs.depth_image, inputs.origin
            measurement = self._by_depth(image, origin, name, frustum, expected)
        from_floor = None
        if frustum and inputs.floor and inputs.now - self._floor_used_at >= _FLOOR_SECONDS:
            from_floor = self._by_floor(inputs.floor, inputs, name, frustum)
        if not measurement:
            # Over a short gap in a sensor's ranges, the prediction is better than the floor.
            return None if is_sensed else from_floor
        if frustum:
            variance = self._bearing_variance(frustum, measurement.point[2], inputs.now)
            measurement = measurement._replace(bearing_variance=variance)
        self._sensed_at = inputs.now
        return measurement

    def _by_depth(
        self, image: DepthImage, origin: Vector, name: object, frustum: Frustum, expected: float
    ) -> Measurement | None:
        breadth, aspect = min(frustum.width, frustum.height), frustum.width / frustum.height
        if not (surface := depth.measure(image, frustum.box, breadth, expected)):
            return None
        front, roundness, stands_out, is_too_near = surface
        front = self._last_depth = min(front, self._last_depth) if is_too_near else front
        if not math.isnan(roundness):
            self._roundness_views = min(self._roundness_views + 1, _MAX_ROUNDNESS_VIEWS)
            self._roundness += (roundness - self._roundness) / self._roundness_views
        centre_offset = min(max(self._roundness, 0), 1) * breadth * front / 2
        if size_priors.prior_of(name, aspect).is_vehicle:  # whose length does not show as a bulge
            centre_offset = size_priors.centre_offset(frustum.height * front, aspect, True)
        point = moved(origin, front + centre_offset, frustum.centre)
        bias = _BLIND_BIAS if is_too_near else _SENSOR_BIAS
        measurement = Measurement(
            point,
            Source.DEPTH,
            centre_offset,
            bias=bias,
            stands_out=stands_out,
            is_too_near=is_too_near,
        )
        return measurement if _is_in_reach(point) else None

    def _by_floor(
        self, ground: GroundPlane, inputs: FrameInputs, name: object, frustum: Frustum
    ) -> Measurement | None:
        seconds, self._floor_used_at = inputs.now - self._floor_used_at, inputs.now
        if not (found := ground_plane.measure(ground, frustum, name, self._height, seconds)):
            return None
        distance, bias, centre_offset = found
        point = moved(inputs.origin, distance, frustum.centre)
        measurement = Measurement(point, Source.FLOOR, centre_offset, _FLOOR_NOISE, bias)
        return measurement if _is_in_reach(point) else None

    def _bearing_variance(self, frustum: Frustum, distance: float, now: float) -> float:
        """Distrust the centre of a box that is being truncated or occluded, as it then moves."""
        width, height = self._size
        wider, higher = frustum.width * distance - width, frustum.height * distance - height
        gain = -math.expm1((self._sensed_at - now) / _SIZE_SECONDS)
        self._size = width + gain * wider, height + gain * higher
        return (wider * wider + higher * higher) / 4 if width else 0.0


def positions_of(
    view: View,
    boxes: Floats,
    classes: Sequence[object],
    given: Floats | None,
    depth_image: DepthImage | None,
) -> Floats:
    """Return the (N, 3) centres of detections, each measured on its own; NaN where unknown.

    They are in `world.frame`, or else along the optical axes. The floor gives none for a box whose
    foot is cut off by the image.
    """
    points, none = np.full((len(boxes), 3), math.nan), [None] * len(boxes)
    if view.to_world is None:
        return points
    inputs = FrameInputs(0.0, 0.0, view.origin, depth_image, view.floor)
    seen = frustums(view.camera, boxes) if view.camera else none
    rows = zip(classes, seen, none if given is None else given.tolist(), strict=True)
    for row, (name, frustum, position) in enumerate(rows):
        found = RangeEstimator().measure(inputs, name, frustum, position, math.nan)
        if found and (found.source is not Source.FLOOR or (frustum and frustum.has_foot)):
            points[row] = found.point
    return points.dot(view.to_world[:, :3].T) + view.to_world[:, 3] if view.is_fixed else points


def _is_in_reach(point: Vector) -> bool:
    """Tell a point from zeros, NaN and nonsense."""
    return _MIN_RANGE**2 < dot(point, point) < _MAX_RANGE**2
