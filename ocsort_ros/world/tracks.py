"""What is reported in metres."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels
from ocsort_ros.tracking.tracks import Tracks


@dataclass(eq=False, slots=True)
class Tracks3D:
    """A table with one row for each of a frame's tracks that has a range.

    Attributes:
        frame_id: The frame of the positions, velocities and orientations.
        ids: Those of the tracks in pixels.
        classes: Likewise.
        scores: Likewise.
        positions: (N, 3) of the centre, in metres.
        velocities: (N, 3) in m/s.
        covariances: (N, 3, 3) of the positions.
        orientations: (N, 4) quaternions as x, y, z, w. They turn x away from the camera and z up.
            They are not the objects' headings.
        sizes: (N, 3) depth, width and height along those axes. Zero without a calibration.
    """

    frame_id: str
    ids: Indices
    classes: Labels
    scores: Floats
    positions: Floats
    velocities: Floats
    covariances: Floats
    orientations: Floats
    sizes: Floats

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def of_rows(cls, frame_id: str, tracks: Tracks, rows: dict[int, tuple[float, ...]]) -> Tracks3D:
        """Make the table from some rows of `tracks`, each with its numbers in the order above."""
        at = np.array(list(rows), np.intp)
        numbers = np.array(list(rows.values()), float).reshape(-1, 22)
        motion = numbers[:, :3], numbers[:, 3:6], numbers[:, 6:15].reshape(-1, 3, 3)
        box = numbers[:, 15:19], numbers[:, 19:]
        return cls(frame_id, tracks.ids[at], tracks.classes[at], tracks.scores[at], *motion, *box)
