"""A camera that moves, mostly with no image to tell how."""

from __future__ import annotations

import numpy as np

from benchmarks.situations.stage import (
    HEIGHT,
    WIDTH,
    Frames,
    Seen,
    Variant,
    around,
    staged,
    visible,
)


@staged(size=(24, 45), speed=(12, 22), fps=(12, 20))
def passing_fruit(v: Variant, rng: np.random.Generator) -> Frames:
    """Still objects pass by more than their width in each frame."""
    places = np.cumsum(rng.uniform(1.6, 3.2, 400)) * v.size
    lanes = rng.uniform(0, 4, 400)
    for t in v.times(4):
        shown = enumerate(zip(places - v.speed * v.size * t, lanes, strict=True))
        yield [Seen(n, v.box(x, lane, 1)) for n, (x, lane) in shown if 0 < x < 40 * v.size], None


@staged(size=(50, 90), speed=(8, 16), fps=(8, 30))
def sudden_turns(v: Variant, rng: np.random.Generator) -> Frames:
    """People stand about while the robot makes sudden turns."""
    places, lanes = 500 + np.cumsum(rng.uniform(1.3, 2.5, 6)) * v.size, rng.uniform(1, 1.6, 6)
    pan = 0.0
    for t in v.times(8):
        pan += (t % 2 > 1.6) * (-1) ** int(t / 2) * v.speed * v.size / v.fps
        yield [Seen(n, v.box(places[n] + pan, lanes[n])) for n in range(6)], None


@staged(size=(30, 60), speed=(1, 4), fps=(6, 20))
def crowd_one_way(v: Variant, rng: np.random.Generator) -> Frames:
    """A crowd walks one way past two who stand, and are hidden for a while."""
    starts, paces = rng.uniform(0, 600, 12), rng.normal(1, 0.03, 12)
    for t in v.times(5):
        crowd = starts + paces * v.speed * v.size * t
        walking = [Seen(n, v.box(x, 1 + n * 0.4)) for n, x in enumerate(crowd)]
        standing = [Seen(20 + n, v.box(300 + n * 2 * v.size, 0)) for n in range(2)]
        yield walking + standing * (not 2 < t < 4), None


@staged(size=(70, 130), speed=(8, 20), fps=(8, 20))
def looking_away(v: Variant, rng: np.random.Generator) -> Frames:
    """The robot turns away from a table and back, and knows by how much."""
    before, turn = 0.0, 2200 / (v.speed * v.size)
    places = 400 + np.cumsum(rng.uniform(1.1, 1.8, 6)) * v.size
    for t in v.times(2 * turn + 11):
        pan = np.interp(t, np.cumsum([2, turn, 7, turn]), [0, 2200, 2200, 0])
        things = [Seen(n, v.box(x - pan, 2, 1)) for n, x in enumerate(places)]
        yield [part for each in things for part in visible(each, 0, WIDTH, 0.4)], before - pan
        before = pan


def _scattered(v: Variant, rng: np.random.Generator) -> np.ndarray:
    """Return places around the picture's centre, as complex numbers, that leave room for boxes."""
    grid = [complex(x, y) for x in range(-2, 3) for y in range(-1, 2)]
    jitter = rng.uniform(-0.25, 0.25, 20).view(complex)
    return (rng.permutation(grid)[:10] + jitter) * 4.5 * v.size


@staged(size=(25, 45), speed=(1, 2), fps=(8, 25))
def camera_zooms(v: Variant, rng: np.random.Generator) -> Frames:
    """The picture doubles in size, and shrinks again."""
    places = _scattered(v, rng)
    for t in v.times(6):
        zoom = 2 ** (np.clip(v.speed * (t - 2), 0, 1) - np.clip(v.speed * (t - 4), 0, 1))
        shown = enumerate(complex(WIDTH, HEIGHT) / 2 + zoom * places)
        width = zoom * v.size
        yield [Seen(n, around(p.real, p.imag, width, 2 * width)) for n, p in shown], None


@staged(size=(25, 45), speed=(0.5, 1), fps=(8, 25))
def drone_yaws(v: Variant, rng: np.random.Generator) -> Frames:
    """The picture makes a quarter turn."""
    places = _scattered(v, rng)
    for t in v.times(6):
        turn = 1j ** np.clip(v.speed * (t - 2.5), 0, 1)
        shown = enumerate(complex(WIDTH, HEIGHT) / 2 + turn * places)
        yield [Seen(n, around(p.real, p.imag, v.size, v.size)) for n, p in shown], None


@staged(size=(80, 140), speed=(0.05, 0.3), fps=(15, 30))
def scene_cut(v: Variant, rng: np.random.Generator) -> Frames:
    """The picture cuts to other faces every two seconds."""
    for shot, (faces, scale) in enumerate([(2, 1.6), (1, 2.8), (3, 1), (2, 2.2), (2, 1.4)]):
        places = (np.arange(faces) + rng.uniform(0.35, 0.65, faces)) * WIDTH / faces
        levels = rng.uniform(300, 700, faces)
        sides = scale * v.size * rng.uniform(0.95, 1.05, faces)
        for t in v.times(2):
            sway = v.speed * v.size * np.sin(2 * t)
            shown = enumerate(zip(places + sway, levels, sides, 1.25 * sides, strict=True))
            yield [Seen(3 * shot + n, around(*face)) for n, face in shown], None
