"""How a situation is staged, and how a tracker is judged on it."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ocsort_ros import Tracker
from ocsort_ros.pipeline import Frame

WIDTH, HEIGHT = 1920, 1080
CLUTTER = -1  # in place of who it is


class Seen(NamedTuple):
    """One detection, before noise, and who it really is."""

    who: int
    box: tuple[float, float, float, float]
    score: float = 0.85
    label: str = ""
    look: int | None = None  # those with the same number get much the same embeddings


@dataclass(frozen=True)
class Variant:
    """One instance's box width in pixels, speed in widths per second, and frame rate."""

    size: float
    speed: float
    fps: float

    def times(self, seconds: float) -> np.ndarray:
        return np.arange(0, seconds, 1 / self.fps)

    def box(self, x: float, lane: float, aspect: float = 2.0) -> tuple[float, float, float, float]:
        y = 20 + lane * self.size * aspect * 1.15
        return x, y, x + self.size, y + self.size * aspect


Frames = Iterator[tuple[list[Seen], float | None]]  # detections, and the camera's shift if known
Situation = Callable[[Variant, np.random.Generator], Frames]
Span = tuple[float, float]
SITUATIONS: dict[Situation, tuple[Span, Span, Span]] = {}


def staged(*, size: Span, speed: Span, fps: Span) -> Callable[[Situation], Situation]:
    """Register a situation, with the spans from which its variants are drawn."""

    def register(situation: Situation) -> Situation:
        SITUATIONS[situation] = size, speed, fps
        return situation

    return register


def around(x: float, y: float, width: float, height: float) -> tuple[float, float, float, float]:
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2


def visible(seen: Seen, left: float, right: float, least: float = 0.3) -> list[Seen]:
    """Return the part of a box between two edges, if enough of it shows."""
    x1, y1, x2, y2 = seen.box
    cut = max(x1, left), y1, min(x2, right), y2
    return [seen._replace(box=cut)] if cut[2] - cut[0] >= least * (x2 - x1) else []


def walkers(v: Variant, t: float, count: int = 4) -> list[Seen]:
    travel = v.speed * v.size * t
    return [Seen(n, v.box(1700 - travel if n % 2 else 100 + travel, n)) for n in range(count)]


@functools.cache
def drawn(situation: Situation, seed: int) -> list[tuple[Frame, list[Seen]]]:
    """Return one instance of a situation: each frame, and the truth behind its detections.

    In turn with the seed, it is left as it is, mirrored, or turned upright.
    """
    rng, frames = np.random.default_rng(seed), []
    v = Variant(*(rng.uniform(*each) for each in SITUATIONS[situation]))
    turn = np.array([[[1, 0], [0, 1]], [[-1, 0], [0, 1]], [[0, 1], [1, 0]]][seed % 3])
    noise = rng.uniform(0.006, 0.018)
    for number, (seen, shift) in enumerate(situation(v, rng), start=1):
        points = np.reshape([each.box for each in seen], (-1, 2, 2))
        points = points + rng.normal(0, noise, points.shape) * np.ptp(points, axis=1)[:, None]
        boxes = np.sort(points @ turn, axis=1).reshape(-1, 4)
        scores = np.array([each.score * rng.normal(1, 0.025) for each in seen])
        warp = None if shift is None else np.column_stack([np.eye(2), turn @ [shift, 0]])
        labels = [each.label for each in seen]
        looks = [_embedding(each.look, rng) for each in seen if each.look is not None] or None
        frame = Frame(number / v.fps, boxes, scores, labels, warp=warp, embeddings=looks)
        frames.append((frame, seen))
    return frames


def _embedding(look: int, rng: np.random.Generator) -> np.ndarray:
    return 2 + np.random.default_rng(look).normal(0, 1, 32) + rng.normal(0, 0.3, 32)


def idf1(situation: Situation, seed: int, tracker: Tracker | None = None) -> float:
    """Track an instance. Return the share of true and reported boxes with the right id, in %.

    It is 0 if an id was on two objects for half a second each, which no share makes up for.
    """
    tracker, total, frames = tracker or Tracker(), 0, drawn(situation, seed)
    together: Counter[tuple[int, int]] = Counter()
    for f, seen in frames:
        tracks = tracker.update(f.boxes, f.scores, f.classes, f.stamp, f.warp, f.embeddings)
        truths = [seen[index].who for index in tracks.detection_indices]
        together.update(set(zip(truths, tracks.ids.tolist(), strict=True)))
        total += len({each.who for each in seen} - {CLUTTER}) + len(tracks)
    counts = np.zeros([1 + max((pair[side] for pair in together), default=0) for side in (0, 1)])
    for (who, track), count in together.items():
        if who != CLUTTER:
            counts[who, track] = count
    if (counts >= max(0.5 / frames[0][0].stamp, 3)).sum(0).max() > 1:
        return 0.0
    return float(200 * counts[linear_sum_assignment(-counts)].sum() / total)
