"""What the stages of the matching cascade share: candidate pairs, and the matches so far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.tracking.detections import SCORE, Detections
from ocsort_ros.tracking.state import State

if TYPE_CHECKING:
    from ocsort_ros.tracking.appearance.embeddings import Appearance

_NONE: Indices = np.empty(0, dtype=np.intp)


@dataclass(eq=False, slots=True)
class Pairs:
    """Candidate matches.

    Attributes:
        tracks: Each pair's track.
        detections: Its detection.
        overlaps: How well their boxes agree.
        affinities: What the match is worth, in units of IoU.
        allowed: Whether it passes the gate.
    """

    tracks: Indices
    detections: Indices
    overlaps: Floats
    affinities: Floats
    allowed: Mask

    def only_allowed(self) -> Pairs:
        """Return the pairs that pass the gate."""
        kept = self.allowed.nonzero()[0]
        return Pairs(
            self.tracks[kept],
            self.detections[kept],
            self.overlaps[kept],
            self.affinities[kept],
            self.allowed[kept],
        )


class Matching:
    """One frame's association. Each stage takes what the earlier ones left.

    Attributes:
        detections: The frame's.
        appearance: Their embeddings, if there are any.
        matches: Each track's detection, or -1.
        unmatched: Which detections are above the threshold, and have no track so far.
        fit: The sum of the matches' overlaps.
        guessed: The new tracks whose second detection is a guess, for the third to bear out.
        manoeuvring: The tracks whose match lies far off their course.
        matched: Once closed, which tracks have a detection.
        rows: Those tracks.
        seen: Each track's detection; finite, if meaningless, for a track that has none.
        after_gap: The matched tracks that were missing in the last frame.
        refound: Those of them that had been observed before.
    """

    guessed = manoeuvring = after_gap = refound = _NONE

    def __init__(self, detections: Detections, appearance: Appearance | None, tracks: int) -> None:
        self.detections, self.appearance = detections, appearance
        self.matches = np.empty(tracks, dtype=np.intp)
        self.clear()

    def clear(self) -> None:
        """Undo all matches."""
        self.matches.fill(-1)
        self.unmatched = self.detections.data[SCORE] > self.detections.threshold
        self.fit = 0.0

    def accept(self, pairs: Pairs, chosen: Mask) -> None:
        """Make matches of some pairs."""
        self.matches[pairs.tracks[chosen]] = taken = pairs.detections[chosen]
        self.unmatched[taken] = False
        self.fit += pairs.overlaps.dot(chosen)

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


# From pairs, their tracks' expected corners and their detections, to what each affinity gains.
CostTerm = Callable[[State, Pairs, Floats, Floats], Floats]
# Rules some pairs out, or lowers their affinities, in every stage.
Gate = Callable[[State, Matching, Pairs], None]
