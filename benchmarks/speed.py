"""What camera motion and the node cost, each beside its yardstick in the same run."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from benchmarks import rig, speed_nodes
from benchmarks.datasets import STORED_WARPS, Clip, hota, sequence
from benchmarks.tables import show
from ocsort_ros.vision.camera_motion import CameraMotion
from ocsort_ros.vision.config import CameraMotionConfig
from ocsort_ros.vision.picture import ArrayPicture


def camera_rows() -> Iterator[list[object]]:
    from trackers import CMC, CMCConfig

    source, motion = sequence("mot17-val-half/MOT17-11"), CameraMotion(CameraMotionConfig())
    estimators: list[Callable[[Any, Any], Any]] = [
        lambda pixels, boxes: motion.estimate(ArrayPicture(pixels), boxes),
        CMC(CMCConfig()).estimate,
    ]
    seconds, clips = np.zeros(2), [Clip([], source.truth(), source.fps) for _ in estimators]
    for frame in source.frames():
        pixels = frame.picture.bgr()
        for index, estimate in enumerate(estimators):
            start = time.process_time()
            warp = estimate(pixels, frame.boxes)
            seconds[index] += time.process_time() - start
            clips[index].frames.append(replace(frame, picture=None, warp=warp))
    ours, theirs = 1e3 * seconds / source.length
    yield ["Camera motion at 1080p on one thread, against trackers'", ours, theirs, theirs / ours]
    yield ["HOTA on MOT17-11 with those warps", *(hota([c], STORED_WARPS) for c in clips), ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the length of each 1080p run")
    seconds = parser.parse_args().seconds
    cv2.setNumThreads(1)

    def rows() -> Iterator[list[object]]:
        yield from camera_rows()
        with rig.session():
            yield from speed_nodes.with_images(seconds)

    show("Milliseconds per frame", ["Measure", "Ours", "Other", "Other / ours"], rows())


if __name__ == "__main__":
    main()
