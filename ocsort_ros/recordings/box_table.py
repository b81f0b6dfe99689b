"""A whole recording's boxes in memory: detections, tracks or ground truth."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ocsort_ros.tracking.tracks import Tracks


@dataclass(frozen=True, eq=False)
class Rows:
    """One row per box, in any order.

    Attributes:
        frames: Counted from 1.
        ids: Whole numbers.
        boxes: (N, 4) as x1, y1, x2, y2.
        scores: The detector's.
        classes: Strings in an object array, with "" for no class.
    """

    frames: np.ndarray
    ids: np.ndarray
    boxes: np.ndarray
    scores: np.ndarray
    classes: np.ndarray

    @classmethod
    def of_frame(
        cls,
        frame: int,
        ids: Sequence[int] | np.ndarray,
        boxes: np.ndarray,
        scores: np.ndarray,
        classes: Iterable[object],
    ) -> Rows:
        """Return the boxes of one frame."""
        names = np.array(["" if name is None else str(name) for name in classes], dtype=object)
        return cls(np.full(len(ids), frame), np.asarray(ids, np.int64), boxes, scores, names)

    @classmethod
    def of_tracks(cls, frame: int, tracks: Tracks) -> Rows:
        """Return one frame's tracks."""
        return cls.of_frame(frame, tracks.ids, tracks.boxes, tracks.scores, tracks.classes)

    @classmethod
    def join(cls, parts: Iterable[Rows]) -> Rows:
        """Return the rows of all the parts, of which there may be none."""
        empty = cls.of_frame(0, [], np.empty((0, 4)), np.empty(0), [])
        columns = zip(*(part._columns() for part in (empty, *parts)), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, index: Any) -> Rows:
        return Rows(*(column[index] for column in self._columns()))

    def sorted(self) -> Rows:
        """Return the rows by frame, then id."""
        return self[np.lexsort((self.ids, self.frames))]

    def at(self, frame: int) -> slice:
        """Return where one frame is, in rows that are sorted by frame."""
        return slice(*np.searchsorted(self.frames, (frame, frame + 1)))

    def by_id(self) -> list[Rows]:
        """Return each id's rows, by frame."""
        ordered = self[np.lexsort((self.frames, self.ids))]
        starts = np.unique(ordered.ids, return_index=True)[1]
        return [ordered[a:b] for a, b in zip(starts, [*starts[1:], len(self)], strict=False)]

    def repeated(self) -> np.ndarray:
        """Mark each row whose id an earlier row of the same frame has."""
        marks = np.ones(len(self), bool)
        pairs = np.column_stack([self.frames, self.ids])
        marks[np.unique(pairs, axis=0, return_index=True)[1]] = False
        return marks

    def _columns(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)]


@dataclass(frozen=True, eq=False)
class Labelled:
    """Boxes with ids, and the frames that they speak for, the empty ones among them."""

    rows: Rows
    frames: np.ndarray


def overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the IoU of each box of the first with each of the second."""
    # Not the tracker's own: a score must not change when the thing that it measures does.
    shared = _shared(first, second)
    union = _areas(first)[:, None] + _areas(second) - shared
    return np.divide(shared, union, out=np.zeros_like(shared), where=shared > 0)


def shares_inside(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the share of each box of the first that lies inside each of the second."""
    shared = _shared(first, second)
    return np.divide(shared, _areas(first)[:, None], out=np.zeros_like(shared), where=shared > 0)


def _shared(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    a, b = first.T.astype(float, order="C")[:, :, None], second.T.copy()[:, None]
    width, height = np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0)
    return width * height


def _areas(boxes: np.ndarray) -> np.ndarray:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])
