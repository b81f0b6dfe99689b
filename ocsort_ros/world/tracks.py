"""What is reported in metres."""

from __future__ import annotations

from dataclasses import dataclass

from ocsort_ros.basics.arrays import Floats, Indices, Labels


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
