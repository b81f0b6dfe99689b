"""What is known of the camera: its calibration, and where it is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.camera import Camera
from ocsort_ros.world.config import WorldConfig
from ocsort_ros.world.transforms import TransformBuffer, TransformError

_IN_PLACE = np.eye(3, 4)


class View(NamedTuple):
    """The camera at one stamp.

    Attributes:
        camera: Its geometry, if known.
        frame_id: The frame of the tracks in metres.
        is_fixed: Whether that is `world.frame`, and not the camera's own.
        to_world: 3x4, from the optical frame to that one, if known.
        to_ground: 3x4, from the optical frame to `world.ground_frame`, if known.
        missing: Why a transform that the settings ask for is not known, or "".
    """

    camera: Camera | None
    frame_id: str
    is_fixed: bool
    to_world: Floats | None
    to_ground: Floats | None
    missing: str


class Rig:
    """What the camera's driver and TF have told.

    Attributes:
        camera: From the latest calibration.
        camera_fault: Why there is no camera, if there is none.
        transforms: The recent ones.
    """

    def __init__(self) -> None:
        self.camera: Camera | None = None
        self.camera_fault = "no camera_info has come"
        self.transforms = TransformBuffer()

    def view(self, config: WorldConfig, optical_frame: str, stamp_ns: int) -> View:
        """Look up all that the settings ask for, as far as it is known."""
        causes, poses = [], []
        for frame, default in ((config.frame, _IN_PLACE), (config.ground_frame, None)):
            try:
                pose = self.transforms.lookup(frame, optical_frame, stamp_ns) if frame else default
            except TransformError as error:
                pose = None
                causes.append(str(error))
            poses.append(pose)
        frame_id, missing = config.frame.lstrip("/") or optical_frame, "; ".join(causes)
        return View(self.camera, frame_id, bool(config.frame), poses[0], poses[1], missing)
