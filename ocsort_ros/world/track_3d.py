"""One track in metres: its filter, and how sure that may be."""

from __future__ import annotations

import math

from ocsort_ros.basics.arrays import TINY
from ocsort_ros.world.frustums import Frustum
from ocsort_ros.world.kalman import Covariance, KalmanFilter
from ocsort_ros.world.ranging import Measurement
from ocsort_ros.world.vectors import Matrix, column, dot, moved, turned

_BEARING_NOISE = 0.004  # rad, of a box's centre from frame to frame
_BEARING_BIAS = 0.006  # rad, that lasts
_MIN_NOISE = 0.04  # m: a centre shifts so much with the posture and the side in view
_CENTRE_BIAS = 0.1  # of an object's size, by which its box misses its true centre

# What a velocity's variance gains in a second, in m²/s³.
_PROCESS_NOISE = 0.15
_PROCESS_NOISE_PER_OFFSET = 0.4  # per m²: long things are vehicles, and change speed faster
_EGO_MOTION_NOISE = 0.1  # per m² of range, in the camera's frame, where its turns move everything

_OPTICAL_TO_BODY = (0.5, -0.5, 0.5, 0.5)  # the quaternion that turns x forward and z up


class CameraPose:
    """The camera's place in the frame of the tracks, and whether that frame is fixed."""

    def __init__(self, to_world: Matrix, is_fixed: bool) -> None:
        self.to_world, self.is_fixed = to_world, is_fixed
        self.axis, self.place = column(to_world, 2), column(to_world, 3)


class Track3D:
    """A track from its first measurement on.

    Attributes:
        ranged_at: When it last took a measurement.
    """

    def __init__(self, measurement: Measurement, pose: CameraPose, now: float) -> None:
        point = moved(pose.place, 1.0, turned(pose.to_world, measurement.point))
        along, across = _variances(measurement)
        self._filter = KalmanFilter(point, Covariance(along), Covariance(across))
        self._measurement, self._time, self.ranged_at = measurement, now, now

    def predict(self, pose: CameraPose, now: float) -> float:
        """Move on to a time. Return the depth at which the camera should then see its front."""
        state, centre_offset = self._filter, self._measurement.centre_offset
        process_noise = _PROCESS_NOISE + _PROCESS_NOISE_PER_OFFSET * centre_offset * centre_offset
        if not pose.is_fixed:
            process_noise += _EGO_MOTION_NOISE * dot(state.position, state.position)
        state.predict(now - self._time, process_noise)
        self._time = now
        return dot(pose.axis, moved(state.position, -1.0, pose.place)) - centre_offset

    def correct(self, measurement: Measurement, pose: CameraPose) -> None:
        """Take a measurement in, unless it fails the gate."""
        state, sight = self._filter, turned(pose.to_world, measurement.point)
        # When a range grows more or less sure, it may jump without the object having moved.
        state.along.position += dot(sight, sight) * abs(
            measurement.bias**2 - self._measurement.bias**2
        )
        if state.correct(moved(pose.place, 1.0, sight), sight, *_variances(measurement)):
            self._measurement, self.ranged_at = measurement, self._time

    def describe(self, pose: CameraPose, frustum: Frustum | None) -> tuple[float, ...]:
        """Return its position, velocity, covariance, orientation and size, as in `Tracks3D`."""
        state, (_, centre_offset, _, bias, _) = self._filter, self._measurement
        x, y, z = offset = moved(state.position, -1.0, pose.place)
        length = width = height = 0.0
        if frustum:
            depth = abs(dot(pose.axis, offset))
            width, height = frustum.width * depth, frustum.height * abs(depth - centre_offset)
            length = max(2 * centre_offset, min(width, height))
        half_yaw = math.atan2(y, x) / 2
        upright = 0.0, 0.0, math.sin(half_yaw), math.cos(half_yaw)

        # The filter averages noise away, but not the errors that last.
        square = dot(offset, offset) + TINY
        along = state.along.position + _CENTRE_BIAS**2 * length * length + square * bias * bias
        across = state.across.position + _CENTRE_BIAS**2 * width * width + square * _BEARING_BIAS**2
        more = (along - across) / square
        xy, xz, yz = more * x * y, more * x * z, more * y * z
        xx, yy, zz = more * x * x + across, more * y * y + across, more * z * z + across
        covariance = xx, xy, xz, xy, yy, yz, xz, yz, zz
        orientation = upright if pose.is_fixed else _OPTICAL_TO_BODY
        return (*state.position, *state.velocity, *covariance, *orientation, length, width, height)


def _variances(measurement: Measurement) -> tuple[float, float]:
    """Return a measurement's noise as variances, along the line of sight and across it."""
    square = dot(measurement.point, measurement.point)
    along, across = (
        square * measurement.noise**2,
        square * _BEARING_NOISE**2 + measurement.bearing_variance,
    )
    return along + _MIN_NOISE**2, across + _MIN_NOISE**2
