"""How objects move: an interacting multiple model (IMM) filter with three modes.

An object stands still, keeps a steady velocity, or manoeuvres. One filter for all three would
either lag behind every turn, or let what stands still drift away once it is out of sight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats
from ocsort_ros.world.objects.table import (
    MIN_SIZE,
    POSITION,
    SIZE,
    STATES,
    STILL,
    VELOCITY,
    ObjectTable,
)
from ocsort_ros.world.size_priors import PERSON

# By mode. Long things are vehicles: they are faster, and change their speed faster.
_PROCESS_NOISE = np.array([0.0, 0.01, 1.0])  # what a velocity's variance gains, in m²/s³
_AGILE_NOISE = np.array([0.0, 0.08, 0.4])  # and more, where objects manoeuvre often
_VEHICLE_NOISE = np.array([0.0, 0.1, 1.0])  # likewise, for each m² of a vehicle's length
_EGO_MOTION_NOISE = np.array([0.0, 0.1, 0.1])  # and for each m² of range, in the camera's frame
_WALKING_SPEEDS = np.array([0.0, 1.0, 1.5])  # of a new person, as standard deviations in m/s
_OTHER_SPEEDS = np.array([0.0, 1.5, 6.0])  # of anything else
_VEHICLE_SPEEDS = np.array([0.0, 4.0, 4.0])  # and more, for each metre of a vehicle's length
_EGO_SPEEDS = np.array([0.0, 0.5, 0.5])  # and for each metre of range, in the camera's frame
_FIRST_WEIGHTS = np.array([0.3, 0.5, 0.2])
_SWITCHES = np.array([[0, 0, 0.2], [0, 0, 0.2], [0.5, 0.5, 0]])  # per second, from row to column
_MAX_SWITCH_SECONDS = 0.8  # so that the chances of a long step still add up to less than one
_STOPPING_SPEED = 0.5  # m/s: what is much faster than this is not about to stand still
_UNLIKELY = 0.05

_WALKER_OFFSET = 0.35  # m: a vehicle's length counts from this centre offset on
_VERTICAL = 0.01  # the share of its variances that something on the floor has upwards
_SWAY, _HIDDEN_SWAY = 0.0002, 0.02  # m²/s, of what stands still, in sight and out of it
# By how much a height and a width change in a second, as shares of themselves: for each share by
# which the detector's boxes jitter, and for each metre of a vehicle that shows another side.
_POSTURE, _TURNING = np.array([0.2, 1.8]), np.array([0.01, 0.1])
# One camera cannot tell range and size apart. Letting them drift together makes the best recent
# view of the floor count, until a second camera has measured them.
_SCALE_DRIFT, _TRIANGULATED_SECONDS = 0.05, 3.0
_TREND_SECONDS = 0.5

_EYE, _EYE_3 = np.eye(STATES), np.eye(3)
_SHAPE = slice(0, SIZE.stop)
_KEEPS = np.array([_EYE - np.diag([0] * 5 + [1] * 3), _EYE, _EYE])  # a step of no time, by mode
_TRAVELS = np.eye(STATES, k=VELOCITY.start) * np.array([0, 1, 1])[:, None, None]  # and per second


class Information(NamedTuple):
    """What some measurements tell of each of N states, in a form that can be added up.

    Attributes:
        matrices: (N, 8, 8).
        vectors: (N, 8), about the state that was predicted.
    """

    matrices: Floats
    vectors: Floats

    @classmethod
    def none(cls, count: int) -> Information:
        """Return that of no measurement."""
        return cls(np.zeros((count, STATES, STATES)), np.zeros((count, STATES)))

    def posterior(self, covariances: Floats) -> tuple[Floats, Floats]:
        """Return how far it moves states with some covariances, and their covariances after."""
        after: np.ndarray = np.linalg.solve(_EYE + covariances @ self.matrices, covariances)
        return (after @ self.vectors[..., None])[..., 0], after


class Setting(NamedTuple):
    """The frame of the objects: which way is up, and whether it is fixed or the camera's own."""

    up: Floats
    is_fixed: bool


def start(table: ObjectTable, setting: Setting) -> None:
    """Give modes and velocities to new objects, whose places and sizes are in their states."""
    speeds = np.where(table.kinds[:, None] == PERSON, _WALKING_SPEEDS, _OTHER_SPEEDS)
    variances = (speeds + _VEHICLE_SPEEDS * _lengths(table)) ** 2
    if not setting.is_fixed:
        variances += _EGO_SPEEDS**2 * _squared_ranges(table)
    table.mode_weights[:] = _FIRST_WEIGHTS
    table.mode_states[:] = table.states[:, None]
    table.mode_covariances[:] = table.covariances[:, None]
    of_velocities = variances[..., None, None] * _freedom(table, setting.up)[:, None]
    table.mode_covariances[..., VELOCITY, VELOCITY] = of_velocities
    combine(table)


