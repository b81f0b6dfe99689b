"""A million frames, 10,000 strangers, and 100,000 messages to the node: does anything grow?"""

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
_ARRIVAL = 10  # frames from one stranger to the next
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


def strangers() -> Iterator[Frame]:
    """Yield people with embeddings and positions, who each pass once at 10 Hz. Five are in view."""
    rng, lanes = np.random.default_rng(0), np.arange(5)
    looks = rng.normal(0, 1, (len(lanes), 33))
    for number in range(10**7):
        steps = (number + lanes * _ARRIVAL) % (len(lanes) * _ARRIVAL)
        looks[steps == 0] = rng.normal(0, 1, looks.shape[1])
        corners = np.column_stack([20 * steps, 150 * lanes]) + rng.normal(0, 1, (len(lanes), 2))
        yield Frame(
            1 + number / 10,
            np.hstack([corners, corners + np.array([40, 100])]),
            np.full(len(lanes), 0.9),
            embeddings=rng.normal(looks, 0.3),
            positions=np.column_stack([corners / 100, np.zeros(len(lanes))]),
        )


def library(frames: Iterator[Frame]) -> Callable[[int], float]:
    """Return a function that tracks so many more frames, and gives the CPU seconds."""
    tracker = Tracker()

    def run(count: int) -> float:
        start = time.process_time()
        for frame in islice(frames, count):
            detections = frame.boxes, frame.scores, frame.classes
            tracker.update(*detections, frame.stamp, None, frame.embeddings, frame.positions)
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
    parser.add_argument("--only", choices=("library", "strangers", "node"))
    only = parser.parse_args().only

    def rows() -> Iterator[list[object]]:
        if only in (None, "library"):
            yield ["Library", *soak(library(street()), library(street()), os.getpid(), 1_000_000)]
        if only in (None, "strangers"):
            old, young = library(strangers()), library(strangers())
            yield ["Library, 10,000 strangers", *soak(old, young, os.getpid(), 10_000 * _ARRIVAL)]
        if only not in (None, "node"):
            return
        with rig.session(), rig.rigged() as first, rig.rigged() as second:
            yield ["Node", *soak(node(first), node(second), first.pid, 100_000)]

    show("Growth after warm-up", ["Through", "Frames", "Resident memory", "CPU per frame"], rows())


if __name__ == "__main__":
    main()
