"""The memory of a counter while strangers pass. `uses --only zones` has its CPU."""

from __future__ import annotations

import argparse
import json
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.tables import show
from ocsort_ros.pipeline import Frame
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream

ZONES = Path(__file__).with_name("zones.yaml")
_RATE, _FRAMES_EACH, _LANES = 10, 20, 4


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
    tracemalloc.start()
    rows = [
        [*each, tracemalloc.get_traced_memory()[0] / 1e6] for each in strangers(count, count // 5)
    ]
    rows = [[*row, f"{row[2] / rows[0][2]:.2f}"] for row in rows]
    show("Memory that Python holds", ["Strangers", "Counted", "MB", "Ratio to the first"], rows)


if __name__ == "__main__":
    main()
