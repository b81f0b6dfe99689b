"""What a detector's scores are worth: by the user's threshold, or as the lasting tracks show.

Scores mean something else for each detector: one's true boxes score 0.4, another's 40. So the
tracker works in *confidences*, on whose scale a typical true box has 0.9.

All that is learned can be unlearned. A scale is the median over the last few seconds in which
anything was tracked, so no single score moves it. And whatever the scale, the best box of a frame
is given a chance, so a steady object gets a track and then sets the scale anew.
"""

from __future__ import annotations

from typing import Final

from ocsort_ros.basics import neighbours
from ocsort_ros.basics.limits import MAX_TOUCHING_PAIRS, TINY
from ocsort_ros.errors import InputError
from ocsort_ros.tracking.box import corners_of
from ocsort_ros.tracking.constants import ScoreConstants
from ocsort_ros.tracking.detections import CONFIDENCE_AT_THRESHOLD, TYPICAL_CONFIDENCE, Detection
from ocsort_ros.tracking.track import Track

_STEPS: Final = 16  # adaptation steps, over which a scale is the median
_MAX_CLASSES: Final = 128  # with a scale of their own; the one longest unseen makes room
_BEST_CONFIDENCE: Final = 0.45  # the least that the best box of its class in a frame is given,
_NEXT_TO_NOTHING: Final = 0.15  # unless its score is under this


def median(values: list[float]) -> float:
    """Return the median of one or more numbers."""
    ordered = sorted(values)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


class Scale:
    """The best score among the lasting tracks, and how much their scores change between frames."""

    def __init__(self, typical: float) -> None:
        self.typical = typical
        self.jitter = 0.0
        self._bests: list[float] = []
        self._changes: list[float] = []

    def has_learned(self) -> bool:
        """Tell whether any track has lasted."""
        return bool(self._bests)

    def learn(self, matches: list[tuple[Track, Detection]]) -> None:
        """Take in the new detections of some lasting tracks."""
        best = max([detection.score for _, detection in matches])
        changes = [abs(detection.score - track.latest.score) for track, detection in matches]
        self._bests = [*self._bests[1 - _STEPS :], best]
        self._changes = [*self._changes[1 - _STEPS :], median(changes)]
        self.typical = median(self._bests)
        self.jitter = median(self._changes)


class ScoreEstimate:
    """The scale of all scores, or None before the first, and that of each class that has lasted."""

    def __init__(self) -> None:
        self.overall: Scale | None = None
        self.classes: dict[object, Scale] = {}

    def learn(self, matches: list[tuple[Track, Detection]]) -> None:
        """Take in the new detections of the lasting tracks."""
        if self.overall is None or not matches:
            return
        self.overall.learn(matches)
        by_class: dict[object, list[tuple[Track, Detection]]] = {}
        for track, detection in matches:
            by_class.setdefault(track.label, []).append((track, detection))
        for label in list(by_class)[:_MAX_CLASSES]:
            if label is not None:
                scale = self.classes.pop(label, None) or Scale(0.0)
                scale.learn(by_class[label])
                self.classes[label] = scale
        while len(self.classes) > _MAX_CLASSES:
            del self.classes[next(iter(self.classes))]

    def copy(self) -> ScoreEstimate:
        """Return an estimate that a frame can be rated by without changing this one."""
        other = ScoreEstimate()
        other.classes = self.classes
        if self.overall is not None:
            other.overall = (
                self.overall if self.overall.has_learned() else Scale(self.overall.typical)
            )
        return other


class Screening:
    """Rates a frame's detections, and drops those that are too weak to play any part.

    Attributes:
        floor: The share of the threshold at or under which a detection is dropped.
    """

    def __init__(self, floor: float) -> None:
        self.floor = floor

    def threshold(self, estimate: ScoreEstimate) -> float:
        """Return the score above which a detection of no known class is strong."""
        raise NotImplementedError

    def screen(self, estimate: ScoreEstimate, detections: list[Detection]) -> list[Detection]:
        """Give the detections their confidences and margins. Return those that play a part."""
        raise NotImplementedError

    def refuse_piles(self, estimate: ScoreEstimate, detections: list[Detection]) -> None:
        """Make sure that the boxes which would play a part can be matched in bounded time.

        Raises:
            InputError: Hundreds of them lie on one spot. The estimate is unchanged.
        """
        if len(detections) * len(detections) < MAX_TOUCHING_PAIRS:
            return
        corners = corners_of([detection.box for detection in detections])
        if neighbours.count_in_columns(corners) < MAX_TOUCHING_PAIRS:
            return
        kept = self.screen(estimate.copy(), detections)
        corners = corners_of([detection.box for detection in kept])
        if len(neighbours.touching_pairs(corners, corners)[0]) >= MAX_TOUCHING_PAIRS:
            raise InputError(
                f"{len(kept)} detections overlap in {MAX_TOUCHING_PAIRS} pairs or more, "
                "which is the limit; turn on the detector's non-maximum suppression"
            )


