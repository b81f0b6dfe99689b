"""How far detections stray from their tracks, as the stream itself shows."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.box import Box

_LEAST_SCATTER: Final = 0.1  # so that it can grow again
_OUTLIER: Final = 3.0  # times the mean, at which an innovation is clipped
_MEMORY: Final = 300  # innovations, over which the means are taken
_PRIOR: Final = 6  # innovations that the model's own figures count for
_NEW_SHAPE: Final = 0.2  # the change in the logarithm of the aspect ratio that is more than noise
_EVEN: Final = 0.12  # one side shrinks as the other grows, if each has a seventh of that change
_SHAPES: Final = 40  # such changes, over which the share of turns is taken
_LEAST_TURNING: Final = 0.01
_ROUNDING: Final = 1e-9  # box sizes; a smaller residual has no sign
_DEVIATION_PER_MEAN: Final = math.sqrt(math.pi / 2)  # of a Gaussian's absolute values


class Innovation:
    """One coordinate of one match, in box sizes.

    Attributes:
        offset: How far the detection lies from the prediction.
        variance: What the filter expected of that.
        residual: How far the detection before lay from the filter that had taken it in.
    """

    def __init__(self, offset: float, variance: float, residual: float) -> None:
        self.offset = offset
        self.variance = variance
        self.residual = residual


class NoiseEstimate:
    """What recent innovations say about this detector and these objects.

    Attributes:
        scatter: For x, y, width and height: the innovations' deviation, over the expected one.
        lag: How much of a detection's offset from its filter is still there at the next one:
            none if it is the detector's noise, and all or more if the filter trails the object.
        agility: The factor on the filter's process noise that follows from that.
        turning: The share of the changes of shape that have kept the box's diagonal, as when a long
            object turns in the picture's plane.
    """

    def __init__(self) -> None:
        self.scatter = [1.0, 1.0, 1.0, 1.0]
        self.lag = 0.5
        self.agility = 1.0
        self.turning = 0.1
        self._changes = _PRIOR
        self._residual = 0.01  # the mean size of that offset, in box sizes
        self._count = _PRIOR

    def objects_turn(self) -> bool:
        """Tell whether that is what most changes of shape are."""
        return self.turning > 0.5

    def learn_shape(self, before: Box, after: Box) -> None:
        """Take in two successive boxes of a track."""
        change = abs(math.log(after.width * before.height / (before.width * after.height)))
        if change > _NEW_SHAPE:
            wider = math.log(after.width / before.width)
            taller = math.log(after.height / before.height)
            is_turn = -wider * taller > _EVEN * change * change
            self._changes = min(self._changes + 1, _SHAPES)
            self.turning += ((1.0 if is_turn else _LEAST_TURNING) - self.turning) / self._changes

    def learn(self, matches: list[list[Innovation]], power: float) -> None:
        """Take in the four innovations of each of some steady tracks.

        `power` is how steeply the agility follows the lag.
        """
        if not matches:
            return
        self._count = max(min(self._count + len(matches), _MEMORY), len(matches))
        share = len(matches) / self._count
        for coordinate, scatter in enumerate(self.scatter):
            mean = _mean_deviation([match[coordinate] for match in matches], scatter)
            self.scatter[coordinate] = max(scatter + share * (mean - scatter), _LEAST_SCATTER)

        residuals = carried = 0.0
        for match in matches:
            for each in match:
                residuals += abs(each.residual)
                if abs(each.residual) > _ROUNDING:
                    carried += each.offset if each.residual > 0 else -each.offset
        before, weight = (1 - share) * self._residual, share / (4 * len(matches))
        self._residual = before + weight * residuals + TINY
        self.lag = (before * self.lag + weight * carried) / self._residual
        self.agility = math.exp(power * min(max(self.lag - 0.5, -1.0), 1.0))


def _mean_deviation(innovations: list[Innovation], scatter: float) -> float:
    """Return the deviation of some innovations, over the expected one, with outliers clipped."""
    total, most = 0.0, _OUTLIER * (scatter + _LEAST_SCATTER)
    for each in innovations:
        total += min(_DEVIATION_PER_MEAN * abs(each.offset / math.sqrt(each.variance)), most)
    return total / len(innovations)
