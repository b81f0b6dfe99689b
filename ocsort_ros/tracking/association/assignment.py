"""From rated pairs to matches: the gates, and then the best one-to-one choice."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ocsort_ros.basics.arrays import TINY, any_of
from ocsort_ros.basics.limits import MAX_PAIRS
from ocsort_ros.tracking.association.matching import Gate, Matching, Pairs
from ocsort_ros.tracking.association.solver import assign, contested
from ocsort_ros.tracking.state import State

_LEAST_AFFINITY = 1e-3


@dataclass(frozen=True)
class Assignment(ABC):
    """Settles the pairs of a stage."""

    gates: tuple[Gate, ...]
    needs_scipy: ClassVar[bool] = False

    def settle(self, state: State, matching: Matching, pairs: Pairs, *, looks: bool) -> None:
        """Match the pairs with the most affinity in all. With `looks`, embeddings add to it."""
        for gate in self.gates:
            gate(state, matching, pairs)
        if not any_of(pairs.allowed):
            return
        pairs = self._contenders(state, matching, pairs, looks)
        shape, scipy = (len(matching.matches), len(matching.unmatched)), self.needs_scipy
        chosen = assign(pairs.tracks, pairs.detections, pairs.affinities, shape, scipy=scipy)
        matching.accept(pairs, chosen & pairs.allowed)

    @abstractmethod
    def _contenders(self, state: State, matching: Matching, pairs: Pairs, looks: bool) -> Pairs:
        """Return the pairs that take part, with affinities that are all positive."""


class GatedAssignment(Assignment):
    """Only the pairs that pass the gates, with a positive affinity, take part."""

    def _contenders(self, state: State, matching: Matching, pairs: Pairs, looks: bool) -> Pairs:
        pairs.allowed &= pairs.affinities > 0
        pairs = pairs.only_allowed()
        if looks and matching.appearance:  # its bonuses choose among the pairs, but rule none out
            pairs.affinities += matching.appearance.bonuses(
                state.table, pairs.tracks, pairs.detections, pairs.affinities
            )
            pairs.affinities = np.maximum(pairs.affinities, _LEAST_AFFINITY)
        return pairs


class ExhaustiveAssignment(Assignment):
    """As in the papers, every pair takes part, and matches that fail a gate are then undone."""

    needs_scipy = True

    def _contenders(self, state: State, matching: Matching, pairs: Pairs, looks: bool) -> Pairs:
        # The authors' shortcut: if the pairs that pass the gate are one to one, take just them.
        passing = pairs.only_allowed()
        if not contested(passing.tracks, passing.detections).any():
            pairs = passing
        if looks and matching.appearance:
            pairs.affinities += matching.appearance.bonuses(
                state.table, pairs.tracks, pairs.detections, pairs.affinities
            )
        if len(matching.matches) * len(matching.unmatched) > MAX_PAIRS:  # only those that touch
            pairs.affinities = np.maximum(pairs.affinities, TINY)
        else:
            pairs.affinities += 1 - pairs.affinities.min()  # so that as many are assigned as can be
        return pairs
