"""OCR, observation-centric recovery: find a track again where it was last seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import any_of
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.association.overlap_stages import OverlapMatcher
from ocsort_ros.tracking.detections import EXTENTS, HEIGHT
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import OCCLUDED, STATIONARY


@dataclass(frozen=True)
class RecoveryStage:
    """Looks for a track for so many seconds, or for as long as it is kept if it stood still.

    The logarithm of the two heights' ratio, times `height_weight`, is taken off their overlap.
    """

    matcher: OverlapMatcher
    seconds: float
    height_weight: float

    def match(self, state: State, matching: Matching) -> None:
        """Match the last observed boxes of the tracks that are left."""
        if not any_of(matching.unmatched):
            return
        table, matcher = state.table, self.matcher
        recent = table.observed_at > max(state.clock.horizon(self.seconds), 0)
        sought = (recent | (table.status == STATIONARY)) & (table.status != OCCLUDED)
        if not any_of(waiting := sought & (matching.matches < 0)):
            return
        pairs = matcher.pairs(matching, table.latest[EXTENTS], waiting, matching.unmatched)
        if self.height_weight and any_of(pairs.allowed):
            ratios = np.abs(np.log(pairs.expected[3] / pairs.found[HEIGHT]))
            pairs.affinities -= self.height_weight * ratios
            pairs.allowed &= pairs.affinities >= matcher.min_overlap
        matcher.settle(state, matching, pairs)
