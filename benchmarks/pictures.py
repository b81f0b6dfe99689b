"""Camera motion, on the sequences that have pictures."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.datasets import sequence
from benchmarks.tables import in_parallel, show
from ocsort_ros.evaluation import metrics
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.evaluation.run import Collector, Run
from ocsort_ros.pipeline import Frame, Pipeline
from ocsort_ros.settings import Settings
from ocsort_ros.vision.picture import ArrayPicture

MOT17_11 = "mot17-val-half/MOT17-11"
PICTURED = (MOT17_11, "kitti/0000", "kitti/0014", "mot15/ETH-Sunnyday", "mot15/TUD-Campus")
METHODS = ("none", "file", "similarity", "homography")
MORE_EFFORT = {"camera_motion.max_side_pixels": 640, "camera_motion.corners": 120}


def trial(name: str, values: dict[str, Any]) -> float:
    """Return a sequence's HOTA, without appearance."""
    run = Run(sequence(name), Settings.build(values | {"appearance.method": "none"}))
    collector = Collector(Post())
    for step in run:
        collector.add(step)
    return metrics.score(run.sources[""].truth(), collector.rows()).figures["HOTA"]


def by_method(preset: str, name: str) -> list[object]:
    stored = (sequence(name).path / "cmc.txt").exists()
    cells = [
        trial(name, {"preset": preset, "camera_motion.method": method})
        if stored or method != "file"
        else ""
        for method in METHODS
    ]
    return [preset, name, *cells]


def by_effort(name: str) -> list[float]:
    return [trial(name, values) for values in ({}, MORE_EFFORT)]


def lost_in_turn(name: str) -> tuple[int, int]:
    """Hold a sequence's first frame for a minute, with sensor noise, then turn abruptly.

    Returns:
        How many ids were lost, and how many there were.
    """
    first, rng = next(sequence(name).frames()), np.random.default_rng(0)
    pixels, (width, _) = first.picture.bgr(), first.picture.size
    takes = [rng.normal(pixels, 3).clip(0, 255).astype(np.uint8) for _ in range(7)]
    shifts = [0] * 1800 + [round(width * share) for share in (0.1, 0.2, 0.3)]
    pipeline, ids = Pipeline(Settings.build({})), []
    for number, x in enumerate(shifts):
        take = takes[number % len(takes)]
        picture = ArrayPicture(np.pad(take[:, x:], [(0, 0), (0, x), (0, 0)]) if x else take)
        boxes = first.boxes + rng.normal((-x, 0, -x, 0), 0.5, first.boxes.shape)
        tracks = pipeline.step(Frame(1 + number / 30, boxes, first.scores, None, picture)).tracks
        ids.append(set(zip(tracks.detection_indices, tracks.ids, strict=True)))
    before = ids[shifts.count(0) - 1]
    return len(before - set.intersection(*ids[shifts.count(0) :])), len(before)


def main() -> None:
    cases = [("ocsort", MOT17_11), *(("robot", name) for name in PICTURED)]
    show("HOTA by camera motion", ["Preset", "Sequence", *METHODS], in_parallel(by_method, cases))

    efforts = in_parallel(by_effort, [(name,) for name in PICTURED])
    efforts.append(np.mean(efforts, axis=0).tolist())
    named = ([name, *row] for name, row in zip([*PICTURED, "Mean"], efforts, strict=True))
    show("HOTA by effort", ["Sequence", "Default", "640 px, 120 corners"], named)

    turns = np.sum(in_parallel(lost_in_turn, [(name,) for name in PICTURED]), axis=0)
    show("A turn after a standstill", ["Ids lost", "Of"], [turns.tolist()])


if __name__ == "__main__":
    main()
