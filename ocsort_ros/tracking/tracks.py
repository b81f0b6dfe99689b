"""What the tracker reports."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels, Mask, to_corners
from ocsort_ros.tracking.detections import CORNERS, INDEX, SCORE
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.state import State


class TrackState(enum.IntEnum):
    """Where a track stands in this frame."""

    TENTATIVE = 0  # not confirmed, so not reported
    TRACKED = 1  # confirmed and seen
    LOST = 2  # confirmed but not seen


@dataclass(eq=False, slots=True)
class Tracks:
    """A table with one row per track. The arrays are the caller's to keep or change.

    Attributes:
        ids: Counted from 1 in the order of confirmation, and 0 before that. An id comes back only
            for an object that is recognised.
        boxes: (N, 4) as x1, y1, x2, y2. An unseen track is at its predicted box.
        velocities: (N, 2) of the centre in px/s, without the camera motion that was given.
        detection_indices: Each track's row in this frame's input, or -1 if it was not seen.
        scores: The score of the latest detection.
        classes: The class that the track's detections have voted for, or None.
        states: A `TrackState` each.
        ages: Seconds since the first detection.
        seconds_unseen: Seconds since the latest detection.
        serials: Counted from 1 in the order of birth, to follow a track before it has an id.
        seconds_away: In the frame in which a track is recognised and gets an old id back, how long
            that id was unseen. Otherwise 0.
    """

    ids: Indices
    boxes: Floats
    velocities: Floats
    detection_indices: Indices
    scores: Floats
    classes: Labels
    states: Indices
    ages: Floats
    seconds_unseen: Floats
    serials: Indices
    seconds_away: Floats = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if len(self.seconds_away) != len(self.ids):  # as when it is left out
            self.seconds_away = np.zeros(len(self.ids))

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True)
class Reporter:
    """Copies tracks out of the table. `smoothing` is `tracker.box_smoothing`."""

    model: BoxModel
    smoothing: float

    def seen(self, state: State, chosen: Mask) -> Tracks:
        """Copy out some tracks as confirmed and seen in this frame."""
        table, clock, rows = state.table, state.clock, chosen.nonzero()[0]
        latest, motion = table.latest.take(rows, 1), table.filter[: kalman.RATE + 1].take(rows, 2)
        corners, pace = latest[CORNERS], clock.pace
        if self.smoothing:  # more where it takes out noise, and less where it would lag
            share = min(max(1 - (1 - self.smoothing) * state.noise.lag, 0.0), 1.0)
            corners -= to_corners(share * table.residual.take(rows, 1))
        return Tracks(
            table.id[rows],
            corners.T.copy(),
            motion[kalman.RATE, :2].T / pace,
            latest[INDEX].astype(np.intp),
            latest[SCORE],
            table.labels[rows],
            np.full(len(rows), TrackState.TRACKED.value),
            (clock.now - table.born_at[rows]) * pace,
            np.zeros(len(rows)),
            table.serial[rows],
            (table.seconds_away * (table.returned_at == clock.now))[rows],
        )

    def live(self, state: State, chosen: Mask) -> Tracks:
        """Copy out some tracks, with the unseen ones at their predicted boxes."""
        table, clock, rows = state.table, state.clock, chosen.nonzero()[0]
        tracks = self.seen(state, chosen)
        unseen = table.seen_frame[rows] < clock.frame
        predicted = self.model.decode(table.filter[kalman.VALUE].take(rows[unseen], 1))
        tracks.boxes[unseen] = to_corners(predicted).T
        tracks.detection_indices[unseen] = -1
        tracks.seconds_unseen[:] = (clock.now - table.seen_at[rows]) * clock.pace
        lost = unseen & (tracks.ids > 0)
        tracks.states[:] = np.where(lost, TrackState.LOST, TrackState.TENTATIVE)
        tracks.states[table.reported[rows]] = TrackState.TRACKED
        return tracks
