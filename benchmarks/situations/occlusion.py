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


@staged(size=(60, 140), speed=(0.8, 1.5), fps=(12, 30))
def overtaken(v: Variant, rng: np.random.Generator) -> Frames:
    """Lorries cover cars bit by bit from behind, and hide them for about two seconds."""
    lead = rng.uniform(1.2, 2)  # car lengths per second
    length = (0.4 + rng.uniform(1.3, 2) * lead) * v.size
    for t in v.times(8):
        seen, x = [], (4 + v.speed * t) * v.size
        front = x + (t - 2.5) * lead * v.size
        for lane in range(3):
            car = Seen(lane, v.box(x, 2 * lane, 0.45))
            seen += visible(car, front, np.inf) or visible(car, -np.inf, front - length)
            lorry = around(front - length / 2, car.box[3] - 0.4 * v.size, length, 1.1 * v.size)
            seen.append(Seen(3 + lane, lorry))
        yield seen, None


@staged(size=(700, 960), speed=(0.5, 0.9), fps=(12, 30))
def never_fits(v: Variant, rng: np.random.Generator) -> Frames:
    """Vehicles pass so close that the picture, which is `size` wide, holds only a part of each."""
    for vehicle in range(6):
        length, height = rng.uniform(0.8, 1.8) * v.size, rng.choice([0.28, 0.47]) * v.size
        for t in v.times((1 + length / v.size) / v.speed + rng.uniform(0, 0.6)):
            front = v.speed * v.size * t
            seen = Seen(vehicle, (front - length, 520 - height, front, 520))
            yield visible(seen, 0, v.size, 0.1), None


@staged(size=(60, 200), speed=(0, 0), fps=(10, 30))
def stands_briefly(v: Variant, rng: np.random.Generator) -> Frames:
    """One thing is seen for a moment, and much later another is put in its place."""
    for thing in range(3):
        yield from (([Seen(thing, v.box(500, 1))], None) for _ in v.times(rng.uniform(0.6, 1.2)))
        yield from (([], None) for _ in v.times(rng.uniform(12, 20)))
