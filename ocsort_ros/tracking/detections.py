"""A frame's detections. All input is checked here, so that the rest can trust its numbers."""

from __future__ import annotations

import math
from typing import Any, Final

import numpy as np

from ocsort_ros.basics.arrays import as_floats
from ocsort_ros.basics.limits import MAX_COORDINATE, MAX_DETECTIONS, MIN_SIZE
from ocsort_ros.errors import InputError
from ocsort_ros.tracking.box import Box, from_corners

# Confidences are scores on the papers' scale, whatever the detector's own.
CONFIDENCE_AT_THRESHOLD: Final = 0.6
TYPICAL_CONFIDENCE: Final = 0.9

Vector = tuple[float, float, float]


class Ranking:
    """The two best affinities among the pairs that one track or one detection is in."""

    def __init__(self) -> None:
        self.count = 0
        self.best = -math.inf
        self.second = -math.inf

    def clear(self) -> None:
        """Forget all pairs."""
        self.count = 0
        self.best = -math.inf
        self.second = -math.inf

    def add(self, affinity: float) -> None:
        """Count one more pair."""
        self.count += 1
        if affinity > self.best:
            self.second = self.best
            self.best = affinity
        elif affinity > self.second:
            self.second = affinity


class Detection:
    """One box of one frame.

    Attributes:
        index: Its row in the caller's input.
        column: Its place among the frame's detections that take part in matching.
        given_box: The box as the detector gave it.
        box: The object's. It differs once another piece was joined to it, or the camera has moved.
        score: The detector's.
        confidence: That score on the papers' scale.
        margin: The confidence above the threshold's. It is positive for a strong detection.
        label: Its class, or None.
        position: In metres, if known.
        is_taken: Whether it has a track.
        is_piece: Whether that is because it was joined to the track's own detection.
        ranking: Of the pairs that are being looked at.
    """

    def __init__(self, index: int, box: Box, score: float) -> None:
        self.index = index
        self.column = 0
        self.given_box = box
        self.box = box
        self.score = score
        self.confidence = 0.0
        self.margin = 0.0
        self.label: object = None
        self.position: Vector | None = None
        self.is_taken = False
        self.is_piece = False
        self.ranking = Ranking()


class FrameInput:
    """What one call of `update` was given.

    Attributes:
        detections: Those that are finite and have an area. They have no confidences yet.
        count: How many rows the input had.
        rejected: How many of them were not sound.
        has_labels: Whether any row has a class.
        has_positions: Whether any has a position.
    """

    def __init__(self, detections: list[Detection], count: int) -> None:
        self.detections = detections
        self.count = count
        self.rejected = 0
        self.has_labels = False
        self.has_positions = False


def read_input(
    boxes: Any, scores: Any, classes: Any, positions: Any, ignored: set[int]
) -> FrameInput:
    """Copy the sound detections out of the arguments of `update`.

    Raises:
        InputError: The arrays do not fit together, or there are too many detections.
    """
    box_array, score_array = as_floats("boxes", boxes), as_floats("scores", scores)
    if box_array.size and (box_array.ndim != 2 or box_array.shape[1] != 4):
        raise InputError(f"boxes must have the shape (N, 4), not {box_array.shape}")
    count: int = box_array.size // 4
    if count > MAX_DETECTIONS:
        raise InputError(f"{count} detections in one frame; the limit is {MAX_DETECTIONS}")
    if score_array.shape != (count,):
        raise InputError(f"{count} boxes need {count} scores, not the shape {score_array.shape}")

    corners: list[float] = box_array.ravel().tolist()
    values: list[float] = score_array.tolist()
    frame = FrameInput([], count)
    for index, score in enumerate(values):
        at = 4 * index
        box = from_corners(corners[at], corners[at + 1], corners[at + 2], corners[at + 3])
        if not (abs(score) < MAX_COORDINATE and is_sound(box)):
            frame.rejected += 1
        elif index not in ignored:
            frame.detections.append(Detection(index, box, score))
    if classes is not None:
        _add_labels(frame, classes)
    if positions is not None:
        _add_positions(frame, positions)
    return frame


def is_sound(box: Box) -> bool:
    """Tell whether a box is within the limits, which one with a NaN is not."""
    return (
        MIN_SIZE < box.width < MAX_COORDINATE
        and MIN_SIZE < box.height < MAX_COORDINATE
        and box.left > -MAX_COORDINATE
        and box.top > -MAX_COORDINATE
        and box.right < MAX_COORDINATE
        and box.bottom < MAX_COORDINATE
    )


def _add_labels(frame: FrameInput, classes: Any) -> None:
    array, count = np.array(classes, dtype=object), frame.count
    if array.shape != (count,):
        raise InputError(f"{count} boxes need {count} classes, not the shape {array.shape}")
    labels: list[object] = array.tolist()
    frame.has_labels = not set(labels) <= {"", None}
    for detection in frame.detections:
        if labels[detection.index] != "":
            detection.label = labels[detection.index]


def _add_positions(frame: FrameInput, positions: Any) -> None:
    array, count = as_floats("positions", positions), frame.count
    if array.shape != (count, 3) and (count or array.size):
        raise InputError(f"{count} boxes need positions of ({count}, 3), not {array.shape}")
    rows: list[list[float]] = array.reshape(-1, 3).tolist()
    is_known = [all(abs(value) < MAX_COORDINATE for value in row) for row in rows]
    frame.has_positions = any(is_known)
    for detection in frame.detections:
        if is_known[detection.index]:
            x, y, z = rows[detection.index]
            detection.position = x, y, z
