"""What tests of several layers share."""

import importlib.util
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np
import pytest

from ocsort_ros.demo.scene import Scene

ROOT = Path(__file__).resolve().parents[1]
# The hash of the official Detection2DArray. Equal hashes mean equal layouts on the wire.
DETECTIONS_TYPE_HASH = "RIHS01_214274120007f4a683866481336b70310268cfa107aebe9d594a6acf75bda968"


def needs(*modules):
    """Mark tests to be skipped where one of these modules is not installed."""
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    return pytest.mark.skipif(bool(missing), reason=f"not installed: {', '.join(missing)}")


def import_ros():
    """Skip the calling module where there is no ROS 2."""
    for name in ("rclpy", "vision_msgs"):
        pytest.importorskip(name, reason="ROS 2 with vision_msgs is not installed")


@lru_cache(maxsize=4)
def _rendered(frames, seed):
    return list(Scene(frames, (480, 270), 10, seed))


def write_sequence(folder, frames=40, pictures=False, seed=0):
    """Write a generated scene as a MOTChallenge sequence, and return its folder."""
    for part in ("det", "gt", *["img1"] * pictures):
        (folder / part).mkdir(parents=True)
    (folder / "seqinfo.ini").write_text(f"[Sequence]\nframeRate=10\nseqLength={frames}\n")
    found, truth = [], []
    for number, scene in enumerate(_rendered(frames, seed), start=1):
        frame = scene.frame
        for box, score in zip(frame.boxes, frame.scores, strict=True):
            found.append([number, -1, *box[:2], *box[2:] - box[:2], score, -1, -1, -1])
        for key, box in zip(scene.truth_ids, scene.truth_boxes, strict=True):
            truth.append([number, key, *box[:2], *box[2:] - box[:2], 1, 1, 1])
        if pictures:
            cv2.imwrite(str(folder / "img1" / f"{number:06}.jpg"), frame.picture.bgr())
    np.savetxt(folder / "det/det.txt", np.round(found, 3), "%g", ",")
    np.savetxt(folder / "gt/gt.txt", np.round(truth, 3), "%g", ",")
    return folder


def read_results(path):
    """Return a result file's frame, id, left, top, width and height columns."""
    return np.loadtxt(path, delimiter=",", ndmin=2)[:, :6]


def said_by(stream):
    """Return the texts of a camera stream's findings, by their keys."""
    return {each.key: each.text for each in stream.health.findings()}
