"""The best one-to-one choice among candidate pairs."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ocsort_ros.tracking.arrays import Floats, Indices, Mask

try:
    import lap
except ImportError:  # no ROS distribution packages it
    lap = None

_SMALL = 12_000  # cells in a matrix that is quicker to solve than to take apart
_BATCH = 128  # pairs, from independent groups, that are solved in one matrix
_LAP_FROM = 50_000  # pairs; lap beats SciPy only on large, full matrices


def assign(rows: Indices, columns: Indices, gains: Floats, shape: tuple[int, int]) -> Mask:
    """Choose pairs with the highest total of their positive gains, no row or column twice."""
    if shape[0] * shape[1] <= _SMALL:
        return _solve(rows, columns, gains, shape)

    chosen = ~contested(rows, columns)
    rest = (~chosen).nonzero()[0]
    for batch in _batches(rows[rest], columns[rest], shape):
        pairs = rest[batch]
        used_rows, own_rows = np.unique(rows[pairs], return_inverse=True)
        used_columns, own_columns = np.unique(columns[pairs], return_inverse=True)
        own_shape = len(used_rows), len(used_columns)
        chosen[pairs] = _solve(own_rows, own_columns, gains[pairs], own_shape)
    return chosen


def contested(rows: Indices, columns: Indices) -> Mask:
    """Tell which pairs share their row or column with another."""
    return np.bincount(rows)[rows] + np.bincount(columns)[columns] > 2


def _batches(rows: Indices, columns: Indices, shape: tuple[int, int]) -> list[Indices]:
    """Split the pairs into sets that have no row or column in common."""
    if len(rows) <= _BATCH:
        return [np.arange(len(rows))]
    graph = coo_matrix((np.ones(len(rows)), (rows, shape[0] + columns)), shape=(sum(shape),) * 2)
    groups = connected_components(graph, directed=False)[1][rows]
    batches = (np.bincount(groups).cumsum() // _BATCH)[groups]
    order = batches.argsort(kind="stable")
    return np.split(order, np.diff(batches[order]).nonzero()[0] + 1)


def _solve(rows: Indices, columns: Indices, gains: Floats, shape: tuple[int, int]) -> Mask:
    costs = np.zeros(shape)
    costs[rows, columns] = -gains
    if lap is not None and len(gains) >= _LAP_FROM:
        partners = lap.lapjv(costs, extend_cost=True)[1]
    else:
        partners = np.full(shape[0], -1)
        assigned, partner = linear_sum_assignment(costs)
        partners[assigned] = partner
    return partners[rows] == columns
