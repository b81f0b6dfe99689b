"""KITTI's sequences as a robot would have recorded them, and their labels in metres."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.datasets import DATA, sequence
from ocsort_ros.demo.mounting import optical_turn, pose_of
from ocsort_ros.messages import camera_info, transforms
from ocsort_ros.messages.cdr import read_stamp
from ocsort_ros.messages.frames import FRAME_ID
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings.bags.writer import write_bag
from ocsort_ros.world.geometry.camera import Calibration
from ocsort_ros.world.geometry.transforms import Transform

FRAMES = {"world.frame": "odom", "world.ground_frame": "base_footprint"}
TOPICS = {
    Kind.DETECTIONS: "/detections",
    Kind.CAMERA_INFO: "/camera/camera_info",
    Kind.DEPTH: "/camera/depth",
    Kind.TRANSFORMS: "/tf",
    Kind.STATIC_TRANSFORMS: "/tf_static",
}
_MOUNT = np.vstack([np.c_[optical_turn(), (0, 0, 1.65)], (0, 0, 0, 1)])  # on base_footprint


class Label(NamedTuple):
    """An object in one frame, which counts from 0. `place` is its centre in the camera's axes."""

    frame: int
    id: int
    kind: str
    box: np.ndarray
    place: np.ndarray
    is_clear: bool  # within 30 m, not truncated, and at most partly hidden


def names() -> list[str]:
    return sorted(path.name for path in (DATA / "kitti").iterdir())


def labels(name: str) -> list[Label]:
    found = []
    for line in (DATA / "kitti" / name / "gt/label_02.txt").read_text().splitlines():
        frame, number, kind, *rest = line.split()
        truncation, occlusion, _, *box, height, _, _, x, y, z, _ = map(float, rest)
        if kind in ("Car", "Pedestrian"):
            is_clear = z <= 30 and truncation == 0 and occlusion <= 1
            place = np.array([x, y - height / 2, z])
            found.append(Label(int(frame), int(number), kind, np.array(box), place, is_clear))
    return found


def camera_poses(name: str) -> np.ndarray:
    """Return each frame's 4x4 pose of the camera in odom, which starts on the road under it."""
    poses = np.loadtxt(DATA / "kitti" / name / "poses.txt").reshape(-1, 3, 4)
    return _MOUNT @ np.concatenate([poses, np.tile([0, 0, 0, 1], (len(poses), 1, 1))], axis=1)


def messages(name: str, detector: str = "kitti") -> Iterator[Message]:
    """Yield the calibration, the poses and the detections that are in a folder of the data."""
    lines = (DATA / "kitti" / name / "calib.txt").read_text().splitlines()
    p = np.array(next(line for line in lines if line.startswith("P2")).split()[1:], float)
    size, k = sequence(f"kitti/{name}").image_size, p.reshape(3, 4)[:, :3].ravel()
    calibration = Calibration(FRAME_ID, size, tuple(k), tuple(p), tuple(np.eye(3).flat))
    yield _transform(Kind.STATIC_TRANSFORMS, 0, "base_footprint", FRAME_ID, _MOUNT)
    boxes = sequence(f"{detector}/{name}").messages(pictures=False)
    for message, pose in zip(boxes, camera_poses(name) @ np.linalg.inv(_MOUNT), strict=False):
        stamp_ns = read_stamp(message.data)
        yield _transform(Kind.TRANSFORMS, stamp_ns, "odom", "base_footprint", pose)
        yield Message(Kind.CAMERA_INFO, camera_info.encode(stamp_ns, calibration), stamp_ns)
        yield message


def write(path: Path, recorded: Iterable[Message]) -> Path:
    with write_bag(path) as add:
        for message in recorded:
            add(TOPICS[message.kind], message)
    return path


def _transform(kind: Kind, stamp_ns: int, parent: str, child: str, pose: np.ndarray) -> Message:
    transform = Transform(stamp_ns, parent, child, pose_of(pose[:3, :3], pose[:3, 3]))
    return Message(kind, transforms.encode([transform]), stamp_ns)
