"""What the filter's four coordinates are, and how noisy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.clock import NOMINAL_STEP
from ocsort_ros.tracking.constants import MotionConstants
from ocsort_ros.tracking.detections import TYPICAL_CONFIDENCE
from ocsort_ros.tracking.motion.kalman import Noise

# The width_height model's figures, in box sizes and seconds.
_CENTRE_DEVIATION = 0.05  # of a typical detection
_SIZE_DEVIATION = 0.07
_FIRST_SPEED = 4.0  # the variance of a new track's velocity
_FIRST_GROWTH = 1.0  # and of its size's rate
_GROWTH_DRIFT = 0.003  # the variance that this rate gains per second


@dataclass(frozen=True, eq=False)
class BoxModel:
    """A choice of filter coordinates. The first two are always the centre.

    Attributes:
        encode: From extents to coordinates.
        decode: Back again. Either may return its argument.
        noise: The filter's variances.
        zoom_powers: (2, 1): the power of a zoom by which each size coordinate grows.
        noise_in_pixels: Whether the variances are in pixels, and not in box sizes.
        doubt_power: How steeply a detection's variance grows as its confidence falls.
    """

    encode: Callable[[Floats], Floats]
    decode: Callable[[Floats], Floats]
    noise: Noise
    zoom_powers: Floats
    noise_in_pixels: bool
    doubt_power: float = 0.0

    def variance(self, confidences: Floats) -> Floats:
        """Return the variances of detections. Except in SORT's model, a doubtful one has more."""
        if self.noise_in_pixels:
            return self.noise.measurement
        return self.noise.measurement * (TYPICAL_CONFIDENCE / confidences) ** self.doubt_power


def _column(*values: float) -> Floats:
    return np.array(values, dtype=float)[:, None]


def width_height(constants: MotionConstants, agility: float) -> BoxModel:
    """Centre, width and height, with every variance in box sizes squared.

    A filter's gains depend only on ratios of variances, so the size cancels and never has to be
    multiplied in. That is why the scale of the coordinates does not matter.
    """
    measurement = (
        _column(_CENTRE_DEVIATION, _CENTRE_DEVIATION, _SIZE_DEVIATION, _SIZE_DEVIATION) ** 2
    )
    flat = _column(1, constants.vertical_share, 1, 1)
    centre, size, speed = constants.centre_drift, constants.size_drift, constants.speed_drift
    noise = Noise(
        initial_value=measurement,
        initial_rate=_column(_FIRST_SPEED, _FIRST_SPEED, _FIRST_GROWTH, _FIRST_GROWTH),
        value_drift=_column(centre, centre, size, size) * flat,
        rate_drift=_column(speed, speed, _GROWTH_DRIFT, _GROWTH_DRIFT) * flat * agility,
        measurement=measurement,
    )
    return BoxModel(np.asarray, np.asarray, noise, _column(1, 1), False, constants.doubt_power)


def _to_area_aspect(extents: Floats) -> Floats:
    x, y, width, height = extents
    return np.array([x, y, width * height, width / height])


def _from_area_aspect(coordinates: Floats) -> Floats:
    x, y, area, aspect = coordinates
    width = np.sqrt(area * aspect)
    return np.array([x, y, width, area / width])


# SORT's filter. Its figures are per frame, hence the conversions; the aspect has no rate.
AREA_ASPECT = BoxModel(
    _to_area_aspect,
    _from_area_aspect,
    Noise(
        initial_value=_column(10, 10, 10, 10),
        initial_rate=_column(1e4, 1e4, 1e4, 0) / NOMINAL_STEP**2,
        value_drift=_column(1, 1, 1, 1) / NOMINAL_STEP,
        rate_drift=_column(0.01, 0.01, 1e-4, 0) / NOMINAL_STEP**3,
        measurement=_column(1, 1, 10, 10),
    ),
    zoom_powers=_column(2, 0),
    noise_in_pixels=True,
)
