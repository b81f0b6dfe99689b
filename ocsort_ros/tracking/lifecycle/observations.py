"""Each track's latest detection, and when it was seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.detections import CENTRE, SIZE
from ocsort_ros.tracking.motion.warp import Warp
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State


@dataclass(frozen=True)
class Observations(Recorder):
    """In the papers, the detection that founds a track is no observation for ORU, OCM and OCR."""

    first_counts: bool

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Keep the founding detections."""
        table, now = state.table, state.clock.now
        table.latest[:, born] = found
        table.hits[born], table.born_at[born] = 1, now
        table.observed_at[born] = now * self.first_counts
        _note_seen(state, born)

    def follow_camera(self, state: State, warp: Warp) -> None:
        """Move the latest boxes."""
        warp.move(state.table.latest[CENTRE])
        state.table.latest[SIZE] *= warp.zoom

    def observe(self, state: State, matching: Matching) -> None:
        """Keep the matched detections."""
        if len(matching.rows):
            table, seen, matched = state.table, matching.seen, matching.matched
            table.hits += matched
            np.copyto(table.latest, seen, where=matched)
            table.observed_at[matching.rows] = state.clock.now
            _note_seen(state, matching.rows)


def _note_seen(state: State, tracks: Indices | slice) -> None:
    table, clock = state.table, state.clock
    table.seen_at[tracks], table.seen_frame[tracks] = clock.now, clock.frame
    table.seen_detector_frame[tracks] = state.cadence.frame
