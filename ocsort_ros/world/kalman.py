"""A constant-velocity Kalman filter in metres.

A camera knows a bearing far better than a range. So each track has two sets of variances, one along
its line of sight and one across it, and no matrix is inverted.

A state is a (ROWS, N) array.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.tracking.arrays import Floats, Mask

ROWS = 12
POSITION, VELOCITY = slice(0, 3), slice(3, 6)
# Each of these is a row for along the line of sight, and one for across it.
POSITION_VARIANCE, COVARIANCE, VELOCITY_VARIANCE = slice(6, 8), slice(8, 10), slice(10, 12)
ALONG = POSITION_VARIANCE.start

_INITIAL_SPEED = 10.0  # m/s, as a deviation
_GATE = 6.0  # deviations: a measurement further off is of something else


def initiate(points: Floats, variances: Floats) -> Floats:
    """Return the states of tracks that start at (3, N) points, at rest."""
    state = np.zeros((ROWS, points.shape[1]))
    state[POSITION], state[POSITION_VARIANCE] = points, variances
    state[VELOCITY_VARIANCE] = _INITIAL_SPEED**2
    return state


def predict(state: Floats, seconds: Floats, agility: Floats) -> None:
    """Move the states on, in place. `agility` is what a velocity's variance gains per second."""
    drift = agility * seconds
    spread = state[VELOCITY_VARIANCE] * seconds
    state[POSITION] += state[VELOCITY] * seconds
    state[POSITION_VARIANCE] += (2 * state[COVARIANCE] + spread + drift * seconds / 3) * seconds
    state[COVARIANCE] += spread + drift * seconds / 2
    state[VELOCITY_VARIANCE] += drift


def correct(state: Floats, points: Floats, variances: Floats, sights: Floats) -> Mask:
    """Take measurements in, in place, and tell which were near enough. A NaN is none.

    Args:
        state: The predicted states.
        points: (3, N) measured positions.
        variances: (2, N) of those, along and across the line of sight.
        sights: (3, N) unit vectors along it.
    """
    error = points - state[POSITION]
    lengthwise = (error * sights).sum(0)
    along = lengthwise * sights
    across = error - along
    totals = state[POSITION_VARIANCE] + variances
    taken = lengthwise**2 / totals[0] + (across * across).sum(0) / totals[1] < _GATE**2

    gain, rate_gain = state[POSITION_VARIANCE] / totals, state[COVARIANCE] / totals
    change = [
        gain[0] * along + gain[1] * across,
        rate_gain[0] * along + rate_gain[1] * across,
        -gain * state[POSITION_VARIANCE],
        -gain * state[COVARIANCE],
        -rate_gain * state[COVARIANCE],
    ]
    np.add(state, np.concatenate(change), out=state, where=taken)
    return taken
