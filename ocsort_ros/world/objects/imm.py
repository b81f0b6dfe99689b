"""How objects move: an interacting multiple model (IMM) filter with three modes.

An object stands still, keeps a steady velocity, or manoeuvres. One filter for all three would
either lag behind every turn, or let what stands still drift away once it is out of sight.
"""

from __future__ import annotations

import math
from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.limits import TINY
from ocsort_ros.world.constants import DynamicsConstants
from ocsort_ros.world.geometry.vectors import Vector, dot, minus, moved, ramp
from ocsort_ros.world.objects.tracked_object import (
    HEIGHT,
    LEAST_SIZE,
    MANOEUVRING,
    STATES,
    STEADY,
    STILL,
    VELOCITY,
    WIDTH,
    Estimate,
    TrackedObject,
    vehicle_length,
)
from ocsort_ros.world.range.measurement import LEFT, RIGHT
from ocsort_ros.world.range.size_priors import PERSON

_LONGEST_SWITCH: Final = 0.8  # s, so that the chances of a long step add up to less than one
_UNLIKELY: Final = 0.05  # the weight of a mode that a 95% region would leave out
_TRIANGULATED_SECONDS: Final = 3.0  # for which two cameras' views fix an object's size
_TREND_SECONDS: Final = 0.5
_AGILITY_SECONDS: Final = 3.0  # over which the share of manoeuvres is averaged
_CALM: Final = 0.04  # that share, in a calm place
_AGILE: Final = 0.14  # and in an agile one
_SAME_DIRECTION: Final = 0.9999  # a cosine

_EYE: Final = np.eye(STATES)
_KEEPS: Final = np.array([np.diag([1.0] * VELOCITY + [0] * 3), _EYE, _EYE])  # a step of no time
_TRAVELS: Final = np.eye(STATES, k=VELOCITY) * np.array([0, 1, 1])[:, None, None]  # per second


