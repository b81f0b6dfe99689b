"""The stages that match predicted boxes with detections by their overlap, as SORT does."""

from __future__ import annotations

from ocsort_ros.basics.limits import MAX_PAIRS
from ocsort_ros.tracking.association.assignment import Assignment, has_contest
from ocsort_ros.tracking.association.matching import CostTerm, Matching, Pair, Step
from ocsort_ros.tracking.box import MEASURES, Box, equivalent_threshold, touching_pairs
from ocsort_ros.tracking.detections import Detection
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Track


class OverlapMatcher:
    """Rates and gates pairs by how well their boxes agree.

    Args:
        measure: The name of one of the `MEASURES`.
        min_overlap: The gate, as an IoU.
        assignment: Settles the pairs.
    """

    def __init__(self, measure: str, min_overlap: float, assignment: Assignment) -> None:
        self.min_overlap = min_overlap
        self.assignment = assignment
        self._measure = MEASURES[measure]
        self._gate = equivalent_threshold(self._measure, min_overlap)
        self._needs_touch = measure == "iou"  # the others can pass boxes that lie apart

    def passes(self, ours: Box, theirs: Box) -> bool:
        """Tell whether two boxes pass the gate."""
        return self._measure(ours, theirs) >= self._gate

    def pairs(
        self, tracks: list[Track], boxes: list[Box], detections: list[Detection]
    ) -> list[Pair]:
        """Rate some tracks, each at its box, against some detections, as far as that can matter."""
        touching = touching_pairs(boxes, [detection.box for detection in detections])
        pairs = [
            self._pair(tracks[row], boxes[row], detections[column]) for row, column in touching
        ]
        if len(tracks) * len(detections) <= MAX_PAIRS and self._needs_the_rest(pairs):
            near = set(touching)
            for row, track in enumerate(tracks):
                for column, detection in enumerate(detections):
                    if (row, column) not in near:
                        pairs.append(self._pair(track, boxes[row], detection))
        return pairs

    def settle(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Match the best of some pairs."""
        matching.accept(self.assignment.choose(state, matching, pairs))

    def _needs_the_rest(self, touching: list[Pair]) -> bool:
        if not self._needs_touch:
            return True
        allowed = [pair for pair in touching if pair.is_allowed]
        return self.assignment.weighs_all_pairs() and has_contest(allowed)

    def _pair(self, track: Track, box: Box, detection: Detection) -> Pair:
        overlap = self._measure(box, detection.box)
        pair = Pair(track, detection, box, overlap + (self.min_overlap - self._gate))
        pair.is_allowed = overlap >= self._gate
        return pair


class PredictionStage(Step):
    """SORT's round: all tracks against the detections, by overlap and the cost terms."""

    def __init__(
        self, matcher: OverlapMatcher, terms: list[CostTerm], takes_low_scores: bool
    ) -> None:
        self.matcher = matcher
        self.terms = terms
        self.takes_low_scores = takes_low_scores

    def run(self, state: State, matching: Matching) -> None:
        """Match each predicted box."""
        offered = matching.detections if self.takes_low_scores else matching.unmatched()
        pairs = self.matcher.pairs(state.tracks, [each.predicted for each in state.tracks], offered)
        for term in self.terms:
            term.rate(state, matching, pairs)
        self.matcher.settle(state, matching, pairs)


class LowScoreStage(Step):
    """ByteTrack's second round: the leftover tracks against the detections under the threshold."""

    def __init__(self, matcher: OverlapMatcher) -> None:
        self.matcher = matcher

    def run(self, state: State, matching: Matching) -> None:
        """Match the predicted boxes that are left."""
        tracks = [track for track in state.tracks if track.detection is None]
        weak = [detection for detection in matching.detections if detection.margin <= 0]
        pairs = self.matcher.pairs(tracks, [track.predicted for track in tracks], weak)
        self.matcher.settle(state, matching, pairs)
