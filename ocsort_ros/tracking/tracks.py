"""What the tracker reports."""

from __future__ import annotations

import enum
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels, Mask, to_corners
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking import kalman
from ocsort_ros.tracking.box_models import BoxModel
from ocsort_ros.tracking.detections import CORNERS, EXTENTS, INDEX, SCORE
from ocsort_ros.tracking.table import TrackTable


class TrackState(enum.IntEnum):
    """Where a track stands in this frame."""

    TENTATIVE = 0  # not confirmed, so not reported
    TRACKED = 1  # confirmed and seen
    LOST = 2  # confirmed but not seen


@dataclass(eq=False, slots=True)
class Tracks:
    """A table with one row per track. The arrays are the caller's to keep or change.

    Attributes:
        ids: Counted from 1 in the order of confirmation, and never reused. 0 before that.
        boxes: (N, 4) as x1, y1, x2, y2. An unseen track is at its predicted box.
        velocities: (N, 2) of the centre in px/s, without the camera motion that was given.
        detection_indices: Each track's row in this frame's input, or -1 if it was not seen.
        scores: The score of the latest detection.
        classes: The class that the track's detections have voted for, or None.
        states: A `TrackState` each.
        ages: Seconds since the first detection.
        seconds_unseen: Seconds since the latest detection.
        serials: Counted from 1 in the order of birth, to follow a track before it has an id.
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

    def __len__(self) -> int:
        return len(self.ids)


def describe_seen(
    table: TrackTable, rows: Indices, clock: Clock, model: BoxModel, smoothing: float
) -> Tracks:
    """Copy out some tracks as confirmed and seen in this frame."""
    latest, state = table.latest.take(rows, 1), table.filter[: kalman.RATE + 1].take(rows, 2)
    corners, pace = latest[CORNERS], clock.pace
    if smoothing:
        change = model.decode(state[kalman.VALUE]) - latest[EXTENTS]
        corners += to_corners(smoothing * change)
    return Tracks(
        table.id[rows],
        corners.T.copy(),
        state[kalman.RATE, :2].T / pace,
        latest[INDEX].astype(np.intp),
        latest[SCORE],
        table.labels[rows],
        np.full(len(rows), TrackState.TRACKED.value),
        (clock.now - table.born_at[rows]) * pace,
        np.zeros(len(rows)),
        table.serial[rows],
    )


def describe_all(
    table: TrackTable, kept: Mask, reported: Mask, clock: Clock, model: BoxModel, smoothing: float
) -> Tracks:
    """Copy out some tracks, with the unseen ones at their predicted boxes."""
    rows = kept.nonzero()[0]
    tracks = describe_seen(table, rows, clock, model, smoothing)
    unseen = table.seen_frame[rows] < clock.frame
    predicted = model.decode(table.filter[kalman.VALUE].take(rows[unseen], 1))
    tracks.boxes[unseen] = to_corners(predicted).T
    tracks.detection_indices[unseen] = -1
    tracks.seconds_unseen[:] = (clock.now - table.seen_at[rows]) * clock.pace
    tracks.states[:] = np.where(unseen & (tracks.ids > 0), TrackState.LOST, TrackState.TENTATIVE)
    tracks.states[reported[rows]] = TrackState.TRACKED
    return tracks
