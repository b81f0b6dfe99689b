"""Fit the robot preset's constants, and score each data set by a fit that has not seen it.

It runs the shipped code. A round tries many trackers whose constants differ a little from the
current ones, each on a newly jittered copy of the data, and moves to the mean of the best quarter
(the cross-entropy method). Averaging so many is what keeps luck out of the result.
"""

from __future__ import annotations

import argparse
import functools
import multiprocessing
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from benchmarks.datasets import load
from benchmarks.situations import SITUATIONS, idf1
from benchmarks.streams import Stream, as_seen, as_stream, doorway, figures, jittered, tally
from benchmarks.tables import show
from ocsort_ros import Tracker, TrackerConfig
from ocsort_ros.evaluation.search import Values
from ocsort_ros.tracking.constants import Constants

# "NAME true" has the true boxes for detections, and "NAME door" shows its people one at a time.
# Sets of one family hold the same scenes, so they are left out together.
FAMILIES = {
    "terrace": ("rooms/terrace", "rooms/terrace true", "rooms/terrace door"),
    "MOT17": (
        "mot17-val-half",
        "mot17-val-half 1/6",
        "mot17-reid",
        "mot17-video door",
        "detectors/yolov5s",
        "detectors/dpm",
    ),
    "MOT15": ("mot15", "mot15 door", "detectors/acf"),
    "KITTI": ("kitti", "detectors/yolox-kitti"),
    "DanceTrack": ("dancetrack 1/4",),
    "traffic": ("detectors/yolov8n", "detectors/maskrcnn"),
}
SETS = [name for family in FAMILIES.values() for name in family]

_RETURN_POINTS = 0.1  # of HOTA, that a right return is worth beyond what HOTA gives it
_WRONG_RETURN = 3  # the right ones that a wrong one undoes
_FAILURE_POINTS = 1.5  # for each generated situation that fails
_LEAST_IDF1 = 91  # in a situation
_FIRST_SEED = 1000  # the tests keep to lower ones
_COPIES = 5  # jittered, over which a result is averaged
_SHARES = ("_share", "_gain", "anywhere")  # the endings of the constants that stay under 1
_OF_RECOGNITION = "appearance", "recognition", "spatiotemporal"
_UNFITTED = "positions"  # no set has any


def shipped() -> Values:
    """Return today's constants, each by its group's name and its own."""
    groups = asdict(Constants()).items()
    return {f"{group}.{name}": value for group, own in groups for name, value in own.items()}


def tracker_maker(values: Values) -> Callable[[], Tracker]:
    """Return a function that makes trackers with these parameters and constants."""
    groups: dict[str, Values] = defaultdict(dict)
    for dotted, value in values.items():
        group, name = dotted.split(".")
        groups[group][name] = value
    config, usual = TrackerConfig(**groups.pop("tracker", {})), Constants()
    changed = {group: replace(getattr(usual, group), **own) for group, own in groups.items()}
    return partial(Tracker, config, constants=Constants(**changed))


@functools.cache
def streams(name: str) -> list[Stream]:
    folder, _, kind = name.partition(" ")
    clips = load(name) if kind.startswith("1/") else as_seen(folder, true_boxes=bool(kind))
    return [as_stream(clip) for clip in clips]


@functools.cache
def doorways(folder: str) -> list[Stream]:
    return [doorway(each, seed) for each in streams(f"{folder} true") for seed in range(3)]


def streams_of(name: str) -> list[Stream]:
    return doorways(name.removesuffix(" door")) if name.endswith(" door") else streams(name)


def run(values: Values, name: str, seed: int) -> tuple[float, int, int]:
    """Return the HOTA, and the right and the wrong returns, on a jittered copy of a set."""
    make, counts = tracker_maker(values), Counter()
    for stream in streams_of(name):
        counts.update(tally(replace(stream, frames=jittered(stream.frames, seed)), make()))
    return figures(counts)[0], counts["right"], counts["wrong"]


