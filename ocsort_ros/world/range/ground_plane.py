"""Range from the ground plane: where a box's foot meets the floor, helped by the object's height.

The foot is a good guide nearby and a poor one towards the horizon, where a slight tilt moves it
far. The box's height is as good at any distance, as far as the object's kind tells its height.
"""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import TINY
from ocsort_ros.world.constants import FloorConstants
from ocsort_ros.world.geometry.rig import Viewpoint
from ocsort_ros.world.geometry.vectors import Vector, along, columns_of, dot, minus, scaled
from ocsort_ros.world.range.measurement import BY_FLOOR, BY_SIZE, FOOT, TOP, Measurement
from ocsort_ros.world.range.size_priors import ANYTHING, PERSON, SLENDER_ASPECT, SizePrior

_ALOFT: Final = (
    0.7  # of the way to the floor, beyond which a box's middle ray has passed the centre
)


class GroundPlane:
    """The floor as a camera has it.

    Attributes:
        up: Its normal, along the optical axes.
        elevation: The camera's height over it, in metres.
    """

    def __init__(self, viewpoint: Viewpoint, constants: FloorConstants) -> None:
        axes, place = columns_of(viewpoint.pose.tolist())
        floor_axes, origin = columns_of(viewpoint.ground.tolist())
        self.up: Vector = along(axes, floor_axes[2])
        self.elevation = dot(minus(place, origin), floor_axes[2])
        self.constants = constants

    def fall(self, seen: Measurement, y: float) -> float:
        """Return how far the ray through a box's middle, at some y, falls in a metre."""
        ray = seen.ray[0], y, 1.0
        return -dot(ray, self.up) / self._level_length(ray)

    def height_of(self, seen: Measurement, y: float) -> float:
        """Return how far above the floor that ray is, at the depth of the object's front."""
        return self.elevation + seen.front() * dot((seen.ray[0], y, 1.0), self.up)

    def measure(self, seen: Measurement) -> None:
        """Give a box its range, if the floor or a person's width tells one."""
        prior = seen.likeliest_prior()
        front, precision = self._front(seen, prior)
        if precision * self.constants.most_bias**2 >= 1:
            foot, middle = self.fall(seen, seen.foot), self.fall(seen, seen.ray[1])
            height = front * abs(foot - self.fall(seen, seen.top))
            room = front * abs(foot / max(middle, TINY) - 1)  # until the middle ray is underground
            offset = min(prior.centre_offset(height, seen.width / seen.height), _ALOFT * room)
            seen.source = BY_FLOOR
            seen.point = scaled(seen.ray, (front + offset) / self._level_length(seen.ray))
            seen.centre_offset = offset
            seen.bias = 1 / math.sqrt(precision)
        elif prior is PERSON:  # their width is a poor guide, but a planner needs one
            width = prior.height * SLENDER_ASPECT
            seen.source = BY_SIZE
            seen.point = scaled(seen.ray, width / seen.width)
            seen.centre_offset = width / 2
            seen.bias = self.constants.most_bias

    def _level_length(self, ray: Vector) -> float:
        rise = dot(ray, self.up)
        return math.sqrt(max(dot(ray, ray) - rise * rise, TINY))

    def _front(self, seen: Measurement, prior: SizePrior) -> tuple[float, float]:
        """Return the distance to an object's front, and the precision of its logarithm."""
        foot, top = self.fall(seen, seen.foot), self.fall(seen, seen.top)
        has_foot = not seen.is_at_border(FOOT)
        by_foot, foot_precision = 1.0, 0.0
        if has_foot:
            if foot <= max(top, TINY) or self.elevation <= 0:
                return 0.0, 0.0
            by_foot = self.elevation / foot
            variance = unevenness(self.constants, self.elevation, by_foot)
            foot_precision = self.elevation * self.elevation / (variance + TINY)
        if seen.is_at_border(TOP):
            return by_foot, foot_precision

        # Seen from above, a box spans the object's length as well as its height.
        length = max(top, 0.0) * seen.width / seen.height
        posture = self.constants.posture**2 + length * length
        log_height = math.log(by_foot * abs(foot - top) + TINY)
        height, variance = _height(prior, posture, log_height, foot_precision)

        # With its foot out of view, only the part above or below the camera's level tells a range.
        part = height if has_foot else height - self.elevation
        fall = foot - top if has_foot else -top
        if part * fall <= 0:
            return by_foot, foot_precision
        precision = part * part / (height * height * (variance + posture))

        # The height has drawn on the foot already, so the two do not add up to more certainty.
        share = precision * precision
        share /= share + foot_precision * foot_precision + TINY
        return by_foot + share * (part / fall - by_foot), max(foot_precision, precision)


def unevenness(constants: FloorConstants, elevation: float, distance: float) -> float:
    """Return the variance, in m², of the true ground's height over the floor at some distance."""
    slope = (constants.tilt + constants.bend * distance) * distance
    step = constants.step * elevation
    return slope * slope + step * step


def _height(prior: SizePrior, posture: float, seen: float, precision: float) -> tuple[float, float]:
    """Return a height and its logarithm's variance, given a logarithm that was seen.

    The prior is a mixture of the object's kind and of things of any size.
    """
    mean, variance, likelihood = _posterior(prior, posture, seen, precision)
    any_mean, any_variance, any_likelihood = _posterior(ANYTHING, 0.0, seen, precision)
    fits = prior.weight * likelihood
    share = fits / (fits + (1 - prior.weight) * any_likelihood + TINY)
    apart = mean - any_mean
    mixed = any_variance + share * (variance - any_variance + (1 - share) * apart * apart)
    return math.exp(any_mean + share * apart), mixed


def _posterior(prior: SizePrior, posture: float, seen: float, precision: float) -> Vector:
    """Return the mean and the variance of a height's logarithm, and the likelihood of one seen."""
    variance = prior.deviation * prior.deviation + posture
    innovation = seen - math.log(prior.height)
    spread = variance * precision + 1
    likelihood = math.exp(-0.5 * innovation * innovation * precision / spread) / math.sqrt(spread)
    return seen - innovation / spread, variance / spread, likelihood
