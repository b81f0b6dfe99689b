"""Search the robot preset's constants, starting from the shipped ones.

It runs the shipped code, with a module's constants replaced for each trial. The objective is the
summed lead over each set's yardstick, in units of that set's noise. Falling short counts for more
than leading. Failing one of the generated situations counts against it too.
"""

from __future__ import annotations

import argparse
import importlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.datasets import STORED_WARPS, hota
from benchmarks.situations import SITUATIONS, idf1
from benchmarks.tables import in_parallel, show
from ocsort_ros.evaluation.search import Range, Search, Values
from ocsort_ros.settings import Settings, find_spec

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

# A parameter by its name, or a constant by its module in `ocsort_ros.tracking`.
SPACE = {
    "tracker.height_weight": Range(0.6, 1.6),
    "tracker.score_weight": Range(0.3, 0.9),
    "tracker.max_birth_overlap": Range(0.3, 0.7),
    "tracker.min_overlap": Range(0.08, 0.24),
    "tracker.recovery_seconds": Range(0.25, 1.4, log=True),
    "box_models._CENTRE_DRIFT": Range(0.005, 0.08, log=True),
    "box_models._SIZE_DRIFT": Range(0.008, 0.08, log=True),
    "box_models._SPEED_DRIFT": Range(0.12, 1.2, log=True),
    "box_models._VERTICAL_SHARE": Range(0.15, 1.0, log=True),
    "box_models._DOUBT_POWER": Range(2.0, 5.0),
    "robot_rules._SLACK": Range(0.04, 0.3),
    "robot_rules._TENTATIVE_PENALTY": Range(0.05, 0.45),
    "robot_rules._UNSEEN_PENALTY": Range(0.1, 0.5, log=True),
    "cues._CONFIDENCE_BONUS": Range(0.3, 1.2),
    "cues._HEADROOM": Range(0.2, 0.9),
    "cues._LOW_SCORE_PENALTY": Range(0.0, 0.15),
    "box_motion._LEAST_SHIFT": Range(0.005, 0.05, log=True),
    "scores._THRESHOLD_SHARE": Range(0.55, 0.8),
    "scores._LEAST_MARGIN": Range(0.05, 0.25),
    "births._WEAK_BIRTH": Range(0.4, 0.7),
    "births._WEAK_COVER": Range(0.1, 0.6),
    "permanence._STILL_SPEED": Range(0.05, 0.2, log=True),
    "permanence._COASTING_SECONDS": Range(1.0, 2.2, log=True),
}


def _constant(name: str) -> tuple[object, str]:
    module, constant = name.split(".")
    return importlib.import_module(f"ocsort_ros.tracking.{module}"), constant


def shipped() -> Values:
    return {
        name: find_spec(name).default if name.startswith("tracker.") else getattr(*_constant(name))
        for name in SPACE
    }


@contextmanager
def constants_of(values: Values) -> Iterator[Values]:
    """Replace the constants among some values for a while, and yield the parameters."""
    parameters = {key: value for key, value in values.items() if key.startswith("tracker.")}
    with ExitStack() as stack:
        for key in values.keys() - parameters.keys():
            stack.enter_context(mock.patch.object(*_constant(key), values[key]))
        yield parameters


def trial(values: Values, name: str, warps: bool) -> float:
    """Return the HOTA of some parameters and constants on one set."""
    with constants_of(values) as parameters:
        return hota(name, parameters | STORED_WARPS if warps else parameters)


def failures(values: Values) -> int:
    """Return how many stagings of the situations fall short."""
    with constants_of(values) as parameters:
        config = Settings.build(parameters).tracker
        staged = ((each, v) for each, variants in SITUATIONS.items() for v in variants)
        return sum(idf1(*each, config) < _LEAST_IDF1 for each in staged)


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
    rows = (
        [name + ", stored warps" * warps, row[0], row[1], row[2:].mean()]
        for (name, warps), row in zip(sets, np.reshape(scores, (len(sets), -1)), strict=True)
    )
    show("HOTA; the last four were held out", ["Data", "Shipped", "Best", "Near the best"], rows)


if __name__ == "__main__":
    main()
