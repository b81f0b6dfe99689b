"""Search the robot preset's constants with CMA-ES, starting from the shipped ones.

It runs the shipped code, with a module's constants replaced for each trial. The objective is the
mean lead over a yardstick for each set, in which falling short counts for more than leading.
Failing one of the generated situations counts against it too.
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
from benchmarks.tables import show
from ocsort_ros.evaluation.search import Range, Search, Values
from ocsort_ros.settings import Settings, find_spec

# A set, whether its stored warps are used, and its yardstick: the best peer's HOTA behind an
# everyday detector, and elsewhere the best that a fixed threshold has reached.
SEARCHED = (
    ("detectors/yolov8n", False, 54.5),
    ("detectors/maskrcnn", False, 53.1),
    ("detectors/dpm", False, 33.4),
    ("detectors/acf", False, 38.3),
    ("mot17-val-half", False, 69.3),
    ("mot17-val-half", True, 70.1),
    ("mot17-val-half 1/6", True, 70.1),
    ("dancetrack", True, 56.1),
    ("kitti", True, 72.9),
    ("mot15", False, 56.3),
)
HELD_OUT = ("detectors/yolov5s", "detectors/yolox-kitti", "mot20-val-half", "mot17-reid")
_LEAD_WEIGHT = 0.25  # of a point above the yardstick, against one below it
_LEAST_IDF1 = 92.0  # in a situation
_FAILURE = 0.1  # points, for each that has less

# A parameter by its name, or a constant by its module in `ocsort_ros.tracking`.
SPACE = {
    "tracker.height_weight": Range(0.4, 2.0),
    "tracker.score_weight": Range(0.1, 1.3),
    "tracker.max_birth_overlap": Range(0.25, 0.75),
    "tracker.min_overlap": Range(0.03, 0.3),
    "tracker.recovery_seconds": Range(0.15, 2.0, log=True),
    "box_models._CENTRE_DRIFT": Range(0.003, 0.15, log=True),
    "box_models._SIZE_DRIFT": Range(0.004, 0.15, log=True),
    "box_models._SPEED_DRIFT": Range(0.06, 2.5, log=True),
    "box_models._VERTICAL_SHARE": Range(0.15, 1.0),
    "box_models._DOUBT_POWER": Range(1.0, 5.5),
    "uncertainty._TRUSTED_NOISE": Range(0.02, 0.1, log=True),
    "robot_rules._SLACK": Range(0.0, 0.4),
    "robot_rules._TENTATIVE_PENALTY": Range(0.0, 0.55),
    "robot_rules._UNSEEN_PENALTY": Range(0.06, 0.8, log=True),
    "robot_rules._GATE": Range(4.0, 20.0),
    "cuts._SUDDEN": Range(4.0, 12.0),
    "cues._CONFIDENCE_BONUS": Range(0.0, 1.6),
    "cues._HEADROOM": Range(0.1, 0.8),
    "cues._LOW_SCORE_PENALTY": Range(0.0, 0.2),
    "box_motion._LEAST_SHIFT": Range(0.008, 0.08, log=True),
    "scores._THRESHOLD_SHARE": Range(0.55, 0.85),
    "births._WEAK_COVER": Range(0.1, 0.7),
    "permanence._COASTING_SECONDS": Range(0.9, 2.5, log=True),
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


def objective(values: Values) -> float:
    leads = np.array([trial(values, name, warps) - mark for name, warps, mark in SEARCHED])
    return float(np.minimum(leads, _LEAD_WEIGHT * leads).mean()) - _FAILURE * failures(values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--study", type=Path, help="a file in which to keep the trials")
    args = parser.parse_args()
    search, start = Search(args.trials, 0, args.jobs, args.study, "robot", local=True), shipped()
    best = search.run(
        objective,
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
    rows = ([each[0], trial(start, *each), trial(best, *each)] for each in sets)
    show("HOTA; the last four sets were held out", ["Data", "Shipped", "Best"], rows)


if __name__ == "__main__":
    main()
