"""Other trackers from PyPI, at their defaults, each behind the same two functions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks.datasets import Clip
from ocsort_ros.pipeline import Frame


class Peer(NamedTuple):
    """How to make a tracker for a frame rate, and to convert its input and its output."""

    make: Callable[[float], Any]
    feed: Callable[[Frame], Any]
    read: Callable[[Any], tuple[np.ndarray, np.ndarray]]

    def track(self, clip: Clip) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each frame's ids and boxes."""
        tracker = self.make(clip.fps)
        return (self.read(tracker.update(self.feed(frame))) for frame in clip.frames)


def peer(name: str) -> Peer:
    """Return trackforge's OC-SORT, or one of the `trackers` package's classes."""
    return _trackforge() if name == "trackforge" else _trackers(name)


def _trackers(name: str) -> Peer:
    import supervision
    import trackers

    options = {"enable_cmc": False} if name == "BoTSORT" else {}

    def read(found: Any) -> tuple[np.ndarray, np.ndarray]:
        confirmed = found.tracker_id >= 0
        return found.tracker_id[confirmed], found.xyxy[confirmed]

    return Peer(
        lambda fps: getattr(trackers, f"{name}Tracker")(frame_rate=fps, **options),
        lambda frame: supervision.Detections(frame.boxes.copy(), confidence=frame.scores.copy()),
        read,
    )


def _trackforge() -> Peer:
    import trackforge

    def feed(frame: Frame) -> list[tuple[list[float], float, int]]:
        # It has no threshold of its own, so it gets the paper's.
        found = zip(frame.boxes.tolist(), frame.scores.tolist(), strict=True)
        return [([x, y, r - x, b - y], score, 0) for (x, y, r, b), score in found if score > 0.6]

    def read(found: Any) -> tuple[np.ndarray, np.ndarray]:
        boxes = np.reshape([each[1] for each in found], (-1, 4))
        boxes[:, 2:] += boxes[:, :2]
        return np.array([each[0] for each in found], int), boxes

    return Peer(lambda fps: trackforge.OCSORT(), feed, read)
