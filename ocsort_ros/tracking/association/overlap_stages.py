"""The stages that match predicted boxes with detections by their overlap, as SORT does."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ocsort_ros.basics.arrays import Floats, Indices, Mask, any_of, to_corners
from ocsort_ros.basics.overlap import MEASURES, equivalent_threshold
from ocsort_ros.tracking.association.assignment import Assignment
from ocsort_ros.tracking.association.matching import CostTerm, Matching, Pairs
from ocsort_ros.tracking.detections import CORNERS, MARGIN
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.state import State


@dataclass(frozen=True)
class OverlapMatcher:
    """Rates and gates pairs by how well their corners agree.

    Attributes:
        measure: The name of one of `overlap.MEASURES`.
        min_overlap: The gate, as an IoU.
        candidates: Finds the pairs of corners that are worth a look.
        assignment: Settles them.
    """

    measure: str
    min_overlap: float
    candidates: Callable[[Floats, Floats], tuple[Indices, Indices]]
    assignment: Assignment

    def rate(self, ours: Floats, theirs: Floats) -> tuple[Floats, Mask]:
        """Return the affinities of some pairs of corners, and which of them pass the gate."""
        overlaps = MEASURES[self.measure](ours, theirs)
        gate = equivalent_threshold(self.measure, self.min_overlap)
        return overlaps + (self.min_overlap - gate), overlaps >= gate

    def pairs(self, matching: Matching, extents: Floats, waiting: Mask, offered: Mask) -> Pairs:
        """Rate the waiting tracks, at these extents, against the offered detections."""
        tracks, detections = waiting.nonzero()[0], offered.nonzero()[0]
        corners, data = to_corners(extents), matching.detections.data
        a, b = self.candidates(corners.take(tracks, 1), data[CORNERS].take(detections, 1))
        tracks, detections = tracks[a], detections[b]
        found = data.take(detections, 1)
        rated = self.rate(corners.take(tracks, 1), found[CORNERS])
        return Pairs(tracks, detections, extents.take(tracks, 1), found, *rated)

    def settle(self, state: State, matching: Matching, pairs: Pairs) -> None:
        """Match the best of some pairs."""
        if any_of(pairs.allowed):
            matching.accept(pairs, self.assignment.choose(state, matching, pairs))


@dataclass(frozen=True)
class PredictionStage:
    """SORT's round: all tracks against the detections, by overlap, the cost terms and looks."""

    model: BoxModel
    matcher: OverlapMatcher
    terms: tuple[CostTerm, ...]
    takes_low_scores: bool

    def match(self, state: State, matching: Matching) -> None:
        """Match each predicted box."""
        predicted = self.model.decode(state.table.filter[kalman.VALUE])
        offered = matching.unmatched | self.takes_low_scores
        pairs = self.matcher.pairs(matching, predicted, matching.matches < 0, offered)
        for term in self.terms:
            term(state, matching, pairs)
        matching.accept(pairs, self.matcher.assignment.choose(state, matching, pairs))


@dataclass(frozen=True)
class LowScoreStage:
    """ByteTrack's second round: the leftover tracks against the detections under the threshold."""

    model: BoxModel
    matcher: OverlapMatcher

    def match(self, state: State, matching: Matching) -> None:
        """Match the predicted boxes that are left."""
        predicted = self.model.decode(state.table.filter[kalman.VALUE])
        low = matching.detections.data[MARGIN] <= 0
        pairs = self.matcher.pairs(matching, predicted, matching.matches < 0, low)
        self.matcher.settle(state, matching, pairs)
