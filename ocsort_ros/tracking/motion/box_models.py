"""What the filter's four coordinates are, and how noisy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.clock import NOMINAL_STEP
from ocsort_ros.tracking.constants import MotionConstants
from ocsort_ros.tracking.detections import TYPICAL_CONFIDENCE
from ocsort_ros.tracking.motion.kalman import VALUE, VALUE_VARIANCE, Noise

_CENTRE_DEVIATION = 0.05  # of a typical detection, in box sizes
_SIZE_DEVIATION = 0.035
_DETECTION = np.repeat([[_CENTRE_DEVIATION], [_SIZE_DEVIATION]], 2, axis=0) ** 2


@dataclass(frozen=True, eq=False)
class BoxModel:
    """A choice of filter coordinates. The first two are always the centre.

    Attributes:
        encode: From extents to coordinates.
        decode: Back again. Either may return its argument.
        noise: The filter's variances.
        zoom_powers: (2, 1): the power of a zoom by which each size coordinate grows.
        noise_in_pixels: Whether the variances are in pixels, and not in box sizes.
    """

    encode: Callable[[Floats], Floats]
    decode: Callable[[Floats], Floats]
    noise: Noise
    zoom_powers: Floats
    noise_in_pixels: bool

    def variance(self, confidences: Floats) -> Floats:
        """Return the variances of detections. Except in SORT's model, a doubtful one has more."""
        if self.noise_in_pixels:
            return self.noise.measurement
        return self.noise.measurement * (TYPICAL_CONFIDENCE / confidences)

    def expected_variances(self, filters: Floats, confidences: Floats | None = None) -> Floats:
        """Return the (4, N) variances of the extents' innovations, in box sizes."""
        if not self.noise_in_pixels:
            own = _DETECTION if confidences is None else self.variance(confidences)
            return filters[VALUE_VARIANCE] + own
        centres = filters[VALUE_VARIANCE, :2] / self.decode(filters[VALUE])[2:] ** 2
        return np.concatenate([centres, np.zeros_like(centres)]) + _DETECTION


def _column(*values: float) -> Floats:
    return np.array(values, dtype=float)[:, None]


def _by_kind(centre: float, size: float) -> Floats:
    return _column(centre, centre, size, size)


def width_height(constants: MotionConstants, agility: float) -> BoxModel:
    """Centre, width and height, with every variance in box sizes squared.

    A filter's gains depend only on ratios of variances, so the size cancels and never has to be
    multiplied in. That is why the scale of the coordinates does not matter.
    """
    flat = _column(1, constants.vertical_share, 1, 1)
    noise = Noise(
        initial_value=_DETECTION,
        initial_rate=_by_kind(constants.first_speed, constants.first_growth),
        value_drift=_by_kind(constants.centre_drift, constants.size_drift) * flat,
        rate_drift=_by_kind(constants.speed_drift, constants.growth_drift) * flat * agility,
        measurement=_DETECTION,
    )
    return BoxModel(np.asarray, np.asarray, noise, _column(1, 1), False)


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
