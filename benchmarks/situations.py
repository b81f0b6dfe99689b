"""Generated situations that break trackers in the field, each at any size, speed and rate.

A person who looks at these boxes has no doubt about the right ids. Sizes are in pixels, speeds in
box widths per second, and every box gets a little noise.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ocsort_ros import Tracker

WIDTH, HEIGHT = 1920, 1080
CLUTTER = -1


class Seen(NamedTuple):
    """One detection, before noise, and who it really is."""

    who: int
    box: tuple[float, float, float, float]
    score: float = 0.85
    label: str = ""


@dataclass(frozen=True)
class Variant:
    """How a situation is staged. `heading` is 1, -1 to mirror it, or 2 to turn it upright."""

    size: float
    speed: float
    fps: float
    heading: int = 1

    def times(self, seconds: float) -> np.ndarray:
        return np.arange(0, seconds, 1 / self.fps)

    def box(self, x: float, lane: float, aspect: float = 2.0) -> tuple[float, float, float, float]:
        y = 20 + lane * self.size * aspect * 1.15
        return x, y, x + self.size, y + self.size * aspect


Frames = Iterator[tuple[list[Seen], float | None]]  # detections, and the camera's shift if known
Situation = Callable[[Variant, np.random.Generator], Frames]


def _visible(seen: Seen, left: float, right: float, least: float = 0.3) -> list[Seen]:
    """Return the part of a box between two edges, if enough of it shows."""
    x1, y1, x2, y2 = seen.box
    cut = max(x1, left), y1, min(x2, right), y2
    return [seen._replace(box=cut)] if cut[2] - cut[0] >= least * (x2 - x1) else []


def _walkers(v: Variant, t: float, count: int = 4) -> list[Seen]:
    travel = v.speed * v.size * t
    return [Seen(n, v.box(1700 - travel if n % 2 else 100 + travel, n)) for n in range(count)]


def _clutter(v: Variant, rng: np.random.Generator, low: float, high: float) -> Seen:
    return Seen(CLUTTER, v.box(rng.uniform(0, WIDTH), rng.uniform(0, 5)), rng.uniform(low, high))


def weak_detector(v: Variant, rng: np.random.Generator) -> Frames:
    for t in v.times(6):
        real = [each._replace(score=rng.uniform(0.25, 0.45)) for each in _walkers(v, t)]
        yield real + [_clutter(v, rng, 0.05, 0.16) for _ in range(2)], None


def one_faint_object(v: Variant, rng: np.random.Generator) -> Frames:
    for t in v.times(12):
        faint, *others = _walkers(v, t, 3)
        yield [faint._replace(score=rng.uniform(0.38, 0.46)), *others], None


def skipped_frames(v: Variant, rng: np.random.Generator) -> Frames:
    every = rng.integers(2, 6)
    for number, t in enumerate(v.times(20 * every / v.fps)):
        yield [] if number % every else _walkers(v, t), None


def slow_detector(v: Variant, rng: np.random.Generator) -> Frames:
    for t in v.times(24 / v.fps):
        yield _walkers(v, t), None


def thrown_balls(v: Variant, rng: np.random.Generator) -> Frames:
    for ball in range(3):
        for t in v.times(1.6):
            x, y = 100 + v.speed * v.size * t, 900 - v.speed * v.size * 0.7 * t * (1 - t / 1.6)
            yield [Seen(ball, (x, y, x + v.size, y + v.size))], None
        yield from (([], None) for _ in v.times(2))


def passing_fruit(v: Variant, rng: np.random.Generator) -> Frames:
    places = np.cumsum(rng.uniform(1.6, 3.2, 400)) * v.size
    lanes = rng.uniform(0, 4, 400)
    for t in v.times(4):
        shown = enumerate(zip(places - v.speed * v.size * t, lanes, strict=True))
        yield [Seen(n, v.box(x, lane, 1)) for n, (x, lane) in shown if 0 < x < 40 * v.size], None


def sudden_turns(v: Variant, rng: np.random.Generator) -> Frames:
    places, lanes = 500 + np.cumsum(rng.uniform(1.3, 2.5, 6)) * v.size, rng.uniform(1, 1.6, 6)
    pan = 0.0
    for t in v.times(8):
        pan += (t % 2 > 1.6) * (-1) ** int(t / 2) * v.speed * v.size / v.fps
        yield [Seen(n, v.box(places[n] + pan, lanes[n])) for n in range(6)], None


def crowd_one_way(v: Variant, rng: np.random.Generator) -> Frames:
    starts, paces = rng.uniform(0, 600, 12), rng.normal(1, 0.03, 12)
    for t in v.times(5):
        crowd = starts + paces * v.speed * v.size * t
        walking = [Seen(n, v.box(x, 1 + n * 0.4)) for n, x in enumerate(crowd)]
        standing = [Seen(20 + n, v.box(300 + n * 2 * v.size, 0)) for n in range(2)]
        yield walking + standing * (not 2 < t < 4), None


def behind_an_obstacle(v: Variant, rng: np.random.Generator) -> Frames:
    near = 4 * v.size
    for t in v.times(8 / v.speed):
        cars = [Seen(n, v.box(v.speed * v.size * t, n, 0.5)) for n in range(3)]
        before = [part for car in cars for part in _visible(car, 0, near)]
        after = [_visible(car, near + (0.9 + 0.2 * car.who) * v.size, np.inf) for car in cars]
        yield before + [part for parts in after for part in parts], None


def one_leaves_another_enters(v: Variant, rng: np.random.Generator) -> Frames:
    for t in v.times(8 / v.speed + 0.3):
        out, back = v.speed * t - 4, 4 - v.speed * (t - 0.3)
        leaving = [Seen(n, v.box(WIDTH + out * v.size, n)) for n in range(3)]
        entering = [Seen(3 + n, v.box(WIDTH + (back - 0.8) * v.size, n)) for n in range(3)]
        yield [part for each in leaving + entering for part in _visible(each, 0, WIDTH, 0.45)], None


def two_labels(v: Variant, rng: np.random.Generator) -> Frames:
    for t in v.times(3):
        cars = [each._replace(label="car", score=rng.uniform(0.6, 0.8)) for each in _walkers(v, t)]
        twins = [each._replace(label="truck", score=rng.uniform(0.6, 0.8)) for each in cars]
        yield cars + twins, None


def looking_away(v: Variant, rng: np.random.Generator) -> Frames:
    before, turn = 0.0, 2200 / (v.speed * v.size)
    places = 400 + np.cumsum(rng.uniform(1.1, 1.8, 6)) * v.size
    for t in v.times(2 * turn + 11):
        pan = np.interp(t, np.cumsum([2, turn, 7, turn]), [0, 2200, 2200, 0])
        things = [Seen(n, v.box(x - pan, 2, 1)) for n, x in enumerate(places)]
        yield [part for each in things for part in _visible(each, 0, WIDTH, 0.4)], before - pan
        before = pan


def parked_and_missed(v: Variant, rng: np.random.Generator) -> Frames:
    for t in v.times(24):
        cars = [Seen(n, v.box(100 + 1.4 * v.size * n, 2, 0.6)) for n in range(4)]
        yield [car for car in cars if t < 2 or (t + 2 * car.who) % 9 < 4], None


def empty_corridor(v: Variant, rng: np.random.Generator) -> Frames:
    lingering: list[Seen] = []
    for t in v.times(40):
        new = [_clutter(v, rng, 0.1, 0.45) for _ in range(rng.poisson(0.6))]
        lingering = new + [each for each in lingering if rng.random() < 0.35]
        person = Seen(int(t / 14), v.box(100 + v.speed * v.size * (t % 14), 1))
        yield lingering + [person] * int(t % 14 > 7), None


def upper_body(v: Variant, rng: np.random.Generator) -> Frames:
    for t in v.times(5):
        share = np.interp(t, [1, 1.3, 3, 3.3], [1, 0.35, 0.35, 1])
        boxes = [v.box(100 + 2.3 * v.size * n + v.speed * v.size * t, 0, 2.8) for n in range(3)]
        cut = [(x1, y1, x2, y1 + share * (y2 - y1)) for x1, y1, x2, y2 in boxes]
        yield [Seen(n, box) for n, box in enumerate(cut)], None


def _variants(sizes: tuple, speeds: tuple, rates: tuple) -> list[Variant]:
    """Return every speed at every rate, with the sizes and headings in turn."""
    staged = enumerate(product(speeds, rates))
    return [Variant(sizes[n % len(sizes)], *each, (1, -1, 2)[n % 3]) for n, each in staged]


SITUATIONS: dict[Situation, list[Variant]] = {
    weak_detector: _variants((40, 90), (0.5, 2), (8, 25)),
    one_faint_object: _variants((40, 90), (0.2, 1.5), (5, 15)),
    skipped_frames: _variants((40, 90), (1, 3), (12, 30)),
    slow_detector: _variants((30, 50), (0.6, 1.3), (0.6, 1, 2)),
    thrown_balls: _variants((8, 14, 24), (25, 45), (20, 30, 60)),
    passing_fruit: _variants((24, 45), (12, 22), (12, 20)),
    sudden_turns: _variants((50, 90), (8, 16), (8, 15, 30)),
    crowd_one_way: _variants((30, 60), (1, 4), (6, 20)),
    behind_an_obstacle: _variants((90, 200), (1, 2.5), (10, 15, 30)),
    one_leaves_another_enters: _variants((50, 110), (1.2, 3), (10, 15, 30)),
    two_labels: _variants((60, 110), (0, 2), (10, 30)),
    looking_away: _variants((70, 130), (8, 20), (8, 20)),
    parked_and_missed: _variants((60, 220), (0,), (3, 10, 20)),
    empty_corridor: _variants((50, 80), (1, 2), (8, 15)),
    upper_body: _variants((80, 150), (0, 1), (10, 30)),
}


def idf1(situation: Situation, v: Variant, tracker: Tracker | None = None, seed: int = 0) -> float:
    """Track a situation. Return the share of true and reported boxes with the right id, in %."""
    rng, tracker = np.random.default_rng(seed), tracker or Tracker()
    turn = np.array({1: [[1, 0], [0, 1]], -1: [[-1, 0], [0, 1]], 2: [[0, 1], [1, 0]]}[v.heading])
    together: Counter[tuple[int, int]] = Counter()
    total = 0
    for number, (seen, shift) in enumerate(situation(v, rng), start=1):
        points = np.reshape([each.box for each in seen], (-1, 2, 2))
        points = points + rng.normal(0, 0.012, points.shape) * np.ptp(points, axis=1)[:, None]
        boxes = np.sort(points @ turn, axis=1).reshape(-1, 4)
        scores = [each.score * rng.normal(1, 0.025) for each in seen]
        warp = None if shift is None else np.column_stack([np.eye(2), turn @ [shift, 0]])
        tracks = tracker.update(boxes, scores, [s.label for s in seen], number / v.fps, warp)
        truths = [seen[index].who for index in tracks.detection_indices]
        together.update(set(zip(truths, tracks.ids.tolist(), strict=True)))
        total += len({each.who for each in seen} - {CLUTTER}) + len(tracks)
    counts = np.zeros([1 + max((pair[side] for pair in together), default=0) for side in (0, 1)])
    for (who, track), count in together.items():
        if who != CLUTTER:
            counts[who, track] = count
    return float(200 * counts[linear_sum_assignment(-counts)].sum() / total)
