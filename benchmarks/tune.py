"""Search the robot preset's constants, starting from the shipped ones.

It runs the shipped code, with other constants for each trial. The objective is the
summed lead over each set's yardstick, in units of that set's noise. Falling short counts for more
than leading. Failing one of the generated situations counts against it too.
"""

from __future__ import annotations

import argparse
import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.datasets import load, rows
from benchmarks.situations import SITUATIONS, idf1
from benchmarks.tables import in_parallel, show
from ocsort_ros import Tracker, TrackerConfig
from ocsort_ros.evaluation import quick_hota
from ocsort_ros.evaluation.search import Range, Search, Values
from ocsort_ros.settings import find_spec
from ocsort_ros.tracking.constants import Constants

# A set; whether its stored warps are used; its yardstick, which is just above the best peer's HOTA
# behind an everyday detector, and elsewhere just under the best that a fixed threshold has reached;
# and its noise, by which its HOTA moves under changes that should not matter. Quick sets are first.
SEARCHED = (
    ("detectors/acf", False, 38.4, 2.0),
    ("detectors/dpm", False, 33.6, 1.0),
    ("mot15", False, 55.9, 0.7),
    ("mot17-val-half 1/6", True, 69.6, 0.5),
    ("detectors/maskrcnn", False, 53.3, 0.5),
    ("detectors/yolov8n", False, 54.7, 1.5),
    ("kitti", True, 72.4, 0.4),
    ("mot17-val-half", True, 69.7, 0.5),
    ("mot17-val-half", False, 69.4, 0.5),
    ("dancetrack", True, 55.6, 0.6),
)
HELD_OUT = ("detectors/yolox-kitti", "mot20-val-half")
_LEAD_WEIGHT = 0.3  # of a point above the yardstick, against one below it
_HOPELESS = 0.7  # how far a trial may trail the best one, on the sets so far, before it is given up
_GIVEN_UP = -100.0  # the score of such a trial
_SEEDS = range(1000, 1006)  # of the situations; the tests keep to others
_LEAST_IDF1 = 92.0  # in a situation
_FAILURE = 2.0  # the cost of each that has less
_NEIGHBOURS = 8  # of the best values, which are scored too
_NUDGE = 0.05  # the share by which their values differ

PARAMETERS = {
    "tracker.height_weight": Range(0.6, 1.6),
    "tracker.score_weight": Range(0.3, 0.9),
    "tracker.max_birth_overlap": Range(0.3, 0.7),
    "tracker.min_overlap": Range(0.08, 0.24),
    "tracker.recovery_seconds": Range(0.25, 1.4, log=True),
}
# These serve recognition, and the searched sets have no pictures, embeddings or positions.
_UNSEARCHED = ("appearance", "recognition", "whereabouts", "positions")
_FACTOR = 2.0  # by which a constant may grow or shrink
_SHARES = ("_share", "_gain", "_cover")  # the endings of those that cannot exceed 1


def shipped() -> Values:
    """Return today's values: a parameter by its name, and a constant by its group's and its own."""
    values = {name: find_spec(name).default for name in PARAMETERS}
    for group, own in asdict(Constants()).items():
        if group not in _UNSEARCHED:
            values |= {f"{group}.{name}": value for name, value in own.items()}
    return values


def space_around(values: Values) -> dict[str, Range]:
    """Return the range of each parameter and constant."""
    return {name: PARAMETERS.get(name) or _range(name, value) for name, value in values.items()}


def _range(name: str, value: float) -> Range:
    low, high = sorted((value / _FACTOR, value * _FACTOR))
    return Range(low, min(high, 1.0) if name.endswith(_SHARES) else high, log=value > 0)


def tracker_maker(values: Values) -> Callable[[], Tracker]:
    """Return a function that makes trackers with these parameters and constants."""
    groups: dict[str, Values] = defaultdict(dict)
    for dotted, value in values.items():
        group, name = dotted.split(".")
        groups[group][name] = value
    config, usual = TrackerConfig(**groups.pop("tracker", {})), Constants()
    changed = {group: replace(getattr(usual, group), **own) for group, own in groups.items()}
    return partial(Tracker, config, constants=Constants(**changed))


def trial(make: Callable[[], Tracker], name: str, warps: bool) -> float:
    """Return the HOTA of some kind of tracker on one set."""
    results = []
    for clip in load(name):
        update = make().update
        found = (
            update(f.boxes, f.scores, f.classes, f.stamp, f.warp if warps else None)
            for f in clip.frames
        )
        results.append((clip.truth, rows(clip, ((each.ids, each.boxes) for each in found))))
    return quick_hota.hota(results)


def failures(values: Values) -> int:
    """Return how many instances of the situations fall short."""
    make = tracker_maker(values)
    return sum(idf1(each, seed, make()) < _LEAST_IDF1 for each in SITUATIONS for seed in _SEEDS)


class Objective:
    """Scores values, and spends little time on those that trail the best that it has met."""

    def __init__(self) -> None:
        self._best, self._sums = -np.inf, [-np.inf] * len(SEARCHED)

    def __call__(self, values: Values) -> float:
        total, sums = 0.0, []
        for (name, warps, mark, noise), record in zip(SEARCHED, self._sums, strict=True):
            lead = (trial(tracker_maker(values), name, warps) - mark) / noise
            total += min(lead, _LEAD_WEIGHT * lead)
            if total < record - _HOPELESS:
                return _GIVEN_UP
            sums.append(total)
        if total > self._best:
            total -= _FAILURE * failures(values)
        if total > self._best:
            self._best, self._sums = total, sums
        return total


def _moved(values: Values, rng: np.random.Generator) -> Values:
    """Move each value a little. What is lost that way was luck."""
    return {name: value * rng.lognormal(0, _NUDGE) for name, value in values.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--study", type=Path, help="a file in which to keep the trials")
    args = parser.parse_args()
    search, start = Search(args.trials, 0, args.jobs, args.study, "robot", local=True), shipped()
    best = search.run(
        Objective(),
        space_around(start),
        [start],
        lambda trials: (
            trials and print(f"{len(trials)} trials: {trials[0].score:+.2f}", flush=True)
        ),
    )[0].values
    show(
        "Values", ["Name", "Shipped", "Best"], ([n, f"{start[n]:g}", f"{best[n]:g}"] for n in start)
    )
    sets = [each[:2] for each in SEARCHED] + [(name, False) for name in HELD_OUT]
    rng = np.random.default_rng(0)
    near = [_moved(best, rng) for _ in range(_NEIGHBOURS)]
    makers = [tracker_maker(each) for each in (start, best, *near)]
    scores = in_parallel(trial, [(make, *data) for data in sets for make in makers])
    table = (
        [name + ", stored warps" * warps, row[0], row[1], row[2:].mean()]
        for (name, warps), row in zip(sets, np.reshape(scores, (len(sets), -1)), strict=True)
    )
    show("HOTA; the last two were held out", ["Data", "Shipped", "Best", "Near the best"], table)


if __name__ == "__main__":
    main()
