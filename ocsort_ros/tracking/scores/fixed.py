"""The user's own score threshold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats
from ocsort_ros.tracking.detections import CONFIDENCE_AT_THRESHOLD
from ocsort_ros.tracking.scores.learned import ScoreEstimate


@dataclass(frozen=True)
class FixedThreshold:
    """A threshold that stays, whatever the estimate says."""

    value: float

    def threshold(self, estimate: ScoreEstimate) -> float:
        """Return the score above which a detection is strong."""
        return self.value

    def score_at(self, estimate: ScoreEstimate, share: float) -> float:
        """Return the score that lies a share of the way from nothing to the threshold."""
        return self.value * share

    def confidences(self, estimate: ScoreEstimate, scores: Floats) -> Floats:
        """Return a frame's scores on the papers' scale."""
        return np.minimum(scores * (CONFIDENCE_AT_THRESHOLD / (self.value + TINY)), 1.0)
