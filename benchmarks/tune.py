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
from dataclasses import replace
from functools import partial
from operator import attrgetter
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
HELD_OUT = ("detectors/yolov5s", "detectors/yolox-kitti", "mot20-val-half", "mot17-reid")
_LEAD_WEIGHT = 0.3  # of a point above the yardstick, against one below it
_HOPELESS = 0.7  # how far a trial may trail the best one, on the sets so far, before it is given up
_GIVEN_UP = -100.0  # the score of such a trial
_LEAST_IDF1 = 92.0  # in a situation
_FAILURE = 2.0  # the cost of each that has less
_NEIGHBOURS = 8  # of the best values, which are scored too
_NUDGE = 0.05  # the share by which their values differ

# A parameter by its name, or a constant by its group in `Constants`.
SPACE = {
    "tracker.height_weight": Range(0.6, 1.6),
    "tracker.score_weight": Range(0.3, 0.9),
    "tracker.max_birth_overlap": Range(0.3, 0.7),
    "tracker.min_overlap": Range(0.08, 0.24),
    "tracker.recovery_seconds": Range(0.25, 1.4, log=True),
    "motion.centre_drift": Range(0.005, 0.08, log=True),
    "motion.size_drift": Range(0.008, 0.08, log=True),
    "motion.speed_drift": Range(0.12, 1.2, log=True),
    "motion.vertical_share": Range(0.15, 1.0, log=True),
    "motion.doubt_power": Range(2.0, 5.0),
    "affinity.slack": Range(0.04, 0.3),
    "affinity.tentative_penalty": Range(0.05, 0.45),
    "affinity.unseen_penalty": Range(0.1, 0.5, log=True),
    "affinity.confidence_bonus": Range(0.3, 1.2),
    "affinity.headroom": Range(0.2, 0.9),
    "affinity.low_score_penalty": Range(0.0, 0.15),
    "motion.least_shift": Range(0.005, 0.05, log=True),
    "lifecycle.threshold_share": Range(0.55, 0.8),
    "lifecycle.least_margin": Range(0.05, 0.25),
    "lifecycle.weak_birth": Range(0.4, 0.7),
    "lifecycle.weak_cover": Range(0.1, 0.6),
    "lifecycle.stationary_speed": Range(0.05, 0.2, log=True),
    "lifecycle.coasting_seconds": Range(1.0, 2.2, log=True),
}


def shipped() -> Values:
    return {
        name: find_spec(name).default
        if name.startswith("tracker.")
        else attrgetter(name)(Constants())
        for name in SPACE
    }


def tracker_maker(values: Values) -> Callable[[], Tracker]:
    """Return a function that makes trackers with these parameters and constants."""
    groups: dict[str, Values] = defaultdict(dict)
    for dotted, value in values.items():
        group, name = dotted.split(".")
        groups[group][name] = value
    config, usual = TrackerConfig(**groups.pop("tracker")), Constants()
    changed = {group: replace(getattr(usual, group), **own) for group, own in groups.items()}
    return partial(Tracker, config, constants=Constants(**changed))


def trial(values: Values, name: str, warps: bool) -> float:
    """Return the HOTA of some parameters and constants on one set."""
    make, results = tracker_maker(values), []
    for clip in load(name):
        update = make().update
        found = (
            update(f.boxes, f.scores, f.classes, f.stamp, f.warp if warps else None)
            for f in clip.frames
        )
        results.append((clip.truth, rows(clip, ((each.ids, each.boxes) for each in found))))
    return quick_hota.hota(results)


def failures(values: Values) -> int:
    """Return how many stagings of the situations fall short."""
    make, staged = tracker_maker(values), ((s, v) for s, each in SITUATIONS.items() for v in each)
    return sum(idf1(*each, make()) < _LEAST_IDF1 for each in staged)


class Objective:
    """Scores values, and spends little time on those that trail the best that it has met."""

    def __init__(self) -> None:
        self._best, self._sums = -np.inf, [-np.inf] * len(SEARCHED)

    def __call__(self, values: Values) -> float:
        total, sums = 0.0, []
        for (name, warps, mark, noise), record in zip(SEARCHED, self._sums, strict=True):
            lead = (trial(values, name, warps) - mark) / noise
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
        SPACE,
        [start],
        lambda trials: (
            trials and print(f"{len(trials)} trials: {trials[0].score:+.2f}", flush=True)
        ),
    )[0].values
    show(
        "Values", ["Name", "Shipped", "Best"], ([n, f"{start[n]:g}", f"{best[n]:g}"] for n in SPACE)
    )
    sets = [each[:2] for each in SEARCHED] + [(name, False) for name in HELD_OUT]
    rng = np.random.default_rng(0)
    near = [_moved(best, rng) for _ in range(_NEIGHBOURS)]
    scores = in_parallel(trial, [(each, *data) for data in sets for each in (start, best, *near)])
    table = (
        [name + ", stored warps" * warps, row[0], row[1], row[2:].mean()]
        for (name, warps), row in zip(sets, np.reshape(scores, (len(sets), -1)), strict=True)
    )
    show("HOTA; the last four were held out", ["Data", "Shipped", "Best", "Near the best"], table)


if __name__ == "__main__":
    main()
