"""The frames of about one moment, at most one from each camera, as one table of sightings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.objects.motion import Setting
from ocsort_ros.world.objects.table import POSITION, SIZE, STATES, VELOCITY
from ocsort_ros.world.ranging import Source
from ocsort_ros.world.sightings import CENTRE_OFFSET, RANGE, CameraFrame, Sightings

_COLUMNS = [each.name for each in fields(Sightings)]


class Batch:
    """M sightings from F frames.

    Args:
        frames: By the number of their camera.
        lags: For each, the seconds by which it is older than the objects' states.
        now: The time of those.
        turns: (C, 3, 3), by which each camera's optical axes are to be corrected, if at all.

    Attributes:
        viewpoints: Of the frames.
        frame_cameras: (F,), the number of each frame's camera.
        frame_lags: (F,).
        poses: (F, 3, 4), of their cameras.
        grounds: (F, 3, 4), and of those cameras' floors.
        setting: The frame of the objects.
        sightings: Of all frames.
        frames: (M,), which frame each is from.
        cameras: (M,), and which camera.
        places: (M, 3), of that camera.
        lags: (M,), of that frame.
        is_sensed: (M,), whether it has a range from depth or the detector.
        matrices: (M, K, 8) constraints on a state. K is 4 unless some sighting is sensed.
        values: (M, K), what they should come to, less the part of the centre offset.
        offset_terms: (M, K), the coefficients of that offset.
    """

    def __init__(
        self, frames: Mapping[int, CameraFrame], lags: Floats, now: float, turns: Floats | None
    ) -> None:
        self.now, self.frame_cameras, self.frame_lags = now, np.array(list(frames)), lags
        self.viewpoints = [frame.viewpoint for frame in frames.values()]
        self.poses = np.array([each.pose for each in self.viewpoints])
        self.grounds = np.array([each.ground for each in self.viewpoints])
        self.setting = Setting(self.viewpoints[0].up, self.viewpoints[0].is_fixed)
        parts = [frame.sightings for frame in frames.values()]
        seen = self.sightings = parts[0] if len(parts) == 1 else _joined(parts)
        self.frames = np.arange(len(parts)).repeat([len(each) for each in parts])
        self.cameras, self.lags = self.frame_cameras[self.frames], lags[self.frames]
        self.places = self.poses[self.frames, :, 3]
        self.is_sensed = seen.sources >= Source.DEPTH

        count = RANGE + bool(self.is_sensed.any())
        constraints, values = seen.constraints[:, :count], seen.values[:, :count]
        normals = constraints[..., POSITION]
        if turns is not None:
            axes = self.poses[..., :3].copy()
            self.poses[..., :3] = axes @ turns[self.frame_cameras]
            normals = normals @ (axes @ self.poses[..., :3].transpose(0, 2, 1))[self.frames]
        self.matrices = np.empty((len(seen), count, STATES))
        self.matrices[..., POSITION], self.matrices[..., SIZE] = normals, constraints[..., SIZE]
        self.matrices[..., VELOCITY] = normals * -self.lags[:, None, None]
        self.values = values + (normals @ self.places[..., None])[..., 0]
        self.offset_terms = constraints[..., CENTRE_OFFSET]

    def __len__(self) -> int:
        return len(self.frames)


def _joined(parts: list[Sightings]) -> Sightings:
    columns = ([getattr(each, name) for each in parts] for name in _COLUMNS)
    return Sightings(*map(np.concatenate, columns))
