"""One track in metres: its filter, and how sure that may be.

A range is sometimes that of the wall behind an object, or of something in front of it. So a range
that the filter does not expect starts a rival hypothesis, and the one with more ranges wins.
"""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

from ocsort_ros.basics.arrays import TINY
from ocsort_ros.world.frustums import Frustum
from ocsort_ros.world.kalman import Covariance, KalmanFilter
from ocsort_ros.world.ranging import Measurement
from ocsort_ros.world.vectors import Matrix, Vector, column, dot, moved, turned

_BEARING_NOISE = 0.004  # rad, of a box's centre from frame to frame
_BEARING_BIAS = 0.006  # rad, that lasts
_MIN_NOISE = 0.04  # m: a centre shifts so much with the posture and the side in view
_CENTRE_BIAS = 0.1  # of an object's size, by which its box misses its true centre

# What a velocity's variance gains in a second, in m²/s³.
_PROCESS_NOISE = 0.15
_PROCESS_NOISE_PER_OFFSET = 0.4  # per m²: long things are vehicles, and change speed faster
_EGO_MOTION_NOISE = 0.1  # per m² of range, in the camera's frame, where its turns move everything

# Gates, as Mahalanobis distances.
_GATE = 6.0  # a measurement further off is of something else
_TIGHT_GATE = 3.0  # for the measurement that is to confirm a leap
_SPEED_GATE = 2.5  # m/s: a range that implies a greater change of speed is a leap
_SPEED_GATE_NOISE = 4.0  # deviations of a range, which do not count towards that
_SETTLED_HITS = 3  # from which a prediction may steer the search for the next range

_OPTICAL_TO_BODY = (0.5, -0.5, 0.5, 0.5)  # the quaternion that turns x forward and z up


class CameraPose:
    """The camera's place in the frame of the tracks, and whether that frame is fixed."""

    def __init__(self, to_world: Matrix, is_fixed: bool) -> None:
        self.to_world, self.is_fixed = to_world, is_fixed
        self.axis, self.place = column(to_world, 2), column(to_world, 3)

    @property
    def is_optical(self) -> bool:
        """Whether the frame of the tracks is the camera's, with z forward and not up."""
        return not self.is_fixed and self.axis[2] > 0.5


class _Observation(NamedTuple):
    """A measurement in the frame of the tracks: the way from the camera to it, and its place."""

    measurement: Measurement
    sight: Vector
    point: Vector
    time: float

    @classmethod
    def of(cls, measurement: Measurement, pose: CameraPose, time: float) -> _Observation:
        sight = turned(pose.to_world, measurement.point)
        return cls(measurement, sight, moved(pose.place, 1.0, sight), time)


class _Hypothesis:
    """A filter, and the measurements that support it.

    Attributes:
        hits: How many those are.
        measurement: The latest.
        ranged_at: Its time.
        has_leapt: Whether it failed the speed gate, so that another must confirm it.
    """

    def __init__(self, seen: _Observation) -> None:
        along, across = _variances(seen.measurement)
        self.filter = KalmanFilter(seen.point, Covariance(along), Covariance(across))
        self.measurement, self.ranged_at = seen.measurement, seen.time
        self.hits, self.has_leapt = 1, False

    def predict(self, seconds: float, pose: CameraPose) -> None:
        offset, position = self.measurement.centre_offset, self.filter.position
        process_noise = _PROCESS_NOISE + _PROCESS_NOISE_PER_OFFSET * offset * offset
        if not pose.is_fixed:
            process_noise += _EGO_MOTION_NOISE * dot(position, position)
        self.filter.predict(seconds, process_noise)

    def range_error(self, seen: _Observation) -> float:
        """Return how far a measurement is from the prediction, along the line of sight."""
        innovation = moved(seen.point, -1.0, self.filter.position)
        return abs(dot(innovation, seen.sight)) / math.hypot(*seen.sight)

    def would_leap(self, seen: _Observation) -> bool:
        """Tell whether a range fails the speed gate."""
        noise = math.sqrt(_variances(seen.measurement)[0] + self._bias_change(seen))
        allowed = _SPEED_GATE * (seen.time - self.ranged_at) + _SPEED_GATE_NOISE * noise
        return self.range_error(seen) > allowed

    def correct(self, seen: _Observation) -> bool:
        """Take a measurement in, and tell whether it passed the gate for that."""
        self.filter.along.position += self._bias_change(seen)
        gate = _TIGHT_GATE if self.has_leapt else _GATE
        if not self.filter.correct(seen.point, seen.sight, *_variances(seen.measurement), gate):
            return False
        self.measurement, self.ranged_at = seen.measurement, seen.time
        self.hits, self.has_leapt = self.hits + 1, False
        return True

    def _bias_change(self, seen: _Observation) -> float:
        """When a range grows more or less sure, it may jump without the object having moved."""
        change = seen.measurement.bias**2 - self.measurement.bias**2
        return dot(seen.sight, seen.sight) * abs(change)


