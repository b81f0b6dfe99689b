"""What a detector's scores are worth, learned from which of them persist.

Scores mean something else for each detector: one's true boxes score 0.4, another's 40. So the
tracker works in *confidences*, on whose scale a typical true box has 0.9, or a fixed threshold the
papers' 0.6. Only ratios of scores are used, so multiplying them all changes nothing.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.detections import TYPICAL_CONFIDENCE

# Scores that crowd the detector's highest leave its clutter high too, so the threshold lies nearer:
_MARGIN_PER_HEADWAY = 1.3  # times the distance from the typical score to the highest
_USUAL_JITTER = 0.1  # of the typical score, from frame to frame; more lowers the threshold
_CLUTTER_ODDS = 3.0  # fleeting tracks for each lasting one, among scores that count as clutter
_CLUTTER_PROOF = 2  # fleeting tracks beyond those odds, before any score does

# How much is kept.
_SAMPLES = 1024  # scores of lasting tracks
_VERDICTS = 128  # tracks, with whether they lasted
_FIRST_FRAMES = 64  # whose scores stand in until a track has lasted
_JITTER_MEMORY = 300  # changes of score


@dataclass(frozen=True)
class LearnedThreshold:
    """A threshold that follows the detector."""

    constants: LifecycleConstants

    def threshold(self, estimate: ScoreEstimate) -> float:
        """Return the score above which a detection is strong; 0 before any detection."""
        if not estimate.is_known:
            return 0.0
        span, headway = estimate.span, estimate.highest - estimate.typical
        margin = self.constants.least_margin * span + _MARGIN_PER_HEADWAY * headway
        return estimate.typical - min(margin, (1 - self.constants.threshold_share) * span)

    def score_at(self, estimate: ScoreEstimate, share: float) -> float:
        """Return the score that lies a share of the way from nothing to the threshold."""
        return share * self.threshold(estimate) + (1 - share) * (estimate.typical - estimate.span)

    def confidences(self, estimate: ScoreEstimate, scores: Floats) -> Floats:
        """Take note of a frame's scores, and return them on the papers' scale."""
        estimate.meet(scores)
        span = estimate.span
        return np.minimum((scores + (span - estimate.typical)) * (TYPICAL_CONFIDENCE / span), 1.0)


class ScoreEstimate:
    """What is known of the detector's scores, in constant memory.

    Only tracks that last move it, so no amount of flicker in an empty scene can lower it.

    Attributes:
        typical: The score of a lasting track.
        highest: The highest that one has lately had.
        clutter: The score up to which nearly all new tracks have been fleeting.
    """

    def __init__(self) -> None:
        self.clutter = -math.inf
        self._zero = 0.0  # the score of nothing at all; lower for detectors with negative scores
        self.typical = self._jitter = 0.0
        self.highest = math.inf
        self._changes = 2  # so that the first one does not decide alone
        self._samples = np.empty(0)
        self._first: deque[float] = deque(maxlen=_FIRST_FRAMES)
        self._verdicts: deque[tuple[float, bool]] = deque(maxlen=_VERDICTS)
        self._new_verdicts = False

    @property
    def is_known(self) -> bool:
        """Whether there has been any score."""
        return bool(self._first or len(self._samples))

    @property
    def span(self) -> float:
        """The distance from the score of nothing at all to the typical one."""
        # A detector that gives every box the same score, even zero, gives only strong ones.
        return max(self.typical - self._zero, self._jitter / _USUAL_JITTER) or 1.0

    def meet(self, scores: Floats) -> None:
        """Take note of a frame's scores. Until a track has lasted, the best frame's are typical."""
        if not len(scores):
            return
        self._zero = min(self._zero, scores.item(scores.argmin()))
        if not len(self._samples):
            self._first.append(_weighted_median(scores, self._zero))
            self.typical = max(self._first)

    def sample(self, scores: Floats) -> None:
        """Learn from the latest scores of lasting tracks, and from the verdicts so far."""
        if len(scores):
            self._samples = np.concatenate([scores, self._samples])[:_SAMPLES]
            self.typical = _weighted_median(self._samples, self._zero)
            self.highest = float(self._samples.max())
        if self._new_verdicts:
            judged, lasted = np.array(sorted(self._verdicts)).T
            excess = np.where(lasted, -_CLUTTER_ODDS, 1.0).cumsum()
            self.clutter = judged[excess.argmax()] if excess.max() >= _CLUTTER_PROOF else -math.inf
            self._new_verdicts = False

    def note_changes(self, changes: Floats) -> None:
        """Learn by how much a track's score changes from one frame to the next."""
        if count := len(changes):
            self._changes = max(min(self._changes + count, _JITTER_MEMORY), count)
            self._jitter += (float(np.abs(changes).sum()) - count * self._jitter) / self._changes

    def judge(self, scores: Floats, *, lasted: bool) -> None:
        """Learn that some young tracks, with these scores, have lasted or have gone."""
        self._verdicts.extend((score, lasted) for score in scores.tolist())
        self._new_verdicts |= len(scores) > 0


def _weighted_median(scores: Floats, zero: float) -> float:
    """Weigh each score by its size, so that a long tail of junk counts for little."""
    ranked = np.sort(scores)
    weights = (ranked - zero).cumsum()
    return float(ranked[weights.searchsorted(weights[-1] / 2)])
