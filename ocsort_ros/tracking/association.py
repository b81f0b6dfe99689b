"""Deciding which detection continues which track: candidates, a gate, and the best assignment.

This is the mechanism. What a pair gains, and which pairs take part in the assignment, is for
`paper_rules` or `robot_rules` to say.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask, any_of, to_corners
from ocsort_ros.basics.clock import Clock
from ocsort_ros.basics.overlap import MEASURES, equivalent_threshold
from ocsort_ros.tracking import cues
from ocsort_ros.tracking.appearance import Appearance
from ocsort_ros.tracking.assignment import assign
from ocsort_ros.tracking.classes import class_penalties
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import CORNERS, EXTENTS, SCORE, Detections
from ocsort_ros.tracking.table import TrackTable


@dataclass(eq=False, slots=True)
class Pairs:
    """Candidate matches.

    Attributes:
        tracks: Each pair's track.
        detections: Its detection.
        overlaps: How well their boxes agree.
        gains: What the match is worth, in units of IoU.
        allowed: Whether it passes the gate.
    """

    tracks: Indices
    detections: Indices
    overlaps: Floats
    gains: Floats
    allowed: Mask

    def only_allowed(self) -> Pairs:
        """Return the pairs that pass the gate."""
        kept = self.allowed.nonzero()[0]
        return Pairs(
            self.tracks[kept],
            self.detections[kept],
            self.overlaps[kept],
            self.gains[kept],
            self.allowed[kept],
        )


class Association(ABC):
    """One frame's rounds of matching. Each round takes what the earlier ones left.

    Attributes:
        matches: Each track's detection, or -1.
        spare: Which detections are above the threshold, and have no track so far.
        fit: The sum of the matches' overlaps.
        hunches: The tracks whose match is a guess, for the next frame to bear out.
        swerves: The tracks whose match lies far off their course.
    """

    needs_scipy = False
    hunches: Indices = np.empty(0, dtype=np.intp)
    swerves: Indices = hunches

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
        self._low = self._found[SCORE] <= detections.threshold
        self.spare = ~self._low
        self.fit = 0.0
        self.matches = np.full(len(table), -1)

    def match_predictions(self, predicted: Floats, anchors: Floats, trust: float) -> None:
        """The first round: predicted extents against detections, by overlap, OCM and looks."""
        config, corners = self._config, to_corners(predicted)
        tracks, detections = self._candidates(corners, self._found[CORNERS])
        if config.low_score_matching == "second_round":
            confident = ~self._low[detections]
            tracks, detections = tracks[confident], detections[confident]
        ours, theirs = corners.take(tracks, 1), self._found.take(detections, 1)
        pairs = self._by_overlap(tracks, detections, ours, theirs[CORNERS], config.min_overlap)
        pairs.gains += self._preferences(pairs, theirs, anchors)
        pairs.gains += cues.gains(self._table, tracks, ours, theirs, pairs.overlaps, config, trust)
        self._settle(pairs, self._appearance)

    def match_low_scores(self, predicted: Floats) -> None:
        """The optional second round: predicted extents against detections under the threshold."""
        self._match_leftovers(predicted, self.matches < 0, self._low, self._config.min_overlap)

    def match_last_observations(self) -> None:
        """OCR, observation-centric recovery: find a track again where it was last seen.

        One that stood still is looked for as long as it is kept.
        """
        if any_of(self.spare):
            table, config = self._table, self._config
            recent = table.observed_at > max(self._clock.horizon(config.recovery_seconds), 0)
            waiting = (recent | table.still) & (self.matches < 0) & ~table.gone
            extents = table.latest[EXTENTS]
            self._match_leftovers(extents, waiting, self.spare, config.recovery_overlap)

    @abstractmethod
    def _candidates(self, ours: Floats, theirs: Floats) -> tuple[Indices, Indices]:
        """Return the pairs of corners that are worth a look."""

    @abstractmethod
    def _preferences(self, pairs: Pairs, found: Floats, anchors: Floats) -> Floats | float:
        """Return what each pair gains in the first round, beside its overlap."""

    @abstractmethod
    def _contenders(self, pairs: Pairs, appearance: Appearance | None) -> Pairs:
        """Return the pairs that take part in the assignment, with gains that are all positive."""

    def _match_leftovers(
        self, extents: Floats, waiting: Mask, spare: Mask, min_overlap: float
    ) -> None:
        tracks, detections = waiting.nonzero()[0], spare.nonzero()[0]
        if not len(tracks):
            return
        ours, theirs = to_corners(extents.take(tracks, 1)), self._found[CORNERS].take(detections, 1)
        a, b = self._candidates(ours, theirs)
        if len(a):
            ours, theirs = ours.take(a, 1), theirs.take(b, 1)
            self._settle(self._by_overlap(tracks[a], detections[b], ours, theirs, min_overlap))

    def _by_overlap(
        self, tracks: Indices, detections: Indices, ours: Floats, theirs: Floats, min_overlap: float
    ) -> Pairs:
        """Rate and gate pairs by how well their corners agree."""
        overlaps = MEASURES[self._config.overlap](ours, theirs)
        gate = equivalent_threshold(self._config.overlap, min_overlap)
        return Pairs(
            tracks, detections, overlaps, overlaps + (min_overlap - gate), overlaps >= gate
        )

    def _settle(self, pairs: Pairs, appearance: Appearance | None = None) -> None:
        """Match the set of pairs with the most gain, where they pass the gate."""
        self._keep_classes_apart(pairs)
        self._refuse_strangers(pairs)
        if not any_of(pairs.allowed):
            return
        pairs = self._contenders(pairs, appearance)
        shape = len(self.matches), len(self.spare)
        chosen = assign(pairs.tracks, pairs.detections, pairs.gains, shape, scipy=self.needs_scipy)
        chosen &= pairs.allowed
        self.matches[pairs.tracks[chosen]] = taken = pairs.detections[chosen]
        self.spare[taken] = False
        self.fit += pairs.overlaps.dot(chosen)

    def _keep_classes_apart(self, pairs: Pairs) -> None:
        if self._labels is not None and self._config.use_classes:
            ours, theirs = self._table.labels[pairs.tracks], self._labels[pairs.detections]
            penalties = class_penalties(ours, theirs, pairs.overlaps, self._config.class_groups)
            pairs.allowed &= np.isfinite(penalties)
            pairs.gains -= np.minimum(penalties, 1.0)

    def _refuse_strangers(self, pairs: Pairs) -> None:
        if self._appearance:
            some = pairs.only_allowed()
            unlike = self._appearance.strangers(
                self._table, some.tracks, some.detections, some.gains, self._clock.frame
            )
            pairs.allowed[pairs.allowed.nonzero()[0][unlike]] = False
