"""Recordings as the tracker gets them, with the object behind each detection.

Camera motion and embeddings are worked out once, and so is who each detection is. A run then costs
little more than the tracker does, which is what lets a fit try hundreds of trackers.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.datasets import DATA, Clip, load, rows
from ocsort_ros import Tracker
from ocsort_ros.evaluation.metrics import compare
from ocsort_ros.evaluation.returns import UNSCORED, judge_returns, objects_under
from ocsort_ros.pipeline import Frame
from ocsort_ros.recordings import mot_format
from ocsort_ros.recordings.box_table import shares_inside
from ocsort_ros.recordings.discovery import open_sources
from ocsort_ros.recordings.sequence import SequenceSource
from ocsort_ros.vision.camera_motion import CameraMotion
from ocsort_ros.vision.colour_moments import colour_moments
from ocsort_ros.vision.config import CameraMotionConfig

JITTER = 0.005  # box sizes, by which a copy's boxes are moved

# At the doorway
_PASSAGE_SECONDS, _PAUSE_SECONDS, _MOST_HZ = 2.5, 4.0, 10
_MOST_COVER = 0.2


@dataclass(frozen=True)
class Stream:
    """Frames, and who is behind their detections.

    Attributes:
        objects: For each frame, as `objects_under` gives them.
        lives: How many true boxes each object has.
    """

    frames: list[Frame]
    objects: list[np.ndarray]
    lives: np.ndarray
    fps: float


def as_stream(clip: Clip) -> Stream:
    counts = [len(frame.scores) for frame in clip.frames]
    boxes = rows(clip, ((np.zeros(len(f.scores)), f.boxes) for f in clip.frames))
    objects = np.split(
        objects_under(clip.truth, boxes, compare(clip.truth, boxes)), np.cumsum(counts)[:-1]
    )
    truth = clip.truth.rows
    is_scored = np.isin(truth.frames, clip.truth.frames)
    is_scored &= ~np.isin(truth.classes, mot_format.UNSCORED)
    lives = np.bincount(np.unique(truth.ids, return_inverse=True)[1], is_scored)
    return Stream(clip.frames, objects, lives, clip.fps)


def as_seen(name: str, true_boxes: bool = False) -> list[Clip]:
    """Return a set's sequences as the default meets them: with what it makes of any pictures."""
    sources = open_sources(DATA / name)
    return [
        replace(clip, frames=list(_described(source, clip, true_boxes)))
        for source, clip in zip(sources, load(name), strict=True)
    ]


def _described(source: SequenceSource, clip: Clip, true_boxes: bool) -> Iterator[Frame]:
    camera, truth = CameraMotion(CameraMotionConfig()), clip.truth.rows.sorted()
    truth = truth[~np.isin(truth.classes, mot_format.UNSCORED)]
    for number, frame, shown in zip(clip.truth.frames, clip.frames, source.frames(), strict=True):
        if true_boxes:
            boxes = truth.boxes[truth.at(number)]
            frame = Frame(frame.stamp, boxes, np.full(len(boxes), 0.9))
        if shown.picture is None:
            yield replace(frame, warp=None)
        else:
            warp = camera.estimate(shown.picture, frame.boxes)
            yield replace(frame, warp=warp, embeddings=colour_moments(shown.picture, frame.boxes))


def jittered(frames: list[Frame], seed: int) -> list[Frame]:
    """Return a copy whose boxes differ too little to matter. What that changes is luck."""
    boxes = np.concatenate([frame.boxes for frame in frames])
    sizes = np.tile(boxes[:, 2:] - boxes[:, :2], 2)
    boxes = boxes + JITTER * sizes * np.random.default_rng(seed).normal(size=boxes.shape)
    parts = np.split(boxes, np.cumsum([len(frame.scores) for frame in frames])[:-1])
    return [replace(frame, boxes=part) for frame, part in zip(frames, parts, strict=True)]


