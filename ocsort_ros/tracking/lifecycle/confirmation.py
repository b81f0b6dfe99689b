"""When a track is confirmed, and ready to be reported."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ocsort_ros.basics.arrays import Floats, Mask, any_of
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.detections import MARGIN
from ocsort_ros.tracking.lifecycle import status
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import TENTATIVE

_LEAST_REAL = 0.03  # added to the share of real new tracks, so that clutter never bars them all


@dataclass(frozen=True)
class Confirmation(Recorder):
    """Confirms a track once and for good, after so many matches in a row.

    A track whose detections are weak also needs a track score, and the more the weaker they are.
    So a faint object gets an id in time, and flickering clutter never does.
    """

    matches: int
    constants: LifecycleConstants
    _renews: ClassVar[bool] = False  # whether each miss calls for a new streak

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Begin the streak of each new track."""
        state.table.streak_start[born] = state.cadence.frame

    def observe(self, state: State, matching: Matching) -> None:
        """Begin a new streak for each track that was missed."""
        if len(tracks := matching.after_gap):
            broken = tracks[~matching.fresh[tracks]]
            # In the papers this match counts towards the new streak. Otherwise it only founds it.
            state.table.streak_start[broken] = state.cadence.frame - self._renews

    def confirm(self, state: State) -> Mask:
        """Tell which tracks are ready to be reported in this frame."""
        table = state.table
        seen = table.seen_frame == state.clock.frame
        waiting = seen if self._renews else seen & (table.status == TENTATIVE)
        return seen ^ waiting | self._judge(state, waiting) if any_of(waiting) else seen

    def _judge(self, state: State, waiting: Mask) -> Mask:
        """Confirm those of some seen tracks that have earned it. Tell which to report."""
        table = state.table
        earned = waiting & ((self._spare_score(state) >= 0) | (table.id > 0))
        if not (self._renews and state.clock.frame <= self.matches):  # as in the papers
            earned &= table.streak_start <= state.cadence.frame - self.matches
        status.confirm(table, earned)
        return earned

    def _spare_score(self, state: State) -> Floats:
        """Return how much of each track's score is left when its weakness has been made up for."""
        weakness = np.minimum(state.table.latest[MARGIN], 0.0)
        return state.table.track_score + self.constants.weak_cost * weakness


class StreakConfirmation(Confirmation):
    """As in the papers, a track is reported only while it is on a streak."""

    _renews = True


class AdaptiveConfirmation(Confirmation):
    """Asks for more track score, the more of this detector's new boxes have been flickers.

    If hardly any have, a strong box is reported at first sight, and so is any in the first frame.
    Its track stays tentative until it is seen again.
    """

    def _judge(self, state: State, waiting: Mask) -> Mask:
        table, constants, real = state.table, self.constants, state.real_share
        needed = (
            constants.flicker_cost * (1 - real) / (real + _LEAST_REAL) * (state.clock.frame > 1)
        )
        score = self._spare_score(state) + constants.head_start * (table.latest[MARGIN] > 0)
        reported = waiting & ((score > needed) | (table.id > 0))
        status.confirm(table, reported & (table.hits > self.matches))
        return reported
