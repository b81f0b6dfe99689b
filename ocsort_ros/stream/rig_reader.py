"""Keeps what is known of the camera up to date, and looks a frame's geometry up in it."""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.diagnostics.finding import Finding
from ocsort_ros.errors import InputError
from ocsort_ros.frame_record import DepthMessage, Depths, FrameRecord
from ocsort_ros.messages import camera_info, depth, topic_names, transforms
from ocsort_ros.messages.cdr import PREFIX_BYTES
from ocsort_ros.messages.detections import Detections
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.settings.poses import read_poses
from ocsort_ros.world.geometry.camera import Calibration, Camera
from ocsort_ros.world.geometry.rig import View
from ocsort_ros.world.geometry.transforms import Transform, TransformError, matrix_of
from ocsort_ros.world.range.depth import DepthImage
from ocsort_ros.world.range.registration import Registration

_STAMP_END = PREFIX_BYTES + 8
_SAME_POSE = 0.002  # in metres and radians
_SAME_SHAPE = 0.03  # drivers round a decimated image's sides


class RigReader:
    """Fills a pipeline's `rig`, from CameraInfo and TF messages and the poses file.

    Args:
        pipeline: That pipeline.
        image_topic: The camera's topic, whose name tells whether its images are rectified.
        depth_topic: Likewise, of the depth images.

    Attributes:
        image_size: The latest image's, which the calibration must fit.
        has_positions: Whether the detector has ever given positions.
        needs_transforms: Whether an input has been in another frame than the camera's.
        poses: Those of the poses file, by camera frame. They go before TF's.
        clashes: Likewise, where TF says otherwise.
    """

    def __init__(self, pipeline: Pipeline, image_topic: str, depth_topic: str) -> None:
        self.image_size: tuple[int, int] | None = None
        self.has_positions = self.needs_transforms = False
        self._pipeline, self._rig = pipeline, pipeline.rig
        self._image_topic, self._depth_topic = image_topic, depth_topic
        self._infos = {Kind.CAMERA_INFO: b"", Kind.DEPTH_INFO: b""}  # the latest
        self._basis: object = None  # what the rig's cameras were made from
        self._registration: Registration | None = None
        self._stand_ins: dict[str, Calibration | None] = {}  # for the cameras without a CameraInfo
        self.poses: dict[str, Transform] = {}
        self.clashes: dict[str, Finding] = {}
        if path := pipeline.settings.world.poses_file:
            given = read_poses(path)
            for name, camera in given.cameras.items():
                self.poses[name] = Transform(0, given.frame, name, camera.pose)
                self._stand_ins[name] = camera.calibration
            self._rig.transforms.add(list(self.poses.values()), static=True)

    def add(self, message: Message) -> None:
        """Take a CameraInfo or a TFMessage.

        Raises:
            MessageError: The transforms are malformed.
        """
        if message.kind in self._infos:
            self._infos[message.kind] = message.data
        else:
            sent = transforms.decode(message.data)
            if self.poses:
                sent = [each for each in sent if not self._is_in_file(each)]
            self._rig.transforms.add(sent, message.kind is Kind.STATIC_TRANSFORMS)

    def note_depth(self, sent: DepthMessage) -> None:
        """Take note of a depth image's frame, so that TF is asked for before it is needed."""
        self.needs_transforms |= self._is_apart(sent)

    def follow(self, record: FrameRecord) -> None:
        """Move on to a frame, whose stamp is the only clock that the transforms have."""
        self.has_positions = self.has_positions or record.detections.has_positions
        if record.detections.stamp_ns:
            self._rig.transforms.follow(record.detections.stamp_ns, record.is_restart)
        stand_in = self._stand_ins.get(record.detections.frame_id.lstrip("/"))
        if stand_in and not self._infos[Kind.CAMERA_INFO]:
            self._infos[Kind.CAMERA_INFO] = camera_info.encode(0, stand_in)
        self._update_cameras()

    def view(self, record: FrameRecord, stamp_ns: int) -> View:
        """Return what is known of a frame's camera at some stamp."""
        return self._rig.view(self._pipeline.settings.world, self._frame_of(record), stamp_ns)

    def pose_of(self, record: FrameRecord, frame: str) -> Floats:
        """Return the 3x4 pose of a frame in that of a record's objects, at its stamp or before.

        Raises:
            InputError: There are no objects, or the two frames are not connected.
        """
        view, buffer = record.view, self._rig.transforms
        if view.camera is None and not self.has_positions:
            raise InputError(self._rig.camera_fault)
        stamp_ns = min(record.detections.stamp_ns, buffer.newest(view.frame_id, frame))
        return buffer.lookup(view.frame_id, frame, stamp_ns)

    def look_up(self, record: FrameRecord) -> None:
        """Fill in what is known by now of a frame's camera, its positions and its depth's pose."""
        self._update_cameras()
        view = record.view = self.view(record, record.detections.stamp_ns)
        record.positions, record.depth_pose, record.depth_fault = None, None, ""
        try:
            record.positions = self._positions(record.detections, self._frame_of(record))
        except TransformError as error:
            record.view = view._replace(missing=view.missing or str(error))
        if record.depth is not None and view.camera is not None:
            self.note_depth(record.depth)
            try:
                record.depth_pose = self._depth_pose(record.depth, view.camera, record)
            except InputError as error:
                record.depth_fault = str(error)

    def read_depth(self, sent: DepthMessage, camera: Camera, pose: Floats | None) -> Depths:
        """Decode a depth message, and register it if its camera has a pose of its own.

        Raises:
            InputError: It is malformed, or does not fit its calibration.
        """
        config, own = self._pipeline.settings.world, self._rig.depth_camera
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

    def _is_in_file(self, sent: Transform) -> bool:
        """Tell whether the poses file places a transform's frame, and note it if they differ."""
        ours = self.poses.get(sent.child)
        if ours is None:
            return False
        is_same = sent.parent == ours.parent and math.hypot(*sent.pose[3:]) > 0
        if not (is_same and np.allclose(matrix_of(sent.pose), matrix_of(ours.pose), 0, _SAME_POSE)):
            self.clashes[sent.child] = Finding(
                f"pose_clash {sent.child}",
                f"the poses file clashes with TF, which already places {sent.child!r} under "
                f"{sent.parent[:60]!r}. The file's pose in {ours.parent!r} is used, but is not "
                "published, so RViz will disagree: stop publishing that transform",
            )
        return True

    def _frame_of(self, record: FrameRecord) -> str:
        return (self._rig.camera and self._rig.camera.frame_id) or record.detections.frame_id

    def _positions(self, detections: Detections, camera_frame: str) -> Floats | None:
        if not self.has_positions or not (positions := detections.positions).any():
            return None
        rig, config = self._rig, self._pipeline.settings.world
        frames, known = np.array(detections.position_frames), positions.any(axis=1)
        for frame in set(frames[known].tolist()):
            self.needs_transforms |= frame not in (camera_frame, "")
            pose = rig.transforms.lookup(camera_frame, frame or camera_frame, detections.stamp_ns)
            pose, at = rig.into_camera(config, pose), known & (frames == frame)
            with np.errstate(all="ignore"):  # what is not finite counts as no position
                positions[at] = positions[at] @ pose[:, :3].T + pose[:, 3]
        return positions

    def _is_apart(self, sent: DepthMessage) -> bool:
        """Tell whether depth is seen from another place than the camera's."""
        camera = self._rig.camera
        if camera is None or self._pipeline.settings.world.depth_registered:
            return False
        return _differ(sent.frame_id, camera.frame_id)

    def _depth_pose(self, sent: DepthMessage, camera: Camera, record: FrameRecord) -> Floats | None:
        rig, config = self._rig, self._pipeline.settings.world
        own, is_apart = rig.depth_camera, self._is_apart(sent)
        if own is None or _differ(own.frame_id, sent.frame_id) or config.depth_registered:
            if is_apart:
                raise InputError(rig.depth_fault or "no camera_info has come for that frame")
            return None
        frame, stamp_ns = sent.frame_id if is_apart else camera.frame_id, record.detections.stamp_ns
        return rig.into_camera(config, rig.camera_pose(config, camera.frame_id, frame, stamp_ns))

    def _update_cameras(self) -> None:
        """Give the rig the cameras of the latest calibrations."""
        settings, rig, size = self._pipeline.settings, self._rig, self.image_size
        infos = [data[_STAMP_END:] for data in self._infos.values()]
        basis = infos, size, settings.world, settings.detector, rig.transforms.static_changes
        if not infos[0] or basis == self._basis:  # drivers repeat the message for every image
            return
        self._basis = basis
        rig.camera, rig.depth_camera, rig.depth_fault = None, None, ""
        try:
            rig.camera = self._colour_camera(size)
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
            return topic_names.is_rectified(self._image_topic)
        return geometry == "rectified"

    def _colour_camera(self, image_size: tuple[int, int] | None) -> Camera:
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
        return self._with_one_baseline(camera, self._image_topic)

    def _depth_camera(self, colour: Camera) -> Camera | None:
        calibration = camera_info.decode(self._infos[Kind.DEPTH_INFO])
        shares_frame = calibration.frame_id.lstrip("/") in ("", colour.frame_id.lstrip("/"))
        rectified = topic_names.is_rectified(self._depth_topic)
        camera = Camera(calibration, rectified or (shares_frame and self._is_rectified))
        camera = self._with_one_baseline(camera, self._depth_topic)
        return None if shares_frame and camera.sees_as(colour) else camera

    def _with_one_baseline(self, camera: Camera, topic: str) -> Camera:
        """Leave out the baseline in P if the camera's frame is its own, and so includes it."""
        if camera.origin.any():
            side = topic_names.side(camera.frame_id)
            is_own = side is not None and side == (topic_names.side(topic) or "right")
            if is_own or self._rig.has_baseline_in_tf(self._pipeline.settings.world, camera):
                camera.origin[:] = 0
        return camera


def _differ(first: str, second: str) -> bool:
    """Tell whether two frames are both named, and are not the same."""
    return bool(first and second) and first.lstrip("/") != second.lstrip("/")


def _fits(image: DepthImage, camera: Camera) -> bool:
    """Tell whether an image has a camera's shape, at whichever resolution."""
    (rows, columns), (width, height) = image.pixels.shape, camera.size
    return abs(columns * height / (rows * width) - 1) < _SAME_SHAPE
