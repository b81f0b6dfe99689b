"""Which detections play a part, and how far each is trusted."""

from __future__ import annotations

from copy import copy, deepcopy
from dataclasses import dataclass

from ocsort_ros.basics.limits import MAX_TOUCHING_PAIRS
from ocsort_ros.basics.neighbours import touching_pairs
from ocsort_ros.errors import InputError
from ocsort_ros.tracking.detections import CORNERS, Detections
from ocsort_ros.tracking.scores.fixed import FixedThreshold
from ocsort_ros.tracking.scores.learned import LearnedThreshold, ScoreEstimate


@dataclass(frozen=True)
class Screening:
    """Rates a frame's detections, and keeps those whose `row` of data is above `floor`."""

    scale: FixedThreshold | LearnedThreshold
    row: int
    floor: float

    def rate(self, estimate: ScoreEstimate, detections: Detections) -> None:
        """Give the detections their confidences, and drop those too weak to play any part."""
        self.scale.rate(estimate, detections)
        detections.keep(detections.data[self.row] > self.floor)

    def refuse_piles(self, estimate: ScoreEstimate, detections: Detections) -> None:
        """Make sure that the boxes which would play a part can be matched in bounded time.

        Raises:
            InputError: Hundreds of them lie on one spot. The estimate is unchanged.
        """
        if detections.given**2 >= MAX_TOUCHING_PAIRS:
            self.rate(deepcopy(estimate), kept := copy(detections))
            corners = kept.data[CORNERS]
            if len(touching_pairs(corners, corners)[0]) >= MAX_TOUCHING_PAIRS:
                raise InputError(
                    f"{corners.shape[1]} detections overlap in {MAX_TOUCHING_PAIRS} pairs or more, "
                    "which is the limit; turn on the detector's non-maximum suppression"
                )
