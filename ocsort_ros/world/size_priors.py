"""What is known of an object's size from its class, or failing that from its box."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices


class SizePriors(NamedTuple):
    """A prior on the size of each of some objects.

    Attributes:
        log_height: Of a typical one of its kind, in metres.
        deviation: The standard deviation of that logarithm.
        weight: The probability that the object is of this kind, upright and wholly in its box.
        vehicle: 1 if it is far longer than it is wide, 0 if not, and NaN if its size must tell.
        slender: 1 if its head and feet are much narrower than its middle, as a person's are.
        smallest: The least that the longer side of its box can measure, in metres.
        tallest: The most that its box can measure in height, even when seen from above.
    """

    log_height: Floats
    deviation: Floats
    weight: Floats
    vehicle: Floats
    slender: Floats
    smallest: Floats
    tallest: Floats


# Names; height and the deviation of its logarithm; vehicle; slender; tallest.
_NAMED = [
    ("person pedestrian human", 1.72, 0.06, 0, 1, 2.6),
    ("cyclist", 1.72, 0.06, 0, 0, 2.6),
    ("car", 1.52, 0.07, 1, 0, 6.0),
    ("van", 2.1, 0.15, 1, 0, 8.0),
    ("truck bus", 3.0, 0.25, 1, 0, 20.0),
    ("bicycle motorcycle motorbike", 1.1, 0.12, 0, 0, 3.0),
    ("chair", 0.9, 0.12, 0, 0, 2.0),
    ("dog", 0.55, 0.35, 0, 0, 2.0),
]
# Most tracked things are people if they are narrow, and cars if not. The floor can overrule that.
UNNAMED, _WIDE = 0, 1
_WIDE_ASPECT = 0.8  # width over height
_PRIORS = np.array(
    [
        (math.log(1.72), 0.1, 0.9, math.nan, 1, 0.0, 5.0),
        (math.log(1.52), 0.07, 0.9, math.nan, 0, 0.0, 20.0),
        *(
            (math.log(height), deviation, 0.98, vehicle, slender, height / 4, tallest)
            for _, height, deviation, vehicle, slender, tallest in _NAMED
        ),
    ]
)
_KINDS = {name: kind for kind, row in enumerate(_NAMED, _WIDE + 1) for name in row[0].split()}
PERSON, KINDS = _KINDS["person"], len(_PRIORS)
ANY_LOG_HEIGHT = math.log(1.2), 0.8**2  # the mean and the variance, over things of every kind
SLENDER_ASPECT = 0.32  # a person's width over their height

# How far a vehicle's centre is behind its nearest point, in heights, by the aspect of its box:
# it becomes a vehicle seen from behind or at an angle, and then one seen from the side.
_LENGTHWISE = (0.75, 1.0, 2.2, 2.8), (0.0, 1.3, 1.3, 0.7)
_VEHICLE_HEIGHTS = 1.0, 1.3  # m: below the first it is no vehicle, and above the second it is


def kinds_of(names: Iterable[object]) -> Indices:
    """Return a number for the prior of each class, which is UNNAMED if it has none."""
    return np.array([_KINDS.get(str(name).lower(), UNNAMED) for name in names], np.intp)


def priors_of(kinds: Indices, aspects: Floats) -> SizePriors:
    """Return each kind's prior, or else the likeliest for a box's width over its height."""
    return SizePriors(*_PRIORS[np.maximum(kinds, _WIDE * (aspects > _WIDE_ASPECT))].T)


def centre_offsets(
    heights: Floats, aspects: Floats, vehicle: Floats, roundness: Floats | float = 1.0
) -> Floats:
    """Return the metres from each object's nearest point to its centre.

    Anything but a vehicle is at most as deep as it is wide, or high if that is less. `roundness`
    is its share of that.
    """
    chance = np.where(np.isnan(vehicle), np.interp(heights, _VEHICLE_HEIGHTS, (0, 1)), vehicle)
    rounded = roundness * np.minimum(aspects, 1) / 2
    return heights * np.maximum(chance * np.interp(aspects, *_LENGTHWISE), rounded)
