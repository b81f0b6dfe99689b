"""What the tracker reports."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels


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