class FixedThreshold(Screening):
    """The user's own threshold, which stays whatever the estimate says."""

    def __init__(self, floor: float, value: float) -> None:
        super().__init__(floor)
        self.value = value

    def threshold(self, estimate: ScoreEstimate) -> float:
        """Return the user's value."""
        return self.value

    def screen(self, estimate: ScoreEstimate, detections: list[Detection]) -> list[Detection]:
        """Scale the scores so that the threshold becomes the papers'."""
        gain = CONFIDENCE_AT_THRESHOLD / (self.value + TINY)
        for detection in detections:
            detection.margin = (detection.score - self.value) * gain
            detection.confidence = min(detection.score * gain, 1.0)
        return [each for each in detections if each.score > self.floor * self.value]


class _ClassRating:
    """How one class's scores become confidences in one frame.

    Attributes:
        typical: The score of a typical true box.
        gain: The confidence for each unit of score.
        margin: The confidence by which the threshold lies under a typical box's.
        best: The highest score of the class in the frame.
    """

    def __init__(self, scale: Scale, best: float, constants: ScoreConstants) -> None:
        # A detector that gives every box the same score, even zero, gives only strong ones.
        span = max(max(abs(scale.typical), scale.jitter / constants.usual_jitter), TINY)
        self.typical = scale.typical
        self.gain = TYPICAL_CONFIDENCE / span
        self.margin = constants.least_margin + constants.margin_per_jitter * scale.jitter / span
        self.best = best

    def is_faint(self) -> bool:
        """Tell whether even the best box would have too little confidence to get its chance."""
        return TYPICAL_CONFIDENCE + (self.best - self.typical) * self.gain < _BEST_CONFIDENCE


class LearnedThreshold(Screening):
    """A threshold that follows the detector, class by class."""

    def __init__(self, floor: float, constants: ScoreConstants) -> None:
        super().__init__(floor)
        self.constants = constants

    def threshold(self, estimate: ScoreEstimate) -> float:
        """Return the threshold of all classes together, or 0 before any detection."""
        if estimate.overall is None:
            return 0.0
        rating = _ClassRating(estimate.overall, 0.0, self.constants)
        return rating.typical - rating.margin / rating.gain

    def screen(self, estimate: ScoreEstimate, detections: list[Detection]) -> list[Detection]:
        """Measure each score from the typical one of its class."""
        if not detections:
            return detections
        ratings = self._ratings(estimate, detections)
        lifts_faint = any(rating.is_faint() for rating in ratings.values())
        for detection in detections:
            rating = ratings[detection.label]
            excess = (detection.score - rating.typical) * rating.gain
            if lifts_faint and rating.best > _NEXT_TO_NOTHING:
                lifted = _BEST_CONFIDENCE * detection.score / rating.best
                excess = max(excess, lifted - TYPICAL_CONFIDENCE)
            detection.margin = excess + rating.margin
            detection.confidence = min(excess + TYPICAL_CONFIDENCE, 1.0)
        if self.floor == 1:
            return [each for each in detections if each.margin > 0]
        return [
            each for each in detections if each.confidence > self.floor * CONFIDENCE_AT_THRESHOLD
        ]

    def _ratings(
        self, estimate: ScoreEstimate, detections: list[Detection]
    ) -> dict[object, _ClassRating]:
        overall = estimate.overall = estimate.overall or Scale(detections[0].score)
        if not overall.has_learned():  # until then, the best score so far is typical
            for detection in detections:
                overall.typical = max(overall.typical, detection.score)
        ratings: dict[object, _ClassRating] = {}
        for detection in detections:
            rating = ratings.get(detection.label)
            if rating is None:
                scale = estimate.classes.get(detection.label, overall)
                ratings[detection.label] = _ClassRating(scale, detection.score, self.constants)
            else:
                rating.best = max(rating.best, detection.score)
        return ratings
