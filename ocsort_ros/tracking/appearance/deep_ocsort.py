"""Deep OC-SORT's use of embeddings: dynamic appearance and adaptive weighting."""

from __future__ import annotations

from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.assignment import best_of_group, contested
from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.appearance.embeddings import FrameEmbeddings, unit_rows
from ocsort_ros.tracking.association.matching import CostTerm, Matching, Pair, Step, rank
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import CONFIDENCE_AT_THRESHOLD, Detection
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import NO_FEATURE, Track

_MEMORY: Final = 0.95  # the share of a track's embedding that outlasts one fully trusted detection
_BLOCK: Final = 64  # pairs that are compared at once, which bounds the memory in a crowd
_CLOSE_CALL: Final = 0.25  # a rival further behind than this, on motion, leaves appearance no say


def dynamic_memory(score: float, threshold: float) -> float:
    """Return the share of the old embedding to keep: all of it at the threshold, least at 1."""
    trust = min(max((score - threshold) / max(1 - threshold, TINY), 0.0), 1.0)
    return _MEMORY + (1 - _MEMORY) * (1 - trust)


def adaptive_boost(rows: Indices, columns: Indices, similarities: Floats, cap: float) -> Floats:
    """Return each pair's extra weight: how clearly its track and its detection have a favourite."""
    of_tracks = np.minimum(_margins(rows, similarities), cap)
    of_detections = np.minimum(_margins(columns, similarities), cap)
    return (of_tracks + of_detections) / 2


class DeepAppearance(Step):
    """Keeps a running mean of each track's embeddings, and tells what it adds to the affinities."""

    def __init__(self, config: TrackerConfig) -> None:
        self.config = config

    def bonuses(
        self, state: State, matching: Matching, rows: Indices, columns: Indices, affinities: Floats
    ) -> Floats:
        """Return what appearance adds to the affinity of each entry of the assignment's matrix."""
        bonuses, embeddings = np.zeros(len(affinities)), matching.embeddings
        if embeddings is None:
            return bonuses
        wanted = columns
        if _is_selective(self.config, embeddings):
            wanted = columns[_close_calls(rows, columns, affinities)]
        _fetch(state, embeddings, [matching.detections[at] for at in np.unique(wanted).tolist()])
        known, similarities = _compare(state, embeddings, rows, columns)
        if not len(known):
            return bonuses

        rows, columns = rows[known], columns[known]
        weights = np.full(len(known), self.config.appearance_weight)
        if self.config.adaptive_weighting:
            weights += adaptive_boost(
                rows, columns, similarities, self.config.adaptive_weighting_cap
            )
        weighted = weights * similarities
        # Measured from a typical match's, so that a pair that cannot be compared is left to motion.
        bonuses[known] = weighted - best_of_group(rows, weighted).mean()
        return bonuses

    def run(self, state: State, matching: Matching) -> None:
        """Blend the embeddings of matched and founding detections into their tracks'."""
        embeddings = matching.embeddings
        if embeddings is None:
            return
        seen = [(track, track.detection) for track in state.tracks if track.detection is not None]
        stale = state.clock.now
        if _is_selective(self.config, embeddings):
            stale = max(stale - self.config.embedding_refresh_seconds, 0.0)
        due = [each for track, each in seen if each.margin > 0 and track.embedded_at <= stale]
        _fetch(state, embeddings, due)
        is_known = np.count_nonzero(embeddings.vectors, axis=1).tolist()
        seen = [(track, each) for track, each in seen if is_known[each.column]]
        if not seen:
            return
        blends = [self._blend(track, each, embeddings.vectors[each.column]) for track, each in seen]
        for (track, _), embedding in zip(seen, unit_rows(np.array(blends)), strict=True):
            track.embedding = embedding.copy()
            track.embedded_at = state.clock.now

    def _blend(self, track: Track, detection: Detection, new: Floats) -> Floats:
        if not len(track.embedding):
            return new
        memory, threshold = _MEMORY, self.config.score_threshold
        if self.config.dynamic_appearance and threshold >= 0:
            memory = dynamic_memory(detection.score, threshold)
        elif self.config.dynamic_appearance:  # the threshold is learned
            memory = dynamic_memory(detection.confidence, CONFIDENCE_AT_THRESHOLD)
        return memory * track.embedding + (1 - memory) * new


class SimilarityGate(CostTerm):
    """Keeps a missing track from a detection under `tracker.min_similarity`."""

    def __init__(self, config: TrackerConfig) -> None:
        self.config = config

    def rate(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Rule those pairs out."""
        embeddings = matching.embeddings
        if embeddings is None:
            return
        allowed = [pair for pair in pairs if pair.is_allowed]
        missing = wanted = [
            each for each in allowed if each.track.seen_frame < state.clock.frame - 1
        ]
        if _is_selective(self.config, embeddings):
            rank(allowed)
            wanted = [pair for pair in missing if pair.affinity >= pair.detection.ranking.best]
        _fetch(state, embeddings, [pair.detection for pair in wanted])
        rows = np.array([pair.track.row for pair in missing], np.intp)
        columns = np.array([pair.detection.column for pair in missing], np.intp)
        known, similarities = _compare(state, embeddings, rows, columns)
        for index in known[similarities < self.config.min_similarity].tolist():
            missing[index].is_allowed = False


def _is_selective(config: TrackerConfig, embeddings: FrameEmbeddings) -> bool:
    return config.selective_embedding and embeddings.is_costly


def _fetch(state: State, embeddings: FrameEmbeddings, detections: list[Detection]) -> None:
    embeddings.fetch(detections)
    length: int = embeddings.vectors.shape[1]
    if length and length != state.embedding_length:  # the first ones, or those of another model
        state.embedding_length = length
        for track in state.tracks:
            track.embedding = NO_FEATURE
            track.embedded_at = 0.0


def _close_calls(rows: Indices, columns: Indices, affinities: Floats) -> Indices:
    """Return the pairs that have a rival, where both are near the best of their row and column."""
    best = np.maximum(best_of_group(rows, affinities), best_of_group(columns, affinities))
    close = np.flatnonzero(affinities > best - _CLOSE_CALL)
    return close[contested(rows[close], columns[close])]


def _compare(
    state: State, embeddings: FrameEmbeddings, rows: Indices, columns: Indices
) -> tuple[Indices, Floats]:
    """Return the pairs that have both embeddings, and their cosine similarities."""
    ours = np.array([len(track.embedding) > 0 for track in state.tracks], bool)
    known = np.flatnonzero(ours[rows] & np.any(embeddings.vectors, axis=1)[columns])
    similarities = np.empty(len(known))
    used, places = np.unique(rows[known], return_inverse=True)
    vectors = np.array([state.tracks[row].embedding for row in used.tolist()])
    for start in range(0, len(known), _BLOCK):
        block = slice(start, start + _BLOCK)
        theirs = embeddings.vectors[columns[known[block]]]
        similarities[block] = np.einsum("ij,ij->i", vectors[places[block]], theirs)
    return known, similarities


def _margins(groups: Indices, values: Floats) -> Floats:
    """Return, for each entry, its group's best value less the second best; 0 if it is alone."""
    sizes = np.bincount(groups)
    ranked = values[np.lexsort((values, groups))]
    best = sizes.cumsum()[groups] - 1
    return np.where(sizes[groups] > 1, ranked[best] - ranked[best - 1], 0.0)
