"""Whom the target is on, from every track of the terrace that starts cleanly on one person."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from benchmarks.datasets import sequence
from benchmarks.tables import in_parallel, show
from ocsort_ros.basics.overlap import iou
from ocsort_ros.evaluation.run import Run
from ocsort_ros.events.candidates import Lineup, of_tracks
from ocsort_ros.events.lock import Lock
from ocsort_ros.settings import Settings

_CAMERAS = "rooms/terrace/cam1", "rooms/terrace/cam2"
_OVERLAP = 0.25  # the labels' boxes are loose
_CLEAN_FRAMES = 5


def follow(name: str) -> tuple[int, int, int]:
    """Return the frames that were right and wrong, and those with the person in view, of all."""
    source = sequence(name)
    truth, run = source.truth().rows, Run(source, Settings.build({}))
    locks: dict[int, tuple[Lock, int, Counter]] = {}  # by id: with its person and its score
    starts = defaultdict(list)  # by id: who was under its first boxes
    for step in run:
        result, present = step.result, truth[truth.frames == step.number]
        looks = run.streams[""].pipeline.looks(result.frame)
        lineup = Lineup(of_tracks(result.tracks, None), None, looks, result.warp)
        under = {}
        for each in lineup.candidates:
            overlaps = iou(each.box[:, None], present.boxes.T)
            under[each.id] = [
                present.ids[at] for at in np.argsort(-overlaps) if overlaps[at] > _OVERLAP
            ]
            starts[each.id].append(under[each.id][0] if under[each.id] else 0)
            if each.id not in locks:
                locks[each.id] = (
                    Lock(each, lineup, result.frame.stamp),
                    starts[each.id][0],
                    Counter(),
                )
        for lock, person, score in locks.values():
            score["in view"] += person in present.ids
            if seen := lock.follow(lineup, result.frame.stamp):
                score["right" if person in under[seen.id] else "wrong"] += 1
    total = Counter()
    for number, (_, person, score) in locks.items():
        if person and starts[number][:_CLEAN_FRAMES] == [person] * _CLEAN_FRAMES:
            total += score
    return total["right"], total["wrong"], total["in view"]


def main() -> None:
    rows = [
        [name, right + wrong, 100 * wrong / (right + wrong), 100 * right / in_view]
        for name, (right, wrong, in_view) in zip(
            _CAMERAS, in_parallel(follow, zip(_CAMERAS)), strict=True
        )
    ]
    show("The target, in pixels", ["Camera", "Frames seen", "Wrong (%)", "Held (%)"], rows)


if __name__ == "__main__":
    main()
