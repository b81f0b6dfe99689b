"""The embeddings of one frame's detections, each fetched at most once and only when wanted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices, any_of, as_floats
from ocsort_ros.errors import InputError
from ocsort_ros.tracking.detections import INDEX, Detections

# One vector per input row, or a function that computes the vectors of the given rows.
Embeddings = np.ndarray | Sequence[Any] | Callable[[Indices], Any]
Source = np.ndarray | Callable[[Indices], Any]


def as_source(embeddings: Embeddings, count: int) -> Source:
    """Return embeddings as an array, unless they are a function.

    Raises:
        InputError: They are not one vector for each of so many detections.
    """
    return embeddings if callable(embeddings) else _rows(embeddings, count)


def unit_rows(vectors: Floats) -> Floats:
    """Scale each row to length one, or to zero if it is not finite."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(np.isfinite(lengths), vectors / (lengths + TINY), 0.0)


class Appearance:
    """A frame's embeddings.

    Attributes:
        vectors: One row for each detection: of unit length, or zero if unknown. They have no
            columns until some have been fetched.
        is_costly: Whether they come from a function, which is worth sparing.
        error: What that function raised, or what was wrong with its answer. The frame is then
            tracked without it, so that the tracker is never left half way.
    """

    def __init__(self, source: Source, detections: Detections) -> None:
        self._source = source if callable(source) else source.__getitem__
        self._rows = detections.data[INDEX]
        self._fetched = np.zeros(len(self._rows), dtype=bool)
        self.vectors = np.zeros((len(self._rows), 0))
        self.is_costly = callable(source)
        self.error: Exception | None = None

    def fetch(self, detections: Indices) -> None:
        """Fill in the vectors of some detections."""
        new = np.zeros_like(self._fetched)
        new[detections] = True
        new &= ~self._fetched
        if self.error is None and any_of(new):
            self._fetched |= new
            try:
                self._store(new.nonzero()[0])
            except Exception as error:
                self.error = error

    def _store(self, detections: Indices) -> None:
        vectors = _rows(self._source(self._rows[detections].astype(np.intp)), len(detections))
        if length := vectors.shape[1]:
            if not self.vectors.shape[1]:
                self.vectors = np.zeros((len(self._fetched), length))
            if self.vectors.shape[1] != length:
                raise InputError("the embeddings of one frame must have one length")
            self.vectors[detections] = unit_rows(vectors)


def _rows(vectors: Any, count: int) -> Floats:
    rows = as_floats("embeddings", vectors)
    if count and (rows.ndim != 2 or len(rows) != count):
        raise InputError(f"embeddings must be one row per detection, not the shape {rows.shape}")
    return rows
