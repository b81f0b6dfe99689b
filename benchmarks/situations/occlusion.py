"""Objects that are hidden, missed, or seen only in part."""

from __future__ import annotations

import numpy as np

from benchmarks.situations.stage import (
    CLUTTER,
    WIDTH,
    Frames,
    Seen,
    Variant,
    around,
    staged,
    visible,
)


@staged(size=(90, 200), speed=(1, 2.5), fps=(10, 30))
def behind_an_obstacle(v: Variant, rng: np.random.Generator) -> Frames:
    """Boxes shrink into an obstacle, and grow out of its other side."""
    near = 4 * v.size
    for t in v.times(8 / v.speed):
        cars = [Seen(n, v.box(v.speed * v.size * t, n, 0.5)) for n in range(3)]
        before = [part for car in cars for part in visible(car, 0, near)]
        after = [visible(car, near + (0.9 + 0.2 * car.who) * v.size, np.inf) for car in cars]
        yield before + [part for parts in after for part in parts], None


@staged(size=(50, 110), speed=(1.2, 3), fps=(10, 30))
def one_leaves_another_enters(v: Variant, rng: np.random.Generator) -> Frames:
    """People walk out of the picture, and others soon walk in at the same places."""
    for t in v.times(8 / v.speed + 0.3):
        out, back = v.speed * t - 4, 4 - v.speed * (t - 0.3)
        leaving = [Seen(n, v.box(WIDTH + out * v.size, n)) for n in range(3)]
        entering = [Seen(3 + n, v.box(WIDTH + (back - 0.8) * v.size, n)) for n in range(3)]
        yield [part for each in leaving + entering for part in visible(each, 0, WIDTH, 0.45)], None


@staged(size=(60, 220), speed=(0, 0), fps=(3, 20))
def parked_and_missed(v: Variant, rng: np.random.Generator) -> Frames:
    """The detector loses each parked car for five seconds at a time."""
    for t in v.times(24):
        cars = [Seen(n, v.box(100 + 1.4 * v.size * n, 2, 0.6)) for n in range(4)]
        yield [car for car in cars if t < 2 or (t + 2 * car.who) % 9 < 4], None


@staged(size=(80, 150), speed=(0, 1), fps=(10, 30))
def upper_body(v: Variant, rng: np.random.Generator) -> Frames:
    """Boxes shrink to their top third for two seconds."""
    for t in v.times(5):
        share = np.interp(t, [1, 1.3, 3, 3.3], [1, 0.35, 0.35, 1])
        boxes = [v.box(100 + 2.3 * v.size * n + v.speed * v.size * t, 0, 2.8) for n in range(3)]
        cut = [(x1, y1, x2, y1 + share * (y2 - y1)) for x1, y1, x2, y2 in boxes]
        yield [Seen(n, box) for n, box in enumerate(cut)], None


@staged(size=(25, 90), speed=(1, 2.5), fps=(10, 30))
def behind_a_screen(v: Variant, rng: np.random.Generator) -> Frames:
    """A walker shows as a sliver on each side of a pillar or a screen."""
    near, hidden = 4 * v.size, rng.uniform(0.3, 2.6) * v.speed + 0.5
    far = near + hidden * v.size
    for t in v.times((8 + hidden) / v.speed):
        walker = Seen(0, v.box(v.speed * v.size * t, 1, 3.4))
        parts = visible(walker, 0, near, 0.25) or visible(walker, far, np.inf, 0.25)
        blur = rng.normal(0, 0.025 * v.size, 2)
        yield [p._replace(box=np.add(p.box, [blur[0], 0, blur[1], 0])) for p in parts], None


@staged(size=(100, 300), speed=(0, 0), fps=(4, 15))
def parked_box_shrinks(v: Variant, rng: np.random.Generator) -> Frames:
    """A parked car's box jumps to one corner of it, and back."""
    shares, phases = rng.uniform(0.4, 0.6, 2), rng.uniform(0, 5, 4)
    for t in v.times(16):
        cars = [v.box(50 + 1.25 * v.size * n, 2, 0.6) for n in range(4)]
        kept = [shares if t > 1 and (t + phase) % 5 < 2 else (1, 1) for phase in phases]
        cut = [
            (x1, y1, x1 + a * (x2 - x1), y1 + b * (y2 - y1))
            for (x1, y1, x2, y2), (a, b) in zip(cars, kept, strict=True)
        ]
        yield [Seen(n, box, 0.85 if box == cars[n] else 0.7) for n, box in enumerate(cut)], None


@staged(size=(120, 260), speed=(0.8, 2), fps=(10, 30))
def cut_by_a_tile(v: Variant, rng: np.random.Generator) -> Frames:
    """A tiled detector reports each car as two pieces at a seam."""
    seam = 5 * v.size
    for t in v.times(7 / v.speed):
        cars = [Seen(n, v.box((1 + 0.3 * n + v.speed * t) * v.size, n, 0.5)) for n in range(3)]
        pieces = [
            p
            for car in cars
            for p in visible(car, 0, seam, 0.28) + visible(car, seam, np.inf, 0.28)
        ]
        yield [p._replace(score=0.62 + 0.23 * (p.box[2] - p.box[0]) / v.size) for p in pieces], None


@staged(size=(50, 100), speed=(1, 2), fps=(15, 30))
def two_in_one_box(v: Variant, rng: np.random.Generator) -> Frames:
    """Two people cross, and share one box meanwhile."""
    for t in v.times(7 / v.speed):
        apart = (3.5 - v.speed * t) * v.size
        near = np.array(around(900 - apart, 400, v.size, 2.5 * v.size))
        far = np.array(around(900 + apart, 400 - 0.12 * v.size, 0.95 * v.size, 2.4 * v.size))
        both = Seen(CLUTTER, (*np.minimum(near, far)[:2], *np.maximum(near, far)[2:]), 0.8)
        each = [Seen(0, tuple(near)), Seen(1, tuple(far))]
        yield [both] if abs(apart) < 0.5 * v.size else each, None
