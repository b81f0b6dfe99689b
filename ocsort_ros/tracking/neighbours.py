"""Finding the boxes that touch, without looking at every pair in a crowd."""

from __future__ import annotations

import numpy as np

from ocsort_ros.tracking.arrays import Floats, Indices, Mask

_FEW_PAIRS = 12_000  # up to here, testing them all is quicker than sorting


def all_pairs(a: Floats, b: Floats) -> tuple[Indices, Indices]:
    """Return the indices of every pair of a box in `a` and a box in `b`."""
    return np.divmod(np.arange(a.shape[1] * b.shape[1]), max(b.shape[1], 1))


def touching_pairs(a: Floats, b: Floats) -> tuple[Indices, Indices]:
    """Return the indices of the pairs of corners in `a` and `b` that intersect."""
    if a.shape[1] * b.shape[1] <= _FEW_PAIRS:
        found = _touch(a[:, :, None], b[:, None, :]).ravel().nonzero()[0]
        return np.divmod(found, max(b.shape[1], 1))

    # With `b` in order of left edges, the boxes within reach of one in `a` are a single run.
    order = b[0].argsort(kind="stable")
    first = np.maximum.accumulate(b[2][order]).searchsorted(a[0], "right")
    lengths = np.maximum(b[0][order].searchsorted(a[2]) - first, 0)
    in_a = np.arange(a.shape[1]).repeat(lengths)
    in_b = order[np.arange(len(in_a)) + (first - lengths.cumsum() + lengths).repeat(lengths)]
    found = _touch(a.take(in_a, 1), b.take(in_b, 1)).nonzero()[0]
    return in_a[found], in_b[found]


def _touch(a: Floats, b: Floats) -> Mask:
    along = (a[:2] < b[2:]) & (b[:2] < a[2:])
    return along[0] & along[1]
