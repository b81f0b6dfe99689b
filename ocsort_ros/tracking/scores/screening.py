"""Which detections play a part, and how far each is trusted."""

from __future__ import annotations

from dataclasses import dataclass

from ocsort_ros.basics.limits import MAX_TOUCHING_PAIRS
from ocsort_ros.basics.neighbours import touching_pairs
from ocsort_ros.errors import InputError
from ocsort_ros.tracking.detections import CONFIDENCE, CORNERS, SCORE, Detections
from ocsort_ros.tracking.scores.fixed import FixedThreshold
from ocsort_ros.tracking.scores.learned import LearnedThreshold
from ocsort_ros.tracking.state import State

Scale = FixedThreshold | LearnedThreshold


@dataclass(frozen=True)
class Screening:
    """Rates a frame's detections. `floor` is the share of the threshold that one must exceed."""

    scale: Scale
    floor: float

    def refuse_piles(self, state: State, detections: Detections) -> None:
        """Make sure that the boxes which would play a part can be matched in bounded time.

        Raises:
            InputError: Hundreds of them lie on one spot.
        """
        if detections.given**2 >= MAX_TOUCHING_PAIRS:
            counted = detections.data[SCORE] > self.scale.score_at(state.scores, self.floor)
            corners = detections.data[CORNERS].compress(counted, 1)
            if len(touching_pairs(corners, corners)[0]) >= MAX_TOUCHING_PAIRS:
                raise InputError(
                    f"{corners.shape[1]} detections overlap in {MAX_TOUCHING_PAIRS} pairs or more, "
                    "which is the limit; turn on the detector's non-maximum suppression"
                )

    def rate(self, state: State, detections: Detections) -> None:
        """Give the detections their confidences, and drop those too weak to play any part."""
        scores = detections.data[SCORE]
        detections.data[CONFIDENCE] = self.scale.confidences(state.scores, scores)
        detections.threshold = self.scale.threshold(state.scores)
        detections.keep(scores > self.scale.score_at(state.scores, self.floor))
