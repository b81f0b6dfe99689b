"""What a box filter's four coordinates are, and how noisy."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.clock import NOMINAL_STEP
from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.box import Box
from ocsort_ros.tracking.constants import MotionConstants
from ocsort_ros.tracking.detections import TYPICAL_CONFIDENCE
from ocsort_ros.tracking.motion.kalman import BoxFilter, KalmanFilter, Noise

# Of a typical detection, in box sizes squared.
_CENTRE_VARIANCE: Final = 0.05 * 0.05
_SIZE_VARIANCE: Final = 0.035 * 0.035

Variances = tuple[float, float, float, float]  # of x, y, width and height, in box sizes squared


class BoxModel:
    """A choice of the two coordinates beside the centre, with the noise of all four."""

    def __init__(self, x: Noise, y: Noise, first: Noise, second: Noise) -> None:
        self.x = x
        self.y = y
        self.first = first
        self.second = second

    def encode(self, width: float, height: float) -> tuple[float, float]:
        """Return the two coordinates of a size."""
        raise NotImplementedError

    def size(self, box_filter: BoxFilter) -> tuple[float, float]:
        """Return a filter's width and height, which are above zero."""
        raise NotImplementedError

    def zoom_factors(self, zoom: float) -> tuple[float, float]:
        """Return by how much the two coordinates grow if both sides grow by `zoom`."""
        raise NotImplementedError

    def variance_factor(self, zoom: float) -> float:
        """Return by how much the centre's variances grow in such a zoom."""
        raise NotImplementedError

    def noise_factor(self, confidence: float) -> float:
        """Return the variance of a detection with some confidence, over a typical one's."""
        raise NotImplementedError

    def in_noise_units(self, pixels: float, size: float) -> float:
        """Return a distance in the unit of the centre's noise, given the box's size along it."""
        raise NotImplementedError

    def innovation_variances(self, box_filter: BoxFilter, confidence: float) -> Variances:
        """Return how far the next detection is expected to lie from a filter's box."""
        raise NotImplementedError

    def box(self, box_filter: BoxFilter) -> Box:
        """Return a filter's box."""
        width, height = self.size(box_filter)
        return Box(box_filter.x.value, box_filter.y.value, width, height)

    def initiate(self, box: Box) -> BoxFilter:
        """Return a filter that starts at a box, at rest."""
        first, second = self.encode(box.width, box.height)
        return BoxFilter(
            KalmanFilter(box.x, self.x.initial_value, self.x.initial_rate),
            KalmanFilter(box.y, self.y.initial_value, self.y.initial_rate),
            KalmanFilter(first, self.first.initial_value, self.first.initial_rate),
            KalmanFilter(second, self.second.initial_value, self.second.initial_rate),
        )

    def place(self, box_filter: BoxFilter, box: Box) -> None:
        """Put a filter at another box, and leave its rates and variances."""
        box_filter.x.value = box.x
        box_filter.y.value = box.y
        box_filter.first.value, box_filter.second.value = self.encode(box.width, box.height)

    def predict(self, box_filter: BoxFilter, seconds: float, agility: float) -> None:
        """Let time pass. `agility` is a factor on the process noise."""
        box_filter.x.predict(seconds, self.x, agility)
        box_filter.y.predict(seconds, self.y, agility)
        box_filter.first.predict_size(seconds, self.first, agility)
        box_filter.second.predict_size(seconds, self.second, agility)

    def correct(self, box_filter: BoxFilter, box: Box, confidence: float) -> None:
        """Take in a box that was detected with some confidence."""
        factor = self.noise_factor(confidence)
        first, second = self.encode(box.width, box.height)
        box_filter.x.correct(box.x, self.x.measurement * factor)
        box_filter.y.correct(box.y, self.y.measurement * factor)
        box_filter.first.correct(first, self.first.measurement * factor)
        box_filter.second.correct(second, self.second.measurement * factor)


