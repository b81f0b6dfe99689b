"""How much boxes overlap, for arrays whose first axis is x1, y1, x2, y2. They are broadcast."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats


def iou(a: Floats, b: Floats) -> Floats:
    """Intersection over union."""
    shared = _intersection(a, b)
    return shared / (_area(a[2:] - a[:2]) + _area(b[2:] - b[:2]) - shared)


def coverage(a: Floats, b: Floats) -> Floats:
    """The share of each box in `a` that its partner covers."""
    return _intersection(a, b) / _area(a[2:] - a[:2])


def _area(sides: Floats) -> Floats:
    return sides[0] * sides[1]


def _intersection(a: Floats, b: Floats) -> Floats:
    return _area(np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0.0))
