"""Track retention: how long an unseen track is kept, and where it is then expected.

Any track *coasts* on its prediction for a moment. One that stood still lies *dormant* for long
after that. One that went behind an edge is *occluded*: only something that comes out beyond that
edge can be it.
"""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import MAX_REMEMBERED
from ocsort_ros.tracking.box import TINY, Box
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import ACTIVE, LOST, OCCLUDED, STATIONARY, TENTATIVE, Track

_SHOWN_SECONDS: Final = 1.5  # for which a prediction is worth showing
_COASTING_SECONDS: Final = 3.2  # in which a walker passes behind a van
_COASTING_FRAMES: Final = 3  # for which either lasts at least, behind a slow detector
_DORMANT_SECONDS: Final = 60.0
_HIDDEN_FRONT: Final = 0.13  # box sizes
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
            if track.status == STATIONARY and track.seen_at > clock.now - _DORMANT_SECONDS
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
                track.status = self._explain_absence(track)
        return ended

    def _explain_absence(self, track: Track) -> int:
        """Return the status of a track that has just gone missing, and expect it accordingly."""
        box, vx, vy = self.model.box(track.filter), track.filter.x.rate, track.filter.y.rate
        if track.is_stationary:
            self._revise(track, box, 0.0, 0.0)
            return STATIONARY
        # An object that goes behind an edge shrinks from the front, along its way.
        last, (usual_vx, usual_vy) = track.latest.box, track.usual_velocity
        if abs(vy) > abs(vx):
            heading = math.copysign(1.0, vy)
            height = max(box.height, box.width / max(track.aspect, TINY))
            if not self._has_lost_its_front(last.height / height, -heading * track.truncation.y):
                return LOST
            y = box.y + heading * (height - box.height) / 2
            self._revise(track, Box(box.x, y, box.width, height), vx, _undelayed(vy, usual_vy))
            track.exit = 0.0, heading
        else:
            heading = math.copysign(1.0, vx)
            width = max(box.width, box.height * track.aspect)
            if not self._has_lost_its_front(last.width / width, -heading * track.truncation.x):
                return LOST
            x = box.x + heading * (width - box.width) / 2
            self._revise(track, Box(x, box.y, width, box.height), _undelayed(vx, usual_vx), vy)
            track.exit = heading, 0.0
        return OCCLUDED

    def _has_lost_its_front(self, visible_share: float, lag: float) -> bool:
        """`lag` is how far the last box trailed its object, in box sizes."""
        return lag >= (0.0 if visible_share < self.constants.exit_share else _HIDDEN_FRONT)

    def _revise(self, track: Track, box: Box, vx: float, vy: float) -> None:
        """Put a track at another box, with another velocity and no growth."""
        track.truncation.width = min(track.latest.box.width / box.width - 1, 0.0)
        track.truncation.height = min(track.latest.box.height / box.height - 1, 0.0)
        self.model.place(track.filter, box)
        track.filter.x.rate = vx
        track.filter.y.rate = vy
        track.filter.first.rate = 0.0
        track.filter.second.rate = 0.0


def _undelayed(velocity: float, usual: float) -> float:
    """A box seems to slow down as it shrinks, so let its speed before that count too."""
    heading = math.copysign(1.0, velocity)
    return velocity + heading * max(heading * (usual - velocity), 0.0) / 2


def _at_least(state: State, seconds: float) -> float:
    return max(seconds, _COASTING_FRAMES * state.cadence.period)
