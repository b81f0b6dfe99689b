"""Measures of how well two boxes agree. Each takes corners, pair by pair; 1 is a perfect fit."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, to_extents


def iou(a: Floats, b: Floats) -> Floats:
    """Intersection over union."""
    shared, union = _shared_and_union(a, b)
    return shared / union


def giou(a: Floats, b: Floats) -> Floats:
    """IoU less the empty share of the enclosing box (Rezatofighi et al. 2019)."""
    shared, union = _shared_and_union(a, b)
    return shared / union - 1 + union / _area(_hull(a, b))


def diou(a: Floats, b: Floats) -> Floats:
    """IoU less the squared centre distance, in enclosing diagonals (Zheng et al. 2020)."""
    offset, hull = to_extents(a - b)[:2], _hull(a, b)
    return iou(a, b) - (offset**2).sum(0) / (hull**2).sum(0)


def ciou(a: Floats, b: Floats) -> Floats:
    """DIoU less a term for differing aspect ratios (Zheng et al. 2020)."""
    slant = np.arctan2(*(a[2:] - a[:2])) - np.arctan2(*(b[2:] - b[:2]))
    mismatch = (2 / np.pi * slant) ** 2
    return diou(a, b) - mismatch**2 / (1 - iou(a, b) + mismatch + TINY)


def center_distance(a: Floats, b: Floats) -> Floats:
    """One less the distance between the centres, in the boxes' mean width and height."""
    return 1 - np.hypot(*(to_extents(a - b)[:2] / to_extents((a + b) / 2)[2:]))


MEASURES: dict[str, Callable[[Floats, Floats], Floats]] = {
    measure.__name__: measure for measure in (iou, giou, diou, ciou, center_distance)
}


@lru_cache(maxsize=16)
def equivalent_threshold(measure: str, min_iou: float) -> float:
    """Return the measure's value for two equal squares, offset diagonally, with that IoU."""
    offset = 1 - np.sqrt(2 * min_iou / (1 + min_iou))
    square = np.array([[0.0], [0.0], [1.0], [1.0]])
    return float(MEASURES[measure](square, square + offset)[0])


def coverage(a: Floats, b: Floats) -> Floats:
    """The share of each box in `a` that its partner covers."""
    return _shared_and_union(a, b)[0] / _area(a[2:] - a[:2])


def vertical_overlap(a: Floats, b: Floats) -> Floats:
    """The IoU of the boxes' vertical spans. Objects at different depths differ in it."""
    least, most = np.minimum(a, b), np.maximum(a, b)
    return np.maximum(least[3] - most[1], 0.0) / (most[3] - least[1])


def _area(sides: Floats) -> Floats:
    return sides[0] * sides[1]


def _hull(a: Floats, b: Floats) -> Floats:
    return np.maximum(a[2:], b[2:]) - np.minimum(a[:2], b[:2])


def _shared_and_union(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    shared = _area(np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0.0))
    return shared, _area(a[2:] - a[:2]) + _area(b[2:] - b[:2]) - shared
