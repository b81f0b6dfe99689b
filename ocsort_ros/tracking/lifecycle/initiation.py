"""Track initiation: which of the detections that no track took start one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Indices, Mask
from ocsort_ros.basics.limits import MAX_TRACKS
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.detections import SCORE
from ocsort_ros.tracking.lifecycle.duplicates import Duplicates
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.scores.learned import LearnedThreshold
from ocsort_ros.tracking.state import State


@dataclass(frozen=True)
class Initiation:
    """Starts tracks.

    Attributes:
        recorders: They fill in a new track's columns.
        duplicates: Keeps a second box on one object from starting a track.
        learned: The threshold, if it is learned. Weak detections then get a chance too.
        weak_share: Of that threshold, which they must exceed.
    """

    recorders: tuple[Recorder, ...]
    duplicates: Duplicates
    learned: LearnedThreshold | None
    weak_share: float

    def start_tracks(self, state: State, matching: Matching) -> Indices:
        """Start a track on each newcomer. Return every track's detection, or -1."""
        table, counts, detections = state.table, state.counts, matching.detections
        new = self.duplicates.distinct(matching, self._candidates(state, matching).nonzero()[0])
        if detections.given and state.clock.detector_frame > 1:
            state.noise.learn_births(sum(matching.unmatched[new].tolist()))
        if not len(new):
            return matching.matches
        counts["refused_births"] += max(len(table) + len(new) - MAX_TRACKS, 0)
        new = new[: MAX_TRACKS - len(table)]
        born, found = table.extend(len(new)), detections.data.take(new, 1)
        for recorder in self.recorders:
            recorder.start(state, born, found)
        table.serial[born] = np.arange(len(new)) + (counts["births"] + 1)
        counts["births"] += len(new)
        return np.concatenate([matching.matches, new])

    def _candidates(self, state: State, matching: Matching) -> Mask:
        if not (self.learned and state.adapting):  # a steady weak object can wait
            return matching.unmatched
        least = self.learned.score_at(state.scores, self.weak_share)
        candidates = matching.detections.data[SCORE] > least
        candidates[matching.matches[matching.rows]] = False
        return candidates
