"""Range from the ground plane: where a box's foot meets the floor, helped by the object's height.

The foot is a good guide nearby and a poor one towards the horizon, where a slight tilt moves it
far. The box's height is as good at any distance, as far as the object's kind tells its height.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats
from ocsort_ros.world import size_priors
from ocsort_ros.world.frustums import FOOT, TOP, Frustums
from ocsort_ros.world.size_priors import SizePriors

_TILT = 0.006  # rad: the error of the camera's mounting, and its rocking
_BEND = 0.0006  # rad per metre: the further off, the less the ground keeps to the robot's plane
_STEP = 0.04  # of the camera's height: kerbs, and the error of that height
_POSTURE = 0.03  # of a box's height, by which it differs from view to view
_ALOFT = 0.7  # of the way to the floor, beyond which a box's middle ray has passed the centre


class GroundPlane(NamedTuple):
    """The floor's upward normal along the optical axes, and the camera's height in metres."""

    up: Floats
    elevation: float

    def slopes(self, rays: Floats) -> tuple[Floats, Floats]:
        """Return how far rays fall in a metre over the floor, and their lengths over the floor."""
        rise = rays.dot(self.up)
        level = np.sqrt(np.maximum((rays * rays).sum(axis=-1) - rise * rise, TINY))
        return -rise / level, level

    def heights_of(self, rays: Floats, depths: Floats) -> Floats:
        """Return how far above the floor rays with z = 1 are, at some depths."""
        return self.elevation + depths * rays.dot(self.up)


def unevenness(elevation: Floats | float, distances: Floats) -> Floats:
    """Return the variance, in m², of the true ground's height over the floor at some distances."""
    return ((_TILT + _BEND * distances) * distances) ** 2 + (_STEP * elevation) ** 2


def measure(floor: GroundPlane, frustums: Frustums, prior: SizePriors) -> tuple[Floats, ...]:
    """Estimate the depth of each object's centre. Call it with NumPy's warnings off.

    Returns:
        The depth; its deviation as a share of it, which is infinite if the floor tells nothing;
        and the metres by which the centre is behind the object's nearest point.
    """
    falls = floor.slopes(frustums.edges)[0]
    foot, top = falls[:, FOOT], falls[:, TOP]
    has_foot, has_top = ~frustums.is_cut[:, FOOT], ~frustums.is_cut[:, TOP]
    span, aspects = abs(foot - top) + TINY, frustums.widths / frustums.heights
    stands = has_foot & (foot > np.maximum(top, TINY)) & (floor.elevation > 0)
    by_foot = np.where(stands, floor.elevation / foot, 1.0)
    foot_precision = stands * floor.elevation**2 / (unevenness(floor.elevation, by_foot) + TINY)

    # Seen from above, a box spans the object's length as well as its height.
    posture = _POSTURE**2 + (np.maximum(top, 0) * aspects) ** 2
    height, variance = _height(prior, posture, np.log(by_foot * span), foot_precision * has_top)
    # With its foot out of view, only the part above or below the camera's level tells the range.
    part, fall = height - floor.elevation * ~has_foot, np.where(has_foot, span, -top)
    is_told = has_top & (part * fall > 0) & (stands | ~has_foot)
    height_precision = is_told * (part / height) ** 2 / (variance + posture)

    # The height has drawn on the foot already, so the two do not add up to more certainty.
    precision = np.maximum(foot_precision, height_precision)
    share = height_precision**2 / (height_precision**2 + foot_precision**2 + TINY)
    front = by_foot + share * (np.where(is_told, part / fall, 0) - by_foot)

    middle, level = floor.slopes(frustums.centres)
    room = front * abs(foot / np.maximum(middle, TINY) - 1)  # until the middle ray is underground
    offsets = size_priors.centre_offsets(front * span, aspects, prior.vehicle)
    offsets = np.minimum(offsets, _ALOFT * room)
    return (front + offsets) / level, precision**-0.5, offsets


def _height(
    prior: SizePriors, posture: Floats, seen: Floats, precision: Floats
) -> tuple[Floats, Floats]:
    """Return a height and its logarithm's variance, given a logarithm that was seen.

    The prior is a mixture of the object's kind and of things of any size.
    """

    def given(mean: Floats | float, variance: Floats | float) -> tuple[Floats, ...]:
        innovation, spread = seen - mean, variance * precision + 1
        likelihood = np.exp(-0.5 * innovation**2 * precision / spread) / np.sqrt(spread)
        return seen - innovation / spread, variance / spread, likelihood

    mean, variance, likelihood = given(prior.log_height, prior.deviation**2 + posture)
    any_mean, any_variance, any_likelihood = given(*size_priors.ANY_LOG_HEIGHT)
    fits, strays = prior.weight * likelihood, (1 - prior.weight) * any_likelihood
    share, apart = fits / (fits + strays + TINY), mean - any_mean
    mixed = any_variance + share * (variance - any_variance + (1 - share) * apart * apart)
    return np.exp(any_mean + share * apart), mixed
