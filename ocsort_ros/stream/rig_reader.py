"""Keeps what is known of the camera up to date, from CameraInfo and TF messages."""

from __future__ import annotations

from ocsort_ros.errors import InputError
from ocsort_ros.messages import camera_info, transforms
from ocsort_ros.messages.cdr import PREFIX_BYTES, MessageError
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.stream.fitting import Size
from ocsort_ros.stream.health import Health
from ocsort_ros.world.camera import Camera

_STAMP_END = PREFIX_BYTES + 8


class RigReader:
    """Fills a pipeline's `rig`.

    Attributes:
        image_topic: The camera's topic, whose name tells whether its images are rectified.
    """

    def __init__(self, pipeline: Pipeline, health: Health) -> None:
        self.image_topic = ""
        self._pipeline, self._health = pipeline, health
        self._info = b""  # the latest CameraInfo
        self._basis: object = None  # what the rig's camera was made from

    def add(self, message: Message) -> None:
        """Take a CameraInfo or a TFMessage."""
        if message.kind is Kind.CAMERA_INFO:
            self._info = message.data
            return
        try:
            found = transforms.decode(message.data)
        except MessageError as error:
            self._health.refuse("bad_transforms", error)
        else:
            self._pipeline.rig.transforms.add(found, static=message.kind is Kind.STATIC_TRANSFORMS)

    def calibrate(self, image_size: Size | None) -> None:
        """Give the rig the camera of the latest CameraInfo, if that fits the boxes."""
        if not self._info:
            return
        settings, rig = self._pipeline.settings, self._pipeline.rig
        basis = self._info[_STAMP_END:], image_size, settings.world, settings.detector
        if basis != self._basis:  # drivers repeat the message for every image
            self._basis = basis
            try:
                rig.camera = self._camera(image_size)
            except InputError as error:
                rig.camera, rig.camera_fault = None, f"the camera_info cannot be used, as {error}"

    def _camera(self, image_size: Size | None) -> Camera:
        settings = self._pipeline.settings
        geometry = settings.world.image_geometry
        rectified = "rect" in self.image_topic if geometry == "auto" else geometry == "rectified"
        camera = Camera(camera_info.decode(self._info), rectified)
        if image_size is None and settings.detector.has_own_size:
            raise InputError("the boxes stay in the detector's pixels until there is an image")
        if image_size not in (None, camera.size):
            raise InputError(
                "it describes {}x{} pixels and the images have {}x{}: ".format(
                    *camera.size, *image_size or ()
                )
                + "give the one that belongs to these images"
            )
        return camera
