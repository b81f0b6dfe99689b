"""From rated pairs to matches: the gates, and then the best one-to-one choice."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices
from ocsort_ros.basics.limits import MAX_PAIRS
from ocsort_ros.tracking.association.matching import Gate, Matching, Pairs
from ocsort_ros.tracking.association.solver import assign, contested
from ocsort_ros.tracking.state import State

# From some pairs' tracks, detections and affinities to what their embeddings add.
Bonuses = Callable[[State, Matching, Indices, Indices, Floats], Floats | float]


@dataclass(frozen=True)
class GatedAssignment:
    """Only the pairs that pass the gates, with a positive affinity, take part."""

    gates: tuple[Gate, ...]

    def choose(self, state: State, matching: Matching, pairs: Pairs) -> Indices:
        """Return the pairs with the most affinity in all."""
        for gate in self.gates:
            gate(state, matching, pairs)
        kept = (pairs.allowed & (pairs.affinities > 0)).nonzero()[0]
        tracks, detections = pairs.tracks[kept], pairs.detections[kept]
        return kept[assign(tracks, detections, pairs.affinities[kept], matching.shape)]


@dataclass(frozen=True)
class ExhaustiveAssignment:
    """As in the papers, every pair takes part, and matches that fail a gate are then undone."""

    gates: tuple[Gate, ...]
    bonuses: Bonuses | None = None

    def choose(self, state: State, matching: Matching, pairs: Pairs) -> Indices:
        """Return the pairs with the most affinity in all."""
        for gate in self.gates:
            gate(state, matching, pairs)
        kept, shape = pairs.allowed.nonzero()[0], matching.shape
        if not len(kept):
            return kept
        # The authors' shortcut: if the pairs that pass the gate are one to one, take just them.
        if contested(pairs.tracks[kept], pairs.detections[kept]).any():
            kept = np.arange(len(pairs.tracks))
        tracks, detections = pairs.tracks[kept], pairs.detections[kept]
        affinities = pairs.affinities[kept]
        if self.bonuses:
            affinities += self.bonuses(state, matching, tracks, detections, affinities)
        if shape[0] * shape[1] > MAX_PAIRS:  # only the pairs that touch are here
            affinities = np.maximum(affinities, TINY)
        else:
            affinities += 1 - affinities.min()  # so that as many are assigned as can be
        return kept[assign(tracks, detections, affinities, shape, scipy=True) & pairs.allowed[kept]]


Assignment = GatedAssignment | ExhaustiveAssignment
