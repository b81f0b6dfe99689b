"""Each track's record: the evidence that it is real, how often it is missed, and how it scores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.tracking.association.matching import ODDS_PER_IOU, Matching
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.detections import CONFIDENCE
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State


@dataclass(frozen=True)
class TrackScore(Recorder):
    """The track score grows with each match, as far as its odds are good.

    Frames that follow each other closely tell less, so it grows by less in each.
    """

    constants: LifecycleConstants

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Begin with no evidence, and as if just missed once."""
        state.table.confidence[born] = found[CONFIDENCE]
        state.table.miss_rate[born] = self.constants.miss_gain

    def observe(self, state: State, matching: Matching) -> None:
        """Count this frame's hits and misses."""
        table, constants, matched = state.table, self.constants, matching.matched
        if state.cadence.ran:
            table.miss_rate += constants.miss_gain * (~matched - table.miss_rate)
        if len(matching.rows):
            surety = np.minimum(matching.affinities * (ODDS_PER_IOU / constants.sure_odds), 1.0)
            table.track_score += surety * state.cadence.period**constants.rate_power
            change = matching.seen[CONFIDENCE] - table.confidence
            table.confidence += constants.confidence_gain * change * matched
