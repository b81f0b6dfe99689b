"""A second look at the first stage's matches, in the light of the whole frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, to_corners
from ocsort_ros.tracking.association.matching import ODDS_PER_IOU, Matching
from ocsort_ros.tracking.association.overlap_stages import OverlapMatcher
from ocsort_ros.tracking.constants import LikelihoodConstants
from ocsort_ros.tracking.detections import CENTRE, CORNERS, SIZE
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import LOST, OCCLUDED


@dataclass(frozen=True)
class UpheavalCheck:
    """Undoes a weak match where much else has come and gone, as when the picture cuts.

    A miss and a new object are then no coincidence. Boxes that hardly overlap need better odds too.
    """

    model: BoxModel
    matcher: OverlapMatcher
    constants: LikelihoodConstants

    def match(self, state: State, matching: Matching) -> None:
        """Look at the matches with low odds."""
        table, constants, matched = state.table, self.constants, matching.matches >= 0
        kept = 2 * int(np.count_nonzero(matched))
        left = int(
            np.count_nonzero(matching.fresh > matched) + np.count_nonzero(matching.unmatched)
        )
        needed = constants.upheaval_cost * left / max(left + kept, 1) / ODDS_PER_IOU
        apart = needed + constants.apart_cost / ODDS_PER_IOU
        tracks = (matched & (matching.affinities < apart)).nonzero()[0]
        if len(tracks):
            ours = to_corners(self.model.decode(table.filter[kalman.VALUE].take(tracks, 1)))
            theirs = matching.detections.data[CORNERS].take(matching.matches[tracks], 1)
            stands = self.matcher.rate(ours, theirs)[1] & (matching.affinities[tracks] > needed)
            matching.undo(tracks[~stands & (table.hits[tracks] > 1)])


@dataclass(frozen=True)
class ExitCheck:
    """Keeps a track that has left from passing to whatever enters in its place.

    One that went behind an edge can come out only beyond it, and one that should by now be out of
    the view is not in it.
    """

    model: BoxModel

    def match(self, state: State, matching: Matching) -> None:
        """Look at the matches of the tracks that were missing."""
        table, data = state.table, matching.detections.data
        for track in ((table.status >= LOST) & (matching.matches >= 0)).nonzero()[0].tolist():
            status, found = table.status[track], data[:, matching.matches[track]]
            if (status == OCCLUDED and not _is_beyond(state, track, found)) or (
                status == LOST and self._is_outside(state, track, found)
            ):
                matching.undo(np.array([track]))

    def _is_outside(self, state: State, track: int, found: Floats) -> bool:
        x, y, width, height = self.model.decode(state.table.filter[kalman.VALUE, :, track]).tolist()
        left, top, right, bottom = zip(
            state.view[:, 0].tolist(), found[CORNERS].tolist(), strict=True
        )
        across = min(left) - width / 2 < x < max(right) + width / 2
        return not (across and min(top) - height / 2 < y < max(bottom) + height / 2)


def _is_beyond(state: State, track: int, found: Floats) -> bool:
    heading, last = state.table.exit[:, track], state.table.latest[:, track]
    return bool(heading.dot(found[CENTRE] - last[CENTRE]) > np.abs(heading).dot(last[SIZE]) / 2)
