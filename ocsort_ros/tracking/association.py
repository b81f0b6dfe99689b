"""Deciding which detection continues which track."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.tracking.appearance import Appearance
from ocsort_ros.tracking.arrays import Floats, Indices, Mask, to_corners
from ocsort_ros.tracking.assignment import assign, contested
from ocsort_ros.tracking.classes import class_penalties
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import Detections
from ocsort_ros.tracking.direction import direction_agreement
from ocsort_ros.tracking.neighbours import all_pairs, touching_pairs
from ocsort_ros.tracking.overlap import MEASURES, iou, vertical_overlap
from ocsort_ros.tracking.table import TrackTable

LOW_SCORE_SHARE = 1 / 6  # of the threshold: 0.1 at the paper's 0.6. Anything lower is ignored
_LOW_SCORE_PENALTY = 0.2


@dataclass(eq=False, slots=True)
class Pairs:
    """Candidate matches: a track, a detection and their boxes' overlap each."""

    tracks: Indices
    detections: Indices
    overlaps: Floats

    def where(self, chosen: Mask) -> Pairs:
        """Return some of the pairs."""
        return Pairs(self.tracks[chosen], self.detections[chosen], self.overlaps[chosen])


class Association:
    """One frame's rounds of matching. Each round takes what the earlier ones left.

    Attributes:
        matches: Each track's detection, or -1.
        free: Which detections have no track.
        confident: Which detections score above the threshold.
    """

    def __init__(
        self, table: TrackTable, detections: Detections, config: TrackerConfig, gate: float
    ) -> None:
        self._table = table
        self._detections = detections
        self._config = config
        self._gate = gate
        self.matches = np.full(len(table), -1)
        self.free = np.ones(len(detections), dtype=bool)
        self.confident = detections.scores > config.score_threshold

    def match_predictions(
        self, predicted: Floats, anchors: Floats, appearance: Appearance | None
    ) -> None:
        """The first round: predicted corners against detections, by overlap, OCM and more."""
        config, table, detections = self._config, self._table, self._detections
        pairs = self._pairs(predicted)
        if config.low_score_matching == "second_round":
            pairs = pairs.where(self.confident[pairs.detections])
        if not config.gate_before_assignment:
            plain = pairs.where(pairs.overlaps > self._gate)
            if len(plain.tracks) and not contested(plain.tracks, plain.detections).any():
                pairs = plain  # the paper's shortcut: nothing is in doubt

        gains = pairs.overlaps
        scores = detections.scores[pairs.detections]
        if config.height_weight:
            ours, theirs = (
                predicted.take(pairs.tracks, 1),
                detections.corners.take(pairs.detections, 1),
            )
            gains = gains * (1 - config.height_weight * (1 - vertical_overlap(ours, theirs)))
        if config.direction_weight:
            centres = detections.extents[:2].take(pairs.detections, 1)
            agreement = direction_agreement(table, anchors, pairs.tracks, centres)
            gains = gains + config.direction_weight * scores * agreement
        if config.score_weight:
            change = np.abs(table.score[pairs.tracks] - scores) / config.score_threshold
            gains = gains - config.score_weight * change
        if config.low_score_matching == "joint":
            gains = gains - _LOW_SCORE_PENALTY * ~self.confident[pairs.detections]
        if appearance:
            gains = gains + appearance.bonuses(table, pairs.tracks, pairs.detections, gains)
        self._settle(pairs, gains)

    def match_low_scores(self, predicted: Floats) -> None:
        """The optional second round: predicted corners against detections under the threshold."""
        self._match_leftovers(predicted, self.matches < 0, ~self.confident)

    def match_last_observations(self) -> None:
        """OCR, observation-centric recovery: find a track again where it was last seen."""
        waiting = (self.matches < 0) & np.isfinite(self._table.observed_at)
        self._match_leftovers(to_corners(self._table.last_extents), waiting, self.confident)

    def newcomers(self) -> Indices:
        """Return the detections that should start tracks."""
        new = (self.free & self.confident).nonzero()[0]
        if not len(new) or self._config.max_birth_overlap >= 1:
            return new
        corners = self._detections.corners
        fresh, taken = corners.take(new, 1), corners.compress(~self.free, 1)
        a, b = touching_pairs(fresh, taken)
        doubles = a[iou(fresh.take(a, 1), taken.take(b, 1)) > self._config.max_birth_overlap]
        return np.delete(new, doubles)

    def _match_leftovers(self, corners: Floats, tracks: Mask, detections: Mask) -> None:
        detections = detections & self.free
        if tracks.any() and detections.any():
            pairs = self._pairs(corners)
            pairs = pairs.where(tracks[pairs.tracks] & detections[pairs.detections])
            self._settle(pairs, pairs.overlaps)

    def _pairs(self, corners: Floats) -> Pairs:
        config, theirs = self._config, self._detections.corners
        gated = config.gate_before_assignment
        find = touching_pairs if gated and config.overlap == "iou" else all_pairs
        tracks, detections = find(corners, theirs)
        overlaps = MEASURES[config.overlap](corners.take(tracks, 1), theirs.take(detections, 1))
        pairs = Pairs(tracks, detections, overlaps)
        return pairs.where(overlaps >= self._gate) if gated else pairs

    def _settle(self, pairs: Pairs, gains: Floats) -> None:
        """Match the best set of the pairs."""
        if not len(gains):
            return
        gains = gains - min(gains.min(), 0) + 1e-3
        allowed = pairs.overlaps >= self._gate
        labels = self._detections.labels
        if self._config.use_classes and labels is not None:
            ours, theirs = self._table.labels[pairs.tracks], labels[pairs.detections]
            penalties = class_penalties(ours, theirs, pairs.overlaps, self._config.class_groups)
            gains = np.maximum(gains - penalties, 0)
            allowed &= gains > 0
        shape = len(self.matches), len(self.free)
        chosen = pairs.where(assign(pairs.tracks, pairs.detections, gains, shape) & allowed)
        self.matches[chosen.tracks] = chosen.detections
        self.free[chosen.detections] = False
