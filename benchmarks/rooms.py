"""The recorded rooms of the benchmark data as messages, and scores on the floor."""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from benchmarks.crowds import START_NS
from benchmarks.datasets import DATA, sequence
from ocsort_ros.demo.mounting import pose_of
from ocsort_ros.messages import camera_info, detections, transforms
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.world.geometry.camera import Calibration
from ocsort_ros.world.geometry.transforms import Transform

NAMES = "cmc1-frcnn", "cmc2-fairmot", "cmc2-frcnn", "terrace"
_JITTER = 0.005  # of a box's size


class Room:
    """One room, with the members of a `crowds.Crowd` that a benchmark uses.

    Any seed but 0 gives a copy whose boxes are jittered a little.
    """

    def __init__(self, name: str, seed: int = 0) -> None:
        self.name, self.seed, self._folder = name, seed, DATA / "rooms" / name
        facts = json.loads((self._folder / "cameras.json").read_text())
        self._lenses, self.area, self.radius = facts["cameras"], facts["area"], facts["radius"]
        self.names = list(self._lenses)
        self._truth = np.loadtxt(self._folder / "world.txt", delimiter=",")

    @cached_property
    def _stamps_ns(self) -> list[int]:
        if (self._folder / "times.txt").exists():
            seconds = np.loadtxt(self._folder / "times.txt")
        else:
            first = sequence(f"rooms/{self.name}/{self.names[0]}")
            seconds = np.arange(first.length) / first.fps
        return [START_NS + round(each * 1e9) for each in seconds]

    def truth(self, stamp_ns: int) -> np.ndarray | None:
        """Return a row of id, x and y for each person, or None if the frame has no labels."""
        rows = self._truth[self._truth[:, 0] == self._stamps_ns.index(stamp_ns) + 1, 1:]
        return rows if len(rows) else None

    def messages(self, index: int) -> list[Message]:
        """Return what one camera's tracker is sent."""
        name = self.names[index]
        lens, frame = self._lenses[name], f"{name}_optical"
        turn = np.transpose(lens["R"])
        fixed = [
            Transform(0, "floor", frame, pose_of(turn, -turn @ lens["t"])),
            Transform(0, "map", "floor", pose_of(np.eye(3), np.zeros(3))),
        ]
        calibration = Calibration(
            frame, (lens["width"], lens["height"]), tuple(np.ravel(lens["K"]))
        )
        sent = [
            Message(Kind.STATIC_TRANSFORMS, transforms.encode(fixed), START_NS),
            Message(Kind.CAMERA_INFO, camera_info.encode(START_NS, calibration), START_NS),
        ]
        found = np.loadtxt(self._folder / name / "det/det.txt", delimiter=",")
        sizes = np.tile(found[:, 4:6], 2)
        found[:, 4:6] += found[:, 2:4]
        if self.seed:
            noise = np.random.default_rng([self.seed, index]).normal(0, _JITTER, sizes.shape)
            found[:, 2:6] += noise * sizes
        for number, stamp_ns in enumerate(self._stamps_ns, start=1):
            rows = found[found[:, 0] == number]
            data = detections.encode(
                stamp_ns, frame, rows[:, 2:6], rows[:, 6], ["person"] * len(rows)
            )
            sent.append(Message(Kind.DETECTIONS, data, stamp_ns))
        return sent


def score(
    frames: Iterable[tuple[np.ndarray | None, np.ndarray]], area: tuple[float, ...], radius: float
) -> dict[str, float]:
    """Score each frame's rows of id, x and y against its truth, with TrackEval.

    Only what is in the area counts, and a result matches a person within the radius.
    """
    from trackeval.metrics import CLEAR, Identity

    truths, results = zip(*(each for each in frames if each[0] is not None), strict=True)
    results = [r[((r[:, 1:] >= area[:2]) & (r[:, 1:] <= area[2:])).all(axis=1)] for r in results]
    apart = [
        np.linalg.norm(t[:, None, 1:] - r[:, 1:], axis=2)
        for t, r in zip(truths, results, strict=True)
    ]
    data = {
        "num_timesteps": len(truths),
        "similarity_scores": [np.maximum(1 - each / (2 * radius), 0) for each in apart],
    }
    for side, tables in (("gt", truths), ("tracker", results)):
        every = np.concatenate([each[:, 0] for each in tables])
        ids = np.unique(every)
        data[f"{side}_ids"] = [ids.searchsorted(each[:, 0]) for each in tables]
        data |= {f"num_{side}_ids": len(ids), f"num_{side}_dets": len(every)}
    clear, identity = (
        kind({"PRINT_CONFIG": False}).eval_sequence(data) for kind in (CLEAR, Identity)
    )
    return {
        "MOTA": 100 * clear["MOTA"],
        "IDF1": 100 * identity["IDF1"],
        "switches": int(clear["IDSW"]),
        "misses": int(clear["CLR_FN"]),
        "false": int(clear["CLR_FP"]),
        "error": 2 * radius * (1 - clear["MOTP"]),
    }
