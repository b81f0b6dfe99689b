"""The best one-to-one choice among candidate pairs.

SciPy takes longer to load than all the rest, so it is imported only when it is needed: where `lap`
is absent, in a large crowd, and for the papers' presets, whose results rest on how it breaks ties.
"""

from __future__ import annotations

import importlib

import numpy as np

from ocsort_ros.tracking.arrays import Floats, Indices, Mask

try:
    import lap
except ImportError:  # no ROS distribution packages it
    lap = None

_SMALL = 12_000  # cells in a matrix that is quicker to solve than to take apart
_BATCH = 128  # pairs, from independent groups, that are solved in one matrix
_MOST_CELLS = 500_000  # in a matrix that is solved exactly, which takes cubic time at worst


def load_solver(*, scipy: bool) -> None:
    """Do the import that the first frame would otherwise wait for."""
    if scipy or lap is None:
        importlib.import_module("scipy.optimize")


def assign(
    rows: Indices, columns: Indices, gains: Floats, shape: tuple[int, int], *, scipy: bool = False
) -> Mask:
    """Choose pairs with the highest total of their positive gains, no row or column twice."""
    if shape[0] * shape[1] <= _SMALL:
        square_is_small = max(shape) ** 2 <= 2 * _SMALL
        solve = _with_lap if lap and square_is_small and not scipy else _with_scipy
        return solve(rows, columns, gains, shape)

    chosen = ~contested(rows, columns)
    rest = (~chosen).nonzero()[0]
    for batch in _batches(rows[rest], columns[rest], shape):
        pairs = rest[batch]
        used_rows, own_rows = np.unique(rows[pairs], return_inverse=True)
        used_columns, own_columns = np.unique(columns[pairs], return_inverse=True)
        own_shape = len(used_rows), len(used_columns)
        solve = _with_scipy if own_shape[0] * own_shape[1] <= _MOST_CELLS else _take_best_first
        chosen[pairs] = solve(own_rows, own_columns, gains[pairs], own_shape)
    return chosen


def contested(rows: Indices, columns: Indices) -> Mask:
    """Tell which pairs share their row or column with another."""
    return np.bincount(rows)[rows] + np.bincount(columns)[columns] > 2


def _batches(rows: Indices, columns: Indices, shape: tuple[int, int]) -> list[Indices]:
    """Split the pairs into sets that have no row or column in common."""
    if len(rows) <= _BATCH:
        return [np.arange(len(rows))] if len(rows) else []
    from scipy.sparse import coo_matrix, csgraph

    graph = coo_matrix((np.ones(len(rows)), (rows, shape[0] + columns)), shape=(sum(shape),) * 2)
    groups = csgraph.connected_components(graph, directed=False)[1][rows]
    batches = (np.bincount(groups).cumsum() // _BATCH)[groups]
    order = batches.argsort(kind="stable")
    return np.split(order, np.diff(batches[order]).nonzero()[0] + 1)


def _with_lap(rows: Indices, columns: Indices, gains: Floats, shape: tuple[int, int]) -> Mask:
    costs = np.zeros((max(shape),) * 2)
    costs[rows, columns] = -gains
    return lap.lapjv(costs, return_cost=False)[0][rows] == columns


def _with_scipy(rows: Indices, columns: Indices, gains: Floats, shape: tuple[int, int]) -> Mask:
    from scipy.optimize import linear_sum_assignment

    costs, partners = np.zeros(shape), np.full(shape[0], -1)
    costs[rows, columns] = -gains
    assigned, partner = linear_sum_assignment(costs)
    partners[assigned] = partner
    return partners[rows] == columns


def _take_best_first(
    rows: Indices, columns: Indices, gains: Floats, shape: tuple[int, int]
) -> Mask:
    order = (-gains).argsort(kind="stable")
    partners, taken = [-1] * shape[0], set()
    for row, column in zip(rows[order].tolist(), columns[order].tolist(), strict=True):
        if partners[row] < 0 and column not in taken:
            partners[row] = column
            taken.add(column)
    return np.array(partners)[rows] == columns
