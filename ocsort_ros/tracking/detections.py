"""Checking a frame's input, and keeping the part of it that can be tracked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ocsort_ros.errors import InputError
from ocsort_ros.tracking.arrays import TINY, Floats, Indices, Labels, Mask, to_extents
from ocsort_ros.tracking.limits import MAX_COORDINATE, MAX_DETECTIONS, MIN_SIZE

# One vector per input row, or a function that computes the vectors of the given rows.
Embeddings = ArrayLike | Callable[[Indices], ArrayLike]


@dataclass(eq=False, slots=True)
class Detections:
    """The usable detections of one frame.

    Attributes:
        indices: Their rows in the caller's input.
        corners: (4, N).
        extents: (4, N).
        scores: (N,).
        labels: (N,) classes, with None for no class; or None if no detection has one.
        rejected: How many input rows were not finite or had no area.
    """

    indices: Indices
    corners: Floats
    extents: Floats
    scores: Floats
    labels: Labels | None
    rejected: int

    def __len__(self) -> int:
        return len(self.indices)


def read_detections(boxes: ArrayLike, scores: ArrayLike, classes: Any, floor: float) -> Detections:
    """Copy the sound detections that score above `floor`.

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

    extents = to_extents(boxes.T)
    sound = _sound(extents, scores)
    indices = (sound & (scores > floor)).nonzero()[0]
    return Detections(
        indices,
        boxes.T.take(indices, 1),
        extents.take(indices, 1),
        scores[indices],
        None if classes is None else _labels(classes, count, indices),
        count - np.count_nonzero(sound),
    )


def read_embeddings(source: Embeddings, rows: Indices) -> Floats:
    """Return the embeddings of some input rows at unit length, or zero where there is none.

    Raises:
        InputError: They are not one vector per row.
    """
    vectors = as_floats("embeddings", source(rows.copy()) if callable(source) else source)
    if vectors.ndim != 2 or (callable(source) and len(vectors) != len(rows)):
        raise InputError(f"embeddings must be one row per detection, not {vectors.shape}")
    if not callable(source):
        vectors = vectors[rows]
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(np.isfinite(lengths), vectors / (lengths + TINY), 0.0)


def as_floats(name: str, values: ArrayLike) -> Floats:
    """View or convert an argument as an array of floats.

    Raises:
        InputError: It holds something else.
    """
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error


def _sound(extents: Floats, scores: Floats) -> Mask:
    # NaN fails every comparison.
    reach = np.maximum.reduce(np.abs(extents)) + np.abs(scores)
    return (reach < MAX_COORDINATE) & (np.minimum(extents[2], extents[3]) > MIN_SIZE)


def _labels(classes: Any, count: int, indices: Indices) -> Labels | None:
    labels = np.array(classes, dtype=object)
    if labels.shape != (count,):
        raise InputError(f"{count} boxes need {count} classes, not the shape {labels.shape}")
    labels = labels[indices]
    kinds = set(labels.tolist())
    if kinds <= {"", None}:
        return None
    if "" in kinds:
        labels[labels == ""] = None
    return labels