def doorway(stream: Stream, seed: int) -> Stream:
    """Show a recording's people one at a time: first each as a stranger, and then as a returner."""
    rng, step = np.random.default_rng(seed), max(round(stream.fps / _MOST_HZ), 1)
    fps, visits = stream.fps / step, _clearest_visits(stream, step)
    frames, objects, nobody = [], [], np.empty(0, int)
    for round_ in (0, 1):
        for person in rng.permutation([each for each in visits if len(visits[each]) > round_]):
            pause = [(0, nobody)] * round(_PAUSE_SECONDS * fps)
            for number, row in visits[person][round_] + pause:
                seen, stamp = stream.frames[number], (len(frames) + 1) / fps
                boxes, looks = seen.boxes[row], seen.embeddings[row]
                frames.append(Frame(stamp, boxes, np.full(len(row), 0.9), embeddings=looks))
                objects.append(stream.objects[number][row])
    return Stream(frames, objects, np.bincount(np.concatenate(objects)), fps)


def _clearest_visits(stream: Stream, step: int) -> dict[int, list[list[tuple[int, np.ndarray]]]]:
    """Return up to two passages of each person that lie well apart, as frames and rows in them."""
    length = round(_PASSAGE_SECONDS * stream.fps / step)
    numbers = range(0, len(stream.frames), step)
    covers = np.full((len(stream.lives), len(numbers)), np.inf)
    places = np.zeros(covers.shape, int)
    for at, number in enumerate(numbers):
        boxes, objects = stream.frames[number].boxes, stream.objects[number]
        cover = (shares_inside(boxes, boxes) * (boxes[:, 3] > boxes[:, 3:])).sum(1)
        for row in np.flatnonzero(objects >= 0):
            covers[objects[row], at], places[objects[row], at] = cover[row], row
    visits = {}
    for person, own in enumerate(covers):
        means, starts = np.convolve(own, np.full(length, 1 / length), "valid"), []
        while len(starts) < 2 and means.min() < _MOST_COVER:
            starts.append(means.argmin())
            means[max(starts[-1] - 2 * length, 0) : starts[-1] + 2 * length] = np.inf
        visits[person] = [
            [(numbers[at], places[person, at : at + 1]) for at in range(start, start + length)]
            for start in starts
        ]
    return visits


def tally(stream: Stream, tracker: Tracker) -> Counter[str]:
    """Track a stream. Return counts that add up over streams, for `figures`."""
    ids, objects = [], []
    for f, truth in zip(stream.frames, stream.objects, strict=True):
        tracks = tracker.update(f.boxes, f.scores, f.classes, f.stamp, f.warp, f.embeddings)
        ids.append(tracks.ids)
        objects.append(truth[tracks.detection_indices])
    numbers = np.repeat(np.arange(len(ids)), list(map(len, ids)))
    ids, objects = np.concatenate(ids), np.concatenate(objects)
    counts = judge_returns(numbers / stream.fps, ids, objects, stream.fps)

    # Of two boxes on one object in one frame, the second is false.
    hits = np.unique(numbers * len(stream.lives) + objects.clip(0) - 10**9 * (objects < 0), True)[1]
    hits = hits[objects[hits] >= 0]
    lengths = np.bincount(ids[objects != UNSCORED], minlength=ids.max(initial=0) + 1)
    together = np.zeros((len(stream.lives), len(lengths)))
    np.add.at(together, (objects[hits], ids[hits]), 1)
    union = np.maximum(stream.lives[:, None] + lengths - together, 1)
    counts.update(
        association=(together**2 / union).sum(),
        boxes=stream.lives.sum() + lengths.sum(),
        hits=len(hits),
        identified=together[linear_sum_assignment(-together)].sum(),
        shared=int(((together >= max(stream.fps / 2, 3)).sum(0) > 1).sum()),
    )
    return counts


def figures(counts: Counter[str]) -> tuple[float, float]:
    """Return HOTA, as it is at a single threshold of overlap, and IDF1."""
    hota = np.sqrt(counts["association"] / (counts["boxes"] - counts["hits"]))
    return 100 * hota, 200 * counts["identified"] / counts["boxes"]
