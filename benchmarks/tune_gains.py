"""What `ocsort tune` gains with its default budget, on data that it did not see.

It is given a set's first sequences, or the first half of its only one, and scored on the rest.
"""

from __future__ import annotations

import argparse
import time
from dataclasses import replace
from typing import Any

from benchmarks.datasets import DATA
from benchmarks.tables import in_parallel, show
from ocsort_ros.cli.tune import DEFAULT_TRIALS
from ocsort_ros.evaluation.clips import Clip
from ocsort_ros.evaluation.search import Search
from ocsort_ros.evaluation.tuning import Part, tune
from ocsort_ros.recordings.discovery import open_sources
from ocsort_ros.settings import Settings

SETS = ("yolov8n", "maskrcnn", "yolov5s", "dpm", "acf", "yolox-kitti")
BAD_START = {"tracker.score_threshold": 0.9}
_SEQUENCES_GIVEN = 3


def row(name: str, start: dict[str, Any]) -> list[object]:
    began, settings = time.process_time(), Settings.build(start)
    clips = [
        (Clip.record(source, settings, source.length, lambda: None), source.truth())
        for source in open_sources(DATA / "detectors" / name)
    ]
    if len(clips) == 1:
        ((clip, truth),) = clips
        half = len(truth.frames) // 2
        halves = (truth.frames[:half], truth.frames[half:])
        clips = [(clip, replace(truth, frames=frames)) for frames in halves]
    given = min(_SEQUENCES_GIVEN, len(clips) - 1)
    tuned = tune(clips[:given], settings, Search(DEFAULT_TRIALS))
    seconds = round(time.process_time() - began)

    unseen = Part(clips[given:], Settings.build({}).tracker)
    scores = map(unseen, ({}, tuned.start, tuned.chosen, tuned.best))
    title = f"`{name}`" + "".join(f", from `{key}={value}`" for key, value in start.items())
    changed = ", ".join(f"`{key.partition('.')[2]}`" for key in tuned.changes)
    return [title, *scores, changed or "nothing", seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=SETS, help="folders of detectors/")
    sets = parser.parse_args().sets
    runs = [(name, {}) for name in sets] + [("yolox-kitti", BAD_START)] * ("yolox-kitti" in sets)
    header = ["Detector", "Default", "Start", "Written", "Best found", "Changed", "CPU s"]
    show("HOTA on unseen data", header, in_parallel(row, runs))


if __name__ == "__main__":
    main()
