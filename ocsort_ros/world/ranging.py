"""A track's range, from the best source: the detector, else depth, else the floor."""

from __future__ import annotations

import math
from typing import NamedTuple

from ocsort_ros.world import depth, floor, shapes
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.floor import Floor, Stature
from ocsort_ros.world.outlines import Outline
from ocsort_ros.world.vectors import Vector, dot, moved

_SENSOR_NOISE, _SENSOR_DOUBT = 0.006, 0.015  # of a depth camera's range
_FLOOR_NOISE = 0.025
_FLOOR_SECONDS = 0.075  # its errors last, so asking it sooner costs time and tells little more
_MAX_ROUNDNESS_VIEWS = 30  # so that the mean follows an object that turns
_SIZE_SECONDS = 1.0  # in which a box's new size becomes its usual one
_MIN_RANGE, _MAX_RANGE = 1e-3, 1e4  # m


class Fix(NamedTuple):
    """One measurement.

    Attributes:
        point: The object's centre in the optical frame.
        setback: The metres from its front to there.
        noise: The range's deviation from frame to frame, as a share of it.
        doubt: Its error that lasts, likewise.
        slip: The variance, in m², that a change in the box's size adds to the bearing.
    """

    point: Vector
    setback: float = 0.0
    noise: float = _SENSOR_NOISE
    doubt: float = _SENSOR_DOUBT
    slip: float = 0.0


class Sources(NamedTuple):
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
    floor: Floor | None


class Ranger:
    """Measures one track, and remembers what helps with the next time."""

    def __init__(self) -> None:
        self._sensed_at = self._floored_at = -math.inf
        self._size = 0.0, 0.0  # the width and height in metres that its boxes have lately had
        self._roundness, self._roundness_views = 0.0, 0
        self._stature = Stature()

    def measure(
        self,
        sources: Sources,
        name: object,
        seen: Outline | None,
        position: Vector | None,
        expected: float,
    ) -> Fix | None:
        """Return the track's fix, if it has one.

        Args:
            sources: The frame's.
            name: The track's class.
            seen: Its box, if there is a calibration.
            position: The detector's, if it gives any.
            expected: The depth at which its front was predicted, or NaN.
        """
        is_sensed = self._sensed_at >= sources.horizon
        fix = Fix(position) if position and _is_in_reach(position) else None
        if not fix and seen and sources.depth_image:
            expected = expected if is_sensed else math.nan
            fix = self._by_depth(sources.depth_image, sources.origin, name, seen, expected)
        guess = None
        if seen and sources.floor and sources.now - self._floored_at >= _FLOOR_SECONDS:
            guess = self._by_floor(sources.floor, sources, name, seen)
        if not fix:
            # Over a short gap in a sensor's ranges, the prediction is better than the floor.
            return None if is_sensed else guess
        if seen:
            fix = fix._replace(slip=self._slip(seen, fix.point[2], sources.now))
        self._sensed_at = sources.now
        return fix

    def _by_depth(
        self, image: DepthImage, origin: Vector, name: object, seen: Outline, expected: float
    ) -> Fix | None:
        breadth, aspect = min(seen.width, seen.height), seen.width / seen.height
        front, roundness = depth.measure(image, seen.box, breadth, expected)
        if not math.isnan(roundness):
            self._roundness_views = min(self._roundness_views + 1, _MAX_ROUNDNESS_VIEWS)
            self._roundness += (roundness - self._roundness) / self._roundness_views
        setback = min(max(self._roundness, 0), 1) * breadth * front / 2
        if shapes.believed(name, aspect).is_vehicle:  # whose length does not show as a bulge
            setback = shapes.setback(seen.height * front, aspect, True)
        point = moved(origin, front + setback, seen.centre)
        return Fix(point, setback) if _is_in_reach(point) else None

    def _by_floor(self, ground: Floor, sources: Sources, name: object, seen: Outline) -> Fix | None:
        seconds, self._floored_at = sources.now - self._floored_at, sources.now
        if not (found := floor.measure(ground, seen, name, self._stature, seconds)):
            return None
        distance, doubt, setback = found
        point = moved(sources.origin, distance, seen.centre)
        return Fix(point, setback, _FLOOR_NOISE, doubt) if _is_in_reach(point) else None

    def _slip(self, seen: Outline, distance: float, now: float) -> float:
        """Doubt the centre of a box that is being cut or hidden: it moves, unlike the object."""
        width, height = self._size
        wider, higher = seen.width * distance - width, seen.height * distance - height
        gain = -math.expm1((self._sensed_at - now) / _SIZE_SECONDS)
        self._size = width + gain * wider, height + gain * higher
        return (wider * wider + higher * higher) / 4 if width else 0.0


def _is_in_reach(point: Vector) -> bool:
    """Tell a point from zeros, NaN and nonsense."""
    return _MIN_RANGE**2 < dot(point, point) < _MAX_RANGE**2
