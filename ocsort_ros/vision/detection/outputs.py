"""Reading boxes from each kind of network output.

Every reader takes the outputs without their batch axis, the size of the input and the least score.
It gives each box its best class, and leaves it in the input's pixels.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ocsort_ros.vision.detection.framing import Size

YOLOX_STRIDES = (8, 16, 32)


class Candidates(NamedTuple):
    """Boxes as x1, y1, x2, y2, with their scores and the numbers of their classes."""

    boxes: np.ndarray
    scores: np.ndarray
    labels: np.ndarray

    def only(self, rows: np.ndarray) -> Candidates:
        """Return some of the rows."""
        return Candidates(self.boxes[rows], self.scores[rows], self.labels[rows])


Outputs = Sequence[np.ndarray]
Read = Callable[[Outputs, Size, float], Candidates]


def anchor_columns(outputs: Outputs, size: Size, least: float, classes: int) -> Candidates:
    """Read a column for each anchor: centre and size, class scores, and rows that are not used."""
    return _best_classes(outputs[0][:4].T, outputs[0][4 : 4 + classes].T, least)


def anchor_rows(outputs: Outputs, size: Size, least: float, classes: int) -> Candidates:
    """Read a row for each anchor: centre and size, objectness and class scores."""
    kept, scores, labels = _with_objectness(outputs[0], classes, least)
    return Candidates(_corners(outputs[0][kept, :4]), scores, labels)


def cell_rows(outputs: Outputs, size: Size, least: float) -> Candidates:
    """Read the same with each centre as an offset in its cell, and each size as a logarithm."""
    kept, scores, labels = _with_objectness(outputs[0], outputs[0].shape[1] - 5, least)
    rows, cells = outputs[0][kept, :4], grid_cells(size, YOLOX_STRIDES)[kept]
    boxes = np.hstack([rows[:, :2] + cells[:, :2], np.exp(rows[:, 2:])]) * cells[:, 2:]
    return Candidates(_corners(boxes), scores, labels)


def corner_rows(outputs: Outputs, size: Size, least: float) -> Candidates:
    """Read finished detections: corners, score and class."""
    rows = outputs[0][outputs[0][:, 4] >= least]
    return Candidates(rows[:, :4], rows[:, 4], rows[:, 5].astype(int))


def centre_rows(outputs: Outputs, size: Size, least: float) -> Candidates:
    """Read finished detections: centre and size from 0 to 1, score and class."""
    found = corner_rows(outputs, size, least)
    return found._replace(boxes=_corners(found.boxes * (size * 2)))


def query_rows(outputs: Outputs, size: Size, least: float) -> Candidates:
    """Read a row for each query: centre and size from 0 to 1, and class scores."""
    return _best_classes(outputs[0][:, :4] * (size * 2), outputs[0][:, 4:], least)


def separate_lists(outputs: Outputs, size: Size, least: float) -> Candidates:
    """Read finished detections as three outputs: corners, scores and classes."""
    boxes, scores, labels = outputs
    return Candidates(boxes, scores, labels.astype(int)).only(scores >= least)


def query_logits(outputs: Outputs, size: Size, least: float, softmax: bool) -> Candidates:
    """Read centres and sizes from 0 to 1, and logits. A softmax's last class is "no object"."""
    boxes, logits = outputs
    if softmax:
        odds = np.exp(logits - logits.max(axis=1, keepdims=True))
        scores = odds[:, :-1] / odds.sum(axis=1, keepdims=True)
    else:
        scores = 1 / (1 + np.exp(-logits))
    return _best_classes(boxes * (size * 2), scores, least)


@lru_cache(maxsize=8)
def grid_cells(size: Size, strides: tuple[int, ...]) -> np.ndarray:
    """Return the column, row and stride of each cell of a YOLO's grids, in its outputs' order."""
    grids = []
    for stride in strides:
        rows, columns = np.indices((-(-size[1] // stride), -(-size[0] // stride))).reshape(2, -1)
        grids.append(np.column_stack([columns, rows, np.full_like(rows, stride)]))
    return np.vstack(grids)


def _with_objectness(table: np.ndarray, classes: int, least: float) -> tuple[np.ndarray, ...]:
    """Return the rows that score enough, their scores (objectness times class) and classes."""
    rows = np.flatnonzero(table[:, 4] >= least)
    labels = table[rows, 5 : 5 + classes].argmax(axis=1)
    scores = table[rows, 4] * table[rows, 5 + labels]
    kept = scores >= least
    return rows[kept], scores[kept], labels[kept]


def _best_classes(centred: np.ndarray, scores: np.ndarray, least: float) -> Candidates:
    best = scores.max(axis=1)
    kept = np.flatnonzero(best >= least)
    return Candidates(_corners(centred[kept]), best[kept], scores[kept].argmax(axis=1))


def _corners(centred: np.ndarray) -> np.ndarray:
    centres, halves = centred[:, :2], centred[:, 2:] / 2
    return np.hstack([centres - halves, centres + halves])
