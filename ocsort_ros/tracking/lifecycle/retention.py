"""Track retention: how long an unseen track is kept, and where it is then expected.

Any track *coasts* on its prediction for a moment. One that stood still lies *dormant* for long
after that. One that went behind an edge is *occluded*: only something that comes out beyond that
edge can be it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Indices, Mask, any_of
from ocsort_ros.basics.limits import MAX_REMEMBERED
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.detections import SIZE
from ocsort_ros.tracking.lifecycle import status
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.motion.filter import BoxFilter
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import ACTIVE, LOST, OCCLUDED, STATIONARY, TENTATIVE

_SHOWN_SECONDS = 1.5  # for which a prediction is worth showing
_COASTING_SECONDS = 3.2  # in which a walker passes behind a van
_COASTING_FRAMES = 3  # for which either lasts at least, behind a slow detector
_DORMANT_SECONDS = 60.0
_HIDDEN_FRONT = 0.13  # box sizes
_TENTATIVE_MISSES = 1  # in a row, that a track survives before it is confirmed


@dataclass(frozen=True)
class Retention(Recorder):
    """Keeps each unseen track for a time.

    Attributes:
        seconds: That time, or None to decide for each track.
        drops_tentative: Whether a track that is not yet confirmed ends after a few misses.
    """

    seconds: float | None
    drops_tentative: bool

    def expire(self, state: State, recorders: Sequence[Recorder]) -> None:
        """Drop the tracks that have been missing too long, once the recorders have taken leave."""
        if len(ended := self._ending(state)):
            for recorder in recorders:
                recorder.end(state, ended)
            state.table.drop(ended)

    def shown(self, state: State) -> Mask:
        """Tell which tracks have been seen so lately that their predictions are worth showing."""
        if self.seconds is not None:
            return np.ones(len(state.table), dtype=bool)
        return state.table.seen_at >= state.clock.horizon(_at_least(state, _SHOWN_SECONDS))

    def observe(self, state: State, matching: Matching) -> None:
        """End the absence of the tracks that are found again."""
        if len(matching.after_gap):
            status.find(state.table, matching.after_gap)

    def _ending(self, state: State) -> Indices:
        table, clock = state.table, state.clock
        seconds = _at_least(state, _COASTING_SECONDS) if self.seconds is None else self.seconds
        ended = table.seen_at < clock.horizon(seconds)
        # After a gap in the stream, nobody knows what the camera has done meanwhile.
        if self.seconds is None and any_of(ended) and clock.step < seconds + clock.period:
            kept = ended & (table.status == STATIONARY)
            dormant = (kept & (table.seen_at > clock.now - _DORMANT_SECONDS)).nonzero()[0]
            ended[dormant[table.seen_at[dormant].argsort()[-MAX_REMEMBERED:]]] = False
        if self.drops_tentative and any_of(tentative := table.status == TENTATIVE):
            last_chance = state.cadence.frame - 1 - _TENTATIVE_MISSES
            ended |= tentative & (table.seen_detector_frame < last_chance)
        return (ended | table.superseded).nonzero()[0]


@dataclass(frozen=True)
class Permanence(Retention):
    """Also decides what has become of a track that goes missing."""

    filter: BoxFilter
    constants: LifecycleConstants

    def expire(self, state: State, recorders: Sequence[Recorder]) -> None:
        """Drop the tracks that are kept no longer, and see to those that were just missed."""
        super().expire(state, recorders)
        table = state.table
        missed = (table.status == ACTIVE) & (table.seen_detector_frame < state.cadence.frame - 1)
        for track in missed.nonzero()[0].tolist():
            status.lose(table, track, self._explain(state, track))

    def _explain(self, state: State, track: int) -> int:
        """Return the status of a track that has just gone missing."""
        table, box_filter = state.table, self.filter
        extents = box_filter.model.decode(table.filter[kalman.VALUE, :, track]).copy()
        velocity = table.filter[kalman.RATE, :2, track].copy()
        if table.stationary[track]:
            box_filter.revise(state, track, extents, np.zeros(2))
            return STATIONARY

        # An object that goes behind an edge shrinks from the front, along its way.
        axis = int(abs(velocity[1]) > abs(velocity[0]))
        heading, size = math.copysign(1, velocity[axis]), extents[2 + axis]
        whole = max(size, extents[3 - axis] * table.aspect[track] ** (1 - 2 * axis))
        shrunk = table.latest[SIZE, track][axis] < self.constants.exit_share * whole
        front = -heading * table.truncation[axis, track]  # how far the box trails its object
        if front < (0.0 if shrunk else _HIDDEN_FRONT):
            return LOST
        extents[axis] += heading * (whole - size) / 2
        extents[2 + axis] = whole
        # It seemed to slow down as it shrank, so its speed before that counts too.
        usual = table.usual_velocity[axis, track]
        velocity[axis] += heading * max(heading * (usual - velocity[axis]), 0) / 2
        box_filter.revise(state, track, extents, velocity)
        table.exit[:, track] = (0, heading) if axis else (heading, 0)
        return OCCLUDED


def _at_least(state: State, seconds: float) -> float:
    return max(seconds, _COASTING_FRAMES * state.cadence.period)
