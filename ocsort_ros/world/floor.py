"""Range from one camera: where a box's foot meets the floor, helped by the object's height.

The foot is a good guide nearby and a poor one towards the horizon, where a slight tilt moves it
far. The box's height is as good at any distance, once the object's height is known. So each track
learns its height from its best views of the floor and from what its kind usually measures.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from ocsort_ros.basics.arrays import TINY
from ocsort_ros.world import shapes
from ocsort_ros.world.outlines import Outline
from ocsort_ros.world.shapes import Shape
from ocsort_ros.world.vectors import Matrix, Vector, turned

_TILT = 0.006  # rad: the error of the camera's mounting, and its rocking
_BEND = 0.0007  # rad per metre: the further off, the less the ground keeps to the robot's plane
_STEP = 0.04  # of the camera's height: kerbs, and the error of that height
_POSTURE = 0.03  # of a box's height, by which it differs from view to view
_ALOFT = 0.7  # of the way to the floor, beyond which a box's middle ray has passed the centre
_MEMORY_SECONDS = 2.0
_MAX_DOUBT = 0.35  # of a range; with more, there is none


class Floor(NamedTuple):
    """The turn from the optical frame to one whose z is up, and the camera's height in metres."""

    to_ground: Matrix
    elevation: float

    def slope(self, ray: Vector) -> tuple[float, float]:
        """Return how far a ray falls in a metre over the floor, and its length over the floor."""
        x, y, z = turned(self.to_ground, ray)
        level = math.hypot(x, y) + TINY
        return -z / level, level


@dataclass(slots=True)
class Stature:
    """A track's memory: weighted means of what its boxes showed, and the weights behind them."""

    log_height: float = 0.0
    aspect: float = 0.0
    weight: float = 0.0
    precision: float = 0.0

    def remember(self, height: float, aspect: float, precision: float, seconds: float) -> None:
        """Average the views. Their errors last, so many are no surer than the best of them."""
        fading, weight = math.exp(seconds / -_MEMORY_SECONDS), precision + TINY
        self.weight = self.weight * fading + weight
        self.precision = max(self.precision * fading, weight)
        self.log_height += (math.log(height + TINY) - self.log_height) * weight / self.weight
        self.aspect += (aspect - self.aspect) * weight / self.weight

    def height(self, shape: Shape, posture: float) -> tuple[float, float]:
        """Return the height and its logarithm's variance, over two cases: that shape, or any."""
        mean, variance, fit = self._given(shape.log_height, shape.spread**2 + posture)
        any_mean, any_variance, any_fit = self._given(*shapes.ANY_LOG_HEIGHT)
        chance = shape.trust * fit / (shape.trust * fit + (1 - shape.trust) * any_fit + TINY)
        apart = mean - any_mean
        mixed = any_variance + chance * (variance - any_variance + (1 - chance) * apart * apart)
        return math.exp(any_mean + chance * apart), mixed

    def _given(self, mean: float, variance: float) -> tuple[float, float, float]:
        """Update a belief about the log height. Return that, and how well it foretold the views."""
        surprise, total = self.log_height - mean, variance + 1 / self.precision
        gain, fit = variance / total, math.exp(-0.5 * surprise * surprise / total) / total**0.5
        return mean + gain * surprise, variance - gain * variance, fit


def measure(
    floor: Floor, seen: Outline, name: object, stature: Stature, seconds: float
) -> tuple[float, float, float] | None:
    """Estimate the depth of an object's centre, unless the floor tells too little.

    Args:
        floor: As the camera has it.
        seen: The object's box.
        name: Its class.
        stature: Its memory, which is updated.
        seconds: Since the last time.

    Returns:
        The depth, its deviation as a share of it, and the metres by which the centre is behind the
        object's nearest point.
    """
    foot, top = floor.slope(seen.foot)[0], floor.slope(seen.top)[0]
    span = abs(foot - top)
    stands = seen.has_foot and foot > max(top, TINY) and floor.elevation > 0
    by_foot, foot_precision = 1.0, 0.0
    if stands:
        by_foot = floor.elevation / foot
        tilt = (_TILT + _BEND * by_foot) * (foot + 1 / foot)
        foot_precision = 1 / (tilt * tilt + _STEP**2)
    aspect = seen.width / seen.height
    stature.remember(by_foot * span, aspect, foot_precision * seen.has_top, seconds)

    # Seen from above, a box spans the object's length as well as its height.
    posture = _POSTURE**2 + (max(top, 0) * stature.aspect) ** 2
    shape = shapes.believed(name, stature.aspect)
    height, variance = stature.height(shape, posture)
    # With its foot out of view, only the part above or below the camera's level tells the range.
    part, fall = (height, span) if seen.has_foot else (height - floor.elevation, -top)
    by_height, height_precision = by_foot, 0.0
    if seen.has_top and part * fall > 0 and (stands or not seen.has_foot):
        by_height = part / fall
        height_precision = (part / height) ** 2 / (variance + posture)

    # The height has drawn on the foot already, so the two do not add up to more certainty.
    precision = max(foot_precision, height_precision)
    if not precision >= _MAX_DOUBT**-2:
        return None
    share = height_precision**2 / (height_precision**2 + foot_precision**2)
    front = by_foot + share * (by_height - by_foot)

    if stature.precision < 1:  # never seen whole
        height = front * span
    middle, level = floor.slope(seen.centre)
    room = front * abs(foot / max(middle, TINY) - 1)  # until the middle ray is underground
    setback = min(shapes.setback(height, stature.aspect, shape.is_vehicle), _ALOFT * room)
    return (front + setback) / level, precision**-0.5, setback
