"""Compares observations with objects: the residuals, the outliers, and what the rest tell.

Outliers are found by Baarda's data snooping. Each residual is compared with what all of the others
predict for it. The one that is likeliest to be an outlier is dropped, and so on until none is. That
is how a box is recognised of which furniture hides a part.
"""

from __future__ import annotations

import math
from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.limits import TINY
from ocsort_ros.world.geometry.vectors import Vector, dot, length, minus, moved, scaled
from ocsort_ros.world.objects.cameras import PLACE, SENSOR
from ocsort_ros.world.objects.scan import Observation
from ocsort_ros.world.objects.tracked_object import STATES, Estimate, vehicle_length
from ocsort_ros.world.range.ground_plane import unevenness
from ocsort_ros.world.range.measurement import BY_DETECTOR, LEFT, RIGHT
from ocsort_ros.world.range.size_priors import PERSON, SLENDER_ASPECT, UNNAMED

_CUT_SPAN: Final = 0.8  # sizes, over which the errors of truncated edges are spread
_STRAY_SPAN: Final = 1.5  # and those of stray ones
_MOST_DROPS: Final = 4
_ROOT_TAU: Final = 2.5066282746310002
_DROPPED: Final = 1e8  # a variance
_NOT_SLENDER: Final = 2.5  # times the chance that it is not of its kind, a box is of another shape

# The columns of `table_of`, after the derivatives by the state.
RESIDUAL: Final = STATES
VARIANCE: Final = STATES + 1
SHIFT: Final = STATES + 2
_PADDING: Final = [0.0] * VARIANCE + [1.0, 0.0]


class Residual:
    """By how much an estimate misses one constraint, in sizes, so that near and far compare.

    Attributes:
        value: Positive where the object reaches beyond an edge.
        variance: If the state were known.
        normal: How the position makes up for it.
        height: And the height.
        width: And the width.
        learned: The part of the variance that is its camera's noise.
        cut: The chance that it is far too high, as something hides the rest of the object.
        stray: The chance that it is far off to either side.
        error: By how much it was off, if it has been dropped as an outlier; else 0.
    """

    def __init__(
        self, value: float, variance: float, normal: Vector, height: float, width: float
    ) -> None:
        self.value = value
        self.variance = variance
        self.normal = normal
        self.height = height
        self.width = width
        self.learned = 0.0
        self.cut = 0.0
        self.stray = 0.0
        self.error = 0.0


class Innovation:
    """The residuals of one estimate.

    Attributes:
        row: Of the estimate's covariance.
        lag: The seconds by which they are older than the state.
        shift: The variance, in m², of an error of place that they share.
        log_likelihood: Once `snoop` has judged them.
    """

    def __init__(self, row: int, residuals: list[Residual], lag: float, shift: float) -> None:
        self.row = row
        self.residuals = residuals
        self.lag = lag
        self.shift = shift
        self.log_likelihood = 0.0

    def errors(self) -> list[float]:
        """Return each residual's `error`."""
        return [each.error for each in self.residuals]

    def drop(self, errors: list[float]) -> None:
        """Take the weight from outliers."""
        for at, each in enumerate(self.residuals):
            if errors[at]:
                each.variance += _DROPPED


def compare(seen: Observation, estimate: Estimate, centre_offset: float, row: int) -> Innovation:
    """Return the residuals of an observation's planes."""
    scan, constants, size = seen.scan, seen.scan.camera.constants.noise, estimate.size
    sight = seen.sight_of(estimate)
    square = dot(sight, sight) + TINY
    remoteness = square / (size * size)
    angular = 1 + constants.angular * constants.angular * remoteness
    residuals = []
    for plane in seen.planes:
        value, normal, height = (
            plane.residual(sight, estimate, centre_offset),
            plane.normal,
            plane.height,
        )
        learned = variance = plane.variance
        if plane.part == SENSOR:
            learned *= angular
            variance = learned
        else:
            variance += constants.pixels * constants.pixels * remoteness
        if plane.part != SENSOR and seen.seen.source != BY_DETECTOR:
            # The derivatives are those of the plane that the state predicts. The measured one
            # shares the residual's noise, which would draw every object towards the camera.
            normal = moved(normal, sight, value / square)
        if not seen.is_sensed:  # the centre offset is then a share of the height
            height += plane.offset * centre_offset / estimate.height
        residual = Residual(
            value / size, variance, scaled(normal, 1 / size), height / size, plane.width / size
        )
        residual.learned = learned
        residual.cut = plane.cut
        residual.stray = plane.stray
        residuals.append(residual)
    shift = scan.camera.noise[PLACE] * size * size * angular + constants.lag * abs(scan.lag) ** 3

    # What is left of a long object that is cut from the side has neither its height nor its front.
    lost = sum([max(residuals[side].value, 0.0) for side in (LEFT, RIGHT) if seen.seen.signs[side]])
    sliver = constants.sliver * vehicle_length(centre_offset) * lost
    for at, each in enumerate(residuals):
        if at != LEFT and at != RIGHT:
            each.variance += sliver * sliver
    return Innovation(row, residuals, scan.lag, shift)


