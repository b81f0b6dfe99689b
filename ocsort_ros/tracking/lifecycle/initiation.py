"""Track initiation: which of the detections that no track took start one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Indices, Mask
from ocsort_ros.basics.limits import MAX_TRACKS
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.lifecycle.duplicates import Duplicates
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State

_BIRTHS_GAIN = 0.02  # the share of the birth rate that comes from the latest frame


@dataclass(frozen=True)
class Initiation:
    """Starts tracks, and keeps count of how often strong detections do so.

    Attributes:
        recorders: They fill in a new track's columns.
        duplicates: Keeps a second box on one object from starting a track.
        takes_weak: Whether detections under the threshold get a chance too.
    """

    recorders: tuple[Recorder, ...]
    duplicates: Duplicates
    takes_weak: bool

    def start_tracks(self, state: State, matching: Matching) -> Indices:
        """Start a track on each newcomer. Return every track's detection, or -1."""
        table, counts = state.table, state.counts
        new = self.duplicates.distinct(matching, self._candidates(state, matching).nonzero()[0])
        if state.cadence.ran and state.clock.frame > 1:
            state.births += _BIRTHS_GAIN * (sum(matching.unmatched[new].tolist()) - state.births)
        if not len(new):
            return matching.matches
        counts["refused_births"] += max(len(table) + len(new) - MAX_TRACKS, 0)
        new = new[: MAX_TRACKS - len(table)]
        born, found = table.extend(len(new)), matching.detections.data.take(new, 1)
        for recorder in self.recorders:
            recorder.start(state, born, found)
        table.serial[born] = np.arange(len(new)) + (counts["births"] + 1)
        counts["births"] += len(new)
        return np.concatenate([matching.matches, new])

    def _candidates(self, state: State, matching: Matching) -> Mask:
        if not (self.takes_weak and state.adapting):  # a steady weak object can wait
            return matching.unmatched
        candidates = np.ones_like(matching.unmatched)
        candidates[matching.matches[matching.rows]] = candidates[matching.pieces] = False
        return candidates
