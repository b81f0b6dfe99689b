"""Keeps what is known of the camera up to date, from CameraInfo and TF messages."""

from __future__ import annotations

from ocsort_ros.basics.clock import jumped_back
from ocsort_ros.errors import InputError
from ocsort_ros.messages import camera_info, topic_names, transforms
from ocsort_ros.messages.cdr import PREFIX_BYTES, MessageError
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.stream.fitting import Size
from ocsort_ros.stream.health import Health
from ocsort_ros.world.geometry.camera import Camera

_STAMP_END = PREFIX_BYTES + 8


class RigReader:
    """Fills a pipeline's `rig`. `add` and `note_stamp` only queue: call `update` before its use.

    Attributes:
        image_topic: The camera's topic, whose name tells whether its images are rectified.
        depth_topic: Likewise, of the depth images.
        image_size: The latest image's, which the calibration must fit.
    """

    def __init__(self, pipeline: Pipeline, health: Health) -> None:
        self.image_topic = self.depth_topic = ""
        self.image_size: Size | None = None
        self._pipeline, self._health = pipeline, health
        self._infos = {Kind.CAMERA_INFO: b"", Kind.DEPTH_INFO: b""}  # the latest
        self._basis: object = None  # what the rig's cameras were made from
        self._stamp_ns, self._is_new_stamp, self._has_jumped = 0, False, False

    def add(self, message: Message) -> None:
        """Take a CameraInfo or a TFMessage."""
        if message.kind in self._infos:
            self._infos[message.kind] = message.data
            return
        try:
            found = transforms.decode(message.data)
        except MessageError as error:
            self._health.refuse("bad_transforms", error)
        else:
            self._pipeline.rig.transforms.add(found, static=message.kind is Kind.STATIC_TRANSFORMS)

    def note_stamp(self, stamp_ns: int) -> None:
        """Take the stamp of the latest detections, which is the only clock that there is."""
        if stamp_ns:
            self._has_jumped |= jumped_back(self._stamp_ns / 1e9, stamp_ns / 1e9)
            self._stamp_ns, self._is_new_stamp = stamp_ns, True

    def update(self) -> None:
        """Follow a jump in time, and give the rig the cameras of the latest calibrations."""
        settings, rig, image_size = self._pipeline.settings, self._pipeline.rig, self.image_size
        if self._is_new_stamp:
            rig.transforms.follow(self._stamp_ns, self._has_jumped)
            self._is_new_stamp = self._has_jumped = False
        infos = [data[_STAMP_END:] for data in self._infos.values()]
        basis = infos, image_size, settings.world, settings.detector, rig.transforms.static_changes
        if not infos[0] or basis == self._basis:  # drivers repeat the message for every image
            return
        self._basis = basis
        rig.camera, rig.depth_camera, rig.depth_fault = None, None, ""
        try:
            rig.camera = self._colour_camera(image_size)
        except InputError as error:
            rig.camera_fault = f"the camera_info cannot be used, as {error}"
            return
        try:
            rig.depth_camera = self._depth_camera(rig.camera) if infos[1] else None
        except InputError as error:
            rig.depth_fault = f"the depth's camera_info cannot be used, as {error}"

    @property
    def _is_rectified(self) -> bool:
        geometry = self._pipeline.settings.world.image_geometry
        if geometry == "auto":
            return topic_names.is_rectified(self.image_topic)
        return geometry == "rectified"

    def _colour_camera(self, image_size: Size | None) -> Camera:
        camera = Camera(camera_info.decode(self._infos[Kind.CAMERA_INFO]), self._is_rectified)
        if image_size is None and self._pipeline.settings.detector.has_own_size:
            raise InputError("the boxes stay in the detector's pixels until there is an image")
        if image_size not in (None, camera.size):
            raise InputError(
                "it describes {}x{} pixels and the images have {}x{}: ".format(
                    *camera.size, *image_size or ()
                )
                + "give the one that belongs to these images"
            )
        camera.fits_images = image_size is not None
        return self._with_one_baseline(camera, self.image_topic)

    def _depth_camera(self, colour: Camera) -> Camera | None:
        calibration = camera_info.decode(self._infos[Kind.DEPTH_INFO])
        shares_frame = calibration.frame_id.lstrip("/") in ("", colour.frame_id.lstrip("/"))
        rectified = topic_names.is_rectified(self.depth_topic)
        camera = Camera(calibration, rectified or (shares_frame and self._is_rectified))
        camera = self._with_one_baseline(camera, self.depth_topic)
        return None if shares_frame and camera.sees_as(colour) else camera

    def _with_one_baseline(self, camera: Camera, topic: str) -> Camera:
        """Leave out the baseline in P if the camera's frame is its own, and so includes it."""
        if camera.origin.any():
            side, rig = topic_names.side(camera.frame_id), self._pipeline.rig
            is_own = side is not None and side == (topic_names.side(topic) or "right")
            if is_own or rig.has_baseline_in_tf(self._pipeline.settings.world, camera):
                camera.origin[:] = 0
        return camera
