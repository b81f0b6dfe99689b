"""The spatio-temporal prior: what place, time and size say of whether a track was seen before."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.tracking.appearance.gallery import Identity
from ocsort_ros.tracking.association.likelihood import log_add_exp
from ocsort_ros.tracking.box import length, log_ratio
from ocsort_ros.tracking.constants import PositionConstants, SpatioTemporalConstants
from ocsort_ros.tracking.detections import Vector
from ocsort_ros.tracking.motion.positions import dot, plus, squared_misfit
from ocsort_ros.tracking.track import MetricState, Track

# The deviations of a stranger from anyone who has left.
_STRANGER_PLACE: Final = 3.0  # box sizes, or metres
_STRANGER_SIZE: Final = 0.5  # of the logarithm of the height
_PLACE_DIMENSIONS: Final = 1.5  # objects spread less down the picture than across it

_STANDING_SPEED: Final = 0.2  # m/s
_STANDING_PLACE: Final = 0.3  # metres, within which something that stands still is found again
_STANDING_SECONDS: Final = 60.0  # for which it is likely to stay


class SpatioTemporalPrior:
    """Judges who a track may be by all but its appearance."""

    def __init__(self, constants: SpatioTemporalConstants, in_metres: PositionConstants) -> None:
        self.constants = constants
        self.in_metres = in_metres

    def log_ratio(self, track: Track, candidate: Identity, seconds: float) -> float:
        """Return how much likelier a track's box and position are if it is a candidate.

        `seconds` is how long the candidate was away before the track came.
        """
        constants, ours, theirs = self.constants, track.latest.box, candidate.box
        if track.metric_state is not None and candidate.metric_state is not None:
            place = self._by_position(candidate.metric_state, track.metric_state.position, seconds)
        else:
            side = max(max(ours.width, ours.height), max(theirs.width, theirs.height))
            distance = length(theirs.x - ours.x, theirs.y - ours.y) / side
            deviation = length(constants.first_place, constants.place_drift * seconds)
            place = self._near_or_anywhere(distance, deviation, _STRANGER_PLACE, _PLACE_DIMENSIONS)
        growth = log_ratio(theirs.height, ours.height)
        deviation = length(constants.first_size, constants.size_drift * seconds)
        return place + self._near_or_anywhere(growth, deviation, _STRANGER_SIZE, 1.0)

    def _near_or_anywhere(
        self, error: float, deviation: float, of_stranger: float, dimensions: float
    ) -> float:
        """Compare a Gaussian with a stranger's wider one. Some returners fit only the latter."""
        narrowness, anywhere = length(1.0, of_stranger / deviation), self.constants.anywhere
        misfit = error / deviation
        near = math.pow(narrowness, dimensions) * math.exp(-misfit * misfit / 2)
        return math.log(anywhere + (1 - anywhere) * near)

    def _by_position(self, before: MetricState, point: Vector, seconds: float) -> float:
        """Rule out those who cannot have got here, and favour those who stood on this spot."""
        moved = -squared_misfit(before, point, seconds, self.in_metres) / 2
        offset = plus(point, -1.0, before.position)
        stayed = 2 * math.log(_STRANGER_PLACE / _STANDING_PLACE) - seconds / _STANDING_SECONDS
        stayed -= dot(offset, offset) / (2 * _STANDING_PLACE * _STANDING_PLACE)
        stayed -= dot(before.velocity, before.velocity) / (2 * _STANDING_SPEED * _STANDING_SPEED)
        return max(log_add_exp(moved, stayed), -self.in_metres.most_cost)
