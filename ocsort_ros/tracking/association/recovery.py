"""OCR, observation-centric recovery: find a track again where it was last seen."""

from __future__ import annotations

from dataclasses import dataclass

from ocsort_ros.basics.arrays import any_of
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.association.overlap_stages import OverlapMatcher
from ocsort_ros.tracking.detections import EXTENTS
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import OCCLUDED, STATIONARY


@dataclass(frozen=True)
class RecoveryStage:
    """Looks for a track for so many seconds, or for as long as it is kept if it stood still."""

    matcher: OverlapMatcher
    seconds: float

    def match(self, state: State, matching: Matching) -> None:
        """Match the last observed boxes of the tracks that are left."""
        if any_of(matching.unmatched):
            table = state.table
            recent = table.observed_at > max(state.clock.horizon(self.seconds), 0)
            sought = (recent | (table.status == STATIONARY)) & (table.status != OCCLUDED)
            waiting = sought & (matching.matches < 0)
            self.matcher.match(state, matching, table.latest[EXTENTS], waiting, matching.unmatched)
