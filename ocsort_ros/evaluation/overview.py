"""What can be said about the objects of several cameras together, without ground truth."""

from __future__ import annotations

import math
import statistics
from typing import Any

from ocsort_ros.evaluation.run import Run
from ocsort_ros.stream.outputs import Placed

Overview = dict[str, Any]  # plain numbers and text, as `eval --json` prints them


class FusionObserver:
    """Watches a run's fused objects, then sums them up. Make it before the run starts."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._lives: dict[int, tuple[int, int]] = {}  # by id: the first and the latest stamp
        self._most_at_once = self._sightings = self._shared = 0
        run.listen(self._add)

    def overview(self) -> Overview:
        """Return the figures, and under "findings" what looks wrong with the cameras."""
        fusion = self._run.fusion
        assert fusion is not None
        seconds = [abs(last - first) / 1e9 for first, last in self._lives.values()]
        agreements = (each.agreement() for each in fusion.tracker.cameras)
        return {
            "objects": len(seconds),
            "most_at_once": self._most_at_once,
            "median_seconds": statistics.median(seconds or [0]),
            "seen_by_several": self._shared / max(self._sightings, 1),
            "agreements": {
                name: None if math.isnan(share) else share
                for name, share in zip(fusion.cameras, agreements, strict=True)
            },
            "findings": [each.text for each in self._run.fusion_findings()],
        }

    def _add(self, placed: Placed) -> None:
        objects, stamp_ns = placed.objects, placed.stamp_ns
        assert objects is not None
        self._most_at_once = max(self._most_at_once, len(objects))
        self._sightings += len(objects)
        self._shared += sum(sum(map(bool, tracks)) > 1 for tracks in objects.track_ids)
        for number in objects.ids.tolist():
            self._lives[number] = self._lives.get(number, (stamp_ns,))[0], stamp_ns


def describe_fusion(overview: Overview) -> dict[str, str]:
    """Return an overview's figures as a line of text for each subject."""
    shares = (
        f"{name} {'unchecked' if share is None else format(share, '.0%')}"
        for name, share in overview["agreements"].items()
    )
    return {
        "Objects": "{objects} ids, at most {most_at_once} at once; median length "
        "{median_seconds:.1f} s".format(**overview),
        "Overlap": "several cameras tracked an object {seen_by_several:.0%} of its time".format(
            **overview
        ),
        "Agreement": "tracks that another camera bore out, where one could: " + ", ".join(shares),
    }
