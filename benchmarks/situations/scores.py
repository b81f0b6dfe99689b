"""Scores that are low, mixed or changing, and boxes that are no objects."""

from __future__ import annotations

import numpy as np

from benchmarks.situations.stage import CLUTTER, WIDTH, Frames, Seen, Variant, staged, walkers


def _clutter(v: Variant, rng: np.random.Generator, low: float, high: float) -> Seen:
    return Seen(CLUTTER, v.box(rng.uniform(0, WIDTH), rng.uniform(0, 5)), rng.uniform(low, high))


@staged(size=(40, 90), speed=(0.5, 2), fps=(8, 25))
def weak_detector(v: Variant, rng: np.random.Generator) -> Frames:
    """Real objects score under 0.5, and clutter lower still."""
    for t in v.times(6):
        real = [each._replace(score=rng.uniform(0.25, 0.45)) for each in walkers(v, t)]
        yield real + [_clutter(v, rng, 0.05, 0.16) for _ in range(2)], None


@staged(size=(40, 90), speed=(0.2, 1.5), fps=(5, 15))
def one_faint_object(v: Variant, rng: np.random.Generator) -> Frames:
    """One walker scores half of what the others do."""
    for t in v.times(12):
        faint, *others = walkers(v, t, 3)
        yield [faint._replace(score=rng.uniform(0.38, 0.46)), *others], None


@staged(size=(60, 110), speed=(0, 2), fps=(10, 30))
def two_labels(v: Variant, rng: np.random.Generator) -> Frames:
    """Each vehicle is reported twice, as a car and as a truck."""
    for t in v.times(3):
        cars = [each._replace(label="car", score=rng.uniform(0.6, 0.8)) for each in walkers(v, t)]
        twins = [each._replace(label="truck", score=rng.uniform(0.6, 0.8)) for each in cars]
        yield cars + twins, None


@staged(size=(50, 80), speed=(1, 2), fps=(8, 15))
def empty_corridor(v: Variant, rng: np.random.Generator) -> Frames:
    """Clutter flickers all the time, and now and then someone passes."""
    lingering: list[Seen] = []
    for t in v.times(40):
        new = [_clutter(v, rng, 0.1, 0.45) for _ in range(rng.poisson(0.6))]
        lingering = new + [each for each in lingering if rng.random() < 0.35]
        person = Seen(int(t / 14), v.box(100 + v.speed * v.size * (t % 14), 1))
        yield lingering + [person] * int(t % 14 > 7), None


@staged(size=(40, 90), speed=(0.2, 1), fps=(8, 20))
def confident_then_faint(v: Variant, rng: np.random.Generator) -> Frames:
    """An object with a high score leaves, and faint ones are then alone in view."""
    faint = rng.uniform(0.25, 0.4)
    for t in v.times(24):
        first, *others = walkers(v, t, 3)
        yield [first] if t < 3 else [each._replace(score=faint) for each in others], None


@staged(size=(40, 90), speed=(0.1, 1), fps=(8, 20))
def a_faint_class(v: Variant, rng: np.random.Generator) -> Frames:
    """People score high, and the bottles beside them low."""
    faint = rng.uniform(0.2, 0.4)
    for t in v.times(14):
        bottles = [each._replace(score=faint, label="bottle") for each in walkers(v, t)[2:]]
        yield [each._replace(label="person") for each in walkers(v, t, 2)] + bottles, None


@staged(size=(50, 90), speed=(2, 4), fps=(8, 20))
def dusk(v: Variant, rng: np.random.Generator) -> Frames:
    """All scores fall to half of what they were, or less."""
    dimmed, own = rng.uniform(0.3, 0.5), rng.uniform(0.75, 0.92, 20)
    for t in v.times(30):
        passing = [n for n in range(20) if 0 <= t - 1.5 * n < 6]
        scores, pace = own * (dimmed if t > 9 else 1), v.speed * v.size
        yield [Seen(n, v.box(pace * (t - 1.5 * n), n % 5), scores[n]) for n in passing], None
