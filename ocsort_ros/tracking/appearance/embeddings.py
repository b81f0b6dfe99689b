"""The embeddings of one frame's detections, each fetched at most once and only when wanted."""

from __future__ import annotations

from typing import Any

import numpy as np

from ocsort_ros.basics.arrays import Floats, as_floats
from ocsort_ros.basics.limits import TINY
from ocsort_ros.errors import InputError
from ocsort_ros.tracking.detections import Detection


def as_source(embeddings: Any, count: int) -> object:
    """Return embeddings as an array, unless they are a function.

    Raises:
        InputError: They are not one vector for each of so many detections.
    """
    return embeddings if callable(embeddings) else _rows(embeddings, count)


def unit_rows(vectors: Floats) -> Floats:
    """Scale each row to length one, or to zero if it is not finite."""
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        return np.where(np.isfinite(lengths), vectors / (lengths + TINY), 0.0)


class FrameEmbeddings:
    """Those of so many detections, from an array or a function of their rows in the input.

    Attributes:
        vectors: One row for each detection's `column`: of unit length, or zero if unknown. They
            have no entries until some have been fetched.
        is_costly: Whether they come from a function, which is worth sparing.
        error: What that function raised, or what was wrong with its answer. The frame is then
            tracked without it, so that the tracker is never left half way.
    """

    def __init__(self, source: Any, count: int) -> None:
        self.vectors: Floats = np.zeros((count, 0))
        self.is_costly = callable(source)
        self.error: Exception | None = None
        self._source = source
        self._is_fetched = [False] * count

    def fetch(self, detections: list[Detection]) -> None:
        """Fill in the vectors of some detections."""
        indices = {
            each.column: each.index for each in detections if not self._is_fetched[each.column]
        }
        if not indices or self.error is not None:
            return
        columns = sorted(indices)
        for column in columns:
            self._is_fetched[column] = True
        try:
            self._store(columns, np.array([indices[column] for column in columns], np.intp))
        except Exception as error:
            self.error = error

    def _store(self, columns: list[int], indices: Any) -> None:
        given = self._source(indices) if self.is_costly else self._source[indices]
        vectors = _rows(given, len(columns))
        length = vectors.shape[1]
        if not length:
            return
        if not self.vectors.shape[1]:
            self.vectors = np.zeros((len(self._is_fetched), length))
        if self.vectors.shape[1] != length:
            raise InputError("the embeddings of one frame must have one length")
        self.vectors[columns] = unit_rows(vectors)


def _rows(vectors: Any, count: int) -> Floats:
    rows = as_floats("embeddings", vectors)
    if count and (rows.ndim != 2 or len(rows) != count):
        raise InputError(f"embeddings must be one row per detection, not the shape {rows.shape}")
    return rows
