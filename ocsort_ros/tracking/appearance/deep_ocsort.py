"""Deep OC-SORT's use of embeddings: dynamic appearance and adaptive weighting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices
from ocsort_ros.tracking.appearance.embeddings import Appearance, unit_rows
from ocsort_ros.tracking.association.matching import Matching, Pairs
from ocsort_ros.tracking.association.solver import best_of_group, close_calls
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import MARGIN
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import TrackTable

_MEMORY = 0.95  # the share of a track's embedding that outlasts one fully trusted detection
_BLOCK = 64  # pairs that are compared at once, which bounds the memory in a crowd
_CLOSE_CALL = 0.25  # a rival further behind than this, on motion, leaves appearance no say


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


@dataclass(frozen=True)
class DeepAppearance(Recorder):
    """A running mean of each track's embeddings, and what it adds to the affinities.

    Attributes:
        config: For the weights and switches of appearance.
        trust: The row of a detection, its score or its confidence, that dynamic appearance reads.
        threshold: That row's value at the score threshold.
    """

    config: TrackerConfig
    trust: int
    threshold: float

    def bonuses(
        self,
        state: State,
        matching: Matching,
        tracks: Indices,
        detections: Indices,
        affinities: Floats,
    ) -> Floats | float:
        """Return what appearance adds to the affinity of each candidate pair."""
        if (appearance := matching.appearance) is None:
            return 0.0
        wanted = detections
        if self._is_selective(appearance):
            wanted = detections[close_calls(tracks, detections, affinities, _CLOSE_CALL)]
        _fetch(state.table, appearance, wanted)
        known, similarities = _compare(state.table, appearance, tracks, detections)
        if not len(known):
            return 0.0

        tracks, detections = tracks[known], detections[known]
        weights: Floats | float = self.config.appearance_weight
        if self.config.adaptive_weighting:
            cap = self.config.adaptive_weighting_cap
            weights += adaptive_boost(tracks, detections, similarities, cap)
        weighted = weights * similarities

        # Measured from a typical match's, so that a pair that cannot be compared is left to motion.
        bonuses = np.zeros(len(affinities))
        bonuses[known] = weighted - best_of_group(tracks, weighted).mean()
        return bonuses

    def gate(self, state: State, matching: Matching, pairs: Pairs) -> None:
        """Rule out the pairs that would give a missing track to something that looks unlike it."""
        if (appearance := matching.appearance) is None:
            return
        table, some = state.table, pairs.allowed.nonzero()[0]
        detections, affinities = pairs.detections[some], pairs.affinities[some]
        missing = table.seen_frame[pairs.tracks[some]] < state.clock.frame - 1
        likely = affinities >= best_of_group(detections, affinities)
        _fetch(
            table, appearance, detections[missing & (likely | (not self._is_selective(appearance)))]
        )
        some = some[missing]
        known, similarities = _compare(
            table, appearance, pairs.tracks[some], pairs.detections[some]
        )
        pairs.allowed[some[known[similarities < self.config.min_similarity]]] = False

    def remember(self, state: State, matching: Matching, matches: Indices) -> None:
        """Blend the embeddings of matched and founding detections into their tracks'."""
        if (appearance := matching.appearance) is None:
            return
        table, now, data = state.table, state.clock.now, matching.detections.data
        tracks = (matches >= 0).nonzero()[0]
        detections = matches[tracks]
        due = data[MARGIN, detections] > 0
        if self._is_selective(appearance):
            due &= table.embedded_at[tracks] <= max(now - self.config.embedding_refresh_seconds, 0)
        _fetch(table, appearance, detections[due])
        usable = appearance.vectors[detections].any(1)
        tracks, detections = tracks[usable], detections[usable]
        if not len(tracks):
            return

        memory = np.full(len(tracks), _MEMORY)
        if self.config.dynamic_appearance:
            memory = dynamic_memory(data[self.trust, detections], self.threshold)
        old = table.embeddings.T[tracks]
        memory = np.where(old.any(1), memory, 0.0)[:, None]
        blend = memory * old + (1 - memory) * appearance.vectors[detections]
        table.embeddings.T[tracks] = unit_rows(blend)
        table.embedded_at[tracks] = now

    def _is_selective(self, appearance: Appearance) -> bool:
        return self.config.selective_embedding and appearance.is_costly


def _fetch(table: TrackTable, appearance: Appearance, detections: Indices) -> None:
    appearance.fetch(detections)
    length = appearance.vectors.shape[1]
    if length and len(table.embeddings) != length:  # the first ones, or those of another model
        table.embeddings = np.zeros((length, len(table)))
        table.embedded_at[:] = 0


def _compare(
    table: TrackTable, appearance: Appearance, tracks: Indices, detections: Indices
) -> tuple[Indices, Floats]:
    """Return the pairs that have both embeddings, and their cosine similarities."""
    ours, theirs = np.asarray(table.embeddings.any(0)), np.asarray(appearance.vectors.any(1))
    known = (ours[tracks] & theirs[detections]).nonzero()[0]
    if not len(known):
        return known, np.empty(0)
    tracks, detections, similarities = tracks[known], detections[known], np.empty(len(known))
    used, own = np.unique(tracks, return_inverse=True)
    rows = np.ascontiguousarray(table.embeddings.take(used, 1).T)
    for start in range(0, len(known), _BLOCK):
        block = slice(start, start + _BLOCK)
        pairs = rows[own[block]], appearance.vectors[detections[block]]
        similarities[block] = np.einsum("ij,ij->i", *pairs)
    return known, similarities


def _margins(groups: Indices, values: Floats) -> Floats:
    """Return, for each entry, its group's best value less the second best; 0 if it is alone."""
    sizes = np.bincount(groups)
    ranked = values[np.lexsort((values, groups))]
    best = sizes.cumsum()[groups] - 1
    return np.where(sizes[groups] > 1, ranked[best] - ranked[best - 1], 0.0)
