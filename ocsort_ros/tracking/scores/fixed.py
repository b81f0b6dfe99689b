"""The user's own score threshold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import TINY
from ocsort_ros.tracking.detections import (
    CONFIDENCE,
    CONFIDENCE_AT_THRESHOLD,
    MARGIN,
    SCORE,
    Detections,
)
from ocsort_ros.tracking.scores.learned import ScoreEstimate


@dataclass(frozen=True)
class FixedThreshold:
    """A threshold that stays, whatever the estimate says."""

    value: float

    def threshold(self, estimate: ScoreEstimate) -> float:
        """Return the score above which a detection is strong."""
        return self.value

    def rate(self, estimate: ScoreEstimate, detections: Detections) -> None:
        """Give the detections their confidences, and their margins over the threshold."""
        data, gain = detections.data, CONFIDENCE_AT_THRESHOLD / (self.value + TINY)
        data[MARGIN] = (data[SCORE] - self.value) * gain
        data[CONFIDENCE] = np.minimum(data[SCORE] * gain, 1.0)
