"""Finding the pairs of boxes that are worth a look, in bounded time and memory."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.limits import MAX_TOUCHING_PAIRS

_FEW_PAIRS = 20_000  # up to here, testing them all is quicker than sorting
_BLOCK = 96  # boxes that are tested at once


def touching_pairs(a: Floats, b: Floats) -> tuple[Indices, Indices]:
    """Return the indices of the pairs of corners in `a` and `b` that intersect, up to a limit."""
    if a.shape[1] * b.shape[1] <= _FEW_PAIRS:
        return _test_all(a, b)

    # In order of left edges, a block of `a` is a narrow strip, which few of `b` reach into.
    order, found, room = a[0].argsort(kind="stable"), [], MAX_TOUCHING_PAIRS
    for start in range(0, len(order), _BLOCK):
        block = order[start : start + _BLOCK]
        strip = a.take(block, 1)
        near = ((b[2] > strip[0, 0]) & (b[0] < strip[2].max())).nonzero()[0]
        in_block, in_near = _test_all(strip, b.take(near, 1))
        found.append((block[in_block[:room]], near[in_near[:room]]))
        room -= len(in_block)
        if room <= 0:
            break
    in_a, in_b = map(np.concatenate, zip(*found, strict=True))
    return in_a, in_b


def count_in_columns(corners: Floats) -> int:
    """Count the ordered pairs of boxes that share a column, which is quick. No more can touch."""
    lefts, rights = np.sort(corners[0]), np.sort(corners[2])
    return int(lefts.searchsorted(rights).sum() - rights.searchsorted(lefts, "right").sum())


def nearest_within(regions: Floats, points: Floats, most: int) -> tuple[Indices, Indices]:
    """Return the indices of the pairs of (4, N) corners and a (2, M) point that lies between them.

    If there are more than `most`, those are kept whose points are nearest to their region's middle.
    """
    rows, columns = touching_pairs(regions, np.concatenate([points, points]))
    if len(rows) <= most:
        return rows, columns
    offsets = points[:, columns] - (regions[:2, rows] + regions[2:, rows]) / 2
    kept = np.sort(np.hypot(*offsets).argsort(kind="stable")[:most])
    return rows[kept], columns[kept]


def _test_all(a: Floats, b: Floats) -> tuple[Indices, Indices]:
    along = (a[:2, :, None] < b[2:, None]) & (b[:2, None] < a[2:, :, None])
    return np.divmod((along[0] & along[1]).ravel().nonzero()[0], max(b.shape[1], 1))
