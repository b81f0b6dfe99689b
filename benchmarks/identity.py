"""What recognition adds: in rooms where people come back, and on streets where they pass once."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.datasets import DATA, sequence
from benchmarks.tables import in_parallel, show
from ocsort_ros.evaluation import metrics
from ocsort_ros.pipeline import Frame, Pipeline
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.settings import Settings

TERRACE = ("rooms/terrace/cam1", "rooms/terrace/cam2")
STREETS = (
    *("mot17-video/MOT17-09", "mot17-val-half/MOT17-11"),
    *("mot15/ETH-Sunnyday", "mot15/TUD-Campus", "kitti/0000", "kitti/0014"),
)
EMBEDDED = {
    "mot17-reid": ("mot17-reid/MOT17-05", "mot17-reid/MOT17-09"),
    "rooms/cmc2-fairmot": tuple(f"rooms/cmc2-fairmot/cam{n}" for n in range(1, 5)),
}
NO_LOOKS = {"appearance.method": "none"}
NO_IMAGES = NO_LOOKS | {"camera_motion.method": "none"}
STORED = {"appearance.method": "file"}


def _frames(name: str, settings: Settings, true_boxes: bool) -> Iterator[Frame]:
    stored = settings.appearance.method == "file"
    pictures = (
        not stored and (settings.appearance.method, settings.camera_motion.method) != ("none",) * 2
    )
    frames = sequence(name).frames(pictures, False, stored)
    if not true_boxes:
        yield from frames
        return
    truth = np.loadtxt(DATA / name / "gt/gt.txt", delimiter=",")
    for number, frame in enumerate(frames, start=1):
        seen = truth[(truth[:, 0] == number) & (truth[:, -1] == 1)]
        boxes = np.hstack([seen[:, 2:4], seen[:, 2:4] + seen[:, 4:6]])
        yield replace(frame, boxes=boxes, scores=np.ones(len(boxes)), classes=None)


def figures(
    names: tuple[str, ...], values: dict[str, Any], true_boxes: bool = False
) -> dict[str, float]:
    """Return the combined figures of some sequences, with the returns and the crops."""
    settings, scores, counts = Settings.build(values), [], {"returns": 0, "crops": 0}
    for name in names:
        pipeline, frames = Pipeline(settings), enumerate(_frames(name, settings, true_boxes), 1)
        rows = Rows.join(Rows.of_tracks(n, pipeline.step(frame).tracks) for n, frame in frames)
        scores.append(metrics.score(sequence(name).truth(), rows))
        counts["returns"] += pipeline.tracker.counts["returns"]
        counts["crops"] += pipeline.counts["crops"]
    return metrics.combine(scores).figures | counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", help="an ONNX model to try beside the colour moments")
    model = parser.parse_args().model
    uses = {"No images": NO_IMAGES, "Camera motion": NO_LOOKS, "Default": {}}
    uses |= {"Not selective": {"tracker.selective_embedding": False}}
    uses |= {"ONNX model": {"appearance.model": model}} if model else {}

    cases = {
        (data, use): (TERRACE, values, true)
        for data, true in (("Terrace, DETR", False), ("Terrace, true boxes", True))
        for use, values in uses.items()
        if values is not NO_LOOKS
    } | {
        (data, use): (names, values)
        for data, names in EMBEDDED.items()
        for use, values in (("No embeddings", NO_IMAGES), ("Stored embeddings", STORED))
    }
    rows = (
        [*case, each["HOTA"], each["IDF1"], round(each["IDSW"]), each["returns"], each["crops"]]
        for case, each in zip(cases, in_parallel(figures, cases.values()), strict=True)
    )
    show("Recognition", ["Data", "Input", "HOTA", "IDF1", "Switches", "Returns", "Crops"], rows)

    found = in_parallel(figures, [((name,), each) for name in STREETS for each in uses.values()])
    hota = np.reshape([each["HOTA"] for each in found], (len(STREETS), -1))
    crops = np.reshape([each["crops"] for each in found], hota.shape).sum(0)
    table = zip([*STREETS, "Mean", "Crops"], [*hota, hota.mean(0), crops], strict=True)
    show("HOTA on streets", ["Sequence", *uses], ([name, *row.tolist()] for name, row in table))


if __name__ == "__main__":
    main()
