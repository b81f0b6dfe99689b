"""From a depth message to depths that lie on the camera's image."""

from __future__ import annotations

from typing import NamedTuple

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.errors import InputError
from ocsort_ros.messages import depth
from ocsort_ros.messages.message import Message
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.geometry.camera import Camera
from ocsort_ros.world.registration import Registration

_SAME_SHAPE = 0.03  # drivers round a decimated image's sides


class UnregisteredError(InputError):
    """Depth comes from another camera, of which too little is known."""


class DepthMessage(NamedTuple):
    """A depth message that is not decoded yet, and its header."""

    message: Message
    frame_id: str
    stamp_ns: int


class Depths(NamedTuple):
    """A decoded depth message.

    Attributes:
        sent: The depths as they came.
        registered: As the camera sees them.
        is_stretched: Whether they count as registered although their shape is not the camera's.
    """

    sent: DepthImage
    registered: DepthImage
    is_stretched: bool = False


class DepthReader:
    """Decodes and registers depth, by a pipeline's rig and settings."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._registration: Registration | None = None

    def is_apart(self, depth_frame: str) -> bool:
        """Tell whether depth in some frame is seen from another place than the camera's."""
        camera = self._pipeline.rig.camera
        if camera is None or self._pipeline.settings.world.depth_registered:
            return False
        return _differ(depth_frame, camera.frame_id)

    def pose(self, sent: DepthMessage, camera: Camera, stamp_ns: int) -> Floats | None:
        """Return the 3x4 pose of the depth's camera in `camera`, or None if the two are one.

        Raises:
            InputError: The depth's calibration or transform is missing.
        """
        rig, config = self._pipeline.rig, self._pipeline.settings.world
        own, is_apart = rig.depth_camera, self.is_apart(sent.frame_id)
        if own is None or _differ(own.frame_id, sent.frame_id) or config.depth_registered:
            if is_apart:
                raise UnregisteredError(rig.depth_fault or "no camera_info has come for that frame")
            return None
        frame = sent.frame_id if is_apart else camera.frame_id
        return rig.into_camera(config, rig.camera_pose(config, camera.frame_id, frame, stamp_ns))

    def read(self, sent: DepthMessage, camera: Camera, pose: Floats | None) -> Depths:
        """Decode a message, and register it if `pose` gave one.

        Raises:
            InputError: It is malformed, or does not fit its calibration.
        """
        config, own = self._pipeline.settings.world, self._pipeline.rig.depth_camera
        image = depth.decode(sent.message)
        image = image._replace(metres_per_unit=config.depth_unit_metres or image.metres_per_unit)
        if pose is None or own is None:
            return Depths(image, image, not (config.depth_registered or _fits(image, camera)))
        if not _fits(image, own):
            raise InputError(
                "they have {1}x{0} pixels, and their camera_info describes {2}x{3}: give the one "
                "that belongs to them".format(*image.pixels.shape, *own.size)
            )
        basis = own, image.pixels.shape, camera
        if self._registration is None or self._registration.basis != basis:
            self._registration = Registration(*basis)
        return Depths(image, self._registration.apply(image, pose))


def _differ(first: str, second: str) -> bool:
    """Tell whether two frames are both named, and are not the same."""
    return bool(first and second) and first.lstrip("/") != second.lstrip("/")


def _fits(image: DepthImage, camera: Camera) -> bool:
    """Tell whether an image has a camera's shape, at whichever resolution."""
    (rows, columns), (width, height) = image.pixels.shape, camera.size
    return abs(columns * height / (rows * width) - 1) < _SAME_SHAPE
