"""Constant-velocity Kalman filters, one per box coordinate, so that no matrix is inverted.

A state is a (5, 4, T) array: five quantities for each of the four coordinates of T tracks.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocsort_ros.basics.arrays import Floats, Mask, any_of

VALUE, RATE, VALUE_VARIANCE, COVARIANCE, RATE_VARIANCE = range(5)

# How fast each quantity changes with the others, so that one product advances them all,
# where a line for each would take three times as many NumPy calls.
_DYNAMICS = np.zeros((5, 5))
_DYNAMICS[VALUE, RATE] = _DYNAMICS[COVARIANCE, RATE_VARIANCE] = 1
_DYNAMICS[VALUE_VARIANCE, COVARIANCE] = 2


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

    @cached_property
    def drift(self) -> Floats:
        """What a whole state gains per second."""
        drift = np.zeros((5, 4, 1))
        drift[VALUE_VARIANCE], drift[RATE_VARIANCE] = self.value_drift, self.rate_drift
        return drift


def initiate(measurements: Floats, noise: Noise) -> Floats:
    """Return the states of tracks that start at the measurements, at rest."""
    state = np.zeros((5, *measurements.shape))
    state[VALUE] = measurements
    state[VALUE_VARIANCE] = noise.initial_value
    state[RATE_VARIANCE] = noise.initial_rate
    return state


def predict(state: Floats, seconds: float | Floats, noise: Noise, agility: float = 1.0) -> None:
    """Move the states on, in place, by one time for all or one for each.

    `agility` is a factor on the drift.
    """
    change = _DYNAMICS.dot(state.reshape(5, -1)).reshape(state.shape) + agility * noise.drift
    change[VALUE_VARIANCE] += seconds * state[RATE_VARIANCE]
    change *= seconds
    vanishing = state[VALUE, 2:] <= -change[VALUE, 2:]  # the last two coordinates are sizes
    if any_of(vanishing):
        state[RATE, 2:][vanishing] = change[VALUE, 2:][vanishing] = 0
    state += change


def correct(
    state: Floats, measurements: Floats, variance: Floats, where: Mask | bool = True
) -> None:
    """Take measurements of the given variance into the chosen states, in place."""
    spread = state[VALUE_VARIANCE : COVARIANCE + 1]
    gains = spread * (where / (state[VALUE_VARIANCE] + variance))  # for value and rate
    state[VALUE : RATE + 1] += gains * (measurements - state[VALUE])
    state[RATE_VARIANCE] -= gains[1] * state[COVARIANCE]
    spread *= 1 - gains[0]