class Track3D:
    """A track from its first measurement on."""

    def __init__(self, measurement: Measurement, pose: CameraPose, now: float) -> None:
        self._best, self._time = _Hypothesis(_Observation.of(measurement, pose, now)), now
        self._rivals: list[_Hypothesis] = []

    @property
    def measurement(self) -> Measurement:
        """The last one that it took."""
        return self._best.measurement

    @property
    def ranged_at(self) -> float:
        """When that was."""
        return self._best.ranged_at

    def predict(self, pose: CameraPose, now: float) -> float:
        """Move on to a time. Return the depth at which its front should then be, or NaN."""
        best = self._best
        for hypothesis in (best, *self._rivals):
            hypothesis.predict(now - self._time, pose)
        self._time = now
        if best.hits < _SETTLED_HITS:
            return math.nan
        depth = dot(pose.axis, moved(best.filter.position, -1.0, pose.place))
        return depth - best.measurement.centre_offset

    def correct(self, measurement: Measurement, pose: CameraPose) -> None:
        """Give a measurement to the best hypothesis if it fits there, and else to the rivals."""
        best, seen = self._best, _Observation.of(measurement, pose, self._time)
        is_leap = best.would_leap(seen)
        # A new track knows too little of its speed for its gates to decide between the two.
        suits_rival = best.hits < _SETTLED_HITS and any(
            each.range_error(seen) < best.range_error(seen) for each in self._rivals
        )
        if not (is_leap or suits_rival) and best.correct(seen):
            self._rivals = []
            return
        rivals = [each for each in self._rivals if not each.would_leap(seen) and each.correct(seen)]
        rivals = rivals or [_Hypothesis(seen)]
        strongest = max(rivals, key=lambda each: each.hits)
        if strongest.hits > best.hits:
            self._best, self._rivals = strongest, []
            return
        # The object may really be so fast. The next measurement will tell.
        if is_leap and (leaper := copy.deepcopy(best)).correct(seen):
            leaper.has_leapt = True
            rivals.append(leaper)
        self._rivals = rivals

    def describe(self, pose: CameraPose, frustum: Frustum | None) -> tuple[float, ...]:
        """Return its position, velocity, covariance, orientation and size, as in `Tracks3D`."""
        state, bias = self._best.filter, self.measurement.bias
        centre_offset = self.measurement.centre_offset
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
        along += self._dispute() if self._rivals else 0.0
        across = state.across.position + _CENTRE_BIAS**2 * width * width + square * _BEARING_BIAS**2
        more = (along - across) / square
        xy, xz, yz = more * x * y, more * x * z, more * y * z
        xx, yy, zz = more * x * x + across, more * y * y + across, more * z * z + across
        covariance = xx, xy, xz, xy, yy, yz, xz, yz, zz
        orientation = _OPTICAL_TO_BODY if pose.is_optical else upright
        return (*state.position, *state.velocity, *covariance, *orientation, length, width, height)

    def _dispute(self) -> float:
        """Return the variance that the chance of the first rival being right adds."""
        best, rival = self._best, self._rivals[0]
        apart = moved(rival.filter.position, -1.0, best.filter.position)
        return dot(apart, apart) * rival.hits / (rival.hits + best.hits)


def _variances(measurement: Measurement) -> tuple[float, float]:
    """Return a measurement's noise as variances, along the line of sight and across it."""
    square = dot(measurement.point, measurement.point)
    along = square * measurement.noise**2
    across = square * _BEARING_NOISE**2 + measurement.bearing_variance
    return along + _MIN_NOISE**2, across + _MIN_NOISE**2
