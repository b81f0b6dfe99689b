"""What the stages of the matching cascade share: candidate pairs, and the matches so far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.tracking.appearance.embeddings import Appearance
from ocsort_ros.tracking.detections import MARGIN, Detections
from ocsort_ros.tracking.state import State

ODDS_PER_IOU = 15.0  # how log odds compare with affinities
_NONE: Indices = np.empty(0, dtype=np.intp)


@dataclass(eq=False, slots=True)
class Pairs:
    """Candidate matches.

    Attributes:
        tracks: Each pair's track.
        detections: Its detection.
        expected: (4, N) extents at which the track is looked for.
        found: The detection's column of data.
        affinities: What the match is worth, in units of IoU.
        allowed: Whether it passes the gates.
    """

    tracks: Indices
    detections: Indices
    expected: Floats
    found: Floats
    affinities: Floats
    allowed: Mask


class Matching:
    """One frame's association. Each stage takes what the earlier ones left.

    Attributes:
        detections: The frame's.
        appearance: Their embeddings, if there are any.
        fresh: Which tracks were seen in the detector's last frame.
        shape: The numbers of tracks and of detections.
        matches: Each track's detection, or -1.
        affinities: What each track's match is worth, or 0.
        partial: (2, N): along which axes a track's box or its detection is a part of the other.
        misfits: How far each match's best edges lie from the predicted ones, in box sizes.
        unmatched: Which detections are above the threshold, and have no track so far.
        pieces: The detections that were joined to a matched one.
        matched: Once closed, which tracks have a detection.
        rows: Those tracks.
        seen: Each track's detection; finite, if meaningless, for a track that has none.
        after_gap: The matched tracks that were missing in the last frame.
        refound: Those of them that had been observed before.
    """

    pieces = after_gap = refound = _NONE

    def __init__(self, state: State, detections: Detections, appearance: Appearance | None) -> None:
        self.detections, self.appearance = detections, appearance
        self.fresh = state.table.seen_detector_frame == state.cadence.frame - 1
        self.shape = len(self.fresh), detections.data.shape[1]
        self.clear()

    def clear(self) -> None:
        """Undo all matches."""
        count = len(self.fresh)
        self.matches, self.affinities = np.zeros(count, np.intp) - 1, np.zeros(count)
        self.partial, self.misfits = np.zeros((2, count), dtype=bool), np.zeros(count)
        self.unmatched = self.detections.data[MARGIN] > 0

    def accept(self, pairs: Pairs, chosen: Indices) -> Indices:
        """Make matches of some pairs, and return their tracks."""
        tracks, taken = pairs.tracks[chosen], pairs.detections[chosen]
        self.matches[tracks], self.affinities[tracks] = taken, pairs.affinities[chosen]
        self.unmatched[taken] = False
        return tracks

    def undo(self, tracks: Indices) -> None:
        """Undo the matches of some tracks."""
        freed = self.matches[tracks]
        self.unmatched[freed] = self.detections.data[MARGIN, freed] > 0
        self.matches[tracks], self.affinities[tracks], self.partial[:, tracks] = -1, 0, False
        self.misfits[tracks] = 0

    def close(self, state: State) -> None:
        """Gather the matches for the recorders."""
        table = state.table
        self.matched = self.matches >= 0
        self.rows = rows = self.matched.nonzero()[0]
        if len(rows):
            self.seen = self.detections.data.take(self.matches, 1)
            self.after_gap = rows[table.seen_frame[rows] < state.clock.frame - 1]
            if len(self.after_gap):
                self.refound = self.after_gap[table.observed_at[self.after_gap] > 0]
                state.counts["recoveries"] += len(self.refound)


class Stage(Protocol):
    """One round of the cascade."""

    def match(self, state: State, matching: Matching) -> None:
        """Match some of the tracks and detections that are left."""


# Adds to the affinities of the pairs, in the first stage.
CostTerm = Callable[[State, Matching, Pairs], None]
# Rules some pairs out, or lowers their affinities, in every stage.
Gate = Callable[[State, Matching, Pairs], None]
