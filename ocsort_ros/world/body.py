"""One track in metres: its filter, and how sure that may be."""

from __future__ import annotations

import math

from ocsort_ros.basics.arrays import TINY
from ocsort_ros.world.kalman import Filter, Spread
from ocsort_ros.world.outlines import Outline
from ocsort_ros.world.ranging import Fix
from ocsort_ros.world.vectors import Matrix, column, dot, moved, turned

_BEARING_NOISE = 0.004  # rad, of a box's centre from frame to frame
_BEARING_DOUBT = 0.006  # rad, that lasts
_MIN_NOISE = 0.04  # m: a centre shifts so much with the posture and the side in view
_SHAPE_DOUBT = 0.1  # of an object's size, by which its box misses its true centre

# What a velocity's variance gains in a second, in m²/s³.
_AGILITY = 0.15
_AGILITY_PER_SETBACK = 0.4  # per m²: long things are vehicles, and change speed faster
_SWING = 0.1  # per m² of range, in the camera's own frame, where its turns move everything

_OPTICAL_TO_BODY = (0.5, -0.5, 0.5, 0.5)  # the quaternion that turns x forward and z up


class Eye:
    """The camera's place in the frame of the tracks, and whether that frame is fixed."""

    def __init__(self, to_world: Matrix, is_fixed: bool) -> None:
        self.to_world, self.is_fixed = to_world, is_fixed
        self.axis, self.place = column(to_world, 2), column(to_world, 3)


class Body:
    """A track from its first fix on.

    Attributes:
        ranged_at: When it last took a fix.
    """

    def __init__(self, fix: Fix, eye: Eye, now: float) -> None:
        point = moved(eye.place, 1.0, turned(eye.to_world, fix.point))
        along, across = _variances(fix)
        self._filter = Filter(point, Spread(along), Spread(across))
        self._fix, self._time, self.ranged_at = fix, now, now

    def predict(self, eye: Eye, now: float) -> float:
        """Move on to a time. Return the depth at which the camera should then see its front."""
        state, setback = self._filter, self._fix.setback
        agility = _AGILITY + _AGILITY_PER_SETBACK * setback * setback
        if not eye.is_fixed:
            agility += _SWING * dot(state.position, state.position)
        state.predict(now - self._time, agility)
        self._time = now
        return dot(eye.axis, moved(state.position, -1.0, eye.place)) - setback

    def correct(self, fix: Fix, eye: Eye) -> None:
        """Take a fix in, unless it is too far off."""
        state, sight = self._filter, turned(eye.to_world, fix.point)
        # When a range grows more or less sure, it may jump without the object having moved.
        state.along.position += dot(sight, sight) * abs(fix.doubt**2 - self._fix.doubt**2)
        if state.correct(moved(eye.place, 1.0, sight), sight, *_variances(fix)):
            self._fix, self.ranged_at = fix, self._time

    def describe(self, eye: Eye, seen: Outline | None) -> tuple[float, ...]:
        """Return its position, velocity, covariance, orientation and size, as in `Tracks3D`."""
        state, (_, setback, _, doubt, _) = self._filter, self._fix
        x, y, z = offset = moved(state.position, -1.0, eye.place)
        length = width = height = 0.0
        if seen:
            depth = abs(dot(eye.axis, offset))
            width, height = seen.width * depth, seen.height * abs(depth - setback)
            length = max(2 * setback, min(width, height))
        half_yaw = math.atan2(y, x) / 2
        upright = 0.0, 0.0, math.sin(half_yaw), math.cos(half_yaw)

        # The filter averages noise away, but not the errors that last.
        square = dot(offset, offset) + TINY
        along = state.along.position + _SHAPE_DOUBT**2 * length * length + square * doubt * doubt
        across = (
            state.across.position + _SHAPE_DOUBT**2 * width * width + square * _BEARING_DOUBT**2
        )
        more = (along - across) / square
        xy, xz, yz = more * x * y, more * x * z, more * y * z
        xx, yy, zz = more * x * x + across, more * y * y + across, more * z * z + across
        covariance = xx, xy, xz, xy, yy, yz, xz, yz, zz
        orientation = upright if eye.is_fixed else _OPTICAL_TO_BODY
        return (*state.position, *state.velocity, *covariance, *orientation, length, width, height)


def _variances(fix: Fix) -> tuple[float, float]:
    """Return a fix's from frame to frame, along the line of sight and across it."""
    square = dot(fix.point, fix.point)
    along, across = square * fix.noise**2, square * _BEARING_NOISE**2 + fix.slip
    return along + _MIN_NOISE**2, across + _MIN_NOISE**2
