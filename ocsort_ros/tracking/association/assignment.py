"""From rated pairs to matches: the gates, and then the best one-to-one choice."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.assignment import assign
from ocsort_ros.basics.limits import MAX_PAIRS, TINY
from ocsort_ros.tracking.appearance.deep_ocsort import DeepAppearance
from ocsort_ros.tracking.association.matching import CostTerm, Matching, Pair, rank
from ocsort_ros.tracking.detections import Ranking
from ocsort_ros.tracking.state import State


class Assignment:
    """Lets only those pairs take part that pass the gates, and have a positive affinity."""

    def __init__(self, gates: list[CostTerm]) -> None:
        self.gates = gates

    def weighs_all_pairs(self) -> bool:
        """Tell whether pairs that are not allowed can sway a contest among the others."""
        return False

    def choose(self, state: State, matching: Matching, pairs: list[Pair]) -> list[Pair]:
        """Return the pairs with the most affinity in all, with no track or detection twice."""
        for gate in self.gates:
            gate.rate(state, matching, pairs)
        return self._solve(state, matching, pairs)

    def _solve(self, state: State, matching: Matching, pairs: list[Pair]) -> list[Pair]:
        pairs = [pair for pair in pairs if pair.is_allowed and pair.affinity > 0]
        rank(pairs)
        chosen = [pair for pair in pairs if _is_dominant(pair)]
        if len(chosen) == len(pairs):
            return chosen
        for pair in chosen:  # which leaves their rivals with a track or a detection of no rank
            pair.track.ranking.clear()
            pair.detection.ranking.clear()
        rest = [pair for pair in pairs if pair.track.ranking.count and pair.detection.ranking.count]
        return chosen + _solve_contest(rest) if rest else chosen


class ExhaustiveAssignment(Assignment):
    """As in the papers, every pair takes part, and matches that fail a gate are then undone.

    If `deep` is given, Deep OC-SORT's appearance adds to the affinities.
    """

    def __init__(self, gates: list[CostTerm], deep: DeepAppearance | None) -> None:
        super().__init__(gates)
        self.deep = deep

    def weighs_all_pairs(self) -> bool:
        """They can, by taking a track or a detection away."""
        return True

    def _solve(self, state: State, matching: Matching, pairs: list[Pair]) -> list[Pair]:
        allowed = [pair for pair in pairs if pair.is_allowed]
        if not allowed:
            return allowed
        # The authors' shortcut: if the pairs that pass the gate are one to one, take just them.
        if not has_contest(allowed):
            pairs = allowed
        rows: Indices = np.array([pair.track.row for pair in pairs], np.intp)
        columns: Indices = np.array([pair.detection.column for pair in pairs], np.intp)
        affinities: Floats = np.array([pair.affinity for pair in pairs])
        if self.deep is not None:
            affinities += self.deep.bonuses(state, matching, rows, columns, affinities)
        shape = len(state.tracks), len(matching.detections)
        if shape[0] * shape[1] > MAX_PAIRS:  # only the pairs that touch are here
            affinities = np.maximum(affinities, TINY)
        else:
            affinities += 1 - affinities.min()  # so that as many are assigned as can be
        chosen: list[int] = (
            assign(rows, columns, affinities, shape, scipy=True).nonzero()[0].tolist()
        )
        return [pairs[index] for index in chosen if pairs[index].is_allowed]


def has_contest(pairs: list[Pair]) -> bool:
    """Tell whether any track or detection is in two of some pairs."""
    rows, columns = {pair.track.row for pair in pairs}, {pair.detection.column for pair in pairs}
    return min(len(rows), len(columns)) < len(pairs)


def _is_dominant(pair: Pair) -> bool:
    """Tell whether a pair is worth more than the best two that it would rule out together.

    It is then in the best assignment, whatever the other pairs are.
    """
    ours, theirs = pair.track.ranking, pair.detection.ranking
    return pair.affinity > _best_rival(ours, pair.affinity) + _best_rival(theirs, pair.affinity)


def _best_rival(ranking: Ranking, affinity: float) -> float:
    return max(ranking.second, 0.0) if affinity == ranking.best else ranking.best


def _solve_contest(pairs: list[Pair]) -> list[Pair]:
    """Solve the linear assignment problem of just the tracks and detections in some pairs."""
    row_of: dict[int, int] = {}
    column_of: dict[int, int] = {}
    rows = np.array([row_of.setdefault(pair.track.row, len(row_of)) for pair in pairs], np.intp)
    columns = np.array(
        [column_of.setdefault(pair.detection.column, len(column_of)) for pair in pairs], np.intp
    )
    affinities = np.array([pair.affinity for pair in pairs])
    is_chosen = assign(rows, columns, affinities, (len(row_of), len(column_of)))
    chosen: list[int] = is_chosen.nonzero()[0].tolist()
    return [pairs[index] for index in chosen]
