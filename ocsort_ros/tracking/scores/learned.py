"""What a detector's scores are worth, learned from the tracks that last.

Scores mean something else for each detector: one's true boxes score 0.4, another's 40. So the
tracker works in *confidences*, on whose scale a typical true box has 0.9.

All of it can be unlearned. A scale is the median over the last few seconds in which anything was
tracked, so no single score moves it. And whatever the scale, the best box of a frame is given a
chance, so a steady object gets a track and then sets the scale anew.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass
from statistics import median

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Labels, any_of
from ocsort_ros.tracking.constants import ScoreConstants
from ocsort_ros.tracking.detections import CONFIDENCE, MARGIN, SCORE, TYPICAL_CONFIDENCE, Detections

_STEPS = 16  # adaptation steps, over which a scale is the median
_MAX_CLASSES = 128  # with a scale of their own; the one longest unseen makes room
_BEST_CONFIDENCE = 0.45  # the least that the best box of its class in a frame is given,
_NEXT_TO_NOTHING = 0.15  # unless its score is under this


class Scale:
    """The best score among the lasting tracks, and the jitter of their scores."""

    def __init__(self, typical: float = 0.0) -> None:
        self.typical, self.jitter = typical, 0.0
        self.samples: deque[tuple[float, float]] = deque(maxlen=_STEPS)

    def learn(self, scores: Floats, changes: Floats) -> None:
        """Take in the latest scores of some lasting tracks, and how each has just changed."""
        self.samples.append((float(scores.max()), median(np.abs(changes).tolist())))
        self.typical, self.jitter = map(median, zip(*self.samples, strict=True))


class ScoreEstimate:
    """The scale of all scores, or None before the first, and that of each class that has lasted."""

    def __init__(self) -> None:
        self.overall: Scale | None = None
        self.classes: dict[Hashable, Scale] = {}

    def learn(self, scores: Floats, changes: Floats, labels: Labels) -> None:
        """Take in the latest scores of the lasting tracks, their changes and their classes."""
        if self.overall is None or not len(scores):
            return
        self.overall.learn(scores, changes)
        for label in list(dict.fromkeys(labels.tolist()))[:_MAX_CLASSES]:
            if label is not None:
                scale = self.classes[label] = self.classes.pop(label, Scale())
                own = labels == label
                scale.learn(scores[own], changes[own])
        while len(self.classes) > _MAX_CLASSES:
            del self.classes[next(iter(self.classes))]


@dataclass(frozen=True)
class LearnedThreshold:
    """A threshold that follows the detector, class by class."""

    constants: ScoreConstants

    def threshold(self, estimate: ScoreEstimate) -> float:
        """Return the score above which a detection of no known class is strong; 0 before any."""
        if estimate.overall is None:
            return 0.0
        typical, gain, margin = self._terms(estimate.overall)
        return typical - margin / gain

    def rate(self, estimate: ScoreEstimate, detections: Detections) -> None:
        """Give the detections their confidences, and their margins over the threshold."""
        data, scores = detections.data, detections.data[SCORE]
        if not len(scores):
            return
        best = scores.item(scores.argmax())
        overall = estimate.overall = estimate.overall or Scale(best)
        if not overall.samples:  # until a track has lasted, the best score so far is typical
            overall.typical = max(overall.typical, best)
        typical, gain, margin, best = self._by_class(estimate, overall, detections, best)

        excess = (scores - typical) * gain
        if any_of(np.asarray(TYPICAL_CONFIDENCE + (best - typical) * gain < _BEST_CONFIDENCE)):
            lifted = _BEST_CONFIDENCE * scores / np.where(best > _NEXT_TO_NOTHING, best, np.nan)
            excess = np.fmax(excess, lifted - TYPICAL_CONFIDENCE)
        data[MARGIN] = excess + margin
        data[CONFIDENCE] = np.minimum(excess + TYPICAL_CONFIDENCE, 1.0)

    def _terms(self, scale: Scale) -> tuple[float, float, float]:
        """Return the typical score, the confidence per unit of score, and the margin."""
        constants = self.constants
        # A detector that gives every box the same score, even zero, gives only strong ones.
        span = max(abs(scale.typical), scale.jitter / constants.usual_jitter, TINY)
        margin = constants.least_margin + constants.margin_per_jitter * scale.jitter / span
        return scale.typical, TYPICAL_CONFIDENCE / span, margin

    def _by_class(
        self, estimate: ScoreEstimate, overall: Scale, detections: Detections, best: float
    ) -> tuple[Floats | float, ...]:
        """Return `_terms` and the best score of its class: for each detection, or one for all."""
        labels = [None] if detections.labels is None else detections.labels.tolist()
        places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        terms = [self._terms(estimate.classes.get(label, overall)) for label in places]
        if len(places) == 1:
            return *terms[0], best
        classes, bests = (
            np.array([places[label] for label in labels]),
            np.full(len(places), -np.inf),
        )
        np.maximum.at(bests, classes, detections.data[SCORE])
        return *np.array(terms).T[:, classes], bests[classes]
