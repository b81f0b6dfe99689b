"""Range from the ground plane: where a box's foot meets the floor, helped by the object's height.

The foot is a good guide nearby and a poor one towards the horizon, where a slight tilt moves it
far. The box's height is as good at any distance, once the object's height is known. So each track
learns its height from its best views of the floor and from what its kind usually measures.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from ocsort_ros.basics.arrays import TINY
from ocsort_ros.world import size_priors
from ocsort_ros.world.frustums import Frustum
from ocsort_ros.world.size_priors import SizePrior
from ocsort_ros.world.vectors import Matrix, Vector, dot, turned

_TILT = 0.006  # rad: the error of the camera's mounting, and its rocking
_BEND = 0.0007  # rad per metre: the further off, the less the ground keeps to the robot's plane
_STEP = 0.04  # of the camera's height: kerbs, and the error of that height
_POSTURE = 0.03  # of a box's height, by which it differs from view to view
_ALOFT = 0.7  # of the way to the floor, beyond which a box's middle ray has passed the centre
_MEMORY_SECONDS = 2.0
_MAX_BIAS = 0.35  # of a range; with more, there is none


class GroundPlane(NamedTuple):
    """The turn from the optical frame to one whose z is up, and the camera's height in metres."""

    to_ground: Matrix
    elevation: float

    def slope(self, ray: Vector) -> tuple[float, float]:
        """Return how far a ray falls in a metre over the floor, and its length over the floor."""
        x, y, z = turned(self.to_ground, ray)
        level = math.hypot(x, y) + TINY
        return -z / level, level

    def height_of(self, ray: Vector, depth: float) -> float:
        """Return how far above the floor a ray with z = 1 is, at some depth."""
        return self.elevation + depth * dot(self.to_ground[2], ray)


@dataclass(slots=True)
class HeightEstimate:
    """A track's height and aspect, as weighted means of its views, and the weights behind them."""

    log_height: float = 0.0
    aspect: float = 0.0
    weight: float = 0.0
    precision: float = 0.0

    def update(self, height: float, aspect: float, precision: float, seconds: float) -> None:
        """Average the views. Their errors last, so many are no surer than the best of them."""
        fading, weight = math.exp(seconds / -_MEMORY_SECONDS), precision + TINY
        self.weight = self.weight * fading + weight
        self.precision = max(self.precision * fading, weight)
        self.log_height += (math.log(height + TINY) - self.log_height) * weight / self.weight
        self.aspect += (aspect - self.aspect) * weight / self.weight

    def height(self, prior: SizePrior, posture: float) -> tuple[float, float]:
        """Return the height and its logarithm's variance, mixing this prior with any size."""
        mean, variance, likelihood = self._given(prior.log_height, prior.deviation**2 + posture)
        any_mean, any_variance, any_likelihood = self._given(*size_priors.ANY_LOG_HEIGHT)
        fits, strays = prior.weight * likelihood, (1 - prior.weight) * any_likelihood
        share = fits / (fits + strays + TINY)
        apart = mean - any_mean
        mixed = any_variance + share * (variance - any_variance + (1 - share) * apart * apart)
        return math.exp(any_mean + share * apart), mixed

    def _given(self, mean: float, variance: float) -> tuple[float, float, float]:
        """Update a belief about the log height. Return that, and the views' likelihood."""
        innovation, total = self.log_height - mean, variance + 1 / self.precision
        gain = variance / total
        likelihood = math.exp(-0.5 * innovation * innovation / total) / total**0.5
        return mean + gain * innovation, variance - gain * variance, likelihood


def measure(
    floor: GroundPlane, frustum: Frustum, name: object, estimate: HeightEstimate, seconds: float
) -> tuple[float, float, float] | None:
    """Estimate the depth of an object's centre, unless the floor tells too little.

    Args:
        floor: As the camera has it.
        frustum: The object's box.
        name: Its class.
        estimate: Of its height, which is updated.
        seconds: Since the last time.

    Returns:
        The depth, its deviation as a share of it, and the metres by which the centre is behind the
        object's nearest point.
    """
    foot, top = floor.slope(frustum.foot)[0], floor.slope(frustum.top)[0]
    span = abs(foot - top)
    stands = frustum.has_foot and foot > max(top, TINY) and floor.elevation > 0
    by_foot, foot_precision = 1.0, 0.0
    if stands:
        by_foot = floor.elevation / foot
        tilt = (_TILT + _BEND * by_foot) * (foot + 1 / foot)
        foot_precision = 1 / (tilt * tilt + _STEP**2)
    aspect = frustum.width / frustum.height
    estimate.update(by_foot * span, aspect, foot_precision * frustum.has_top, seconds)

    # Seen from above, a box spans the object's length as well as its height.
    posture = _POSTURE**2 + (max(top, 0) * estimate.aspect) ** 2
    prior = size_priors.prior_of(name, estimate.aspect)
    height, variance = estimate.height(prior, posture)
    # With its foot out of view, only the part above or below the camera's level tells the range.
    part, fall = (height, span) if frustum.has_foot else (height - floor.elevation, -top)
    by_height, height_precision = by_foot, 0.0
    if frustum.has_top and part * fall > 0 and (stands or not frustum.has_foot):
        by_height = part / fall
        height_precision = (part / height) ** 2 / (variance + posture)

    # The height has drawn on the foot already, so the two do not add up to more certainty.
    precision = max(foot_precision, height_precision)
    if not precision >= _MAX_BIAS**-2:
        return None
    share = height_precision**2 / (height_precision**2 + foot_precision**2)
    front = by_foot + share * (by_height - by_foot)

    if estimate.precision < 1:  # never seen whole
        height = front * span
    middle, level = floor.slope(frustum.centre)
    room = front * abs(foot / max(middle, TINY) - 1)  # until the middle ray is underground
    offset = size_priors.centre_offset(height, estimate.aspect, prior.is_vehicle)
    offset = min(offset, _ALOFT * room)
    return (front + offset) / level, precision**-0.5, offset
