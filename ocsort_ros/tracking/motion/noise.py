"""How far a detection may lie from its track: the filter's uncertainty, as the data bear it out.

Distances are in box sizes, as the width_height model's variances are.
"""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking.motion import kalman, truncation
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.table import STATIONARY, TrackTable

_USUAL_NOISE = 0.03  # the mean innovation of a good detector
_TRUSTED_NOISE = 0.045  # of heights, up to which they are relied on in full
_LEAST = np.array([0.1, 0.002])[:, None, None]  # scatter and noise, so that they can grow again
_OUTLIER = 3.0  # times the mean, at which an innovation is clipped
_MEMORY = 300  # innovations, over which the means are taken
_PRIOR = 10  # innovations that the model's own figures count for
_DEVIATION_PER_MEAN = math.sqrt(math.pi / 2)  # of a Gaussian's absolute values

_MANOEUVRE = 0.3  # the share of its predicted travel by which an object may miss it
_STILL_SLACK = 0.2  # how far something that stood still may have moved
_SIZE_SLACK = 0.05
_TAIL = (
    2.0  # degrees of freedom of Student's t: objects manoeuvre more often than a Gaussian allows
)

_BIRTHS_GAIN = 0.02  # the share of the birth rate that comes from the latest frame
_LEAST_BIRTHS = 0.005  # per detector frame
_SPEED_GAIN = 0.3  # the share of the usual speed that comes from the latest lasting tracks


class NoiseEstimate:
    """What recent innovations say about this detector and these objects.

    Attributes:
        scatter: (4, 1): innovations' mean size, in the deviations that the filter expects.
        mean: (4, 1): their mean size in box sizes.
        sudden: (2, 1): the changes of size that are too large for noise, if any are.
        lag: How much of a detection's offset from its filter is still there at the next one:
            none if it is the detector's noise, and all or more if the filter trails the object.
    """

    def __init__(self) -> None:
        self._means = np.stack([np.ones((4, 1)), np.full((4, 1), _USUAL_NOISE)])
        self.scatter, self.mean = self._means
        self.sudden = truncation.sudden_changes(self.mean)
        self.lag = 1.0
        self._residual = _USUAL_NOISE / 2  # the mean size of that offset
        self._count = _PRIOR
        self._births = 0.1  # per detector frame
        self._squared_speed = 0.0  # of young tracks along one axis, in px/s

    @property
    def trust(self) -> float:
        """How well the boxes' heights can be relied on: 1, or less for a noisy detector."""
        return _TRUSTED_NOISE / max(self.mean.item(3), _TRUSTED_NOISE)

    def learn(self, offsets: Floats, variances: Floats, residuals: Floats) -> None:
        """Take in some innovations of steady tracks.

        Args:
            offsets: The (4, N) innovations.
            variances: Those that the filters expected of them.
            residuals: How far the detections before lay from the filters that had taken them in.
        """
        if count := offsets.shape[1]:
            self._count = max(min(self._count + count, _MEMORY), count)
            sizes = np.abs([offsets / np.sqrt(variances), offsets])
            total = np.minimum(sizes, _OUTLIER * (self._means + _LEAST)).sum(2, keepdims=True)
            self._means += (total - count * self._means) / self._count
            self.sudden = truncation.sudden_changes(self.mean)
            self._learn_lag(offsets, residuals, count / self._count)

    def _learn_lag(self, offsets: Floats, residuals: Floats, share: float) -> None:
        before = (1 - share) * self._residual
        self._residual = before + share * float(np.abs(residuals).mean()) + TINY
        carried = float((np.sign(residuals) * offsets).mean())
        self.lag = (before * self.lag + share * carried) / self._residual

    def learn_births(self, births: int) -> None:
        """Take in how many strong detections of one frame were new."""
        self._births += _BIRTHS_GAIN * (births - self._births)

    def learn_speeds(self, velocities: Floats) -> None:
        """Take in the (2, N) velocities of tracks that have just proved to last."""
        if velocities.size:
            self._squared_speed += _SPEED_GAIN * (np.mean(velocities**2) - self._squared_speed)

    def variances(
        self, table: TrackTable, tracks: Indices, model: BoxModel, clock: Clock
    ) -> Floats:
        """Return the (4, N) variances of some tracks' next detections."""
        state, newborn = table.filter.take(tracks, 2), table.hits[tracks] == 1
        scale = (_DEVIATION_PER_MEAN * np.maximum(self.scatter, _LEAST[0])) ** 2
        variances = state[kalman.VALUE_VARIANCE] + model.noise.measurement
        variances *= np.maximum(scale, newborn)  # the scatter says nothing of a newborn's speed
        squared_speeds = (_MANOEUVRE * np.hypot(*state[kalman.RATE, :2])) ** 2
        squared_speeds += newborn * self._squared_speed
        gaps = clock.now - table.seen_at[tracks]
        variances[:2] += squared_speeds * (gaps / state[kalman.VALUE, 2:]) ** 2
        variances[2:] += _SIZE_SLACK**2
        stationary = table.status[tracks] == STATIONARY
        return np.minimum(variances, np.where(stationary, _STILL_SLACK**2, np.inf))

    def log_odds(self, offsets: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Return how much likelier each pair is one object than two, and its squared distance."""
        squares = (offsets**2 / variances).reshape(2, 2, -1).sum(1)  # of the centre and the size
        surprise = (_TAIL / 2 + 1) * np.log1p(squares / _TAIL).sum(0)
        rarity = -math.log(self._births + _LEAST_BIRTHS)
        return rarity - surprise - np.log(variances[0] * variances[1]) / 2, squares[0]


def innovations(predicted: Floats, extents: Floats) -> Floats:
    """Return how far extents lie from the predicted ones, in their mean width and height."""
    sizes = (predicted[2:] + extents[2:]) / 2
    return ((extents - predicted).reshape(2, 2, -1) / sizes).reshape(4, -1)
