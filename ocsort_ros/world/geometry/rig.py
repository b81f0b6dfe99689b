"""What is known of the camera: its calibration, and where it is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.config import WorldConfig
from ocsort_ros.world.geometry.camera import Camera
from ocsort_ros.world.geometry.transforms import TransformBuffer, TransformError, is_odometry
from ocsort_ros.world.ground_plane import GroundPlane

# The columns are the optical axes (right, down, forward) in REP 103's (forward, left, up).
OPTICAL_AXES = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])
_LEVEL, _RISING, _STEEP = 0.3, 0.25, 0.7  # how far a unit axis points up
_BASELINE_TOLERANCE = 0.05


class View(NamedTuple):
    """The camera at one stamp.

    Attributes:
        camera: Its geometry, if known.
        frame_id: The frame of the tracks in metres.
        is_fixed: Whether that is `world.frame`, and not the camera's own.
        to_world: 3x4, from the optical frame to that one, if known.
        to_ground: 3x4, from the optical frame to `world.ground_frame`, if known.
        missing: Why a transform that the settings ask for is not known, or "".
        has_wrong_axes: Whether the camera's frame evidently defies `world.camera_axes`.
        ground_frame: The name of `world.ground_frame`, or "".
        camera_frame: And of the camera's frame.
        has_body_axes: Whether that has x forward, and so is not the optical frame.
        carrier: The frame by which the camera moves about in `world.frame`, or "" if it does not.
        to_odometry: 3x4, from the optical frame to the carrier, if that is an odometry frame.
    """

    camera: Camera | None
    frame_id: str
    is_fixed: bool
    to_world: Floats | None
    to_ground: Floats | None
    missing: str
    has_wrong_axes: bool = False
    ground_frame: str = ""
    camera_frame: str = ""
    has_body_axes: bool = False
    carrier: str = ""
    to_odometry: Floats | None = None

    @property
    def fixed_pose(self) -> Floats | None:
        """3x4, from the optical frame to one that stands still and never jumps, if known."""
        if self.to_odometry is not None:
            return self.to_odometry
        return self.to_world if self.is_fixed else None

    @property
    def origin(self) -> Floats:
        """Where the camera's rays start."""
        return self.camera.origin if self.camera else np.zeros(3)

    @property
    def floor(self) -> GroundPlane | None:
        """The floor as the camera has it, if there is one."""
        if self.to_ground is None:
            return None
        up = self.to_ground[2, :3]
        return GroundPlane(up, float(up.dot(self.origin) + self.to_ground[2, 3]))


class Rig:
    """What the camera's driver and TF have told.

    Attributes:
        camera: From the latest calibration.
        camera_fault: Why there is no camera, if there is none.
        depth_camera: From the depth images' own calibration, if that differs from `camera`.
        depth_fault: Why that calibration cannot be used, if it cannot.
        transforms: The recent ones.
    """

    def __init__(self) -> None:
        self.camera: Camera | None = None
        self.camera_fault = "no camera_info has come"
        self.depth_camera: Camera | None = None
        self.depth_fault = ""
        self.transforms = TransformBuffer()

    def view(self, config: WorldConfig, camera_frame: str, stamp_ns: int) -> View:
        """Look up all that the settings ask for, as far as it is known."""
        causes: list[str] = []

        def pose_in(frame: str) -> Floats | None:
            try:
                return self.camera_pose(config, frame, camera_frame, stamp_ns)
            except TransformError as error:
                causes.append(str(error))
                return None

        frame_id = config.frame.lstrip("/") or camera_frame
        to_world = pose_in(frame_id)
        to_ground = pose_in(config.ground_frame) if config.ground_frame else None
        upright = to_world if to_ground is None and config.frame else to_ground
        is_wrong = upright is not None and _defies(config.camera_axes, camera_frame, upright)
        found = to_world, to_ground, "; ".join(causes), is_wrong
        names = config.ground_frame.lstrip("/"), camera_frame, config.camera_axes == "body"
        carrier = (
            "" if to_world is None else self.transforms.carrier(frame_id, camera_frame, stamp_ns)
        )
        odometry = carrier, pose_in(carrier) if is_odometry(carrier) else None
        return View(self.camera, frame_id, bool(config.frame), *found, *names, *odometry)

    def camera_pose(
        self, config: WorldConfig, frame: str, camera_frame: str, stamp_ns: int
    ) -> Floats:
        """Return the 3x4 matrix from a camera's optical axes to a frame.

        Raises:
            TransformError: The two frames are not connected at that stamp.
        """
        pose = self.transforms.lookup(frame, camera_frame, stamp_ns)
        if config.camera_axes == "body":
            pose[:, :3] = pose[:, :3] @ OPTICAL_AXES
        return pose

    def into_camera(self, config: WorldConfig, pose: Floats) -> Floats:
        """Turn a 3x4 pose in a camera's frame into one along its optical axes."""
        return OPTICAL_AXES.T @ pose if config.camera_axes == "body" else pose

    def has_baseline_in_tf(self, config: WorldConfig, camera: Camera) -> bool:
        """Tell whether TF has a frame where P puts the first camera of a stereo pair.

        The camera's frame is then its own, and not the first one's as CameraInfo prescribes.
        """
        tolerance = _BASELINE_TOLERANCE * np.linalg.norm(camera.origin)
        poses = self.transforms.rigid_with(camera.frame_id)
        places = (self.into_camera(config, pose)[:, 3] for pose in poses)
        return any(np.linalg.norm(place + camera.origin) < tolerance for place in places)


def _defies(axes: str, camera_frame: str, upright: Floats) -> bool:
    """Tell whether optical axes point as they would if their frame had the other convention.

    A real camera would have to look at the sky, or lie on its side.
    """
    x_up, y_up, z_up = upright[2, :3].tolist()
    if axes == "body":
        return x_up > _STEEP and "optical" in camera_frame
    return axes == "auto" and z_up > _RISING and abs(y_up) < _LEVEL