class WidthHeight(BoxModel):
    """Width and height, with every variance in box sizes squared.

    A filter's gains depend only on ratios of variances, so the size cancels and never has to be
    multiplied in. That is why the scale of the coordinates does not matter.
    """

    def __init__(self, constants: MotionConstants, agility: float) -> None:
        growth_drift = constants.growth_drift * agility
        size = Noise(
            _SIZE_VARIANCE,
            constants.first_growth,
            constants.size_drift,
            growth_drift,
            _SIZE_VARIANCE,
        )
        across = _centre_noise(constants, 1.0, agility)
        down = _centre_noise(constants, constants.vertical_share, agility)
        super().__init__(across, down, size, size)

    def encode(self, width: float, height: float) -> tuple[float, float]:
        """Return the size as it is."""
        return width, height

    def size(self, box_filter: BoxFilter) -> tuple[float, float]:
        """Return the two coordinates."""
        width, height = box_filter.first.value, box_filter.second.value
        return width if width > TINY else TINY, height if height > TINY else TINY

    def zoom_factors(self, zoom: float) -> tuple[float, float]:
        """Let both grow alike."""
        return zoom, zoom

    def variance_factor(self, zoom: float) -> float:
        """Keep the variances, which are relative to the box."""
        return 1.0

    def noise_factor(self, confidence: float) -> float:
        """Trust a doubtful detection less."""
        return TYPICAL_CONFIDENCE / (abs(confidence) + TINY)

    def in_noise_units(self, pixels: float, size: float) -> float:
        """Return the distance in box sizes."""
        return pixels / size

    def innovation_variances(self, box_filter: BoxFilter, confidence: float) -> Variances:
        """Add the detection's variances to the filter's."""
        factor = self.noise_factor(confidence)
        return (
            abs(box_filter.x.variance) + _CENTRE_VARIANCE * factor,
            abs(box_filter.y.variance) + _CENTRE_VARIANCE * factor,
            abs(box_filter.first.variance) + _SIZE_VARIANCE * factor,
            abs(box_filter.second.variance) + _SIZE_VARIANCE * factor,
        )


class AreaAspect(BoxModel):
    """SORT's area and aspect ratio, with variances in pixels. The aspect ratio has no rate."""

    def __init__(self) -> None:
        centre = _sort_noise(1e4, 0.01, 1.0)
        super().__init__(centre, centre, _sort_noise(1e4, 1e-4, 10.0), _sort_noise(0.0, 0.0, 10.0))

    def encode(self, width: float, height: float) -> tuple[float, float]:
        """Return the area and the aspect ratio."""
        return width * height, width / height

    def size(self, box_filter: BoxFilter) -> tuple[float, float]:
        """Return the sides that have this area and aspect ratio."""
        area, aspect = max(box_filter.first.value, TINY), max(box_filter.second.value, TINY)
        width = math.sqrt(area * aspect)
        return width, area / width

    def zoom_factors(self, zoom: float) -> tuple[float, float]:
        """Let the area grow, and keep the aspect ratio."""
        return zoom * zoom, 1.0

    def variance_factor(self, zoom: float) -> float:
        """Let the variances grow with the pixels."""
        return zoom * zoom

    def noise_factor(self, confidence: float) -> float:
        """Trust all detections alike."""
        return 1.0

    def in_noise_units(self, pixels: float, size: float) -> float:
        """Return the distance in pixels."""
        return pixels

    def innovation_variances(self, box_filter: BoxFilter, confidence: float) -> Variances:
        """Convert the centre's variances to box sizes, and add a typical detection's."""
        width, height = self.size(box_filter)
        across = abs(box_filter.x.variance) / (width * width) + _CENTRE_VARIANCE
        down = abs(box_filter.y.variance) / (height * height) + _CENTRE_VARIANCE
        return across, down, _SIZE_VARIANCE, _SIZE_VARIANCE


def _centre_noise(constants: MotionConstants, share: float, agility: float) -> Noise:
    value_drift = constants.centre_drift * share
    rate_drift = constants.speed_drift * share * agility
    return Noise(_CENTRE_VARIANCE, constants.first_speed, value_drift, rate_drift, _CENTRE_VARIANCE)


def _sort_noise(initial_rate: float, rate_drift: float, measurement: float) -> Noise:
    """Convert SORT's figures, which are for one frame, to seconds."""
    step = NOMINAL_STEP
    return Noise(10.0, initial_rate / step**2, 1 / step, rate_drift / step**3, measurement)
