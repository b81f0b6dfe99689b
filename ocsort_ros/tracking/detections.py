"""Checking a frame's input, and keeping the part of it that can be tracked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ocsort_ros.basics.arrays import Floats, Labels, Mask, all_of, as_floats, to_extents
from ocsort_ros.basics.limits import MAX_COORDINATE, MAX_DETECTIONS, MIN_SIZE
from ocsort_ros.errors import InputError

# The rows of an array with a column per detection, which one operation can gather or store.
CORNERS, EXTENTS, CENTRE, SIZE = slice(0, 4), slice(4, 8), slice(4, 6), slice(6, 8)
WIDTH, HEIGHT, SCORE, CONFIDENCE, MARGIN, INDEX, QUANTITIES = range(6, 13)

# Confidences are scores on the papers' scale, whatever the detector's own.
CONFIDENCE_AT_THRESHOLD = 0.6
TYPICAL_CONFIDENCE = 0.9


@dataclass(eq=False, slots=True)
class Detections:
    """The usable detections of one frame.

    Attributes:
        data: (QUANTITIES, N). MARGIN is the confidence above the threshold's, and so positive for
            a strong detection. INDEX is the row in the caller's input.
        labels: (N,) classes, with None for no class; or None if no detection has one.
        given: How many rows the input had.
        rejected: How many of them were not finite or had no area.
        positions: (3, N) in metres, with NaN where unknown; or None if none is known.
    """

    data: Floats
    labels: Labels | None
    given: int
    rejected: int = 0
    positions: Floats | None = None

    def keep(self, kept: Mask) -> None:
        """Drop all other detections."""
        if not all_of(kept):
            self.data = self.data.compress(kept, 1)
            self.labels = None if self.labels is None else self.labels[kept]
            self.positions = None if self.positions is None else self.positions[:, kept]


def read_detections(
    boxes: ArrayLike, scores: ArrayLike, classes: Any, positions: ArrayLike | None
) -> Detections:
    """Copy the sound detections. They have no confidences yet.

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

    data = np.zeros((QUANTITIES, count))
    data[CORNERS], data[SCORE], data[INDEX] = boxes.T, scores, np.arange(count)
    data[EXTENTS] = to_extents(data[CORNERS])
    detections = Detections(data, None if classes is None else _labels(classes, count), count)
    detections.positions = None if positions is None else _positions(positions, count)
    sound = np.abs(data) < MAX_COORDINATE  # which NaN is not
    sound[SIZE] &= data[SIZE] > MIN_SIZE
    if not all_of(sound):
        detections.keep(np.asarray(sound.all(0)))
        detections.rejected = count - detections.data.shape[1]
    return detections


def _positions(given: ArrayLike, count: int) -> Floats | None:
    positions = as_floats("positions", given)
    if positions.shape != (count, 3) and (count or positions.size):
        raise InputError(f"{count} boxes need positions of ({count}, 3), not {positions.shape}")
    known = (np.abs(positions.reshape(-1, 3)) < MAX_COORDINATE).all(1)
    return np.where(known, positions.T, np.nan) if known.any() else None


def _labels(classes: Any, count: int) -> Labels | None:
    labels = np.array(classes, dtype=object)
    if labels.shape != (count,):
        raise InputError(f"{count} boxes need {count} classes, not the shape {labels.shape}")
    kinds = set(labels.tolist())
    if kinds <= {"", None}:
        return None
    if "" in kinds:
        labels[labels == ""] = None
    return labels
