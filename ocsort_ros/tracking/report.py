"""Copies tracks out of the tracker, into the arrays that a caller gets."""

from __future__ import annotations

import numpy as np

from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Track
from ocsort_ros.tracking.tracks import Tracks, TrackState

_TENTATIVE, _TRACKED, _LOST = (
    int(TrackState.TENTATIVE),
    int(TrackState.TRACKED),
    int(TrackState.LOST),
)


class Reporter:
    """`smoothing` is `tracker.box_smoothing`."""

    def __init__(self, model: BoxModel, smoothing: float) -> None:
        self.model = model
        self.smoothing = smoothing

    def reported(self, state: State) -> Tracks:
        """Copy out the tracks that are confirmed, and seen in this frame."""
        return self.copy(state, [track for track in state.tracks if track.is_reported])

    def copy(self, state: State, tracks: list[Track]) -> Tracks:
        """Copy out some tracks, with the unseen ones at their predicted boxes."""
        now, pace, share = state.clock.now, state.clock.pace, self._share(state)
        corners: list[float] = []
        velocities: list[float] = []
        for track in tracks:
            self._add_corners(corners, track, share)
            velocities.append(track.filter.x.rate / pace)
            velocities.append(track.filter.y.rate / pace)
        indices = [-1 if track.detection is None else track.latest.index for track in tracks]
        seconds_away = [track.seconds_away if track.returned_at == now else 0.0 for track in tracks]
        return Tracks(
            np.array([track.id for track in tracks], np.intp),
            np.array(corners).reshape(-1, 4),
            np.array(velocities).reshape(-1, 2),
            np.array(indices, np.intp),
            np.array([track.latest.score for track in tracks]),
            np.array([track.label for track in tracks], object),
            np.array([_state_of(track) for track in tracks], np.intp),
            np.array([(now - track.born_at) * pace for track in tracks]),
            np.array([(now - track.seen_at) * pace for track in tracks]),
            np.array([track.serial for track in tracks], np.intp),
            np.array(seconds_away),
        )

    def _share(self, state: State) -> float:
        """Return how far a box moves towards its filter: more for noise, and less for lag."""
        if not self.smoothing:
            return 0.0
        return min(max(1 - (1 - self.smoothing) * state.noise.lag, 0.0), 1.0)

    def _add_corners(self, corners: list[float], track: Track, share: float) -> None:
        box, residual = track.latest.given_box, track.residual
        if track.detection is None:
            box, share = self.model.box(track.filter), 0.0
        elif share * residual.width >= box.width or share * residual.height >= box.height:
            share = 0.0  # smoothing would turn the box inside out
        x, y = share * residual.x, share * residual.y
        half_width, half_height = share * residual.width / 2, share * residual.height / 2
        corners.append(box.left - (x - half_width))
        corners.append(box.top - (y - half_height))
        corners.append(box.right - (x + half_width))
        corners.append(box.bottom - (y + half_height))


def _state_of(track: Track) -> int:
    if track.is_reported:
        return _TRACKED
    return _LOST if track.detection is None and track.id else _TENTATIVE
