"""Objects that are fast, rarely seen or sudden, and others that only seem to be the same."""

from __future__ import annotations

import numpy as np

from benchmarks.situations.stage import Frames, Seen, Variant, around, staged, walkers


@staged(size=(40, 90), speed=(1, 3), fps=(12, 30))
def skipped_frames(v: Variant, rng: np.random.Generator) -> Frames:
    """The detector runs on every Nth frame, and sends empty messages in between."""
    every = rng.integers(2, 6)
    for number, t in enumerate(v.times(20 * every / v.fps)):
        yield [] if number % every else walkers(v, t), None


@staged(size=(30, 50), speed=(0.6, 1.3), fps=(0.6, 2))
def slow_detector(v: Variant, rng: np.random.Generator) -> Frames:
    """Walkers are seen about once a second."""
    for t in v.times(24 / v.fps):
        yield walkers(v, t), None


@staged(size=(8, 24), speed=(25, 45), fps=(20, 60))
def thrown_balls(v: Variant, rng: np.random.Generator) -> Frames:
    """Small balls fly about their own width in each frame, one after another."""
    for ball in range(3):
        for t in v.times(1.6):
            x, y = 100 + v.speed * v.size * t, 900 - v.speed * v.size * 0.7 * t * (1 - t / 1.6)
            yield [Seen(ball, (x, y, x + v.size, y + v.size))], None
        yield from (([], None) for _ in v.times(2))


