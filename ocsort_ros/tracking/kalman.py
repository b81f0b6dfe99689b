"""Constant-velocity Kalman filters, one per box coordinate, so that no matrix is inverted.

A state is a (5, 4, T) array: five quantities for each of the four coordinates of T tracks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.tracking.arrays import Floats, Mask

VALUE, RATE, VALUE_VARIANCE, COVARIANCE, RATE_VARIANCE = range(5)


@dataclass(frozen=True, eq=False)
class Noise:
    """Variances, as (4, 1) columns with one entry per coordinate.

    Attributes:
        initial_value: Of a new track's value.
        initial_rate: Of its rate, which starts at zero.
        value_drift: What the value's variance gains per second.
        rate_drift: What the rate's variance gains per second.
        measurement: Of a detection.
    """

    initial_value: Floats
    initial_rate: Floats
    value_drift: Floats
    rate_drift: Floats
    measurement: Floats


def initiate(measurements: Floats, noise: Noise) -> Floats:
    """Return the states of tracks that start at the measurements, at rest."""
    state = np.zeros((5, *measurements.shape))
    state[VALUE] = measurements
    state[VALUE_VARIANCE] = noise.initial_value
    state[RATE_VARIANCE] = noise.initial_rate
    return state


def predict(state: Floats, seconds: float | Floats, noise: Noise) -> None:
    """Move the states on, in place, by one time for all or one for each."""
    value, rate, value_variance, covariance, rate_variance = state
    travel = seconds * rate
    vanishing = value[2:] + travel[2:] <= 0  # the last two coordinates are sizes
    if np.count_nonzero(vanishing):
        rate[2:][vanishing] = travel[2:][vanishing] = 0
    value += travel

    moved = covariance + seconds * rate_variance
    value_variance += seconds * (covariance + moved + noise.value_drift)
    covariance[...] = moved
    rate_variance += seconds * noise.rate_drift


def correct(
    state: Floats, measurements: Floats, variance: Floats, where: Mask | bool = True
) -> None:
    """Take measurements of the given variance into the chosen states, in place."""
    spread = state[VALUE_VARIANCE : COVARIANCE + 1]
    gains = spread * (where / (state[VALUE_VARIANCE] + variance))  # for value and rate
    state[VALUE : RATE + 1] += gains * (measurements - state[VALUE])
    state[RATE_VARIANCE] -= gains[1] * state[COVARIANCE]
    spread *= 1 - gains[0]
