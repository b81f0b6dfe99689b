"""Which boxes of different cameras are the same person, given the cameras' poses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.assignment import assign
from ocsort_ros.world.calibration.view import Standpoints, simultaneous

_GATE = 9.21  # a squared Mahalanobis distance: 99% in two dimensions


def match(
    first: Standpoints, second: Standpoints, slack: float, gate: float = _GATE
) -> tuple[Indices, Indices]:
    """Pair people one to one at each moment. The poses may be off by `slack` metres."""
    ours, theirs = simultaneous(first.moments, second.moments)
    gaps = first.places[ours] - second.places[theirs]
    spreads = [np.trace(each.covariances, axis1=1, axis2=2) for each in (first, second)]
    near = np.abs(gaps) ** 2 < gate * (spreads[0][ours] + spreads[1][theirs] + slack**2)
    ours, theirs, gaps = ours[near], theirs[near], gaps[near]

    covariances = first.covariances[ours] + second.covariances[theirs] + slack**2 * np.eye(2)
    (xx, xy), (_, yy) = covariances.transpose(1, 2, 0)
    x, y = gaps.real, gaps.imag
    distances = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)
    inside = distances < gate
    ours, theirs = ours[inside], theirs[inside]
    if not len(ours):
        return ours, theirs
    shape = len(first.places), len(second.places)
    chosen = assign(ours, theirs, gate - distances[inside], shape)
    return ours[chosen], theirs[chosen]


def group(cameras: Sequence[Standpoints], slack: float) -> tuple[Standpoints, list[Indices]]:
    """Return everyone's fused standpoints, and where each camera's own are among those."""
    known = Standpoints._make(column.copy() for column in cameras[0])
    numbers = [np.arange(len(known.places))]
    for seen in cameras[1:]:
        old, new = match(known, seen, slack)
        prior = known.covariances[old]
        gains = prior @ np.linalg.inv(prior + seen.covariances[new] + slack**2 * np.eye(2))
        steps = np.einsum("nij,nj->ni", gains, as_vectors(seen.places[new] - known.places[old]))
        known.places[old] += steps @ (1, 1j)
        known.covariances[old] -= gains @ prior

        own = np.full(len(seen.places), -1)
        own[new] = old
        is_new = own < 0
        own[is_new] = len(known.places) + np.arange(is_new.sum())
        numbers.append(own)
        columns = zip(known, seen, strict=True)
        known = Standpoints(*(np.concatenate([had, more[is_new]]) for had, more in columns))
    return known, numbers


def as_vectors(places: np.ndarray) -> Floats:
    """Return x + iy as (N, 2)."""
    return np.c_[places.real, places.imag]
