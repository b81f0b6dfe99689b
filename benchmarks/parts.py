"""What each part of the robot preset earns: the loss when it alone is left out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.datasets import BENCHMARKS, DETECTORS, load, rows
from benchmarks.situations import SITUATIONS, idf1
from benchmarks.tables import in_parallel, show
from benchmarks.tune import tracker_maker
from ocsort_ros import Tracker
from ocsort_ros.evaluation import quick_hota
from ocsort_ros.evaluation.search import Values
from ocsort_ros.tracking.association.pieces import PiecesStage
from ocsort_ros.tracking.association.validation import ExitCheck, SceneCutCheck

_NEVER = 1e6  # a cost that no match can pay
_SEEDS = range(3)
_LEAST_IDF1 = 90

# Each is some parameters and constants, or a stage of the cascade.
WITHOUT: dict[str, Values | type] = {
    "The learned threshold (0.6 instead)": {"tracker.score_threshold": 0.6},
    "Low scores": {"tracker.low_score_matching": "none"},
    "Stamps": {"tracker.use_stamps": False},
    "The filter on width and height": {"tracker.box_model": "area_aspect"},
    "Matching by likelihood (overlap instead)": {
        "tracker.association": "exhaustive",
        "tracker.min_overlap": 0.3,
    },
    "Sudden moves": {"likelihood.jump_cost": _NEVER, "likelihood.missing_jump_cost": _NEVER},
    "Turns": {"likelihood.turn_weight": _NEVER},
    "Asking more of a long absence": {"likelihood.absence_cost": 0.0},
    "Boxes as parts of an object": {"likelihood.part_cost": _NEVER},
    "Joining two pieces": PiecesStage,
    "The height's part in a match": {"tracker.height_weight": 0.0},
    "The score's part in a match": {"tracker.score_weight": 0.0},
    "Doubting weak matches when much changes": SceneCutCheck,
    "Keeping a leaver's id from a newcomer": ExitCheck,
    "Camera motion from the boxes": {"tracker.infer_camera_motion": False},
    "Long memory (1.5 s instead)": {"tracker.max_lost_seconds": 1.5},
    "Adaptive confirmation (one match instead)": {"tracker.confirmation_matches": 1},
    "The check for duplicates": {"tracker.max_birth_overlap": 1.0},
    "Box smoothing": {"tracker.box_smoothing": 0.0},
    "Classes": {"tracker.use_classes": False},
    "ORU": {"tracker.reupdate": False},
    "OCR": {"tracker.recovery": False},
    "Leaving out OCM": {"tracker.direction_weight": 0.05},
}


def _without_stage(stage: type) -> Tracker:
    tracker = Tracker()
    cascade = tuple(each for each in tracker._parts.cascade if not isinstance(each, stage))
    tracker._parts = replace(tracker._parts, cascade=cascade)
    return tracker


def _hota(make: Callable[[], Tracker], name: str) -> float:
    results = []
    for clip in load(name):
        update = make().update
        found = (update(f.boxes, f.scores, f.classes, f.stamp) for f in clip.frames)
        results.append((clip.truth, rows(clip, ((each.ids, each.boxes) for each in found))))
    return quick_hota.hota(results)


def figures(change: Values | type) -> list[float]:
    """Return the mean HOTA of the detectors and of the benchmarks, and the situations failed."""
    make: Callable[[], Tracker] = (
        partial(_without_stage, change) if isinstance(change, type) else tracker_maker(change)
    )
    means = [np.mean([_hota(make, name) for name in each]) for each in (DETECTORS, BENCHMARKS)]
    failed = sum(idf1(each, seed, make()) < _LEAST_IDF1 for each in SITUATIONS for seed in _SEEDS)
    return [*means, failed]


def main() -> None:
    whole, *others = np.array(in_parallel(figures, [(each,) for each in ({}, *WITHOUT.values())]))
    table = (
        [part, *(f"{change:+.2f}" for change in (row - whole)[:2]), round(row[2])]
        for part, row in zip(WITHOUT, others, strict=True)
    )
    header = [
        "Without",
        "Detectors",
        "Benchmarks",
        f"Situations failed, of {len(SITUATIONS) * len(_SEEDS)}",
    ]
    show("Mean change in HOTA", header, [["Nothing", *whole[:2].tolist(), round(whole[2])], *table])


if __name__ == "__main__":
    main()