def points(values: Values, seed: int) -> list[float]:
    """Return what some constants earn on each of the SETS, and last in the situations."""
    needs_looks = all(name.startswith(_OF_RECOGNITION) for name in values)
    earned = []
    for name in SETS:
        is_idle = needs_looks and streams_of(name)[0].frames[0].embeddings is None
        hota, right, wrong = (0, 0, 0) if is_idle else run(values, name, seed)
        earned.append(hota + _RETURN_POINTS * (right - _WRONG_RETURN * wrong))
    make = tracker_maker(values)
    failures = sum(idf1(each, _FIRST_SEED + seed % 12, make()) < _LEAST_IDF1 for each in SITUATIONS)
    return [*earned, -_FAILURE_POINTS * failures]


class Fit:
    """Moves the logarithms of some constants. Fits that agree so far share their trials."""

    def __init__(self, names: Sequence[str], trials: int, spread: float) -> None:
        for name in SETS:  # before the fork, so that the workers share them
            streams_of(name)
        self.pool = multiprocessing.get_context("fork").Pool()
        self._start, self._names = shipped(), names
        self._trials, self._spread = trials, spread
        self._try = functools.cache(self._try_around)

    def values(self, rounds: int, without: Sequence[str] = ()) -> Values:
        """Return the constants that fit all sets but some."""
        is_counted = np.array([name not in without for name in SETS] + [True])
        centre = np.zeros(len(self._names))
        for number in range(rounds):
            tried, earned = self._try(tuple(centre), number)
            best = np.argsort(-earned[:, is_counted].sum(1))[: len(tried) // 4]
            centre = tried[best].mean(0)
        return self._as_values(centre)

    def _try_around(self, centre: tuple[float, ...], number: int) -> tuple[np.ndarray, np.ndarray]:
        # Trials come in opposite pairs on one copy, so that most of its luck cancels.
        steps = np.random.default_rng(number).normal(
            0, self._spread, (self._trials // 2, len(centre))
        )
        tried = np.add(centre, np.vstack([steps, -steps]))
        seeds = [number * len(steps) + at % len(steps) for at in range(len(tried))]
        jobs = zip(map(self._as_values, tried), seeds, strict=True)
        earned = np.array(self.pool.starmap(points, jobs, chunksize=1))
        print(f"Round {number + 1}: {earned.sum(1).mean():.1f} points on average", flush=True)
        return tried, earned

    def _as_values(self, logarithms: np.ndarray) -> Values:
        values = {}
        for name, factor in zip(self._names, np.exp(logarithms), strict=True):
            most = 0.95 if name.endswith(_SHARES) else np.inf
            values[name] = float(f"{min(self._start[name] * factor, most):.2g}")
        return values


def summary(fit: Fit, values: Values, name: str) -> list[str]:
    jobs = [(values, name, 10**6 + copy) for copy in range(_COPIES)]
    hota, right, wrong = np.transpose(fit.pool.starmap(run, jobs))
    return [
        f"{hota.mean():.1f} ± {hota.std(ddof=1):.1f}",
        f"{right.mean():.0f}, {wrong.mean():.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=120, help="in each round")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--spread", type=float, default=0.15, help="of a constant's logarithm")
    parser.add_argument("--only", nargs="+", default=[""], help="beginnings of the names to fit")
    args = parser.parse_args()
    start = shipped()
    names = [n for n in start if n.startswith(tuple(args.only)) and not n.startswith(_UNFITTED)]
    fit = Fit(names, args.trials, args.spread)
    best = fit.values(args.rounds)
    show(
        "Constants",
        ["Name", "Shipped", "Fitted"],
        ([n, f"{start[n]:g}", f"{best[n]:g}"] for n in names),
    )
    table = (
        [name, *summary(fit, start, name), *summary(fit, left_out, name)]
        for family in FAMILIES.values()
        for left_out in [fit.values(args.rounds, without=family)]
        for name in family
    )
    header = [
        "Data",
        "Shipped",
        "Right, wrong returns",
        "Fitted without it",
        "Right, wrong returns",
    ]
    show("HOTA at one overlap, over jittered copies", header, table)


if __name__ == "__main__":
    main()
