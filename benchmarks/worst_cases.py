"""The time and memory of the hardest frames within the limits, each in a process of its own."""

from __future__ import annotations

import multiprocessing
import resource
import time
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from benchmarks.tables import show
from ocsort_ros import InputError, Tracker, TrackerConfig
from ocsort_ros.basics.limits import MAX_DETECTIONS

_FRAMES = 6
_PRESETS = ("robot", "sort", "ocsort")  # deep_ocsort is ocsort with embeddings
_EMBEDDING = 512  # numbers

Scene = Callable[[np.random.Generator, int], np.ndarray]  # from a frame's number to its boxes


def _scattered(rng: np.random.Generator, count: int, side: float, size: float = 50) -> np.ndarray:
    corners = rng.uniform(0, side, (count, 2))
    return np.hstack([corners, corners + size])


def _grid(count: int, pitch: float) -> np.ndarray:
    corners = pitch * np.column_stack(np.divmod(np.arange(count), 64))
    return np.hstack([corners, corners + 50])


SCENES: dict[str, Scene] = {
    "4,000 on one spot": lambda rng, frame: _scattered(rng, MAX_DETECTIONS, 2),
    "380 on one spot": lambda rng, frame: _scattered(rng, 380, 2),
    "580 apart": lambda rng, frame: _grid(580, 100) + frame,
    "4,000 apart": lambda rng, frame: _grid(MAX_DETECTIONS, 100) + frame,
    "4,000 in one tangle": lambda rng, frame: _grid(MAX_DETECTIONS, 20) + frame,
    "4,000 new ones a frame": lambda rng, frame: _scattered(rng, MAX_DETECTIONS, 1100),
    "700 new ones a frame": lambda rng, frame: _scattered(rng, 700, 200),
    "4,000 and 30 giants in turn": lambda rng, frame: (
        _scattered(rng, 30, 9, 6400) if frame % 2 else _grid(MAX_DETECTIONS, 100)
    ),
}


def worst_frame(scene: str, preset: str, with_looks: bool) -> tuple[float, float, bool]:
    """Return the longest update's seconds, the megabytes gained, and whether one was refused."""
    rng, tracker = np.random.default_rng(0), Tracker(TrackerConfig.preset(preset))
    before, longest, refused = _peak_megabytes(), 0.0, False
    for frame in range(_FRAMES):
        boxes = SCENES[scene](rng, frame)
        looks: dict[str, Any] = {}
        if with_looks:
            looks["classes"] = rng.choice(["car", "truck", "dog"], len(boxes))
            looks["embeddings"] = rng.random((len(boxes), _EMBEDDING))
        start = time.process_time()
        try:
            tracker.update(boxes, rng.uniform(0.7, 1, len(boxes)), stamp=1 + frame / 10, **looks)
        except InputError:
            refused = True
        longest = max(longest, time.process_time() - start)
    return longest, _peak_megabytes() - before, refused


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def row(scene: str) -> list[object]:
    cells: list[object] = [scene]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for with_looks in (False, True):
            runs = pool.starmap(worst_frame, product([scene], _PRESETS, [with_looks]), chunksize=1)
            seconds, megabytes, refused = np.max(runs, axis=0)
            cells.append(f"{seconds:.2f} s, {megabytes:.0f} MB" + ", refused" * bool(refused))
    return cells


def main() -> None:
    header = ["Boxes", "Alone", "With classes and embeddings"]
    show("The worst frame under any preset", header, map(row, SCENES))


if __name__ == "__main__":
    main()