def expectations(seen: Observation, estimate: Estimate) -> list[Residual]:
    """Return the residuals of what is known of a thing that stands on the floor, besides its box.

    Its base is on the floor, it is about as tall as others of its kind, and a person is about a
    third as wide. One camera without depth has no other way to tell a range.
    """
    scan, constants = seen.scan, seen.scan.camera.constants.floor
    height, width, unit = estimate.height, estimate.width, 1 / estimate.size
    prior = seen.seen.prior.for_aspect(width / height)

    distance = length(minus(estimate.position, scan.place))
    variance = unevenness(constants, scan.elevation_of(scan.place), distance) + TINY
    sunk = height / 2 - scan.elevation_of(estimate.position)
    base = Residual(sunk * unit, variance * unit * unit, scaled(scan.up, unit), -unit / 2, 0.0)

    variance = (prior.deviation**2 + constants.posture**2) * (prior.height * unit) ** 2
    stature = Residual((prior.height - height) * unit, variance, (0.0, 0.0, 0.0), unit, 0.0)
    stature.stray = 1 - prior.weight
    if prior is not PERSON and prior is not UNNAMED:
        return [base, stature]

    # It is the aspect that is expected, which shrinking the whole object does not mend.
    variance = (constants.slenderness * height * unit) ** 2
    lack = (SLENDER_ASPECT * height - width) * unit
    aspect = Residual(lack, variance, (0.0, 0.0, 0.0), -width / height * unit, unit)
    aspect.stray = _NOT_SLENDER * stature.stray
    return [base, stature, aspect]


def table_of(innovations: list[Innovation]) -> tuple[Floats, Floats]:
    """Return a (P, K, 11) table of residuals, and the (P, K, K) covariances of their noise."""
    count = max([len(each.residuals) for each in innovations])
    numbers: list[float] = []
    for innovation in innovations:
        back, shift = -innovation.lag, math.sqrt(innovation.shift)
        for each in innovation.residuals:
            x, y, z = each.normal
            numbers += [x, y, z, each.height, each.width, back * x, back * y, back * z]
            numbers += [each.value, each.variance, shift if each.learned else 0.0]
        numbers += _PADDING * (count - len(innovation.residuals))
    table = np.fromiter(numbers, float, len(numbers)).reshape(len(innovations), count, -1)
    shifts = table[..., :3] * table[..., SHIFT:]
    return table, shifts @ shifts.transpose(0, 2, 1) + np.eye(count) * table[..., VARIANCE:SHIFT]


def snoop(innovations: list[Innovation], covariances: Floats) -> None:
    """Set the innovations' log likelihoods and their outliers' errors, given the states' spread."""
    table, noise = table_of(innovations)
    derivatives, rows = table[..., :STATES], [each.row for each in innovations]
    spreads = derivatives @ covariances.take(rows, 0) @ derivatives.transpose(0, 2, 1) + noise
    precisions, determinants = (
        np.linalg.inv(spreads).tolist(),
        np.linalg.slogdet(spreads)[1].tolist(),
    )
    for at, each in enumerate(innovations):
        each.log_likelihood = _drop_outliers(each.residuals, precisions[at]) - determinants[at] / 2


def information_of(innovations: list[Innovation], count: int) -> Floats:
    """Return what innovations tell of so many states: (N, 8, 9), each a matrix and a vector."""
    table, noise = table_of(innovations)
    weighted = np.linalg.solve(noise, table[..., : RESIDUAL + 1])
    total = np.zeros((count, STATES, STATES + 1))
    np.add.at(
        total, [each.row for each in innovations], table[..., :STATES].swapaxes(1, 2) @ weighted
    )
    return total


def posterior(covariances: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Return how far information moves states with some covariances, and the covariances after."""
    gain = np.eye(STATES) + covariances @ information[..., :STATES]
    after: np.ndarray = np.linalg.solve(gain, covariances)
    return (after @ information[..., STATES:])[..., 0], after


def _drop_outliers(residuals: list[Residual], precision: list[list[float]]) -> float:
    """Return the log likelihood of residuals, but for its determinant, with outliers as such."""
    count, total = len(residuals), 0.0
    scaled_values = [0.0] * count
    for at, each in enumerate(residuals):
        row = precision[at]
        for other in range(count):
            scaled_values[at] += row[other] * residuals[other].value
        total += math.log((1 - each.cut) * (1 - each.stray) / _ROOT_TAU)
        total -= scaled_values[at] * each.value / 2
    for _ in range(_MOST_DROPS):
        worst, most = -1, 0.0
        for at, each in enumerate(residuals):
            gain = _outlier_odds(each, scaled_values[at], precision[at][at])
            if gain > most:
                worst, most = at, gain
        if worst < 0:
            break
        total += most
        column, pivot = precision[worst].copy(), precision[worst][worst]
        residuals[worst].error = scaled_values[worst] / pivot + TINY
        for at in range(count):
            row, share = precision[at], column[at] / pivot
            scaled_values[at] -= column[at] * residuals[worst].error
            for other in range(count):
                row[other] -= share * column[other]
    return total


def _outlier_odds(residual: Residual, scaled_value: float, precision: float) -> float:
    """Return the log odds that a residual is an outlier, given what the others predict for it."""
    if residual.error or not precision > TINY:
        return -math.inf
    deviations = scaled_value / math.sqrt(precision)
    if deviations * deviations < 4 and residual.cut < 0.1 and residual.stray < 0.1:
        return -math.inf
    beyond = 0.5 + 0.5 * math.tanh(0.85 * deviations)  # nearly the normal distribution's
    chance = residual.cut * beyond / math.sqrt(1 + _CUT_SPAN**2 * precision / math.tau)
    chance += residual.stray / math.sqrt(1 + _STRAY_SPAN**2 * precision / math.tau)
    if not chance > 0:
        return -math.inf
    fitting = (1 - residual.cut) * (1 - residual.stray)
    return math.log(chance / fitting) + deviations * deviations / 2
