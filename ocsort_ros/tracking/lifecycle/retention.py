"""Track retention: how long an unseen track is kept, and where it is then expected.

Any track *coasts* on its prediction for a moment. One that stood still lies *dormant* for long
after that. One that went behind an edge is *occluded*: only something that comes out beyond that
edge can be it.
"""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import MAX_REMEMBERED, TINY
from ocsort_ros.tracking.box import Box
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import ACTIVE, LOST, OCCLUDED, STATIONARY, TENTATIVE, Track

_SHOWN_SECONDS: Final = 1.5  # for which a prediction is worth showing
_COASTING_SECONDS: Final = 3.2  # in which a walker passes behind a van
_COASTING_FRAMES: Final = 5  # for which either lasts at least, behind a slow detector
_DORMANT_SECONDS: Final = 60.0
_STAY_PER_SECOND: Final = 8.0  # for which it was seen to stand
_LEAST_PACE: Final = 0.25  # of its box's speed, under which an object's usual one is no guide
_HIDDEN_SHIFT: Final = 0.13  # box sizes
_TENTATIVE_MISSES: Final = 1  # in a row, that a track survives before it is confirmed


class Retention:
    """Keeps each unseen track for a time.

    Attributes:
        seconds: That time, or None to decide for each track.
        drops_tentative: Whether a track that is not yet confirmed ends after a few misses.
    """

    def __init__(self, seconds: float | None, drops_tentative: bool) -> None:
        self.seconds = seconds
        self.drops_tentative = drops_tentative

    def expire(self, state: State) -> list[Track]:
        """Delete the tracks that have been missing too long, and return them."""
        seconds = _at_least(state, _COASTING_SECONDS) if self.seconds is None else self.seconds
        horizon = state.clock.horizon(seconds)
        overdue = [track for track in state.tracks if track.seen_at < horizon]
        dormant = self._dormant(state, overdue, seconds) if overdue else set()
        last_chance = state.cadence.frame - 1 - _TENTATIVE_MISSES
        kept: list[Track] = []
        ended: list[Track] = []
        for track in state.tracks:
            is_overdue = track.seen_at < horizon and track.serial not in dormant
            is_flicker = track.status == TENTATIVE and track.seen_detector_frame < last_chance
            if is_overdue or (is_flicker and self.drops_tentative) or track.is_superseded:
                ended.append(track)
            else:
                kept.append(track)
        state.tracks = kept
        return ended

    def shown(self, state: State) -> list[Track]:
        """Return the tracks that have been seen so lately that their predictions are of use."""
        if self.seconds is not None:
            return state.tracks
        horizon = state.clock.horizon(_at_least(state, _SHOWN_SECONDS))
        return [track for track in state.tracks if track.seen_at >= horizon]

    def _dormant(self, state: State, overdue: list[Track], coasting_seconds: float) -> set[int]:
        """Return the serials of those overdue tracks that stood still, and are kept for longer."""
        clock = state.clock
        # After a gap in the stream, nobody knows what the camera has done meanwhile.
        if self.seconds is not None or clock.step >= coasting_seconds + clock.period:
            return set()
        still = [
            (track.seen_at, track.serial)
            for track in overdue
            if track.status == STATIONARY and clock.now - track.seen_at < _likely_stay(track)
        ]
        return {serial for _, serial in sorted(still)[-MAX_REMEMBERED:]}


class Permanence(Retention):
    """Also decides what has become of a track that goes missing."""

    def __init__(
        self,
        seconds: float | None,
        drops_tentative: bool,
        model: BoxModel,
        constants: LifecycleConstants,
    ) -> None:
        super().__init__(seconds, drops_tentative)
        self.model = model
        self.constants = constants

    def expire(self, state: State) -> list[Track]:
        """Delete the tracks that are kept no longer, and see to those that were just missed."""
        ended = super().expire(state)
        for track in state.tracks:
            if track.status == ACTIVE and track.seen_detector_frame < state.cadence.frame - 1:
                track.status = self._explain_absence(state, track)
        return ended

    def _explain_absence(self, state: State, track: Track) -> int:
        """Return the status of a track that has just gone missing, and expect it accordingly."""
        box, vx, vy = self.model.box(track.filter), track.filter.x.rate, track.filter.y.rate
        if track.is_stationary:
            self._revise(track, box, 0.0, 0.0)
            return STATIONARY
        if state.noise.objects_turn():  # a box of another shape is then no part
            return LOST
        last = track.latest.box
        usual_vx = _own_velocity(vx, track.usual_velocity[0])
        usual_vy = _own_velocity(vy, track.usual_velocity[1])
        if abs(vy) > abs(vx):
            height = max(box.height, box.width / max(track.aspect, TINY))
            side = self._hidden_side(last.height / height, track.truncation.y, vy, usual_vy)
            if side:
                y = last.y + side * (height - last.height) / 2 + usual_vy * state.clock.step
                self._revise(track, Box(box.x, y, box.width, height), vx, usual_vy)
            track.exit = 0.0, side
        else:
            width = max(box.width, box.height * track.aspect)
            side = self._hidden_side(last.width / width, track.truncation.x, vx, usual_vx)
            if side:
                x = last.x + side * (width - last.width) / 2 + usual_vx * state.clock.step
                self._revise(track, Box(x, box.y, width, box.height), usual_vx, vy)
            track.exit = side, 0.0
        # What has lost its front has gone behind an edge. What has lost its back was overtaken.
        return OCCLUDED if track.exit[0] * vx + track.exit[1] * vy > 0 else LOST

    def _hidden_side(self, share: float, shift: float, velocity: float, usual: float) -> float:
        """Return the side of its last box on which an object was cut: 1, -1, or 0 for none.

        Args:
            share: Of the object that the box held.
            shift: Of the box from its object, in box sizes, if it was taken for a part.
            velocity: Of the box. Covering one side of it pushes its centre to the other.
            usual: The object's velocity before that.
        """
        if abs(shift) >= _HIDDEN_SHIFT:
            return -math.copysign(1.0, shift)
        if share >= self.constants.exit_share:
            return 0.0
        return math.copysign(1.0, usual - velocity)

    def _revise(self, track: Track, box: Box, vx: float, vy: float) -> None:
        """Put a track at another box, with another velocity and no growth."""
        track.truncation.width = min(track.latest.box.width / box.width - 1, 0.0)
        track.truncation.height = min(track.latest.box.height / box.height - 1, 0.0)
        self.model.place(track.filter, box)
        track.filter.x.rate = vx
        track.filter.y.rate = vy
        track.filter.first.rate = 0.0
        track.filter.second.rate = 0.0


def _own_velocity(of_box: float, usual: float) -> float:
    """Return how fast an object moves along an axis, given its shrinking box's velocity.

    One that overfills the view seems to stand, until its box shrinks at half its speed.
    """
    return usual if usual * of_box > _LEAST_PACE * of_box * of_box else 2 * of_box


def _likely_stay(track: Track) -> float:
    """Return for how long a hidden track is expected in place, given how long it stood there."""
    return min(_STAY_PER_SECOND * (track.seen_at - track.moved_at), _DORMANT_SECONDS)


def _at_least(state: State, seconds: float) -> float:
    return max(seconds, _COASTING_FRAMES * state.cadence.period)