class FilterBank:
    """The filters of all objects, whose matrices are worked on together.

    Attributes:
        objects: In the order of their rows.
        states: (N, 8), each the mean over its modes.
        covariances: (N, 8, 8), likewise.
        up: The direction in which objects stand.
        is_fixed: Whether their frame stands still, and is not a camera's own.
    """

    def __init__(self, constants: DynamicsConstants) -> None:
        self.constants = constants
        self.objects: list[TrackedObject] = []
        self.states: Floats = np.zeros((0, STATES))
        self.covariances: Floats = np.zeros((0, STATES, STATES))
        self.up: Vector = 0.0, 0.0, 1.0
        self.is_fixed = True
        self._mode_states: Floats = np.zeros((0, 3, STATES))
        self._mode_covariances: Floats = np.zeros((0, 3, STATES, STATES))
        self._manoeuvres = _CALM
        self._basis_up = self.up
        self._basis = _noise_basis(self.up)

    def agility(self) -> float:
        """Return from 0 if the objects have lately kept their velocities, to 1 if they have not."""
        return ramp(self._manoeuvres, _CALM, _AGILE)

    def learn_agility(self, objects: list[TrackedObject], seconds: float) -> None:
        """Take note of how much some objects manoeuvre, some seconds after the last note."""
        if objects:
            share = sum([each.mode_weights[MANOEUVRING] for each in objects]) / len(objects)
            self._manoeuvres += min(seconds / _AGILITY_SECONDS, 1.0) * (share - self._manoeuvres)

    def start(self, objects: list[TrackedObject], covariances: Floats) -> None:
        """Give new filters to objects whose estimates have some covariances, and no velocity."""
        states, noise = [], []
        for each in objects:
            estimate = each.estimate
            states.append(
                [[*estimate.position, estimate.height, estimate.width, *estimate.velocity]] * 3
            )
            vertical = self._vertical_share(each)
            noise.append(
                [[0, 0, speed, 0, 0, speed * vertical, 0, 0] for speed in self._first_speeds(each)]
            )
            if each.row < len(self.objects) and self.objects[each.row] is each:
                continue
            each.row = len(self.objects)
            self.objects.append(each)
        rows = [each.row for each in objects]
        self._mode_states = _lengthened(self._mode_states, len(self.objects))
        self._mode_covariances = _lengthened(self._mode_covariances, len(self.objects))
        self._mode_states[rows] = states
        self._mode_covariances[rows] = covariances[:, None] + self._as_matrices(np.array(noise))
        self.combine()

    def drop_deleted(self) -> None:
        """Remove the objects that are marked so, and those that absurd input has ruined."""
        kept = [each for each in self.objects if each.estimate.is_sound and not each.is_deleted]
        if len(kept) == len(self.objects):
            return
        rows = [each.row for each in kept]
        self.states, self.covariances = self.states[rows], self.covariances[rows]
        self._mode_states = self._mode_states[rows]
        self._mode_covariances = self._mode_covariances[rows]
        for each in self.objects:
            each.is_deleted = each.is_deleted or not each.estimate.is_sound
        for row, each in enumerate(kept):
            each.row = row
        self.objects = kept

    def predict(self, seconds: float, height_noise: float, width_noise: float) -> None:
        """Let time pass, given the deviations of the detectors' heights and widths in sizes."""
        shares: list[float] = []
        noise: list[float] = []
        scales: list[float] = []
        for each in self.objects:
            shares += self._switch(each, min(seconds, _LONGEST_SWITCH))
            noise += self._process_noise(each, seconds, height_noise, width_noise)
            scales += self._scale_drift(each, seconds)
            change = minus(each.estimate.velocity, each.trend)
            each.trend = moved(each.trend, change, min(seconds / _TREND_SECONDS, 1.0))
        states, covariances = self._blend(np.array(shares).reshape(-1, 3, 3))
        step, scale = _KEEPS + seconds * _TRAVELS, np.array(scales).reshape(-1, 1, STATES, 1)
        self._mode_states = (step @ states[..., None])[..., 0]
        self._mode_covariances = step @ covariances @ step.transpose(0, 2, 1)
        self._mode_covariances += self._as_matrices(np.array(noise))
        self._mode_covariances += scale * scale.swapaxes(2, 3)
        self.combine()

    def correct(self, matrices: Floats, vectors: Floats) -> None:
        """Take in (N, 8, 8) and (N, 8) information about `states`, and weigh the modes by it."""
        matrices, vectors = matrices[:, None], vectors[:, None]
        apart = self._mode_states - self.states[:, None]
        own = vectors - (matrices @ apart[..., None])[..., 0]
        gain = _EYE + self._mode_covariances @ matrices
        after = np.linalg.solve(gain, self._mode_covariances)
        moves = (after @ own[..., None])[..., 0]
        fits = ((vectors + own) * apart + own * moves).sum(axis=2) - np.linalg.slogdet(gain)[1]
        for each, doubled in zip(self.objects, fits.tolist(), strict=True):
            logs = [
                math.log(each.mode_weights[mode] + TINY) + doubled[mode] / 2 for mode in range(3)
            ]
            best = max(logs)
            each.mode_weights = _normalised([math.exp(log - best) for log in logs])
        self._mode_states += moves
        sizes = self._mode_states[..., HEIGHT:VELOCITY]
        np.maximum(sizes, LEAST_SIZE, out=sizes)
        self._mode_covariances = (after + after.swapaxes(2, 3)) / 2

    def combine(self) -> None:
        """Apply the objects' shifts, and set their estimates from their modes."""
        weights: list[float] = []
        for each in self.objects:
            weights += each.mode_weights
            if each.shift is not None:
                self._mode_states[each.row] += each.shift
                each.shift = None
        states, covariances = self._blend(np.array(weights).reshape(-1, 1, 3))
        self.states, self.covariances = states[:, 0], covariances[:, 0]
        variances = self.covariances[:, :3, :3].trace(0, 1, 2).tolist()
        for each, state in zip(self.objects, self.states.tolist(), strict=True):
            each.estimate = Estimate(state, variances[each.row])

    def likely(self) -> tuple[Floats, Floats]:
        """Return the states and covariances without the modes that a 95% region would leave out."""
        weights: list[float] = []
        for each in self.objects:
            weights += _normalised([max(weight - _UNLIKELY, 0.0) for weight in each.mode_weights])
        states, covariances = self._blend(np.array(weights).reshape(-1, 1, 3))
        return states[:, 0], covariances[:, 0]

    def carry(self, objects: list[TrackedObject], motion: Floats) -> None:
        """Carry some objects along with a rigid 3x4 motion."""
        turn, shift, rows = motion[:, :3], motion[:, 3], [each.row for each in objects]
        matrix, offset = _EYE.copy(), np.zeros(STATES)
        matrix[:3, :3] = matrix[VELOCITY:, VELOCITY:] = turn
        offset[:3] = shift
        self._mode_states[rows] = self._mode_states[rows] @ matrix.T + offset
        self._mode_covariances[rows] = matrix @ self._mode_covariances[rows] @ matrix.T
        for each in objects:
            each.trend = tuple((turn @ each.trend).tolist())
            each.viewed_from = tuple((turn @ each.viewed_from + shift).tolist())
        self.combine()

    def _first_speeds(self, each: TrackedObject) -> list[float]:
        """Return the variance of a new object's velocity, by mode."""
        constants, position = self.constants, each.estimate.position
        steady, fast = constants.walking_speed, 1.5 * constants.walking_speed
        if each.latest.prior is not PERSON:
            steady, fast = fast, constants.other_speed
        more = constants.vehicle_speed * vehicle_length(each.centre_offset)
        ego = 0.0 if self.is_fixed else constants.ego_speed**2 * dot(position, position)
        return [0.0, (steady + more) ** 2 + ego, (fast + more) ** 2 + ego]

    def _switch(self, each: TrackedObject, seconds: float) -> list[float]:
        """Let an object switch modes. Return each old mode's share in each new one.

        What is hidden keeps to what it was doing when it was last seen.
        """
        constants, velocity = self.constants, each.estimate.velocity
        still, steady, manoeuvring = each.mode_weights
        slowness = math.exp(-dot(velocity, velocity) / (2 * constants.stopping_speed**2))
        starting = swerving = constants.start_rate * seconds
        settling = constants.end_rate * seconds / 2
        stopping = settling * slowness
        if each.is_hidden:
            starting = stopping = 0.0
            still, steady, manoeuvring = (
                (still, 0.0, 0.0) if still > 0.5 else (0.0, steady, manoeuvring)
            )
        flows = [
            [still * (1 - starting) + TINY, 0.0, manoeuvring * stopping],
            [0.0, steady * (1 - swerving) + TINY, manoeuvring * settling],
            [still * starting, steady * swerving, manoeuvring * (1 - stopping - settling) + TINY],
        ]
        each.mode_weights = _normalised([sum(flow) for flow in flows])
        return (
            _normalised(flows[STILL]) + _normalised(flows[STEADY]) + _normalised(flows[MANOEUVRING])
        )

    def _process_noise(
        self, each: TrackedObject, seconds: float, height_noise: float, width_noise: float
    ) -> list[float]:
        """Return what each mode's covariance gains, as `_as_matrices` takes it."""
        constants, estimate, agility = self.constants, each.estimate, self.agility()
        length, vertical = vehicle_length(each.centre_offset), self._vertical_share(each)
        height = constants.height_change * height_noise
        width = constants.width_change * width_noise
        if each.latest.signs[LEFT] or each.latest.signs[RIGHT]:
            width += constants.turning * length
        sizes = [seconds * (height * estimate.height) ** 2, seconds * (width * estimate.width) ** 2]
        sway = (constants.hidden_sway if each.is_hidden else constants.sway) * seconds
        numbers = [sway, 0.0, 0.0, sway * vertical, 0.0, 0.0, *sizes]

        vehicle = constants.vehicle_drift * length * length
        ego = (
            0.0
            if self.is_fixed
            else constants.ego_drift * dot(estimate.position, estimate.position)
        )
        steady = constants.steady_drift + constants.agile_steady_drift * agility + vehicle / 10
        fast = constants.manoeuvre_drift + constants.agile_manoeuvre_drift * agility + vehicle
        for drift in (steady + ego, fast + ego):
            speed = drift * seconds
            place, both = speed * seconds * seconds / 3, speed * seconds / 2
            numbers += [place, both, speed, place * vertical, both * vertical, speed * vertical]
            numbers += sizes
        return numbers

    def _scale_drift(self, each: TrackedObject, seconds: float) -> list[float]:
        """Return the deviation by which an object may have become further off and larger."""
        if each.is_hidden or each.cameras_since(each.seen_at - _TRIANGULATED_SECONDS) != 1:
            return [0.0] * STATES
        estimate, share = each.estimate, self.constants.scale_drift * math.sqrt(seconds)
        x, y, z = minus(estimate.position, each.viewed_from)
        sizes = [share * estimate.height, share * estimate.width]
        return [share * x, share * y, share * z, *sizes, 0.0, 0.0, 0.0]

    def _vertical_share(self, each: TrackedObject) -> float:
        """What only the floor has ranged stays on it."""
        return self.constants.vertical_share if each.sensed_at < each.born_at else 1.0

    def _as_matrices(self, numbers: Floats) -> Floats:
        """Return (N, 3, 8, 8) covariances, from eight numbers for each object and mode.

        Three are for motion along the floor: the place's variance, its covariance with the speed,
        and the speed's variance. Three are for motion upwards, and two for the height and width.
        """
        if dot(self.up, self._basis_up) < _SAME_DIRECTION:
            self._basis, self._basis_up = _noise_basis(self.up), self.up
        return numbers.reshape(-1, 8).dot(self._basis).reshape(-1, 3, STATES, STATES)

    def _blend(self, shares: Floats) -> tuple[Floats, Floats]:
        """Return the means and covariances of (N, K, 3) mixtures of the modes."""
        origin = self._mode_states[:, :1]  # far from the world's, squares would lose centimetres
        apart = self._mode_states - origin
        moments = self._mode_covariances + apart[..., None] * apart[..., None, :]
        means = shares @ apart
        moments = (shares @ moments.reshape(-1, 3, STATES * STATES)).reshape(*means.shape, STATES)
        return origin + means, moments - means[..., None] * means[..., None, :]


def _noise_basis(up: Vector) -> Floats:
    """Return the eight matrices of `FilterBank._as_matrices`, each as a row."""
    basis, upwards = np.zeros((8, STATES, STATES)), np.outer(up, up)
    for first, shape in ((0, np.eye(3) - upwards), (3, upwards)):
        basis[first, :3, :3] = shape
        basis[first + 1, :3, VELOCITY:] = basis[first + 1, VELOCITY:, :3] = shape
        basis[first + 2, VELOCITY:, VELOCITY:] = shape
    basis[6, HEIGHT, HEIGHT] = basis[7, WIDTH, WIDTH] = 1
    return basis.reshape(8, -1)


def _normalised(weights: list[float]) -> list[float]:
    total = weights[0] + weights[1] + weights[2] + TINY
    return [weights[0] / total, weights[1] / total, weights[2] / total]


def _lengthened(array: Floats, rows: int) -> Floats:
    return np.concatenate([array, np.zeros((rows - len(array), *array.shape[1:]))])
