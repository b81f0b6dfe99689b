"""Deep OC-SORT's use of embeddings: dynamic appearance and adaptive weighting."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices, Mask, as_floats
from ocsort_ros.errors import InputError
from ocsort_ros.tracking.association.solver import contested
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import (
    CONFIDENCE,
    CONFIDENCE_AT_THRESHOLD,
    INDEX,
    SCORE,
    Detections,
)
from ocsort_ros.tracking.table import TrackTable

# One vector per input row, or a function that computes the vectors of the given rows.
Embeddings = np.ndarray | Sequence[Any] | Callable[[Indices], Any]
Source = np.ndarray | Callable[[Indices], Any]

_MEMORY = 0.95  # the share of a track's embedding that outlasts one fully trusted detection
_BLOCK = 64  # pairs that are compared at once, which bounds the memory in a crowd
_CLOSE_CALL = 0.25  # a rival further behind than this, on motion, leaves appearance no say


def as_source(embeddings: Embeddings, count: int) -> Source:
    """Return embeddings as an array, unless they are a function.

    Raises:
        InputError: They are not one vector for each of so many detections.
    """
    return embeddings if callable(embeddings) else _rows(embeddings, count)


def dynamic_memory(scores: Floats, threshold: float) -> Floats:
    """Return the share of the old embedding to keep: all of it at the threshold, least at 1."""
    trust = np.clip((scores - threshold) / max(1 - threshold, TINY), 0, 1)
    return _MEMORY + (1 - _MEMORY) * (1 - trust)


def adaptive_boost(
    tracks: Indices, detections: Indices, similarities: Floats, cap: float
) -> Floats:
    """Return each pair's extra weight: how clearly its track and its detection have a favourite."""
    margins = [np.minimum(_margins(side, similarities), cap) for side in (tracks, detections)]
    return (margins[0] + margins[1]) / 2


