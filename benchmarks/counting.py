"""How well lines count on real video, and the memory of a counter while strangers pass."""

from __future__ import annotations

import argparse
import json
import tempfile
import tracemalloc
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.datasets import sequence
from benchmarks.tables import in_parallel, show
from ocsort_ros.basics.overlap import iou
from ocsort_ros.evaluation.run import Run
from ocsort_ros.pipeline import Frame
from ocsort_ros.recordings.sequence import SequenceSource
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream

ZONES = Path(__file__).with_name("zones.yaml")
SEQUENCES = (
    *("detectors/yolov8n/c010", "detectors/maskrcnn/c010", "detectors/yolov5s/MOT17-09"),
    *("rooms/terrace/cam1", "rooms/terrace/cam2"),
)
_MORE = [f"mot17-val-half/MOT17-{number:02}" for number in (2, 4, 9)]  # fixed cameras
_SHARES = [(0, share) for share in (20, 35, 50, 65, 80)] + [(1, share) for share in (45, 60, 75)]
_RATE, _FRAMES_EACH, _LANES = 10, 20, 4


def crossings(name: str) -> tuple[int, int, float]:
    """Return how many were counted and how many were true, and the errors as a percentage."""
    source = sequence(name)
    places = [(axis, source.image_size[axis] * share // 100) for axis, share in _SHARES]
    lines = {
        str(at): {
            "line": [[place, 9999], [place, -9999]]
            if axis == 0
            else [[-9999, place], [9999, place]]
        }
        for at, (axis, place) in enumerate(places)
    }
    with tempfile.NamedTemporaryFile("w") as file:
        print(json.dumps(lines), file=file, flush=True)
        run = Run(source, Settings.build({"events.zones_file": file.name}))
    events = [each for step in run for each in step.news.events if each["event"] == "crossed"]
    counted = Counter((int(each["zone"]), each["direction"]) for each in events)
    true = _true_crossings(source, places)
    errors = (counted - true).total() + (true - counted).total()
    return counted.total(), true.total(), 100 * errors / true.total()


def _true_crossings(source: SequenceSource, places: list[tuple[int, int]]) -> Counter:
    """Count where the detected part of the truth gets a quarter of its box beyond a line."""
    rows, found = source.truth().rows, [frame.boxes.T for frame in source.frames(False)]
    overlaps = [
        iou(box[:, None], found[frame - 1])
        for frame, box in zip(rows.frames, rows.boxes, strict=True)
    ]
    true = Counter()
    for own in rows[np.array([each.max(initial=0) > 0.3 for each in overlaps])].by_id():
        left, top, right, foot = own.boxes.T
        for at, (axis, place) in enumerate(places):
            beyond = ((left + right) / 2, foot)[axis] - place
            sides = np.sign(beyond[abs(beyond) > np.minimum(right - left, foot - top) / 4])
            true.update((at, int(new)) for old, new in pairwise(sides) if new != old)
    return true


def strangers(count: int, every: int) -> Iterator[tuple[int, int]]:
    """Let people with looks of their own cross the zones. Give how many have, and were counted."""
    values = {"events.zones_file": str(ZONES), "appearance.method": "file"}
    stream, rng, number = CameraStream(Settings.build(values)), np.random.default_rng(0), 0
    for passed in range(_LANES, count + 1, _LANES):
        looks, tops = rng.normal(size=(_LANES, 32)), 130.0 * np.arange(_LANES)
        for left in np.linspace(300, 900, _FRAMES_EACH):
            number += 1
            boxes = np.c_[np.full(_LANES, left), tops, np.full(_LANES, left + 60), tops + 120]
            seen = looks + rng.normal(0, 0.1, looks.shape)
            frame = Frame(
                number / _RATE, boxes, np.full(_LANES, 0.9), ["person"] * _LANES, embeddings=seen
            )
            list(stream.push_frame(number, frame))
        if passed % every == 0:
            counts = json.loads(stream.narrator.standing().counts)
            yield passed, counts["door"]["crossings"]["person"]["1"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strangers", type=int, default=10_000)
    count = parser.parse_args().strangers
    names = [*SEQUENCES, *_MORE]
    scores = zip(names, in_parallel(crossings, zip(names)), strict=True)
    show(
        "Crossings of eight lines",
        ["Sequence", "Counted", "True", "Error (%)"],
        [[name, *each] for name, each in scores],
    )
    tracemalloc.start()
    rows = [
        [*each, tracemalloc.get_traced_memory()[0] / 1e6] for each in strangers(count, count // 5)
    ]
    rows = [[*row, f"{row[2] / rows[0][2]:.2f}"] for row in rows]
    show("Memory that Python holds", ["Strangers", "Counted", "MB", "Ratio to the first"], rows)


if __name__ == "__main__":
    main()
