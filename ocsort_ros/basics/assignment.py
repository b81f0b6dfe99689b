"""The best one-to-one choice among candidate pairs.

SciPy takes longer to load than all the rest, so it is imported only when it is needed: where `lap`
is absent, and for the papers' presets, whose results rest on how it breaks ties.
"""

from __future__ import annotations

import importlib
import math

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask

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
    rows: Indices,
    columns: Indices,
    affinities: Floats,
    shape: tuple[int, int],
    *,
    scipy: bool = False,
) -> Mask:
    """Choose pairs with the highest total of their positive affinities, no row or column twice."""
    solve, cells = (_with_scipy, math.prod) if scipy or lap is None else (_with_lap, _square)
    if cells(shape) <= _SMALL:
        return solve(rows, columns, affinities, shape)

    chosen = ~contested(rows, columns)
    rest = (~chosen).nonzero()[0]
    for batch in _batches(rows[rest], columns[rest], shape):
        pairs = rest[batch]
        used_rows, own_rows = np.unique(rows[pairs], return_inverse=True)
        used_columns, own_columns = np.unique(columns[pairs], return_inverse=True)
        own_shape = len(used_rows), len(used_columns)
        choose = solve if cells(own_shape) <= _MOST_CELLS else _take_best_first
        chosen[pairs] = choose(own_rows, own_columns, affinities[pairs], own_shape)
    return chosen


def contested(rows: Indices, columns: Indices) -> Mask:
    """Tell which pairs share their row or column with another."""
    return np.bincount(rows)[rows] + np.bincount(columns)[columns] > 2


def best_of_group(groups: Indices, values: Floats) -> Floats:
    """Return, for each entry, the highest value in its group."""
    best = np.full(groups.max(initial=0) + 1, -np.inf)
    np.maximum.at(best, groups, values)
    return best[groups]


def _batches(rows: Indices, columns: Indices, shape: tuple[int, int]) -> list[Indices]:
    """Split the pairs into sets that have no row or column in common."""
    if len(rows) <= _BATCH:
        return [np.arange(len(rows))] if len(rows) else []
    groups = _components(rows, shape[0] + columns, sum(shape))[rows]
    batches = (np.bincount(groups).cumsum() // _BATCH)[groups]
    order = batches.argsort(kind="stable")
    return np.split(order, np.diff(batches[order]).nonzero()[0] + 1)


def _components(a: Indices, b: Indices, nodes: int) -> Indices:
    """Return the lowest node that each one is linked to, through the edges from `a` to `b`."""
    roots = np.arange(nodes)
    while (apart := roots[a] != roots[b]).any():
        a, b = roots[a[apart]], roots[b[apart]]
        np.minimum.at(roots, np.maximum(a, b), np.minimum(a, b))
        while (roots[roots] != roots).any():
            roots = roots[roots]
    return roots


def _square(shape: tuple[int, int]) -> int:
    """Return the cells of the matrix that `lap` needs."""
    return max(shape) ** 2


def _with_lap(rows: Indices, columns: Indices, affinities: Floats, shape: tuple[int, int]) -> Mask:
    costs = np.zeros((max(shape),) * 2)
    costs[rows, columns] = -affinities
    return lap.lapjv(costs, return_cost=False)[0][rows] == columns


def _with_scipy(
    rows: Indices, columns: Indices, affinities: Floats, shape: tuple[int, int]
) -> Mask:
    from scipy.optimize import linear_sum_assignment

    costs, partners = np.zeros(shape), np.full(shape[0], -1)
    costs[rows, columns] = -affinities
    assigned, partner = linear_sum_assignment(costs)
    partners[assigned] = partner
    return partners[rows] == columns


def _take_best_first(
    rows: Indices, columns: Indices, affinities: Floats, shape: tuple[int, int]
) -> Mask:
    order = (-affinities).argsort(kind="stable")
    partners, taken = [-1] * shape[0], set()
    for row, column in zip(rows[order].tolist(), columns[order].tolist(), strict=True):
        if partners[row] < 0 and column not in taken:
            partners[row] = column
            taken.add(column)
    return np.array(partners)[rows] == columns
