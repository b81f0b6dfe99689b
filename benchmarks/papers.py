"""The ablations of the OC-SORT and Deep OC-SORT papers, and the variants that they describe."""

from __future__ import annotations

from typing import Any

from benchmarks.datasets import DATA, STORED_WARPS
from benchmarks.tables import in_parallel, show
from ocsort_ros.evaluation.comparison import Tracking, combined, evaluate
from ocsort_ros.evaluation.postprocessing import LENGTH_SCALES, Post
from ocsort_ros.recordings.discovery import open_sources
from ocsort_ros.settings import SPECS, Settings

Trial = tuple[dict[str, Any], str]  # parameter values, and post-processing

OCSORT = {"preset": "ocsort"}
POSTS = ["linear", "head", "head,linear"]
POSTS += [f"{fill}:{scale}" for fill in ("gp", "smooth") for scale in LENGTH_SCALES]
ABLATION: dict[str, Trial] = {
    "SORT": ({"preset": "sort"}, ""),
    "+ ORU": ({"preset": "sort", "tracker.reupdate": True}, ""),
    "+ OCM": (OCSORT | {"tracker.recovery": False}, ""),
    "+ OCR": (OCSORT, ""),
} | {f"`--post {post}`": (OCSORT, post) for post in POSTS}

VARIANTS: dict[str, Trial] = {"stored warps": (OCSORT | STORED_WARPS, "")} | {
    f"`{name}={choice}`": (OCSORT | {f"tracker.{name}": choice}, "")
    for name in ("reupdate_path", "overlap", "low_score_matching")
    for choice in SPECS[f"tracker.{name}"].choices
    if choice != Settings.build(OCSORT).values()[f"tracker.{name}"]
}

_DEEP = {"preset": "deep_ocsort", "appearance.method": "file"} | STORED_WARPS
_FIXED_WEIGHT = _DEEP | {"tracker.adaptive_weighting": False}
DEEP_ABLATION: dict[str, Trial] = {
    "OC-SORT": (OCSORT, ""),
    "+ camera motion": (_DEEP | {"appearance.method": "none"}, ""),
    "+ appearance": (_FIXED_WEIGHT | {"tracker.dynamic_appearance": False}, ""),
    "+ dynamic appearance": (_FIXED_WEIGHT, ""),
    "+ adaptive weighting": (_DEEP, ""),
    "+ `min_similarity=0.5`, not in the paper": (_DEEP | {"tracker.min_similarity": 0.5}, ""),
    "`robot`": (STORED_WARPS | {"appearance.method": "none"}, ""),
    "`robot` + appearance": (_DEEP | {"preset": "robot"}, ""),
}


def figures(data: str, trials: dict[str, Trial]) -> list[dict[str, float]]:
    """Run the trials as `ocsort eval` would."""
    candidates = {
        label: Tracking(Settings.build(values), Post.parse(post))
        for label, (values, post) in trials.items()
    }
    scores = combined(evaluate(open_sources(DATA / data), candidates))
    return [each.figures for each in scores.values()]


def main() -> None:
    sets = ["mot17-val-half", "dancetrack"]
    for title, trials in (("OC-SORT", ABLATION), ("Variants of OC-SORT", VARIANTS)):
        columns = in_parallel(figures, [(name, trials) for name in sets])
        rows = zip(trials, *([each["HOTA"] for each in column] for column in columns), strict=True)
        show(f"{title}, HOTA", ["Tracker", *sets], rows)
    places = ["mot17-reid", "mot17-reid/MOT17-05", "mot17-reid/MOT17-09"]
    columns = in_parallel(figures, [(place, DEEP_ABLATION) for place in places])
    rows = (
        [label, both["HOTA"], both["IDSW"], *(each["HOTA"] for each in single)]
        for label, both, *single in zip(DEEP_ABLATION, *columns, strict=True)
    )
    show("Deep OC-SORT on mot17-reid", ["Tracker", "HOTA", "IDSW", "MOT17-05", "MOT17-09"], rows)


if __name__ == "__main__":
    main()
