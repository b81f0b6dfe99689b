"""Scenes with embeddings, in which looks alone would mislead."""

from __future__ import annotations

import numpy as np

from benchmarks.situations.stage import Frames, Seen, Variant, staged, visible, walkers


@staged(size=(120, 200), speed=(2, 4), fps=(8, 15))
def one_way_traffic(v: Variant, rng: np.random.Generator) -> Frames:
    """Cars in a few common colours pass one after another, and none comes back."""
    road = 6 * v.size
    for car, colour in enumerate(rng.choice([0, 0, 0, 1, 1, 2, 3, 4], 12)):
        for t in v.times(7 / v.speed + rng.uniform(0.2, 2)):
            seen = Seen(car, v.box((v.speed * t - 1) * v.size, 2, 0.4), look=colour)
            yield visible(seen, 0, road), None


@staged(size=(50, 100), speed=(0, 1), fps=(8, 20))
def the_light_changes(v: Variant, rng: np.random.Generator) -> Frames:
    """The camera loses a moment as it switches to infrared, in which everyone looks new."""
    gap = rng.uniform(0, 1)
    for t in v.times(9):
        seen = [each._replace(look=each.who + 10 * (t > 4)) for each in walkers(v, t)]
        yield [] if 4 < t < 4 + gap else seen, None


@staged(size=(60, 110), speed=(1, 2), fps=(8, 15))
def steps_out_and_back(v: Variant, rng: np.random.Generator) -> Frames:
    """A few people leave by one door, and later come back through it."""
    for person in [0, 1, 2, *(3 + rng.permutation(3))]:
        for t in v.times(4 / v.speed + 2):
            x = (v.speed * t - 1 if person > 2 else 3 - v.speed * t) * v.size
            seen = Seen(person % 3, v.box(x, 1, 2.8), look=person % 3)
            yield visible(seen, 0, np.inf) if x < 3.01 * v.size else [], None
        yield from (([], None) for _ in v.times(3))
