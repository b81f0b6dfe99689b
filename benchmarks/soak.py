"""A million frames through the library and 100,000 messages through the node: does either grow?"""

from __future__ import annotations

import argparse
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from benchmarks import rig
from benchmarks.datasets import crowd
from benchmarks.tables import show
from ocsort_ros import Tracker
from ocsort_ros.messages.frames import frame_messages
from ocsort_ros.pipeline import Frame

_LOOP = 500  # frames, after which the moving objects are replaced and the parked ones stay
_TURNS = 40  # each of the old and the young tracker, over one loop


def street() -> Iterator[Frame]:
    """Yield parked objects that never leave, and moving ones with ever new class names."""
    loop = list(islice(crowd(8), _LOOP))
    parked = np.array([[-300.0, 0, -200, 80], [-300, 200, -200, 280]])
    loop = [
        replace(f, boxes=np.r_[parked, f.boxes], scores=np.r_[0.9, 0.9, f.scores]) for f in loop
    ]
    for number in range(10**7):
        frame, name = loop[number % _LOOP], f"kind {number // _LOOP}"
        classes = ["car", "car", *[name] * (len(frame.boxes) - 2)]
        yield replace(frame, stamp=1 + number / 30, classes=classes)


def library() -> Callable[[int], float]:
    """Return a function that tracks so many more frames, and gives the CPU seconds."""
    tracker, frames = Tracker(), street()

    def run(count: int) -> float:
        start = time.process_time()
        for frame in islice(frames, count):
            tracker.update(frame.boxes, frame.scores, frame.classes, frame.stamp)
        return time.process_time() - start

    return run


def node(rigged: rig.Rig) -> Callable[[int], float]:
    """Return the same for a node, fed in lockstep."""
    frames = street()

    def run(count: int) -> float:
        start = rigged.cpu_seconds()
        for frame in islice(frames, count):
            rigged.send(frame_messages(frame)[0].data)
            rigged.spin_until(time.monotonic() + 5, or_answered=True)
            if rigged.sent:
                raise TimeoutError("a message was not answered")
        return rigged.cpu_seconds() - start

    return run


def soak(
    old: Callable[[int], float], young: Callable[[int], float], pid: int, frames: int
) -> list[object]:
    """Age one tracker, then time it in turns with a young one, to cancel the machine's drift."""
    old(frames // 20)
    memory = rig.resident_megabytes(pid)
    old(frames - frames // 20)
    growth = rig.resident_megabytes(pid) - memory
    young(4 * _LOOP)
    ratio = np.median([old(_LOOP) / young(_LOOP) for _ in range(_TURNS)])
    return [f"{frames:,}", f"{growth:+.2f} MB", f"{ratio - 1:+.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("library", "node"))
    only = parser.parse_args().only

    def rows() -> Iterator[list[object]]:
        if only != "node":
            yield ["Library", *soak(library(), library(), os.getpid(), 1_000_000)]
        if only == "library":
            return
        with rig.session(), rig.rigged() as old, rig.rigged() as young:
            yield ["Node", *soak(node(old), node(young), old.pid, 100_000)]

    show("Growth after warm-up", ["Through", "Frames", "Resident memory", "CPU per frame"], rows())


if __name__ == "__main__":
    main()
