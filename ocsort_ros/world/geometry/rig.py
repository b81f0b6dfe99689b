"""What is known of the camera: its calibration, where it is, and how it turns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.errors import InputError
from ocsort_ros.world.config import WorldConfig
from ocsort_ros.world.geometry.camera import Camera
from ocsort_ros.world.geometry.transforms import (
    TransformBuffer,
    TransformError,
    compose,
    invert,
    is_odometry,
)

# The columns are the optical axes (right, down, forward) in REP 103's (forward, left, up).
OPTICAL_AXES = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])
_IDENTITY, _NO_VIEW = np.eye(3, 4), np.zeros(4)
_LEVEL, _RISING, _STEEP = 0.3, 0.25, 0.7  # how far a unit axis points up
_BASELINE_TOLERANCE = 0.05
_MAX_LAG_NS = 250_000_000  # an older orientation says little about a frame
_MIN_COSINE = 0.5  # beyond a turn of 60 degrees, boxes may be thrown behind the camera


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """A camera at one moment. Poses are 3x4, in the frame of the objects.

    Attributes:
        frame_id: That frame.
        is_fixed: Whether it is `world.frame`, and not the camera's own.
        camera_frame: The camera's frame.
        mount: That frame's pose.
        pose: Of the optical axes, from where the rays start.
        field_of_view: Its corners on the plane z = 1. Empty without a calibration.
        ground_frame: `world.ground_frame`, or "" if there is no floor.
        ground: That frame's pose.
        carrier: The frame by which it moves about, such as odom; "" for a fixed camera.
        odometry: `pose` in the carrier, if that is an odometry frame.
    """

    frame_id: str
    is_fixed: bool
    camera_frame: str
    mount: Floats
    pose: Floats
    field_of_view: Floats
    ground_frame: str
    ground: Floats
    carrier: str = ""
    odometry: Floats | None = None

    @property
    def is_optical(self) -> bool:
        """Whether the frame of the objects is the camera's, with z forward and not up."""
        return not self.is_fixed and bool(self.pose[2, 2] > 0.5)

    @property
    def up(self) -> Floats:
        """The direction in which objects stand."""
        if self.ground_frame:
            return self.ground[:, 2]
        return np.array([0.0, -1, 0] if self.is_optical else [0.0, 0, 1])

    @property
    def steady_pose(self) -> Floats | None:
        """`pose` in a frame that stands still and never jumps, if there is one."""
        if self.odometry is not None:
            return self.odometry
        return self.pose if self.is_fixed else None

    def moved(self, motion: Floats) -> Viewpoint:
        """Return the camera, and its floor, after a rigid 3x4 motion."""
        mount, pose, ground = (compose(motion, at) for at in (self.mount, self.pose, self.ground))
        return replace(self, mount=mount, pose=pose, ground=ground)


