"""The benchmark data in memory, and how a tracker scores on it."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ocsort_ros.evaluation import metrics, quick_hota
from ocsort_ros.pipeline import Frame, Pipeline
from ocsort_ros.recordings.box_table import Labelled, Rows
from ocsort_ros.recordings.discovery import open_sources
from ocsort_ros.recordings.recording import InputOptions
from ocsort_ros.recordings.sequence import SequenceSource
from ocsort_ros.settings import Settings

DATA = Path(os.environ.get("OCSORT_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
STORED_WARPS = {"camera_motion.method": "file"}

# "NAME 1/N" keeps every Nth frame, as a slow detector would.
BENCHMARKS = (
    *("mot17-val-half", "dancetrack", "kitti", "mot15", "mot17-val-half 1/6"),
    *("mot20-val-half", "mot17-reid", "kitti 1/2", "dancetrack 1/4"),
)
DETECTORS = tuple(
    f"detectors/{name}" for name in ("yolov8n", "maskrcnn", "yolov5s", "dpm", "acf", "yolox-kitti")
)


@dataclass(frozen=True)
class Clip:
    """A sequence without its pictures. The truth's `frames` are the numbers of `frames`."""

    frames: list[Frame]
    truth: Labelled
    fps: float

    def only(self, kept: Iterable[int]) -> Clip:
        """Return some of the frames, by index, with the camera's motion between them."""
        indices, frames, warp = set(kept), [], np.eye(3)
        for index, frame in enumerate(self.frames):
            if frame.warp is not None:
                warp = np.vstack([frame.warp[:2], [0, 0, 1]]) @ warp
            if index in indices:
                frames.append(replace(frame, warp=None if frame.warp is None else warp))
                warp = np.eye(3)
        truth = replace(self.truth, frames=self.truth.frames[sorted(indices)])
        return Clip(frames, truth, self.fps * len(frames) / len(self.frames))


def sequence(name: str) -> SequenceSource:
    """Open one sequence, such as "kitti/0000"."""
    return SequenceSource(DATA / name, Path(name).name, InputOptions())


@functools.cache
def load(name: str) -> list[Clip]:
    """Return a data set's sequences."""
    folder, _, step = name.partition(" 1/")
    if step:
        return [clip.only(range(0, len(clip.frames), int(step))) for clip in load(folder)]
    clips = []
    for source in open_sources(DATA / folder):
        stored = [(source.path / file).exists() for file in ("cmc.txt", "det/embeddings.npy")]
        clips.append(Clip(list(source.frames(False, *stored)), source.truth(), source.fps))
    return clips


def crowd(objects: int) -> Iterator[Frame]:
    """Yield 40x100 px boxes, one per 200x200 px, drifting 2 px a frame, 5% of them missed."""
    rng = np.random.default_rng(0)
    centres = rng.uniform(0, 200 * objects**0.5, (objects, 2))
    drift = rng.normal(0, 2**0.5, (objects, 2))
    for number in range(1, 10**7):
        seen = (centres + number * drift)[rng.random(objects) > 0.05]
        boxes = np.tile(seen, 2) + rng.normal([-20, -50, 20, 50], 1, (len(seen), 4))
        yield Frame(number / 30, boxes, rng.uniform(0.7, 0.95, len(seen)))


def ours(values: Mapping[str, Any], clip: Clip) -> Iterable[tuple[np.ndarray, np.ndarray]]:
    """Yield each frame's ids and boxes under some parameter values."""
    pipeline = Pipeline(Settings.build(values))
    for frame in clip.frames:
        tracks = pipeline.step(frame).tracks
        yield tracks.ids, tracks.boxes


def rows(clip: Clip, tracked: Iterable[tuple[np.ndarray, np.ndarray]]) -> Rows:
    """Return each frame's ids and boxes as one table."""
    return Rows.join(
        Rows.of_frame(number, ids, boxes, np.ones(len(ids)), [""] * len(ids))
        for number, (ids, boxes) in zip(clip.truth.frames, tracked, strict=True)
    )


def score(clips: Iterable[Clip], track: Callable[[Clip], Iterable[Any]]) -> dict[str, float]:
    """Return the combined figures of a function like `ours`."""
    scores = [metrics.score(clip.truth, rows(clip, track(clip))) for clip in clips]
    return metrics.combine(scores).figures


def hota(data: str | Iterable[Clip], values: Mapping[str, Any]) -> float:
    """Return our HOTA on a data set, or on some clips."""
    clips = load(data) if isinstance(data, str) else data
    return quick_hota.hota((clip.truth, rows(clip, ours(values, clip))) for clip in clips)
