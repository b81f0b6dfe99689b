"""The generated drive, as five drivers publish it at their defaults.

The topics, encodings, units, frames and calibration conventions were read in the drivers' sources.
The lenses are typical of their cameras, and the pictures are only a texture.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from benchmarks import drive
from ocsort_ros.demo.mounting import pinhole, pose_of
from ocsort_ros.messages import camera_info, depth, transforms
from ocsort_ros.messages.cdr import Writer, read_stamp
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.messages.topic_names import camera_info_beside
from ocsort_ros.world.geometry.camera import Calibration
from ocsort_ros.world.geometry.rig import OPTICAL_AXES
from ocsort_ros.world.geometry.transforms import Transform, matrix_of

Published = list[tuple[str, Message]]  # each message with its topic
_OTHER_TOPICS = {Kind.DETECTIONS: "/detections", Kind.TRANSFORMS: "/tf"}


def lens(frame_id: str, size: tuple[int, int], focal_length: float, *d: float) -> Calibration:
    model = "rational_polynomial" if len(d) > 5 else "plumb_bob"
    return replace(pinhole(frame_id, size, focal_length), model=model, d=d or (0.0,) * 5)


def reduced(calibration: Calibration, times: int) -> Calibration:
    size = calibration.size[0] // times, calibration.size[1] // times
    return lens(calibration.frame_id, size, calibration.k[0] / times, *calibration.d)


@dataclass(frozen=True)
class Driver:
    """A camera's streams.

    Attributes:
        depth_offset: How far the depth camera is to the right of the colour camera, in metres.
        is_float: Whether depth is 32FC1 in metres, and not 16UC1 in millimetres.
        has_body_axes: Whether the frames that it names have x forward.
        confidence_topic: A 32FC1 image from 0 to 100, beside the depth.
    """

    image_topic: str
    encoding: str
    colour: Calibration
    depth_topic: str
    depth: Calibration
    depth_offset: float = 0.0
    is_float: bool = False
    has_body_axes: bool = False
    confidence_topic: str = ""

    def scene(self, frames: int, reduction: int = 1) -> drive.Drive:
        colour, depth = reduced(self.colour, reduction), reduced(self.depth, reduction)
        return drive.Drive(frames, colour=colour, depth=depth, depth_offset=self.depth_offset)

    def publish(self, scene: drive.Drive) -> Published:
        return [each for message in scene.messages() for each in self._in_place_of(message, scene)]

    def _in_place_of(self, message: Message, scene: drive.Drive) -> Iterator[tuple[str, Message]]:
        if message.kind is Kind.STATIC_TRANSFORMS:
            yield "/tf_static", message._replace(data=transforms.encode(self._mounts()))
        elif message.kind is Kind.CAMERA_INFO:
            yield camera_info_beside(self.image_topic), message
            image = self._image(read_stamp(message.data), scene.colour.size)
            yield self.image_topic, Message(Kind.IMAGE, image, message.time_ns)
        elif message.kind is Kind.DEPTH:
            yield from self._depths(message, scene)
        else:
            yield _OTHER_TOPICS[message.kind], message

    def _depths(self, message: Message, scene: drive.Drive) -> Iterator[tuple[str, Message]]:
        header = read_stamp(message.data), self.depth.frame_id
        pixels = depth.decode(message).pixels
        if (topic := camera_info_beside(self.depth_topic)) != camera_info_beside(self.image_topic):
            info = camera_info.encode(header[0], scene.depth)
            yield topic, Message(Kind.DEPTH_INFO, info, message.time_ns)
        if self.confidence_topic:
            confidence = depth.encode(*header, np.full(pixels.shape, 20, np.float32))
            yield self.confidence_topic, message._replace(data=confidence)
        if self.is_float:
            pixels = np.where(pixels, pixels / 1000, np.nan).astype(np.float32)
        yield self.depth_topic, message._replace(data=depth.encode(*header, pixels))

    def _mounts(self) -> list[Transform]:
        mount = matrix_of(drive.MOUNT.pose)
        turn = mount[:, :3] @ OPTICAL_AXES.T if self.has_body_axes else mount[:, :3]
        offsets = {self.depth.frame_id: self.depth_offset, self.colour.frame_id: 0.0}
        return [
            Transform(0, drive.GROUND_FRAME, frame, pose_of(turn, mount @ (offset, 0, 0, 1)))
            for frame, offset in offsets.items()
        ]

    def _image(self, stamp_ns: int, size: tuple[int, int]) -> bytes:
        channels = len(self.encoding) - 1
        coarse = np.random.default_rng(0).integers(0, 256, (30, 40, channels), np.uint8)
        pixels = cv2.resize(coarse, size, interpolation=cv2.INTER_NEAREST)
        writer = Writer()
        writer.header(stamp_ns, self.colour.frame_id)
        writer.numbers("II", *size[::-1])
        writer.string(self.encoding)
        writer.numbers("B", 0)
        writer.numbers("I", pixels[0].nbytes)
        writer.blob(pixels.tobytes())
        return writer.finish()


_ZED = lens("zed_left_camera_frame_optical", (1280, 720), 530, *[0.0] * 8)
_GAZEBO = lens("camera_link", (640, 480), 554)
_OAK = "oak_rgb_camera_optical_frame", (1280, 720), 1020
DRIVERS = {
    "RealSense": Driver(
        "/camera/camera/color/image_raw",
        "rgb8",
        lens("camera_color_optical_frame", (1280, 720), 910),
        "/camera/camera/depth/image_rect_raw",
        lens("camera_depth_optical_frame", (848, 480), 425),
        depth_offset=0.015,
    ),
    "ZED": Driver(
        "/zed/zed_node/rgb/color/rect/image",
        "bgra8",
        _ZED,
        "/zed/zed_node/depth/depth_registered",
        _ZED,
        is_float=True,
        confidence_topic="/zed/zed_node/confidence/confidence_map",
    ),
    "Orbbec": Driver(
        "/camera/color/image_raw",
        "rgb8",
        lens("camera_color_optical_frame", (1280, 720), 750, 0.08, -0.1, 0, 0, 0.04, 0, 0, 0),
        "/camera/depth/image_raw",
        lens("camera_depth_optical_frame", (640, 576), 505, 0.6, 0.1, 0, 0, 0, 0.94, 0.22, 0),
        depth_offset=0.032,
    ),
    "OAK": Driver(
        "/oak/rgb/image_raw",
        "bgr8",
        lens(*_OAK, 0.12, -0.1, 0, 0, 0, 0, 0, 0),
        "/oak/stereo/image_raw",
        lens(*_OAK, *[0.0] * 8),
    ),
    "Gazebo": Driver(
        "/rgbd_camera/image",
        "rgb8",
        _GAZEBO,
        "/rgbd_camera/depth_image",
        _GAZEBO,
        is_float=True,
        has_body_axes=True,
    ),
}


def write(path: Path, published: Iterable[tuple[str, Message]]) -> Path:
    from ocsort_ros.recordings.bags.writer import write_bag  # only this needs rosbags

    with write_bag(path) as add:
        for topic, message in published:
            add(topic, message)
    return path
