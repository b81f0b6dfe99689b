"""Search the robot preset's numeric parameters, one at a time, for a higher mean HOTA.

It chooses on some data sets and reports on the others.
"""

from __future__ import annotations

import argparse

import numpy as np

from benchmarks.datasets import CONFIRMED_ON, STORED_WARPS, TUNED_ON, hota
from benchmarks.tables import in_parallel, show
from ocsort_ros.settings import find_spec

NAMES = (
    *("agility", "height_weight", "score_weight", "direction_weight", "box_smoothing"),
    *("min_overlap", "max_lost_seconds", "recovery_seconds", "max_birth_overlap"),
)
_FACTOR = 1.3
_NOISE = 0.1  # in mean HOTA; a smaller gain is a few lucky matches


def mean_hota(sets: tuple[str, ...], values: dict[str, float]) -> float:
    return float(np.mean([hota(name, STORED_WARPS | values) for name in sets]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES, help="the tracker parameters to vary")
    best: dict[str, float] = {}
    record = mean_hota(TUNED_ON, best)
    for name in parser.parse_args().names:
        spec = find_spec(f"tracker.{name}")
        start = best.get(spec.name, spec.default)
        tried = np.clip([start / _FACTOR, start * _FACTOR], spec.low, spec.high).round(3).tolist()
        found = in_parallel(mean_hota, [(TUNED_ON, best | {spec.name: each}) for each in tried])
        print(f"{name}: {tried} give {np.round(found, 2)}, against {record:.2f}", flush=True)
        if max(found) > record + _NOISE:
            record, best[spec.name] = max(found), tried[np.argmax(found)]
    rows = (
        [each or "defaults", mean_hota(TUNED_ON, each), mean_hota(CONFIRMED_ON, each)]
        for each in ([{}, best] if best else [{}])
    )
    show("Mean HOTA", ["Values", "Chosen on", "Confirmed on"], rows)


if __name__ == "__main__":
    main()
