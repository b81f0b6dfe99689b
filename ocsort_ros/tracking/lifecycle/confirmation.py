"""When a track is confirmed and reported, and so gets its id."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask, any_of
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.lifecycle import status
from ocsort_ros.tracking.lifecycle.track_score import PROOF
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import TENTATIVE

_SURE = 0.7  # the confidence that it takes, well clear of the threshold
_RISK_PER_SECOND = 2.5  # the chance of reporting a flicker that is worth so much less delay
_MOST_RISK = 0.25
_FIRST_RISK = 0.35  # more than that, so a detector must first earn the trust
_GAIN = 0.1  # the share of the flicker rate that comes from the latest new track


@dataclass(frozen=True)
class Confirmation(Recorder):
    """Confirms a track once and for good, after so many matches in a row."""

    matches: int
    _renews: ClassVar[bool] = False  # whether each miss calls for a new streak

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Begin the streak of each new track."""
        state.table.streak_start[born] = state.clock.detector_frame

    def observe(self, state: State, matching: Matching) -> None:
        """Begin a new streak for each track that was missed, or whose match is a guess."""
        table, frame = state.table, state.clock.detector_frame
        if len(tracks := matching.after_gap):
            broken = tracks[table.seen_detector_frame[tracks] < frame - 1]
            table.streak_start[broken] = frame - self._renews  # the papers count this match
        if len(matching.guessed):
            table.streak_start[matching.guessed] = frame

    def confirm(self, state: State) -> None:
        """Choose the tracks to report, and give an id to each that has none."""
        table = state.table
        seen = table.seen_frame == state.clock.frame
        waiting = seen if self._renews else seen & (table.status == TENTATIVE)
        table.reported = seen ^ waiting
        if any_of(waiting) and any_of(proven := waiting & (table.track_score >= PROOF)):
            table.reported |= self._judge(state, proven)
            for track in (table.reported & (table.id == 0)).nonzero()[0].tolist():
                table.id[track] = state.last_id = state.last_id + 1

    def _judge(self, state: State, proven: Mask) -> Mask:
        """Confirm those of some proven tracks that have the streak. Tell which to report."""
        table, clock, earned = state.table, state.clock, proven
        if clock.frame > self.matches:  # before that, no track could have a streak
            earned = proven & (table.streak_start <= clock.detector_frame - self.matches)
        status.confirm(table, earned)
        return earned


class StreakConfirmation(Confirmation):
    """As in the papers, a track is reported only while it is on a streak."""

    _renews = True


class AdaptiveConfirmation(Confirmation):
    """Reports a sure track at first sight, if this detector's new boxes have seldom flickered.

    Waiting for a second detection keeps flickers out, at the price of one frame's delay. In
    matching, a track that is reported early stays as doubtful as any other until it is confirmed.
    """

    def _judge(self, state: State, proven: Mask) -> Mask:
        table, earned = state.table, super()._judge(state, proven)
        risk = _learn_flicker(state, proven & (table.hits == 2), flickered=False)
        early = table.id > 0
        if risk < min(_RISK_PER_SECOND * state.clock.detector_period, _MOST_RISK):
            early |= (table.hits == 1) & (table.confidence > _SURE)
        return earned | (proven & early)


def note_ended(state: State, ended: Indices) -> None:
    """Learn from the tracks that end with a single, strong detection."""
    table = state.table
    single = (table.hits[ended] == 1) & (table.track_score[ended] >= PROOF)
    _learn_flicker(state, single, flickered=True)


def _learn_flicker(state: State, tracks: Mask, *, flickered: bool) -> float:
    kept = (1 - _GAIN) ** int(np.count_nonzero(tracks))
    before = _FIRST_RISK if state.flicker_rate is None else state.flicker_rate
    state.flicker_rate = kept * before + (1 - kept) * flickered
    return state.flicker_rate
