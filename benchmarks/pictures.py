"""Camera motion and appearance, on the sequences that have pictures."""

from __future__ import annotations

import argparse
from typing import Any

from benchmarks.datasets import sequence
from benchmarks.tables import in_parallel, show
from ocsort_ros.evaluation import metrics
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.evaluation.tracking_run import Collector, Run
from ocsort_ros.settings import Settings

MOT17_11 = "mot17-val-half/MOT17-11"
PICTURED = (MOT17_11, "kitti/0000", "kitti/0014", "mot15/ETH-Sunnyday", "mot15/TUD-Campus")
METHODS = ("none", "file", "similarity", "homography")


def trial(name: str, values: dict[str, Any]) -> tuple[float, int]:
    """Return a sequence's HOTA, and the number of crops that were embedded."""
    run = Run(sequence(name), Settings.build(values))
    collector = Collector(run, Post())
    for step in run:
        collector.add(step)
    hota = metrics.score(run.source.truth(), collector.rows()).figures["HOTA"]
    return hota, run.pipeline.counts["crops"]


def by_method(preset: str, name: str) -> list[object]:
    stored = (sequence(name).path / "cmc.txt").exists()
    cells = [
        trial(name, {"preset": preset, "camera_motion.method": method})[0]
        if stored or method != "file"
        else ""
        for method in METHODS
    ]
    return [preset, name, *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", help="an ONNX model to try beside the colour histogram")
    model = parser.parse_args().model

    cases = [("ocsort", MOT17_11), *(("robot", name) for name in PICTURED)]
    show("HOTA by camera motion", ["Preset", "Sequence", *METHODS], in_parallel(by_method, cases))

    rows = []
    for preset in ("deep_ocsort", "robot"):
        for method in ("histogram", "onnx") if model else ("histogram",):
            values = {
                "preset": preset,
                "appearance.method": method,
                "appearance.model": model or "",
            }
            every, some = (
                trial(MOT17_11, values | {"tracker.selective_embedding": on})
                for on in (False, True)
            )
            rows.append([preset, method, *every, *some])
    header = ["Preset", "Appearance", "HOTA", "Crops", "Selective: HOTA", "Crops"]
    show("Appearance on MOT17-11", header, rows)


if __name__ == "__main__":
    main()
