"""HOTA, CLEAR and identity metrics, computed by TrackEval on rows in memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ocsort_ros.basics.limits import MAX_DETECTIONS
from ocsort_ros.errors import InputError, import_extra
from ocsort_ros.recordings.box_table import Labelled, Rows, overlaps, shares_inside
from ocsort_ros.recordings.mot_format import DISTRACTOR, REGION, UNSCORED

PERCENTAGES = ("HOTA", "DetA", "AssA", "MOTA", "IDF1")
COUNTS = ("IDSW", "Frag")

MATCH_IOU = 0.5  # CLEAR's and the distractor rule's
_INSIDE = 0.5  # the share of a box that puts it in a region, as in KITTI

# For one sequence. Each bounds memory at about 3 GB; MOT20's most crowded stays under them.
MAX_ID_PAIRS = 15_000_000  # true ids times track ids
MAX_BOX_PAIRS = 300_000_000  # true boxes times tracks' boxes, summed over the frames


@dataclass(frozen=True)
class Score:
    """TrackEval's results for one sequence or several, by family of metrics.

    Attributes:
        results: TrackEval's.
        errors: The `missed_boxes` of the `true_boxes`, the `false_boxes`, the `missed_objects` of
            the `objects`, which were never found, and the `false_tracks` of the `tracks`, which
            were never on an object.
    """

    results: dict[str, dict[str, Any]]
    errors: Counter[str] = field(default_factory=Counter)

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


def score(truth: Labelled, tracks: Rows, frames: list[Comparison] | None = None) -> Score:
    """Score one sequence's tracks on the frames that the truth speaks for.

    `frames` are those of `compare`, if they are at hand.

    Raises:
        InputError: TrackEval is not installed, or the sequence is beyond a limit.
    """
    families, frames = _families(), frames or list(compare(truth, tracks))
    data: dict[str, Any] = {
        "num_timesteps": len(frames),
        "similarity_scores": [frame.overlap for frame in frames],
    }
    for side, ids in (
        ("gt", [truth.rows.ids[frame.truth] for frame in frames]),
        ("tracker", [tracks.ids[frame.tracks] for frame in frames]),
    ):
        distinct = np.unique(np.concatenate([np.empty(0, int), *ids]))
        data[f"{side}_ids"] = [np.searchsorted(distinct, some) for some in ids]
        data[f"num_{side}_ids"] = len(distinct)
        data[f"num_{side}_dets"] = sum(map(len, ids))
    if data["num_gt_ids"] * data["num_tracker_ids"] > MAX_ID_PAIRS:
        raise InputError(
            f"{data['num_gt_ids']:,} true ids times {data['num_tracker_ids']:,} track ids is "
            f"beyond the limit of {MAX_ID_PAIRS:,}; score the recording in parts"
        )
    results = {name: families[name].eval_sequence(data) for name in ("HOTA", "CLEAR")}

    # TrackEval pads this matrix to a square of all ids, which takes gigabytes for many tracks.
    together = _frames_together(data)
    right = int(together[best_pairs(together)].sum())
    missed, false = data["num_gt_dets"] - right, data["num_tracker_dets"] - right
    counts = {0: {"IDTP": right, "IDFN": missed, "IDFP": false}}
    results["Identity"] = families["Identity"].combine_sequences(counts)

    errors = Counter(
        true_boxes=data["num_gt_dets"],
        missed_boxes=int(results["CLEAR"]["CLR_FN"]),
        false_boxes=int(results["CLEAR"]["CLR_FP"]),
        objects=data["num_gt_ids"],
        missed_objects=int((~together.any(axis=1)).sum()),
        tracks=data["num_tracker_ids"],
        false_tracks=int((~together.any(axis=0)).sum()),
    )
    return Score(results, errors)


def combine(scores: Iterable[Score]) -> Score:
    """Return the score of several sequences together, weighted as the benchmarks do."""
    results: dict[int, dict[str, Any]] = {}
    errors: Counter[str] = Counter()
    for key, each in enumerate(scores):
        results[key] = each.results
        errors.update(each.errors)
    totals = {
        name: family.combine_sequences({key: each[name] for key, each in results.items()})
        for name, family in _families().items()
    }
    return Score(totals, errors)


def compare(truth: Labelled, tracks: Rows) -> Iterator[Comparison]:
    """Yield each labelled frame that has boxes, without those that are not scored.

    Raises:
        InputError: There are more boxes than the limits allow.
    """
    classes = truth.rows.classes
    distracts, is_region = classes == DISTRACTOR, classes == REGION
    scored = ~np.isin(classes, UNSCORED)
    filled = np.union1d(truth.rows.frames, tracks.frames)
    numbers = filled[np.isin(filled, truth.frames)]
    sides = _by_frame(truth.rows, numbers), _by_frame(tracks, numbers)
    _check_limits(numbers, *(np.array(list(map(len, side)), int) for side in sides))
    for number, real, found in zip(numbers.tolist(), *sides, strict=True):
        regions, real = real[is_region[real]], real[~is_region[real]]
        overlap = overlaps(truth.rows.boxes[real], tracks.boxes[found])
        counted = np.ones(len(found), bool)
        if len(regions):
            inside = shares_inside(tracks.boxes[found], truth.rows.boxes[regions])
            counted = inside.max(axis=1) <= _INSIDE
        if len(regions) or distracts[real].any():
            rows, columns = match(overlap, overlap)
            counted[columns[scored[real[rows]]]] = True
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


def _by_frame(rows: Rows, frames: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(rows.frames, kind="stable")
    starts, ends = np.searchsorted(rows.frames[order], [frames, frames + 1])
    return [order[start:end] for start, end in zip(starts, ends, strict=True)]


def _check_limits(numbers: np.ndarray, real: np.ndarray, found: np.ndarray) -> None:
    for counts, whose in ((real, "the ground truth"), (found, "the tracks")):
        if counts.max(initial=0) > MAX_DETECTIONS:
            raise InputError(
                f"frame {numbers[counts.argmax()]} of {whose} has {counts.max():,} boxes, "
                f"but the limit is {MAX_DETECTIONS:,}"
            )
    if real @ found > MAX_BOX_PAIRS:
        raise InputError(
            f"{real @ found:,} pairs of a true box and a track's share a frame, but the limit is "
            f"{MAX_BOX_PAIRS:,}; score the recording in parts"
        )


def _frames_together(data: dict[str, Any]) -> np.ndarray:
    """Return in how many frames each object and each track overlap enough to match."""
    together = np.zeros((data["num_gt_ids"], data["num_tracker_ids"]))
    for real, found, overlap in zip(
        data["gt_ids"], data["tracker_ids"], data["similarity_scores"], strict=True
    ):
        rows, columns = np.nonzero(overlap >= MATCH_IOU)
        together[real[rows], found[columns]] += 1
    return together


def _families() -> dict[str, Any]:
    metrics = import_extra("trackeval.metrics", "eval")
    return {
        name: getattr(metrics, name)({"PRINT_CONFIG": False})
        for name in ("HOTA", "CLEAR", "Identity")
    }
