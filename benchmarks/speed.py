"""What tracking, camera motion and the node cost, each beside its yardstick in the same run."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import cv2
import numpy as np

from benchmarks import rig, speed_nodes
from benchmarks.datasets import STORED_WARPS, Clip, crowd, hota, load, sequence
from benchmarks.peers import peer
from benchmarks.tables import show
from ocsort_ros import Tracker
from ocsort_ros.pipeline import Frame
from ocsort_ros.vision.camera_motion import CameraMotion
from ocsort_ros.vision.config import CameraMotionConfig
from ocsort_ros.vision.picture import ArrayPicture

_ROUNDS = 5  # of which each contender's best counts


def update_seconds(name: str, frames: Sequence[Frame]) -> float:
    """Time a new tracker's updates. A peer's input is converted beforehand."""
    if name == "ours":
        update, inputs = Tracker().update, [(f.boxes, f.scores, None, f.stamp) for f in frames]
    else:
        update, inputs = peer(name).make(30).update, [(peer(name).feed(f),) for f in frames]
    start = time.process_time()
    for arguments in inputs:
        update(*arguments)
    return time.process_time() - start


def update_ms(names: Sequence[str], clips: Sequence[Sequence[Frame]]) -> list[float]:
    seconds = [
        [[update_seconds(name, frames) for name in names] for frames in clips]
        for _ in range(_ROUNDS)
    ]
    return (1e3 * np.min(seconds, axis=0).sum(0) / sum(map(len, clips))).tolist()


def tracker_rows() -> Iterator[list[object]]:
    clips = [clip.frames for clip in load("mot17-val-half")]
    ours, *theirs = update_ms(["ours", "OCSORT", "trackforge"], clips)
    for name, ms in zip(["trackers' OC-SORT", "trackforge"], theirs, strict=True):
        yield [f"`update` on mot17-val-half, against {name}", ours, ms, ms / ours]
    crowds = {objects: [list(islice(crowd(objects), 100))] for objects in (200, 500, 2000)}
    for objects in (200, 500):
        ours, ms = update_ms(["ours", "trackforge"], crowds[objects])
        yield [f"`update` with {objects} objects, against trackforge", ours, ms, ms / ours]
    few, many = (update_ms(["ours"], crowds[objects])[0] for objects in (200, 2000))
    yield ["`update` with 2,000 objects, against ours with 200", many, few, few / many]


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
        yield from tracker_rows()
        yield from camera_rows()
        with rig.session():
            yield from speed_nodes.with_images(seconds)

    show("Milliseconds per frame", ["Measure", "Ours", "Other", "Other / ours"], rows())


if __name__ == "__main__":
    main()
