"""Track retention: how long an unseen track is kept, and where it is then expected.

Any track *coasts* on its prediction for a moment. One that stood still, or that the camera turned
away from, lies *dormant* for long after that. One that went behind an edge is *occluded*: only
something that comes out beyond that edge can be it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Indices, Mask, all_of, any_of, inside
from ocsort_ros.basics.clock import Clock
from ocsort_ros.basics.limits import MAX_REMEMBERED
from ocsort_ros.tracking import adaptation
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.detections import CENTRE
from ocsort_ros.tracking.lifecycle import confirmation, status
from ocsort_ros.tracking.lifecycle.duplicates import Duplicates
from ocsort_ros.tracking.motion import truncation
from ocsort_ros.tracking.motion.filter import BoxFilter
from ocsort_ros.tracking.motion.warp import Warp
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import ACTIVE, LOST, OCCLUDED, STATIONARY

_COASTING_FRAMES = 3  # for which a track coasts at least, behind a slow detector
_DORMANT_SECONDS = 60.0
_TENTATIVE_MISSES = 1  # in a row, that a track survives before it is confirmed
_OVERDUE = 1.5  # detector periods, after which an unseen track is missing
_STATIONARY_SECONDS = 0.5  # for which a track must have been watched to count as stationary


@dataclass(frozen=True)
class Retention(Recorder):
    """Keeps each unseen track for a set time.

    Attributes:
        seconds: That time, or None to decide for each track.
        drops_tentative: Whether a track that is not yet confirmed ends after a few misses.
        constants: The fitted ones.
    """

    seconds: float | None
    drops_tentative: bool
    constants: LifecycleConstants

    def expire(self, state: State) -> None:
        """Drop the tracks that have been missing too long."""
        if len(ended := self._ending(state)):
            adaptation.note_ended(state, ended)
            confirmation.note_ended(state, ended)
            state.table.drop(ended)

    def shown(self, state: State) -> Mask:
        """Tell which tracks have been seen so lately that their predictions are worth showing."""
        if self.seconds is not None:
            return np.ones(len(state.table), dtype=bool)
        return state.table.seen_at >= state.clock.horizon(self._coasting_seconds(state.clock))

    def follow_camera(self, state: State, warp: Warp) -> None:
        """Keep the tracks whose last place is out of the view, until it has been back a while."""
        table, clock = state.table, state.clock
        moving = (table.status == ACTIVE) | (table.status == LOST)
        away = moving & ~inside(table.latest[CENTRE], state.view)
        table.dormant_until[away] = np.minimum(
            clock.now + self._coasting_seconds(clock), table.seen_at[away] + _DORMANT_SECONDS
        )

    def observe(self, state: State, matching: Matching) -> None:
        """End the absence of the tracks that are found again."""
        if len(tracks := matching.refound):
            state.table.dormant_until[tracks[state.table.status[tracks] >= LOST]] = 0
            status.find(state.table, tracks)

    def _coasting_seconds(self, clock: Clock) -> float:
        return max(self.constants.coasting_seconds, _COASTING_FRAMES * clock.detector_period)

    def _ending(self, state: State) -> Indices:
        table, clock = state.table, state.clock
        seconds = self._coasting_seconds(clock) if self.seconds is None else self.seconds
        ended = table.seen_at < clock.horizon(seconds)
        # After a gap in the stream, nobody knows what the camera has done meanwhile.
        if self.seconds is None and any_of(ended) and clock.step < seconds + clock.period:
            if len(table) > MAX_REMEMBERED:
                dormant = (ended & (table.dormant_until >= clock.now)).nonzero()[0]
                longest_unseen = dormant[table.seen_at[dormant].argsort()[:-MAX_REMEMBERED]]
                table.dormant_until[longest_unseen] = 0
            ended &= table.dormant_until < clock.now
        if self.drops_tentative and not all_of(confirmed := table.confirmed):
            last_chance = clock.detector_frame - 1 - _TENTATIVE_MISSES
            ended |= ~confirmed & (table.seen_detector_frame < last_chance)
        return ended.nonzero()[0]


@dataclass(frozen=True)
class Permanence(Retention):
    """Also decides what has become of a missing track, and ends a second track on one object."""

    filter: BoxFilter
    duplicates: Duplicates

    def expire(self, state: State) -> None:
        """Drop the tracks that are kept no longer, and see to those that go missing."""
        super().expire(state)
        table, clock = state.table, state.clock
        if state.adapting and len(duplicates := self.duplicates.tracks(state)):
            table.drop(duplicates)
        overdue = table.seen_at < clock.now - _OVERDUE * max(clock.detector_period, clock.step)
        for track in (overdue & (table.status == ACTIVE)).nonzero()[0].tolist():
            status.lose(table, track, self._explain(state, track))

    def _explain(self, state: State, track: int) -> int:
        """Return the status of a track that has just gone missing."""
        table = state.table
        watched = table.seen_at[track] - table.born_at[track]
        if watched >= _STATIONARY_SECONDS and table.speed[track] < self.constants.stationary_speed:
            self.filter.halt(state, track)
            table.dormant_until[track] = table.seen_at[track] + _DORMANT_SECONDS
            return STATIONARY
        if found := truncation.find_exit(table, track, state.noise.mean):
            axis, heading, _ = found
            table.exit[:, track] = (0, heading) if axis else (heading, 0)
            self.filter.send_beyond(state, track, *found)
            return OCCLUDED
        return LOST
