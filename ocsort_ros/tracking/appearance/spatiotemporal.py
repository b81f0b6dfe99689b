"""The spatio-temporal prior: what place, time and size say of whether a track was seen before."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.tracking.appearance.gallery import Identity
from ocsort_ros.tracking.association.likelihood import log_add_exp
from ocsort_ros.tracking.box import Box, length, log_ratio
from ocsort_ros.tracking.constants import PositionConstants, SpatioTemporalConstants
from ocsort_ros.tracking.detections import Vector
from ocsort_ros.tracking.motion.positions import dot, path_deviation, plus, squared_misfit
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

    def of_places(
        self, track: Track, entry: Box, candidates: list[Identity], absences: list[float]
    ) -> list[float]:
        """Return how much likelier a track's place is for each candidate than a stranger.

        Strangers appear where others have appeared. A returner appears near where it left, or else
        where others have left. So one-way traffic does not come back.

        Args:
            track: The newcomer.
            entry: The box in which it appeared.
            candidates: Who it may be.
            absences: For how many seconds each was away until then.
        """
        constants = self.constants
        by_entries = self._density(entry, [each.first_box for each in candidates])
        by_exits = self._density(entry, [each.box for each in candidates])
        ratios = []
        for at, candidate in enumerate(candidates):
            seconds = absences[at]
            if track.metric_state is not None and candidate.metric_state is not None:
                place = self._by_position(
                    candidate.metric_state, track.metric_state.position, seconds
                )
            else:
                deviation = length(constants.first_place, constants.place_drift * seconds)
                kept = _STRANGER_PLACE / length(_STRANGER_PLACE, deviation)  # to its own place
                near = kept * _nearness(entry, candidate.box, deviation) + (1 - kept) * by_exits
                place = math.log(self._or_anywhere(near, by_exits) / by_entries)
            ratios.append(place)
        return ratios

    def of_size(self, track: Track, candidate: Identity, seconds: float) -> float:
        """Return the like for its height, if the candidate was away for so long."""
        growth = log_ratio(candidate.box.height, track.latest.box.height)
        deviation = length(self.constants.first_size, self.constants.size_drift * seconds)
        return math.log(self._or_anywhere(_narrower(growth, deviation, _STRANGER_SIZE, 1.0), 1.0))

    def _or_anywhere(self, near: float, anywhere: float) -> float:
        """Mix the densities of the returners who keep to their place or size, and of the rest."""
        return (1 - self.constants.anywhere) * near + self.constants.anywhere * anywhere

    def _density(self, box: Box, others: list[Box]) -> float:
        """Return how much likelier than anywhere a box's place is, judged by some others'."""
        total = 0.0
        for other in others:
            total += _nearness(box, other, self.constants.gate_size)
        spread = self.constants.off_gate * len(others) + 1
        return (total + spread) / (len(others) + spread)

    def _by_position(self, before: MetricState, point: Vector, seconds: float) -> float:
        """Rule out those who cannot have got here, and favour those who went or stood here."""
        moved = -squared_misfit(before, point, seconds, self.in_metres) / 2
        deviation = path_deviation(before, seconds, self.in_metres)
        moved += math.log(length(1.0, _STRANGER_PLACE / deviation))
        offset = plus(point, -1.0, before.position)
        stayed = 2 * math.log(_STRANGER_PLACE / _STANDING_PLACE) - seconds / _STANDING_SECONDS
        stayed -= dot(offset, offset) / (2 * _STANDING_PLACE * _STANDING_PLACE)
        stayed -= dot(before.velocity, before.velocity) / (2 * _STANDING_SPEED * _STANDING_SPEED)
        return max(log_add_exp(moved, stayed), -self.in_metres.most_cost)


def _nearness(a: Box, b: Box, deviation: float) -> float:
    """Return how much likelier than anywhere a box is, if it strays so far from another."""
    side = max(max(a.width, a.height), max(b.width, b.height))
    distance = length(a.x - b.x, a.y - b.y) / side
    return _narrower(distance, deviation, _STRANGER_PLACE, _PLACE_DIMENSIONS)


def _narrower(error: float, deviation: float, of_stranger: float, dimensions: float) -> float:
    """Return the density of a Gaussian, over that of a stranger's wider one."""
    misfit = error / deviation
    return math.pow(length(1.0, of_stranger / deviation), dimensions) * math.exp(
        -misfit * misfit / 2
    )
