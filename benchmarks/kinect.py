"""Whether furniture stands still in metres, on real Kinect frames from a moving camera.

The frames have no boxes, so a detector model finds them.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterator

import cv2
import numpy as np

from benchmarks.datasets import DATA
from benchmarks.metres import placed
from benchmarks.tables import show
from ocsort_ros.demo.mounting import pinhole, pose_of
from ocsort_ros.messages import camera_info, depth, detections, transforms
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.vision.detection.config import NetworkConfig
from ocsort_ros.vision.detection.detector import Detector
from ocsort_ros.vision.picture import ArrayPicture
from ocsort_ros.world.geometry.transforms import Transform

_FOLDER = DATA / "rgbd"
_PERIOD_NS = 5 * 10**9 // 30
_MIN_SCORE = 0.7  # DETR's clutter scores high
_SIDE = 640
_MIN_FRAMES = 8


def messages(detector: Detector) -> Iterator[Message]:
    calibration = pinhole("camera", (640, 480), np.loadtxt(_FOLDER / "camera-intrinsics.txt")[0, 0])
    for number, picture in enumerate(sorted(_FOLDER.glob("*.color.jpg")), start=1):
        stem, stamp_ns = str(picture).removesuffix("color.jpg"), number * _PERIOD_NS
        pose = np.loadtxt(f"{stem}pose.txt")
        moved = Transform(stamp_ns, "map", "camera", pose_of(pose[:3, :3], pose[:3, 3]))
        depths = cv2.imread(f"{stem}depth.png", cv2.IMREAD_UNCHANGED)
        boxes, scores, classes = detector(ArrayPicture(cv2.imread(str(picture))))
        for kind, data in (
            (Kind.TRANSFORMS, transforms.encode([moved])),
            (Kind.CAMERA_INFO, camera_info.encode(stamp_ns, calibration)),
            (Kind.DEPTH, depth.encode(stamp_ns, "camera", depths)),
            (Kind.DETECTIONS, detections.encode(stamp_ns, "camera", boxes, scores, classes)),
        ):
            yield Message(kind, data, stamp_ns)


def rows(detector: Detector) -> Iterator[list[object]]:
    """Yield each lasting track's largest distance from its path's middle, and from its median."""
    paths, names = defaultdict(list), {}
    values = {"world.frame": "map", "world.camera_axes": "optical", "camera_motion.method": "tf"}
    for tracks in placed(messages(detector), values):
        for number, name, position in zip(
            tracks.ids, tracks.classes, tracks.positions, strict=True
        ):
            paths[number].append(position)
            names[number] = name
    for number, path in paths.items():
        if len(path) >= _MIN_FRAMES:
            places = _middle(np.array(path)), np.median(path, axis=0)
            apart = [100 * np.linalg.norm(path - place, axis=1).max() for place in places]
            yield [f"{names[number]} {number}", len(path), *(f"{each:.1f}" for each in apart)]


def _middle(points: np.ndarray) -> np.ndarray:
    """Return the centre of the smallest ball around points, by steps towards the furthest."""
    centre = points[0]
    for step in range(2, 2000):
        centre = centre + (points[np.linalg.norm(points - centre, axis=1).argmax()] - centre) / step
    return centre


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="DETR, as for --detector")
    detector = Detector(NetworkConfig(parser.parse_args().model, min_score=_MIN_SCORE, side=_SIDE))
    header = ["Track", "Frames", "From its middle", "From its median"]
    show("Largest distance, in cm", header, rows(detector))


if __name__ == "__main__":
    main()