def predict(
    table: ObjectTable,
    seconds: float,
    jitter: Floats,
    agility: float,
    setting: Setting,
) -> None:
    """Let time pass. What is hidden keeps to what it was doing when it was last seen.

    `jitter` is the noise of the detectors' heights and widths, in sizes. `agility` runs from 0,
    where objects seldom manoeuvre, to 1.
    """
    states, covariances = _mix(table, seconds)
    step = _KEEPS + seconds * _TRAVELS
    table.mode_states = (step @ states[..., None])[..., 0]
    covariances = table.mode_covariances = step @ covariances @ step.transpose(0, 2, 1)

    lengths, freedom = _lengths(table), _freedom(table, setting.up)
    rates = _PROCESS_NOISE + _AGILE_NOISE * agility + _VEHICLE_NOISE * lengths * lengths
    if not setting.is_fixed:
        rates += _EGO_MOTION_NOISE * _squared_ranges(table)
    gained = (rates * seconds)[..., None, None] * freedom[:, None]
    covariances[..., VELOCITY, VELOCITY] += gained
    covariances[..., POSITION, POSITION] += gained * (seconds * seconds / 3)
    gained *= seconds / 2
    covariances[..., POSITION, VELOCITY] += gained
    covariances[..., VELOCITY, POSITION] += gained
    sway = np.where(table.is_hidden, _HIDDEN_SWAY * seconds, _SWAY * seconds)
    covariances[:, STILL, POSITION, POSITION] += sway[:, None, None] * freedom

    scale = table.states[:, _SHAPE].copy()
    scale[:, POSITION] -= table.viewed_from
    views = (table.seen_by > table.seen_at[:, None] - _TRIANGULATED_SECONDS).sum(axis=1)
    drifts = _SCALE_DRIFT**2 * ((views == 1) & ~table.is_hidden)
    drifts = drifts[:, None, None] * scale[:, :, None] * scale[:, None]
    changes = (_POSTURE * jitter + _TURNING * lengths) * scale[:, SIZE]
    drifts[:, SIZE, SIZE] += _EYE[SIZE, SIZE] * (changes * changes)[:, None]
    covariances[..., _SHAPE, _SHAPE] += seconds * drifts[:, None]
    share = min(seconds / _TREND_SECONDS, 1)
    table.trends += share * (table.states[:, VELOCITY] - table.trends)
    combine(table)


def correct(table: ObjectTable, information: Information) -> None:
    """Take measurements in, and weigh the modes by how well each foresaw them."""
    matrices, vectors = information.matrices[:, None], information.vectors[:, None]
    apart = table.mode_states - table.states[:, None]
    own = vectors - (matrices @ apart[..., None])[..., 0]
    gain = _EYE + table.mode_covariances @ matrices
    after = np.linalg.solve(gain, table.mode_covariances)
    moves = (after @ own[..., None])[..., 0]
    fits = ((vectors + own) * apart + own * moves).sum(axis=2) - np.linalg.slogdet(gain)[1]
    fits = fits / 2 + np.log(table.mode_weights + TINY)
    weights = np.exp(fits - fits.max(axis=1, keepdims=True))
    table.mode_weights = weights / weights.sum(axis=1, keepdims=True)
    table.mode_states += moves
    table.mode_states[..., SIZE] = np.maximum(table.mode_states[..., SIZE], MIN_SIZE)
    table.mode_covariances = (after + after.swapaxes(2, 3)) / 2


def combine(table: ObjectTable) -> None:
    """Set each object's state and covariance from those of its modes."""
    states, covariances = _blend(table, table.mode_weights[:, None])
    table.states, table.covariances = states[:, 0], covariances[:, 0]


def likely(table: ObjectTable) -> tuple[Floats, Floats]:
    """Return the states and covariances without the modes that a 95% region would leave out."""
    weights = np.maximum(table.mode_weights - _UNLIKELY, 0)
    states, covariances = _blend(table, (weights / weights.sum(axis=1, keepdims=True))[:, None])
    return states[:, 0], covariances[:, 0]


def _mix(table: ObjectTable, seconds: float) -> tuple[Floats, Floats]:
    """Let objects switch modes. Return the states and covariances with which each mode begins."""
    weights, velocities = table.mode_weights, table.states[:, VELOCITY]
    chances = np.repeat(_SWITCHES[None] * min(seconds, _MAX_SWITCH_SECONDS), len(table), axis=0)
    slowness = np.exp((velocities * velocities).sum(axis=1) / (-2 * _STOPPING_SPEED**2))
    chances[:, :, STILL] *= slowness[:, None]
    if (is_hidden := table.is_hidden).any():
        chances[is_hidden, STILL] = chances[is_hidden, :, STILL] = 0
        is_still = weights[:, STILL, None] > 0.5
        weights = weights * np.where(is_hidden[:, None], is_still == _EYE_3[STILL], 1)
    chances += _EYE_3 * (1 - chances.sum(axis=2, keepdims=True))
    shares = (weights[:, :, None] * chances).transpose(0, 2, 1) + TINY * table.mode_weights[:, None]
    weights = shares.sum(axis=2)
    table.mode_weights = weights / weights.sum(axis=1, keepdims=True)
    return _blend(table, shares / weights[:, :, None])


def _blend(table: ObjectTable, shares: Floats) -> tuple[Floats, Floats]:
    """Return the means and covariances of (N, K, 3) mixtures of the modes."""
    origin = table.mode_states[:, :1]  # far from the world's, squares would lose the centimetres
    apart = table.mode_states - origin
    moments = table.mode_covariances + apart[..., None] * apart[..., None, :]
    means = shares @ apart
    moments = (shares @ moments.reshape(-1, 3, STATES * STATES)).reshape(*means.shape, STATES)
    return origin + means, moments - means[..., None] * means[..., None, :]


def _freedom(table: ObjectTable, up: Floats) -> Floats:
    """Return (N, 3, 3) shapes of motion: what only the floor has ranged stays on it."""
    is_standing = table.sensed_at < table.born_at
    return _EYE_3 - is_standing[:, None, None] * ((1 - _VERTICAL) * up[:, None] * up)


def _lengths(table: ObjectTable) -> Floats:
    return np.maximum(table.centre_offsets - _WALKER_OFFSET, 0)[:, None]


def _squared_ranges(table: ObjectTable) -> Floats:
    return (table.states[:, POSITION] ** 2).sum(axis=1, keepdims=True)
