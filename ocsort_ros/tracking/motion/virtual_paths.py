"""The shapes that ORU may assume for the path that a track took while it was unseen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.clock import NOMINAL_STEP

TRAIL_LENGTH = 30  # observations that the fitted paths look back on
_RBF_LENGTH = 5 * NOMINAL_STEP  # the paper's five frames
_RBF_NOISE = 1e-2  # of an observation, as a share of the kernel's variance


@dataclass(eq=False, slots=True)
class Gaps:
    """What is known around the gaps of T tracks.

    Attributes:
        start: (4, T) extents last observed before the gap.
        end: (4, T) extents observed after it.
        seconds: (T,) between the two.
        velocity: (2, T) of the centre at the start.
        trails: (T, K, 5) time and extents of the observations up to and including `end`.
    """

    start: Floats
    end: Floats
    seconds: Floats
    velocity: Floats
    trails: Floats


# Each path maps (S, T) fractions of the gaps to (4, S, T) extents.


def constant_speed(gaps: Gaps, fractions: Floats) -> Floats:
    """A straight line between the two observations."""
    return gaps.start[:, None] + (gaps.end - gaps.start)[:, None] * fractions


def constant_acceleration(gaps: Gaps, fractions: Floats) -> Floats:
    """A parabola that leaves at the track's velocity."""
    return _bent(gaps, fractions, fractions**2)


def near_constant_acceleration(gaps: Gaps, fractions: Floats) -> Floats:
    """The likeliest path between the observations if the jerk is white noise."""
    return _bent(gaps, fractions, fractions**3 * (10 - 5 * fractions + fractions**2) / 6)


def linear_regression(gaps: Gaps, fractions: Floats) -> Floats:
    """The least-squares line through the recent observations."""
    return _regress(gaps, fractions, lambda s, t: 1 + s * t, 1e-6)


def gaussian_process(gaps: Gaps, fractions: Floats) -> Floats:
    """Gaussian-process regression on the recent observations, with an RBF kernel."""
    return _regress(
        gaps, fractions, lambda s, t: np.exp(-0.5 * ((s - t) / _RBF_LENGTH) ** 2), _RBF_NOISE
    )


FITTED_PATHS = {path.__name__: path for path in (linear_regression, gaussian_process)}
PATHS = FITTED_PATHS | {
    path.__name__: path
    for path in (constant_speed, constant_acceleration, near_constant_acceleration)
}


def _bent(gaps: Gaps, fractions: Floats, turned: Floats) -> Floats:
    """Leave at the track's velocity, and make up the `turned` share of the resulting miss."""
    path = constant_speed(gaps, fractions)
    miss = gaps.end[:2] - gaps.start[:2] - gaps.velocity * gaps.seconds
    path[:2] += miss[:, None] * (turned - fractions)
    return path


def _regress(
    gaps: Gaps, fractions: Floats, kernel: Callable[[Floats, Floats], Floats], noise: float
) -> Floats:
    known = gaps.trails[:, :, :1] > 0  # a young track's trail is padded with zeros
    times = known * (gaps.trails[:, :, :1] - gaps.trails[:, -1:, :1])
    extents = gaps.trails[:, :, 1:]
    mean = (extents * known).sum(1, keepdims=True) / known.sum(1, keepdims=True)

    gram = kernel(times, times.swapaxes(1, 2)) * (known & known.swapaxes(1, 2))
    weights = np.linalg.solve(gram + noise * np.eye(times.shape[1]), (extents - mean) * known)
    wanted = ((fractions - 1) * gaps.seconds).T[:, :, None]
    path = (mean + kernel(wanted, times.swapaxes(1, 2)) @ weights).T
    smallest = np.minimum(gaps.start, gaps.end)[2:, None] / 2  # a fit can overshoot past zero
    path[2:] = np.maximum(path[2:], smallest)
    return path