@staged(size=(20, 50), speed=(15, 30), fps=(20, 30))
def sits_and_darts(v: Variant, rng: np.random.Generator) -> Frames:
    """Birds that sit far apart dart off now and then."""
    places = np.array([(10 + 14 * (n % 3), 8 + 14 * (n // 3)) for n in range(6)]) * v.size
    homes, phases, headings = places.copy(), rng.uniform(0, 2, 6), np.zeros(6)
    for t in v.times(8):
        darting = (t + phases) % 2 > 1.85
        homeward = np.arctan2(*(homes - places).T[::-1])
        headings = np.where(darting, headings, homeward + rng.uniform(-1, 1, 6))
        steps = np.column_stack([np.cos(headings), np.sin(headings)]) * darting[:, None]
        places += steps * v.speed * v.size / v.fps
        yield [Seen(n, around(*at, v.size, 0.8 * v.size)) for n, at in enumerate(places)], None


@staged(size=(14, 40), speed=(20, 45), fps=(20, 60))
def ball_is_kicked(v: Variant, rng: np.random.Generator) -> Frames:
    """A ball lies still, is kicked, and rolls to a stop."""
    place = complex(900, 500)
    for _ in range(3):
        kick = v.speed * v.size * np.exp(2j * np.pi * rng.random())
        for t in v.times(3):
            place += (t > 1) * kick * np.exp(-2.5 * (t - 1)) / v.fps
            yield [Seen(0, around(place.real, place.imag, v.size, v.size))], None


@staged(size=(14, 40), speed=(20, 45), fps=(20, 60))
def ball_bounces(v: Variant, rng: np.random.Generator) -> Frames:
    """A ball rebounds from four walls."""
    angle, walls = rng.uniform(0.3, 1.2), np.array([30, 18]) * v.size
    for t in v.times(5):
        travel = v.speed * v.size * t * np.array([np.cos(angle), np.sin(angle)])
        x, y = 100 + walls - np.abs(travel % (2 * walls) - walls)
        yield [Seen(0, around(x, y, v.size, v.size))], None


@staged(size=(40, 90), speed=(1.5, 3.5), fps=(15, 30))
def frames_go_missing(v: Variant, rng: np.random.Generator) -> Frames:
    """Runs of frames are lost, and the stamps show no gap."""
    lost = rng.uniform(0.3, 0.6)
    for t in v.times(5):
        yield walkers(v, t + lost * int(t), 5), None


@staged(size=(60, 110), speed=(2.5, 4), fps=(15, 30))
def turns_behind_a_sign(v: Variant, rng: np.random.Generator) -> Frames:
    """Cars are hidden for half a second in a bend."""
    pace, place, path = v.speed * v.size, complex(500, 900), []
    for t in v.times(4):
        turned = np.clip((t - 1.4) / 1.2, 0, 1) * np.pi / 2
        place += pace / v.fps * np.exp(1j * (turned - np.pi / 2))
        sides = v.size * (1 + 0.7 * np.sin(turned)), v.size * (1.1 - 0.25 * np.sin(turned))
        path.append(None if 1.7 < t < 2.2 else around(place.real, place.imag, *sides))
    for frame in range(2 * len(path)):
        ages = enumerate(range(frame, frame - len(path) - 1, -(len(path) // 2)))
        yield [Seen(n, path[age]) for n, age in ages if 0 <= age < len(path) and path[age]], None


def _on_a_road(who: int, v: Variant, aside: float, distance: float) -> Seen:
    """Return a car that is `aside` of its widths off the camera's line, and `size` wide at 1."""
    side = v.size / distance
    return Seen(who, around(960 + aside * side, 270 + 2.2 * side, side, 0.85 * side))


@staged(size=(120, 220), speed=(0.6, 1.1), fps=(15, 30))
def oncoming_takes_over(v: Variant, rng: np.random.Generator) -> Frames:
    """A car fades into the distance, and an oncoming one appears beside that place."""
    lane, seconds = rng.uniform(2.2, 2.9), 2.2 / v.speed
    for car in range(6):
        for t in v.times(seconds):
            distance = 3.2 - v.speed * t if car % 2 else 1 + v.speed * t
            yield [_on_a_road(car, v, lane if car % 2 else 4.2, distance)], None
        yield from (([], None) for _ in v.times(0.3 + 0.6 * (car % 2)))


@staged(size=(250, 380), speed=(3, 4.5), fps=(20, 30))
def rushes_at_the_camera(v: Variant, rng: np.random.Generator) -> Frames:
    """Oncoming cars grow ever faster."""
    for t in v.times(6):
        distances = enumerate(8 - v.speed * (t - 0.7 * np.arange(7)))
        yield [_on_a_road(n, v, 1.9 * (-1) ** n, far) for n, far in distances if 1 < far <= 8], None


def _milling(
    v: Variant, rng: np.random.Generator, frames: int, rests: float, missed: float
) -> Frames:
    """Six long animals, seen from above, each of which wanders about a place of its own."""
    homes = np.array([complex(3 + 4 * (n % 3), 3 + 4 * (n // 3)) for n in range(6)]) * v.size
    places, headings, moves = homes.copy(), rng.uniform(0, 7, 6), np.ones(6, bool)
    for number in range(frames):
        changes = rng.random(6) < min(2 / v.fps, 0.2)
        moves = np.where(changes, rng.random(6) > rests, moves)
        homeward = np.angle(homes - places) + rng.uniform(-1, 1, 6)
        headings = np.where(moves & (abs(homes - places) > v.size), homeward, headings)
        headings = headings + moves * changes * rng.normal(0, 1, 6)
        places += moves * np.exp(1j * headings) * v.speed * v.size / v.fps
        widths = v.size * np.hypot(np.cos(headings), 0.45 * np.sin(headings))
        heights = v.size * np.hypot(np.sin(headings), 0.45 * np.cos(headings))
        shown = np.flatnonzero((rng.random(6) > missed) | (number < 3))
        boxes = [around(places[n].real, places[n].imag, widths[n], heights[n]) for n in shown]
        yield [Seen(n, box) for n, box in zip(shown, boxes, strict=True)], None


@staged(size=(24, 60), speed=(2, 4), fps=(20, 30))
def long_objects_turn(v: Variant, rng: np.random.Generator) -> Frames:
    """Their boxes change shape as they do."""
    return _milling(v, rng, 200, rests=0, missed=0.03)


@staged(size=(80, 130), speed=(0.15, 0.35), fps=(0.8, 2))
def grazing(v: Variant, rng: np.random.Generator) -> Frames:
    """The same, for animals that often rest, behind a slow detector that often misses them."""
    return _milling(v, rng, 100, rests=0.5, missed=0.12)
