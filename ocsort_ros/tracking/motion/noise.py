"""How far detections stray from their tracks, as the stream itself shows."""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats

_LEAST_SCATTER = 0.1  # so that it can grow again
_OUTLIER = 3.0  # times the mean, at which an innovation is clipped
_MEMORY = 300  # innovations, over which the means are taken
_PRIOR = 6  # innovations that the model's own figures count for
_DEVIATION_PER_MEAN = math.sqrt(math.pi / 2)  # of a Gaussian's absolute values


class NoiseEstimate:
    """What recent innovations say about this detector and these objects.

    Attributes:
        scatter: (4, 1): the innovations' deviation, over the one that the filter expects.
        lag: How much of a detection's offset from its filter is still there at the next one:
            none if it is the detector's noise, and all or more if the filter trails the object.
        agility: The factor on the filter's process noise that follows from that.
    """

    def __init__(self) -> None:
        self.scatter = np.ones((4, 1))
        self.lag, self.agility = 0.5, 1.0
        self._residual = 0.01  # the mean size of that offset, in box sizes
        self._count = _PRIOR

    def learn(self, offsets: Floats, variances: Floats, residuals: Floats, power: float) -> None:
        """Take in some innovations of steady tracks, all in box sizes.

        Args:
            offsets: The (4, N) innovations.
            variances: Those that the filters expected of them.
            residuals: How far the detections before lay from the filters that had taken them in.
            power: How steeply the agility follows the lag.
        """
        if not (count := offsets.shape[1]):
            return
        self._count = max(min(self._count + count, _MEMORY), count)
        share, sizes = count / self._count, _DEVIATION_PER_MEAN * np.abs(offsets / variances**0.5)
        clipped = np.minimum(sizes, _OUTLIER * (self.scatter + _LEAST_SCATTER))
        scatter = self.scatter + share * (clipped.sum(1, keepdims=True) / count - self.scatter)
        self.scatter = np.maximum(scatter, _LEAST_SCATTER)

        before, each = (1 - share) * self._residual, share / offsets.size
        self._residual = before + each * float(np.abs(residuals).sum()) + TINY
        carried = each * float((np.sign(residuals) * offsets).sum())
        self.lag = (before * self.lag + carried) / self._residual
        self.agility = math.exp(power * min(max(self.lag - 0.5, -1.0), 1.0))


def innovations(predicted: Floats, extents: Floats) -> Floats:
    """Return how far extents lie from the predicted ones, in the larger width and height."""
    sizes = np.maximum(predicted[2:], extents[2:])
    return ((extents - predicted).reshape(2, 2, -1) / sizes).reshape(4, -1)