class Appearance:
    """The embeddings of one frame, each fetched at most once and only when wanted."""

    def __init__(
        self, source: Source, detections: Detections, config: TrackerConfig, *, raw_scores: bool
    ) -> None:
        self._source = source if callable(source) else source.__getitem__
        self._indices = detections.data[INDEX].astype(np.intp)
        self._config = config
        self._scores, self._threshold = detections.data[SCORE], detections.threshold
        self._trust = self._scores, self._threshold
        if not raw_scores:  # which need not end at 1
            self._trust = detections.data[CONFIDENCE], CONFIDENCE_AT_THRESHOLD
        self._selective = config.selective_embedding and callable(source)
        self._fetched = np.zeros(len(self._indices), dtype=bool)
        self._vectors = np.zeros((len(self._indices), 0))

    def bonuses(
        self, table: TrackTable, tracks: Indices, detections: Indices, affinities: Floats
    ) -> Floats | float:
        """Return what appearance adds to the affinity of each candidate pair."""
        wanted = _close_calls(tracks, detections, affinities) if self._selective else slice(None)
        self._fetch(table, detections[wanted])
        known, similarities = self._compare(table, tracks, detections)
        if not len(known):
            return 0.0

        tracks, detections = tracks[known], detections[known]
        weights: Floats | float = self._config.appearance_weight
        if self._config.adaptive_weighting:
            cap = self._config.adaptive_weighting_cap
            weights += adaptive_boost(tracks, detections, similarities, cap)
        weighted = weights * similarities

        # Measured from a typical match's, so that a pair that cannot be compared is left to motion.
        bonuses = np.zeros(len(affinities))
        bonuses[known] = weighted - _best(tracks, weighted).mean()
        return bonuses

    def strangers(
        self,
        table: TrackTable,
        tracks: Indices,
        detections: Indices,
        affinities: Floats,
        frame: int,
    ) -> Indices:
        """Return the pairs that would give a missing track to something that looks unlike it."""
        if self._config.min_similarity <= -1:
            return np.empty(0, dtype=np.intp)
        missing = table.seen_frame[tracks] < frame - 1
        likely = (affinities >= _best(detections, affinities)) | (not self._selective)
        self._fetch(table, detections[missing & likely])
        pairs = missing.nonzero()[0]
        known, similarities = self._compare(table, tracks[pairs], detections[pairs])
        return pairs[known[similarities < self._config.min_similarity]]

    def similarities(self, table: TrackTable, tracks: Indices, detections: Indices) -> Floats:
        """Return each pair's cosine similarity, or 0 where an embedding is lacking."""
        self._fetch(table, detections)
        similarities = np.zeros(len(tracks))
        known, values = self._compare(table, tracks, detections)
        similarities[known] = values
        return similarities

    def remember(self, table: TrackTable, matches: Indices, now: float) -> None:
        """Blend the embeddings of matched and founding detections into their tracks'."""
        tracks = (matches >= 0).nonzero()[0]
        detections = matches[tracks]
        config, scores, threshold = self._config, self._scores, self._threshold
        due = scores[detections] > threshold
        if self._selective:
            due &= table.embedded_at[tracks] <= max(now - config.embedding_refresh_seconds, 0)
        self._fetch(table, detections[due])
        usable = self._vectors[detections].any(1)
        tracks, detections = tracks[usable], detections[usable]
        if not len(tracks):
            return

        memory = np.full(len(tracks), _MEMORY)
        if config.dynamic_appearance:
            memory = dynamic_memory(self._trust[0][detections], self._trust[1])
        old = table.embeddings.T[tracks]
        memory = np.where(old.any(1), memory, 0.0)[:, None]
        blend = memory * old + (1 - memory) * self._vectors[detections]
        table.embeddings.T[tracks] = _unit_rows(blend)
        table.embedded_at[tracks] = now

    def _compare(
        self, table: TrackTable, tracks: Indices, detections: Indices
    ) -> tuple[Indices, Floats]:
        """Return the pairs that have both embeddings, and their cosine similarities."""
        ours, theirs = np.asarray(table.embeddings.any(0)), np.asarray(self._vectors.any(1))
        known = (ours[tracks] & theirs[detections]).nonzero()[0]
        if not len(known):
            return known, np.empty(0)
        tracks, detections, similarities = tracks[known], detections[known], np.empty(len(known))
        used, own = np.unique(tracks, return_inverse=True)
        rows = np.ascontiguousarray(table.embeddings.take(used, 1).T)
        for start in range(0, len(known), _BLOCK):
            block = slice(start, start + _BLOCK)
            pairs = rows[own[block]], self._vectors[detections[block]]
            similarities[block] = np.einsum("ij,ij->i", *pairs)
        return known, similarities

    def _fetch(self, table: TrackTable, detections: Indices) -> None:
        new = np.unique(detections[~self._fetched[detections]])
        if not len(new):
            return
        self._fetched[new] = True
        vectors = _unit_rows(_rows(self._source(self._indices[new]), len(new)))
        length = vectors.shape[1]
        if not length:
            return
        if not self._vectors.shape[1]:
            self._vectors = np.zeros((len(self._fetched), length))
        if self._vectors.shape[1] != length:
            raise InputError("the embeddings of one frame must have one length")
        if len(table.embeddings) != length:  # the first ones, or those of another model
            table.embeddings = np.zeros((length, len(table)))
            table.embedded_at[:] = 0
        self._vectors[new] = vectors


def _rows(vectors: Any, count: int) -> Floats:
    rows = as_floats("embeddings", vectors)
    if count and (rows.ndim != 2 or len(rows) != count):
        raise InputError(f"embeddings must be one row per detection, not the shape {rows.shape}")
    return rows


def _unit_rows(vectors: Floats) -> Floats:
    """Scale each row to length one, or to zero if it is not finite."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(np.isfinite(lengths), vectors / (lengths + TINY), 0.0)


def _best(groups: Indices, values: Floats) -> Floats:
    """Return, for each entry, the highest value in its group."""
    best = np.full(groups.max(initial=0) + 1, -np.inf)
    np.maximum.at(best, groups, values)
    return best[groups]


def _margins(groups: Indices, values: Floats) -> Floats:
    """Return, for each entry, its group's best value less the second best; 0 if it is alone."""
    sizes = np.bincount(groups)
    ranked = values[np.lexsort((values, groups))]
    best = sizes.cumsum()[groups] - 1
    return np.where(sizes[groups] > 1, ranked[best] - ranked[best - 1], 0.0)


def _close_calls(tracks: Indices, detections: Indices, affinities: Floats) -> Mask:
    """Tell which pairs have a rival that motion alone can hardly tell from them."""
    close = (
        affinities
        > np.maximum(_best(tracks, affinities), _best(detections, affinities)) - _CLOSE_CALL
    )
    close[close] = contested(tracks[close], detections[close])
    return close
