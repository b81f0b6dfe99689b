"""Checking a frame's input, and keeping the part of it that can be tracked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ocsort_ros.errors import InputError
from ocsort_ros.tracking.arrays import TINY, Floats, Indices, Labels, as_floats, to_extents
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.limits import MAX_COORDINATE, MAX_DETECTIONS, MIN_SIZE

# The rows of an array with a column per detection, which one operation can gather or store.
CORNERS, EXTENTS, CENTRE, SIZE = slice(0, 4), slice(4, 8), slice(4, 6), slice(6, 8)
HEIGHT, SCORE, CONFIDENCE, INDEX, QUANTITIES = range(7, 12)

# A confidence is a score on the scale where the threshold is the papers', and at most 1.
# Working in it lets every limit and weight follow the user's one threshold.
_CONFIDENCE_AT_THRESHOLD = 0.6
TYPICAL_CONFIDENCE = 0.9
# By low_score_matching, the share of the threshold at or under which a detection is ignored.
_FLOORS = {"joint": 0.27, "second_round": 1 / 6, "none": 1}


@dataclass(eq=False, slots=True)
class Detections:
    """The usable detections of one frame.

    Attributes:
        data: (QUANTITIES, N). INDEX is the row in the caller's input.
        labels: (N,) classes, with None for no class; or None if no detection has one.
        given: How many rows the input had.
        rejected: How many of them were not finite or had no area.
    """

    data: Floats
    labels: Labels | None
    given: int
    rejected: int


def read_detections(
    boxes: ArrayLike, scores: ArrayLike, classes: Any, config: TrackerConfig
) -> Detections:
    """Copy the sound detections whose scores are high enough to play a part.

    Raises:
        InputError: The arrays do not fit together, or there are too many detections.
    """
    boxes, scores = as_floats("boxes", boxes), as_floats("scores", scores)
    if boxes.size == 0:
        boxes = boxes.reshape(0, 4)
    if boxes.ndim != 2 or boxes.shape[1] != 4:
        raise InputError(f"boxes must have the shape (N, 4), not {boxes.shape}")
    count = len(boxes)
    if count > MAX_DETECTIONS:
        raise InputError(f"{count} detections in one frame; the limit is {MAX_DETECTIONS}")
    if scores.shape != (count,):
        raise InputError(f"{count} boxes need {count} scores, not the shape {scores.shape}")

    floor = config.score_threshold * _FLOORS[config.low_score_matching]
    scale = _CONFIDENCE_AT_THRESHOLD / (config.score_threshold + TINY)
    data = np.empty((QUANTITIES, count))
    data[CORNERS], data[SCORE], data[INDEX] = boxes.T, scores, np.arange(count)
    data[EXTENTS] = to_extents(data[CORNERS])
    np.minimum(scores * scale, 1.0, out=data[CONFIDENCE])

    usable, rejected = scores > floor, 0
    bounded, solid = np.abs(data) < MAX_COORDINATE, data[SIZE] > MIN_SIZE  # NaN is neither
    if not (bounded.all() and solid.all()):
        sound = bounded[:CONFIDENCE].all(0) & solid.all(0)
        usable, rejected = usable & sound, int(count - sound.sum())
    kept = usable.nonzero()[0]
    labels = None if classes is None else _labels(classes, count, kept)
    return Detections(data if len(kept) == count else data.take(kept, 1), labels, count, rejected)


def _labels(classes: Any, count: int, kept: Indices) -> Labels | None:
    labels = np.array(classes, dtype=object)
    if labels.shape != (count,):
        raise InputError(f"{count} boxes need {count} classes, not the shape {labels.shape}")
    labels = labels[kept]
    kinds = set(labels.tolist())
    if kinds <= {"", None}:
        return None
    if "" in kinds:
        labels[labels == ""] = None
    return labels
