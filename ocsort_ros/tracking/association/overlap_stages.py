"""The stages that match predicted boxes with detections by their overlap, as SORT does."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ocsort_ros.basics.arrays import Floats, Indices, Mask, to_corners
from ocsort_ros.basics.overlap import MEASURES, equivalent_threshold
from ocsort_ros.tracking.association.assignment import Assignment
from ocsort_ros.tracking.association.matching import CostTerm, Matching, Pairs
from ocsort_ros.tracking.detections import CORNERS, SCORE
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

    def rate(self, tracks: Indices, detections: Indices, ours: Floats, theirs: Floats) -> Pairs:
        """Return the pairs of some tracks and detections, which have these corners."""
        overlaps = MEASURES[self.measure](ours, theirs)
        gate = equivalent_threshold(self.measure, self.min_overlap)
        affinities = overlaps + (self.min_overlap - gate)
        return Pairs(tracks, detections, overlaps, affinities, overlaps >= gate)

    def match(
        self, state: State, matching: Matching, extents: Floats, waiting: Mask, offered: Mask
    ) -> None:
        """Match the waiting tracks, at these extents, with the offered detections."""
        tracks, detections = waiting.nonzero()[0], offered.nonzero()[0]
        if not len(tracks):
            return
        ours = to_corners(extents.take(tracks, 1))
        theirs = matching.detections.data[CORNERS].take(detections, 1)
        a, b = self.candidates(ours, theirs)
        if len(a):
            pairs = self.rate(tracks[a], detections[b], ours.take(a, 1), theirs.take(b, 1))
            self.assignment.settle(state, matching, pairs, looks=False)


@dataclass(frozen=True)
class PredictionStage:
    """The first round: all tracks against the detections, by overlap, the cost terms and looks."""

    model: BoxModel
    matcher: OverlapMatcher
    terms: tuple[CostTerm, ...]
    takes_low_scores: bool

    def match(self, state: State, matching: Matching) -> None:
        """Match each predicted box."""
        corners = to_corners(self.model.decode(state.table.filter[kalman.VALUE]))
        data = matching.detections.data
        tracks, detections = self.matcher.candidates(corners, data[CORNERS])
        if not self.takes_low_scores:
            strong = matching.unmatched[detections]
            tracks, detections = tracks[strong], detections[strong]
        expected, found = corners.take(tracks, 1), data.take(detections, 1)
        pairs = self.matcher.rate(tracks, detections, expected, found[CORNERS])
        for term in self.terms:
            pairs.affinities += term(state, pairs, expected, found)
        self.matcher.assignment.settle(state, matching, pairs, looks=True)


@dataclass(frozen=True)
class LowScoreStage:
    """ByteTrack's second round: the leftover tracks against the detections under the threshold."""

    model: BoxModel
    matcher: OverlapMatcher

    def match(self, state: State, matching: Matching) -> None:
        """Match the predicted boxes that are left."""
        predicted = self.model.decode(state.table.filter[kalman.VALUE])
        low = matching.detections.data[SCORE] <= matching.detections.threshold
        self.matcher.match(state, matching, predicted, matching.matches < 0, low)
