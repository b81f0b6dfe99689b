"""Finds two objects that are one: at the same time in two cameras, or one after the other."""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.world.objects.table import POSITION, ObjectTable

_TOGETHER_SECONDS = 0.6  # a camera that has seen both within this time knows them to be two
_REACH, _SAME_PLACE, _GATE = 1.0, 0.15, 6.0  # m, m as a deviation, and a squared distance in those

_COMPARED = [0, 1, 2, 3, 5, 6]  # of a state. A width depends on the side that is in view
_DOUBTS = np.array([0.1, 0.1, 0.5, 0.03, 0.2, 0.2]) ** 2  # of those, besides the covariances
_NEWCOMER = -8.0  # the log density of those among objects that were never seen before
_TAILS = 8  # degrees of freedom: out of sight, anything can happen
_SAME_TRACK = 2.0  # log odds, for each camera whose tracker takes them for the same
_OVERLAP_SECONDS = 0.3  # for which the old one may have been seen beside the new one


def splits(table: ObjectTable, now: float) -> list[tuple[int, int]]:
    """Return the pairs that lie in one place and that no camera has seen both of, nearest first."""
    is_recent = now - table.seen_by < _TOGETHER_SECONDS
    rows = np.flatnonzero(is_recent.any(axis=1))
    first, second = table.neighbours(rows, np.full(len(rows), _REACH))
    is_alike = table.classes[first] == table.classes[second]
    is_open = is_alike & ~(is_recent[first] & is_recent[second]).any(axis=1)
    if not is_open.any():
        return []
    first, second = first[is_open], second[is_open]
    spreads = table.covariances[:, POSITION, POSITION] + table.biases
    spreads = spreads[first] + spreads[second] + np.eye(3) * _SAME_PLACE**2
    squares = _squares((table.states[first] - table.states[second])[:, POSITION], spreads)
    return [(first[at], second[at]) for at in squares.argsort(kind="stable") if squares[at] < _GATE]


def predecessors(table: ObjectTable, row: int, now: float) -> tuple[Indices, Floats]:
    """Return the lost objects that a new one may be, best first, and their log odds.

    The odds are against its being a newcomer.
    """
    has_ended = table.seen_at < min(table.born_at[row] + _OVERLAP_SECONDS, now)
    is_alike = (table.ids > 0) & (table.classes == table.classes[row])
    earlier: Indices = (is_alike & (has_ended | (table.presence < 0))).nonzero()[0]
    if not len(earlier):
        return earlier, np.zeros(0)
    apart = (table.states[earlier] - table.states[row])[:, _COMPARED]
    spreads = (table.covariances[earlier] + table.covariances[row])[:, _COMPARED][..., _COMPARED]
    spreads += np.diag(_DOUBTS)
    odds = -(_TAILS + len(_COMPARED)) / 2 * np.log1p(_squares(apart, spreads) / _TAILS)
    odds -= np.linalg.slogdet(math.tau * spreads)[1] / 2 + _NEWCOMER
    links = table.links[row]
    odds += _SAME_TRACK * ((table.links[earlier] == links) & (links > 0)).sum(axis=1)
    order = (-odds).argsort(kind="stable")
    return earlier[order], odds[order]


def _squares(apart: Floats, spreads: Floats) -> Floats:
    return (apart * np.linalg.solve(spreads, apart[..., None])[..., 0]).sum(axis=1)
