"""What a detector's scores are worth, learned from which of them persist.

Scores mean something else for each detector: one's true boxes score 0.4, another's 40. So the
tracker works in *confidences*, on whose scale a typical true box has 0.9, or a fixed threshold the
papers' 0.6. Only ratios of scores are used, so multiplying them all changes nothing.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats

CONFIDENCE_AT_THRESHOLD = 0.6
TYPICAL_CONFIDENCE = 0.9

_THRESHOLD_SHARE = 0.635  # of the typical score of a lasting track
# Scores that crowd the detector's highest leave its clutter high too, so the threshold lies nearer:
_LEAST_MARGIN = 0.12  # of the typical score,
_MARGIN_PER_HEADWAY = 1.3  # and so many times the distance from that to the highest
_USUAL_JITTER = 0.1  # of the typical score, from frame to frame; more lowers the threshold
_CLUTTER_ODDS = 3.0  # fleeting tracks for each lasting one, among scores that count as clutter
_CLUTTER_PROOF = 2  # fleeting tracks beyond those odds, before any score does

# How much is kept.
_SAMPLES = 1024  # scores of lasting tracks
_VERDICTS = 128  # tracks, with whether they lasted
_FIRST_FRAMES = 64  # whose scores stand in until a track has lasted
_JITTER_MEMORY = 300  # changes of score


class ScoreScale:
    """A threshold that follows the detector, in constant memory.

    Only tracks that last move it, so no amount of flicker in an empty scene can lower it.

    Attributes:
        fixed: The user's threshold, which replaces the learned one, or None.
        clutter: The score up to which nearly all new tracks have been fleeting.
    """

    def __init__(self, fixed: float | None) -> None:
        self.fixed = fixed
        self.clutter = -math.inf
        self._zero = 0.0  # the score of nothing at all; lower for detectors with negative scores
        self._typical = self._jitter = 0.0
        self._highest = math.inf
        self._changes = 2  # so that the first one does not decide alone
        self._samples = np.empty(0)
        self._first: deque[float] = deque(maxlen=_FIRST_FRAMES)
        self._verdicts: deque[tuple[float, bool]] = deque(maxlen=_VERDICTS)
        self._new_verdicts = False

    @property
    def threshold(self) -> float:
        """The score above which a detection is strong. Learned, it is 0 before any detection."""
        if self.fixed is not None:
            return self.fixed
        if not (self._first or len(self._samples)):
            return 0.0
        span = self._span
        margin = _LEAST_MARGIN * span + _MARGIN_PER_HEADWAY * (self._highest - self._typical)
        return self._typical - min(margin, (1 - _THRESHOLD_SHARE) * span)

    @property
    def _span(self) -> float:
        # A detector that gives every box the same score, even zero, gives only strong ones.
        return max(self._typical - self._zero, self._jitter / _USUAL_JITTER) or 1.0

    def score_at(self, share: float) -> float:
        """Return the score that lies a share of the way from nothing to the threshold."""
        if self.fixed is not None:
            return self.fixed * share
        return share * self.threshold + (1 - share) * (self._typical - self._span)

    def confidences(self, scores: Floats) -> Floats:
        """Return the scores on the papers' scale, up to 1."""
        if self.fixed is not None:
            return np.minimum(scores * (CONFIDENCE_AT_THRESHOLD / (self.fixed + TINY)), 1.0)
        span = self._span
        return np.minimum((scores + (span - self._typical)) * (TYPICAL_CONFIDENCE / span), 1.0)

    def meet(self, scores: Floats) -> None:
        """Take note of a frame's scores. Until a track has lasted, the best frame's are typical."""
        if self.fixed is not None or not len(scores):
            return
        self._zero = min(self._zero, scores.item(scores.argmin()))
        if not len(self._samples):
            self._first.append(_weighted_median(scores, self._zero))
            self._typical = max(self._first)

    def sample(self, scores: Floats) -> None:
        """Learn from the latest scores of lasting tracks, and from the verdicts so far."""
        if len(scores):
            self._samples = np.concatenate([scores, self._samples])[:_SAMPLES]
            self._typical = _weighted_median(self._samples, self._zero)
            self._highest = float(self._samples.max())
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
