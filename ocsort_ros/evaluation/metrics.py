"""HOTA, CLEAR and identity metrics, computed by TrackEval on rows in memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ocsort_ros.errors import import_extra
from ocsort_ros.recordings.box_table import Labelled, Rows
from ocsort_ros.recordings.mot_format import DISTRACTOR, IGNORED

PERCENTAGES = ("HOTA", "DetA", "AssA", "MOTA", "IDF1")
COUNTS = ("IDSW", "Frag")

MATCH_IOU = 0.5  # CLEAR's and the distractor rule's


@dataclass(frozen=True)
class Score:
    """TrackEval's results for one sequence or several, by family of metrics."""

    results: dict[str, dict[str, Any]]

    @property
    def figures(self) -> dict[str, float]:
        """The PERCENTAGES, up to 100, and the COUNTS."""
        values = {name: v for family in self.results.values() for name, v in family.items()}
        return {name: 100 * float(np.mean(values[name])) for name in PERCENTAGES} | {
            name: int(values[name]) for name in COUNTS
        }

    def curve(self, name: str) -> np.ndarray:
        """Return HOTA, DetA or AssA in percent at the IoU thresholds 0.05, 0.1 ... 0.95."""
        return 100 * np.asarray(self.results["HOTA"][name])


class Comparison(NamedTuple):
    """What is scored in one frame: indices into the truth and the tracks, and their IoU."""

    number: int
    truth: np.ndarray
    tracks: np.ndarray
    overlap: np.ndarray


def score(truth: Labelled, tracks: Rows) -> Score:
    """Score one sequence's tracks on the frames that the truth speaks for.

    Raises:
        InputError: TrackEval is not installed.
    """
    frames = list(compare(truth, tracks))
    data: dict[str, Any] = {
        "num_timesteps": len(frames),
        "similarity_scores": [frame.overlap for frame in frames],
    }
    for side, ids in (
        ("gt", [truth.rows.ids[frame.truth] for frame in frames]),
        ("tracker", [tracks.ids[frame.tracks] for frame in frames]),
    ):
        distinct = np.unique(np.concatenate(ids))
        data[f"{side}_ids"] = [np.searchsorted(distinct, some) for some in ids]
        data[f"num_{side}_ids"] = len(distinct)
        data[f"num_{side}_dets"] = sum(map(len, ids))
    return Score({name: family.eval_sequence(data) for name, family in _families().items()})


def combine(scores: Iterable[Score]) -> Score:
    """Return the score of several sequences together, weighted as the benchmarks do."""
    results = dict(enumerate(score.results for score in scores))
    return Score(
        {
            name: family.combine_sequences({key: each[name] for key, each in results.items()})
            for name, family in _families().items()
        }
    )


def compare(truth: Labelled, tracks: Rows) -> Iterator[Comparison]:
    """Yield each labelled frame, without unscored truth and the tracks that cover distractors."""
    distracts = truth.rows.classes == DISTRACTOR
    scored = ~distracts & (truth.rows.classes != IGNORED)
    numbers = truth.frames
    for number, real, found in zip(
        numbers.tolist(), _by_frame(truth.rows, numbers), _by_frame(tracks, numbers), strict=True
    ):
        overlap = _iou(truth.rows.boxes[real], tracks.boxes[found])
        counted = np.ones(len(found), bool)
        if distracts[real].any():
            rows, columns = match(overlap, overlap)
            counted[columns[distracts[real[rows]]]] = False
        kept = scored[real]
        yield Comparison(number, real[kept], found[counted], overlap[kept][:, counted])


def match(overlap: np.ndarray, gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and columns of the pairs with the most gain, among those that overlap."""
    allowed = overlap >= MATCH_IOU - np.finfo(float).eps
    rows, columns = best_pairs(np.where(allowed, gain, 0))
    paired = allowed[rows, columns]
    return rows[paired], columns[paired]


def best_pairs(gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and columns of the pairs with the most gain, breaking ties as TrackEval."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and only scoring needs it

    return linear_sum_assignment(-gain)


def _by_frame(rows: Rows, frames: np.ndarray) -> Iterator[np.ndarray]:
    order = np.argsort(rows.frames, kind="stable")
    starts, ends = np.searchsorted(rows.frames[order], [frames, frames + 1])
    return (order[start:end] for start, end in zip(starts, ends, strict=True))


def _iou(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    # Not the tracker's own: a score must not change when the thing that it measures does.
    shared = _shared(first, second)
    union = _areas(first)[:, None] + _areas(second) - shared
    return np.divide(shared, union, out=np.zeros_like(shared), where=shared > 0)


def _shared(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the area that each box of the first has in common with each of the second."""
    a, b = first.T.copy()[:, :, None], second.T.copy()[:, None]
    width, height = np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0)
    return width * height


def _areas(boxes: np.ndarray) -> np.ndarray:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def _families() -> dict[str, Any]:
    metrics = import_extra("trackeval.metrics", "eval")
    return {
        name: getattr(metrics, name)({"PRINT_CONFIG": False})
        for name in ("HOTA", "CLEAR", "Identity")
    }
