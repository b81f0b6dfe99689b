"""Deciding which detection continues which track."""

from __future__ import annotations

import numpy as np

from ocsort_ros.tracking.appearance import Appearance
from ocsort_ros.tracking.arrays import Floats, Indices, Labels, Mask, to_corners
from ocsort_ros.tracking.assignment import assign, contested
from ocsort_ros.tracking.classes import class_clashes
from ocsort_ros.tracking.clock import Clock
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import CENTRE, CONFIDENCE, CORNERS, EXTENTS, SCORE, Detections
from ocsort_ros.tracking.direction import direction_agreement
from ocsort_ros.tracking.gains import detection_merits, height_mismatch, track_doubts
from ocsort_ros.tracking.neighbours import all_pairs, touching_pairs
from ocsort_ros.tracking.overlap import MEASURES, equivalent_threshold, iou
from ocsort_ros.tracking.table import TrackTable

_LEAST_GAIN = 1e-3


class Association:
    """One frame's rounds of matching. Each round takes what the earlier ones left.

    Attributes:
        matches: Each track's detection, or -1.
    """

    def __init__(
        self,
        table: TrackTable,
        detections: Detections,
        appearance: Appearance | None,
        config: TrackerConfig,
        clock: Clock,
    ) -> None:
        self._table, self._appearance, self._config, self._clock = table, appearance, config, clock
        self._found, self._labels = detections.data, detections.labels
        self._gated = config.association == "gated"
        self._low = self._found[SCORE] <= config.score_threshold
        self._spare = ~self._low  # above the threshold, and without a track so far
        self.matches = np.empty(len(table), dtype=np.intp)
        self.matches.fill(-1)

    def match_predictions(self, predicted: Floats, anchors: Floats) -> None:
        """The first round: predicted extents against detections, by overlap, OCM and more."""
        table, config, corners = self._table, self._config, to_corners(predicted)
        tracks, detections = self._candidates(corners, self._found[CORNERS])
        if config.low_score_matching == "second_round":
            confident = ~self._low[detections]
            tracks, detections = tracks[confident], detections[confident]
        ours, theirs = corners.take(tracks, 1), self._found.take(detections, 1)
        overlaps = MEASURES[config.overlap](ours, theirs[CORNERS])
        gate = equivalent_threshold(config.overlap, config.min_overlap)

        gains = overlaps + (config.min_overlap - gate)
        gains += detection_merits(self._found, self._low, config)[detections]
        if self._gated:
            gains -= track_doubts(table, self._clock)[tracks]
        if config.height_weight:
            gains -= config.height_weight * height_mismatch(ours, theirs, overlaps)
        if config.score_weight:
            gains -= config.score_weight * np.abs(table.confidence[tracks] - theirs[CONFIDENCE])
        if config.direction_weight:
            agreement = direction_agreement(table, anchors, tracks, theirs[CENTRE])
            trust = theirs[CONFIDENCE if self._gated else SCORE]
            gains += config.direction_weight * trust * agreement
        self._settle(tracks, detections, overlaps, gate, gains, by_looks=True)

    def match_low_scores(self, predicted: Floats) -> None:
        """The optional second round: predicted extents against detections under the threshold."""
        self._match_leftovers(predicted, self.matches < 0, self._low, self._config.min_overlap)

    def match_last_observations(self) -> None:
        """OCR, observation-centric recovery: find a track again where it was last seen."""
        if np.count_nonzero(self._spare):
            table, config = self._table, self._config
            recent = table.observed_at > max(self._clock.horizon(config.recovery_seconds), 0)
            waiting = recent & (self.matches < 0)
            extents = table.latest[EXTENTS]
            self._match_leftovers(extents, waiting, self._spare, config.recovery_overlap)

    def newcomers(self) -> Indices:
        """Return the detections that should start tracks: all spare ones but second reports."""
        new = self._spare.nonzero()[0]
        if not len(new) or self._config.max_birth_overlap >= 1:
            return new
        corners, taken = self._found[CORNERS], self.matches[self.matches >= 0]
        a, b = touching_pairs(corners.take(new, 1), corners.take(taken, 1))
        a, b = new[a], taken[b]
        overlaps = iou(corners.take(a, 1), corners.take(b, 1))
        double = overlaps > self._config.max_birth_overlap
        clashes, penalties = self._clashes(self._labels, a, b, overlaps)
        if clashes:
            double[clashes] &= np.isfinite(penalties)
        self._spare[a[double]] = False
        return self._spare.nonzero()[0]

    def _match_leftovers(
        self, extents: Floats, waiting: Mask, spare: Mask, min_overlap: float
    ) -> None:
        tracks, detections = waiting.nonzero()[0], spare.nonzero()[0]
        if not len(tracks):
            return
        ours, theirs = to_corners(extents.take(tracks, 1)), self._found[CORNERS].take(detections, 1)
        a, b = self._candidates(ours, theirs)
        if len(a):
            overlaps = MEASURES[self._config.overlap](ours.take(a, 1), theirs.take(b, 1))
            gate = equivalent_threshold(self._config.overlap, min_overlap)
            self._settle(tracks[a], detections[b], overlaps, gate, overlaps + (min_overlap - gate))

    def _candidates(self, ours: Floats, theirs: Floats) -> tuple[Indices, Indices]:
        near_only = self._gated and self._config.overlap == "iou"
        return (touching_pairs if near_only else all_pairs)(ours, theirs)

    def _settle(
        self,
        tracks: Indices,
        detections: Indices,
        overlaps: Floats,
        gate: float,
        gains: Floats,
        by_looks: bool = False,
    ) -> None:
        """Match the set of pairs with the most gain, among those that pass the gate."""
        allowed = overlaps >= gate
        clashes, penalties = self._clashes(self._table.labels, tracks, detections, overlaps)
        if clashes:
            allowed[clashes] &= np.isfinite(penalties)
            gains[clashes] -= np.minimum(penalties, 1.0)
        if self._gated:
            allowed &= gains > 0
        if appearance := self._appearance:
            frame, some = self._clock.frame, allowed.nonzero()[0]
            unlike = appearance.strangers(
                self._table, tracks[some], detections[some], gains[some], frame
            )
            allowed[some[unlike]] = False
        pairs = allowed.nonzero()[0]
        if not len(pairs):
            return
        # The papers let every pair take part, unless nothing is in doubt, and undo the bad ones.
        exhaustive = not self._gated and contested(tracks[pairs], detections[pairs]).any()
        if not exhaustive:
            tracks, detections, gains = tracks[pairs], detections[pairs], gains[pairs]
        if appearance and by_looks:
            gains += appearance.bonuses(self._table, tracks, detections, gains)
        if not self._gated:
            gains += 1 - gains.min()
        elif appearance:  # its bonuses choose among the pairs, but rule none out
            gains = np.maximum(gains, _LEAST_GAIN)
        best = assign(tracks, detections, gains, (len(self.matches), len(self._spare)))
        chosen = (best & allowed if exhaustive else best).nonzero()[0]
        self.matches[tracks[chosen]] = taken = detections[chosen]
        self._spare[taken] = False

    def _clashes(
        self, labels: Labels | None, ours: Indices, detections: Indices, overlaps: Floats
    ) -> tuple[list[int], list[float]]:
        """Return the pairs whose classes differ, and what that costs each."""
        if labels is None or self._labels is None or not self._config.use_classes:
            return [], []
        groups = self._config.class_groups
        return class_clashes(labels[ours], self._labels[detections], overlaps, groups)