class View(NamedTuple):
    """What is known of the camera at one stamp.

    Attributes:
        camera: Its geometry, if known.
        frame_id: The frame of the objects.
        viewpoint: Its place in that frame, if known.
        missing: Why a transform that the settings ask for is not known, or "".
        has_wrong_axes: Whether the camera's frame evidently defies `world.camera_axes`.
    """

    camera: Camera | None
    frame_id: str
    viewpoint: Viewpoint | None
    missing: str = ""
    has_wrong_axes: bool = False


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
        self._still: tuple[object, View] | None = None  # a view that no moving frame has a part in
        self._orientation: tuple[tuple[str, str], Floats] | None = None  # at the last `warp`

    def view(self, config: WorldConfig, camera_frame: str, stamp_ns: int) -> View:
        """Look up all that the settings ask for, as far as it is known."""
        basis = config, camera_frame, self.camera, self.transforms.static_changes
        if self._still and self._still[0] == basis:
            return self._still[1]
        view = self._look_up(config, camera_frame, stamp_ns)
        frames = filter(None, (config.frame, config.ground_frame))
        if not (view.missing or any(self.transforms.newest(at, camera_frame) for at in frames)):
            self._still = basis, view
        return view

    def camera_pose(
        self, config: WorldConfig, frame: str, camera_frame: str, stamp_ns: int
    ) -> Floats:
        """Return the 3x4 matrix from a camera's optical axes to a frame.

        Raises:
            TransformError: The two frames are not connected at that stamp.
        """
        return _optical(config, self.transforms.lookup(frame, camera_frame, stamp_ns))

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

    def warp(self, config: WorldConfig, stamp_ns: int) -> Floats | None:
        """Return the homography of the camera's turn since the last call, if there is one.

        Tracks cannot wait for a transform, so the newest stands in for one that is still to come.
        The next warp makes up the difference. Without a `world.frame`, the tree's root is taken.

        Raises:
            InputError: There is no calibration, or no orientation at or shortly before the stamp.
        """
        last, self._orientation = self._orientation, None
        if self.camera is None:
            raise InputError(self.camera_fault)
        camera_frame = self.camera.frame_id
        frames = config.frame or self.transforms.root(camera_frame), camera_frame
        if not config.frame and frames[0] == camera_frame.lstrip("/"):
            raise TransformError(f"no transform gives {camera_frame!r} a parent")
        lag_ns = stamp_ns - self.transforms.newest(*frames)
        known_ns = stamp_ns - lag_ns if 0 < lag_ns <= _MAX_LAG_NS else stamp_ns
        rotation = self.camera_pose(config, *frames, known_ns)[:, :3]
        self._orientation = frames, rotation
        if last is None or last[0] != frames:
            return None
        turn = rotation.T.dot(last[1])
        return self.camera.homography(turn) if turn[2, 2] > _MIN_COSINE else None

    def forget_orientation(self) -> None:
        """Let the next `warp` begin afresh."""
        self._orientation = None

    def _look_up(self, config: WorldConfig, camera_frame: str, stamp_ns: int) -> View:
        camera, causes = self.camera, []

        def mount_in(frame: str) -> Floats | None:
            try:
                return self.transforms.lookup(frame, camera_frame, stamp_ns)
            except TransformError as error:
                causes.append(str(error))
                return None

        def rays_from(mount: Floats) -> Floats:
            pose = _optical(config, mount)
            return (
                compose(pose, np.c_[np.eye(3), camera.origin]) if has_baseline and camera else pose
            )

        has_baseline = camera is not None and any(camera.origin.tolist())
        frame_id = config.frame.lstrip("/") or camera_frame
        mount = mount_in(frame_id)
        on_floor = mount_in(config.ground_frame) if config.ground_frame else None
        upright = mount if on_floor is None and config.frame else on_floor
        is_wrong = upright is not None and _defies(config, camera_frame, upright)
        if mount is None:
            return View(camera, frame_id, None, "; ".join(causes), is_wrong)
        carrier = self.transforms.carrier(frame_id, camera_frame, stamp_ns)
        odometry = mount_in(carrier) if is_odometry(carrier) else None
        viewpoint = Viewpoint(
            frame_id,
            bool(config.frame),
            camera_frame,
            mount,
            pose=rays_from(mount),
            field_of_view=camera.field_of_view if camera else _NO_VIEW,
            ground_frame="" if on_floor is None else config.ground_frame.lstrip("/"),
            ground=_IDENTITY if on_floor is None else compose(mount, invert(on_floor)),
            carrier=carrier,
            odometry=None if odometry is None else rays_from(odometry),
        )
        return View(camera, frame_id, viewpoint, "; ".join(causes), is_wrong)


def _optical(config: WorldConfig, mount: Floats) -> Floats:
    """Return the pose of the optical axes, given that of a camera's frame."""
    if config.camera_axes != "body":
        return mount
    return np.c_[mount[:, :3] @ OPTICAL_AXES, mount[:, 3]]


def _defies(config: WorldConfig, camera_frame: str, mount: Floats) -> bool:
    """Tell whether a camera's frame points as it would if it had the other convention.

    A real camera would have to look at the sky, or lie on its side.
    """
    x_up, y_up, z_up = _optical(config, mount)[2, :3].tolist()
    if config.camera_axes == "body":
        return x_up > _STEEP and "optical" in camera_frame
    return config.camera_axes == "auto" and z_up > _RISING and abs(y_up) < _LEVEL
