"""What is known of an object's size from its class, or failing that from its box."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ocsort_ros.tracking.arrays import Floats


class Shape(NamedTuple):
    """A belief about a kind of object.

    Attributes:
        log_height: Of a typical one, in metres.
        spread: The deviation of that logarithm.
        trust: The chance that the object is of this kind at all, upright and wholly in its box.
        vehicle: 1 if it is far longer than it is wide, 0 if not, and NaN if its size must tell.
    """

    log_height: float
    spread: float
    trust: float
    vehicle: float


_NAMED = {
    name: Shape(math.log(height), spread, 0.98, vehicle)
    for names, height, spread, vehicle in [
        ("person pedestrian human cyclist", 1.72, 0.06, 0),
        ("car", 1.52, 0.07, 1),
        ("van", 2.1, 0.15, 1),
        ("truck bus", 3.0, 0.25, 1),
        ("bicycle motorcycle motorbike", 1.1, 0.12, 0),
        ("chair", 0.9, 0.12, 0),
        ("dog", 0.55, 0.35, 0),
    ]
    for name in names.split()
}
# Most tracked things are people if they are narrow, and cars if not. The floor can overrule that.
_NARROW = _NAMED["person"]._replace(trust=0.9, vehicle=math.nan)
_WIDE = _NAMED["car"]._replace(trust=0.9, vehicle=math.nan)
_WIDE_ASPECT = 0.8  # width over height
ANYTHING = Shape(math.log(1.2), 0.8, 1.0, 0)

# How far a vehicle's centre is behind its nearest point, in heights, by its box's aspect: not a
# vehicle after all, then seen from behind, at an angle and from the side.
_ASPECTS, _VEHICLE_SETBACKS = np.array([[0.75, 1.0, 2.2, 2.8], [0.0, 1.3, 1.3, 0.7]])
_VEHICLE_HEIGHTS = 1.0, 1.3  # m: below the first it is no vehicle, and above the second it is


def believed(classes: Iterable[object], aspects: Floats) -> Floats:
    """Return a `Shape` in each column, given each box's width over its height."""
    wide = (aspects > _WIDE_ASPECT).tolist()
    return np.frombuffer(b"".join(map(_shape, classes, wide))).reshape(-1, len(Shape._fields)).T


def is_vehicle(name: object) -> bool:
    """Tell whether a class names something far longer than it is wide."""
    return _NAMED.get(str(name).lower(), ANYTHING).vehicle == 1


def setbacks(heights: Floats, aspects: Floats, vehicle: Floats | float) -> Floats:
    """Return the metres from each object's nearest point to its centre.

    Anything but a vehicle is taken to be as deep as it is wide, or high if that is less.
    """
    by_size = np.interp(heights, _VEHICLE_HEIGHTS, (0, 1))
    lengthwise = np.interp(aspects, _ASPECTS, _VEHICLE_SETBACKS)
    lengthwise *= np.where(np.isnan(vehicle), by_size, vehicle)
    return heights * np.maximum(lengthwise, np.minimum(aspects, 1) / 2)


@functools.lru_cache(maxsize=256)
def _shape(name: object, wide: bool) -> bytes:
    """Return a shape as float64s, which join into an array faster than tuples do."""
    return np.array(_NAMED.get(str(name).lower(), _WIDE if wide else _NARROW)).tobytes()
