"""What is known of an object's size from its class, or failing that from its box."""

from __future__ import annotations

import math
from typing import NamedTuple


class SizePrior(NamedTuple):
    """A prior on the size of a kind of object.

    Attributes:
        log_height: Of a typical one, in metres.
        deviation: The standard deviation of that logarithm.
        weight: The probability that the object is of this kind, upright and wholly in its box.
        is_vehicle: Whether it is far longer than it is wide; None if its size must tell.
        smallest: The least that the longer side of its box can measure, in metres.
        tallest: The most that its box can measure in height, even when seen from above.
    """

    log_height: float
    deviation: float
    weight: float
    is_vehicle: bool | None
    smallest: float
    tallest: float


_NAMED = {
    name: SizePrior(math.log(height), deviation, 0.98, is_vehicle, height / 4, tallest)
    for names, height, deviation, is_vehicle, tallest in [
        ("person pedestrian human cyclist", 1.72, 0.06, False, 2.6),
        ("car", 1.52, 0.07, True, 6.0),
        ("van", 2.1, 0.15, True, 8.0),
        ("truck bus", 3.0, 0.25, True, 20.0),
        ("bicycle motorcycle motorbike", 1.1, 0.12, False, 3.0),
        ("chair", 0.9, 0.12, False, 2.0),
        ("dog", 0.55, 0.35, False, 2.0),
    ]
    for name in names.split()
}
# Most tracked things are people if they are narrow, and cars if not. The floor can overrule that.
_NARROW = _NAMED["person"]._replace(weight=0.9, is_vehicle=None, smallest=0.0, tallest=5.0)
_WIDE = _NAMED["car"]._replace(weight=0.9, is_vehicle=None, smallest=0.0, tallest=20.0)
_WIDE_ASPECT = 0.8  # width over height
ANY_LOG_HEIGHT = math.log(1.2), 0.8**2  # the mean and the variance, over things of every kind

# How far a vehicle's centre is behind its nearest point, in heights, and the aspects of its box
# over which it becomes a vehicle seen from behind or at an angle, and then one seen from the side.
_END_ON, _END_ON_ASPECTS = 1.3, (0.75, 1.0)
_SIDE_ON, _SIDE_ON_ASPECTS = 0.7, (2.2, 2.8)
_VEHICLE_HEIGHTS = 1.0, 1.3  # m: below the first it is no vehicle, and above the second it is


def is_known(name: object) -> bool:
    """Tell whether a class has a prior of its own."""
    return str(name).lower() in _NAMED


def prior_of(name: object, aspect: float) -> SizePrior:
    """Return the prior of a class, or else the likeliest for a box's width over its height."""
    return _NAMED.get(str(name).lower(), _WIDE if aspect > _WIDE_ASPECT else _NARROW)


def centre_offset(height: float, aspect: float, is_vehicle: bool | None) -> float:
    """Return the metres from an object's nearest point to its centre.

    Anything but a vehicle is taken to be as deep as it is wide, or high if that is less.
    """
    probability = _ramp(height, *_VEHICLE_HEIGHTS) if is_vehicle is None else is_vehicle
    lengthwise = _END_ON * _ramp(aspect, *_END_ON_ASPECTS)
    lengthwise += (_SIDE_ON - _END_ON) * _ramp(aspect, *_SIDE_ON_ASPECTS)
    return height * max(probability * lengthwise, min(aspect, 1) / 2)


def _ramp(value: float, low: float, high: float) -> float:
    return 0.0 if value <= low else 1.0 if value >= high else (value - low) / (high - low)
