"""The default's first stage: every track against the detections near it, by their log odds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, any_of
from ocsort_ros.basics.neighbours import points_within
from ocsort_ros.tracking.association.assignment import Assignment
from ocsort_ros.tracking.association.likelihood import LAST, PLACE_VARIANCES, PREDICTED, Likelihood
from ocsort_ros.tracking.association.matching import ODDS_PER_IOU, CostTerm, Matching, Pairs
from ocsort_ros.tracking.detections import CENTRE, SIZE
from ocsort_ros.tracking.state import State

_GATE = 3.0  # deviations beyond its own box, within which a track is looked for
_SPEED_GATE = 3.5  # box sizes, within which one that was just seen is looked for after that
_SAME_SIZE = 0.3  # of the logarithm, within which a box may be a newborn track's second


@dataclass(frozen=True)
class LikelihoodStage:
    """Matches what is likelier one object than two, whether or not the boxes overlap."""

    likelihood: Likelihood
    terms: tuple[CostTerm, ...]
    assignment: Assignment
    takes_low_scores: bool

    def match(self, state: State, matching: Matching) -> None:
        """Look for each track near its prediction, and then further off for those that are left."""
        centres = matching.detections.data[CENTRE]
        if not (centres.size and len(state.table)):
            return
        expected = self.likelihood.expect(state)
        predicted = expected[PREDICTED]
        reach = (0.5 + _GATE * np.sqrt(expected[PLACE_VARIANCES])) * predicted[2:]
        tracks, detections = points_within(predicted[:2], reach, centres)
        if not self.takes_low_scores:
            strong = matching.unmatched[detections]
            tracks, detections = tracks[strong], detections[strong]
        self._settle(state, matching, expected, tracks, detections)
        if any_of(matching.unmatched):
            self._look_further(state, matching, expected)

    def _look_further(self, state: State, matching: Matching, expected: Floats) -> None:
        """Offer the strong detections that are left to the tracks that may have moved suddenly."""
        tracks = (matching.fresh & (matching.matches < 0)).nonzero()[0]
        if not len(tracks):
            return
        ours, detections = expected.take(tracks, 1), matching.unmatched.nonzero()[0]
        reach = _SPEED_GATE * ours[PREDICTED][2:].max(0)
        a, b = points_within(
            ours[LAST], reach, matching.detections.data[CENTRE].take(detections, 1)
        )
        if len(a):
            self._settle(state, matching, expected, tracks[a], detections[b], guess=True)

    def _settle(
        self,
        state: State,
        matching: Matching,
        expectations: Floats,
        tracks: Indices,
        detections: Indices,
        guess: bool = False,
    ) -> None:
        """Judge some pairs, and match the best of them.

        A newborn track has no velocity yet, so with `guess` it may take any box of its size
        (two-point initiation). That adds nothing to its track score: the next must bear it out.
        """
        expected, found = expectations.take(tracks, 1), matching.detections.data.take(detections, 1)
        odds, partial, edges = self.likelihood.judge(expected, found)
        allowed = np.isfinite(odds)
        pairs = Pairs(tracks, detections, expected[PREDICTED], found, odds / ODDS_PER_IOU, allowed)
        for term in self.terms:
            term(state, matching, pairs)
        if guess:
            alike = np.abs(np.log(found[SIZE] / pairs.expected[2:])).max(0) < _SAME_SIZE
            soft = np.logaddexp(0, ODDS_PER_IOU * pairs.affinities) / ODDS_PER_IOU
            pairs.affinities = np.where(
                alike & (state.table.hits[tracks] == 1), soft, pairs.affinities
            )
        chosen = self.assignment.choose(state, matching, pairs)
        matched = matching.accept(pairs, chosen)
        matching.partial[:, matched] = partial.take(chosen, 1)
        matching.misfits[matched] = np.maximum(edges[0], edges[1])[chosen]
