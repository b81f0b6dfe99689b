"""Each track's position in metres, where its detections have one, and what that says of a match.

The positions may come from depth, a floor or the detector, and their accuracy is not known. So
each track has an alpha-beta filter that learns its own error.
"""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.association.matching import ODDS_PER_IOU, CostTerm, Matching, Pair, Step
from ocsort_ros.tracking.constants import PositionConstants
from ocsort_ros.tracking.detections import Vector
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import LOST, MetricState

_FIRST_ERROR: Final = 0.5  # metres
_POSITION_SECONDS: Final = 0.15  # in which the filter takes in an offset
_VELOCITY_SECONDS: Final = 0.6  # and likewise its velocity and its error
_OUTLIER: Final = 3.0  # times the error, at which an offset is clipped
_ZERO = (0.0, 0.0, 0.0)


def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """Return one vector plus a multiple of another."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


def dot(a: Vector, b: Vector) -> float:
    """Return the scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def squared_misfit(
    before: MetricState, point: Vector, seconds: float, constants: PositionConstants
) -> float:
    """Return how far a point lies from where a track may be after so long, in deviations squared.

    An object may have gone on, stopped, or anything in between.
    """
    path = plus(_ZERO, seconds, before.velocity)
    offset = plus(point, -1.0, before.position)
    covered = min(max(dot(offset, path) / (dot(path, path) + TINY), 0.0), 1.0)
    offset = plus(offset, -covered, path)
    deviation = path_deviation(before, seconds, constants)
    return dot(offset, offset) / (deviation * deviation)


def path_deviation(before: MetricState, seconds: float, constants: PositionConstants) -> float:
    """Return by how many metres a track may have left its path: more, the longer and faster."""
    deviation = constants.least_deviation + constants.error_weight * before.error
    distance = seconds * math.sqrt(dot(before.velocity, before.velocity))
    return deviation + constants.swerve * distance + constants.wander * seconds * seconds


class PositionCost(CostTerm):
    """Prefers a detection that lies where its track may be. A wild one ends no track in sight."""

    def __init__(self, constants: PositionConstants) -> None:
        self.constants = constants

    def rate(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Rate the pairs of which both have a position."""
        if not matching.has_positions:
            return
        for pair in pairs:
            before, point = pair.track.metric_state, pair.detection.position
            if before is None or point is None:
                continue
            cost = squared_misfit(before, point, state.clock.now - before.time, self.constants) / 2
            if pair.track.status < LOST:
                cost = min(cost, self.constants.most_cost)
            pair.affinity += (self.constants.match_bonus - cost) / ODDS_PER_IOU


class PositionFilter(Step):
    """Follows the positions."""

    def __init__(self, constants: PositionConstants) -> None:
        self.constants = constants

    def run(self, state: State, matching: Matching) -> None:
        """Take in the position of each seen track. After a gap, start afresh."""
        if not matching.has_positions:
            return
        now = state.clock.now
        for track in state.tracks:
            if track.detection is None or track.detection.position is None:
                continue
            before, point = track.metric_state, track.detection.position
            if before is None or now - before.time >= _VELOCITY_SECONDS:
                track.metric_state = MetricState(now, point, _ZERO, _FIRST_ERROR)
            else:
                track.metric_state = self._corrected(before, point, now)

    def _corrected(self, before: MetricState, point: Vector, now: float) -> MetricState:
        seconds = now - before.time
        predicted = plus(before.position, seconds, before.velocity)
        offset = plus(point, -1.0, predicted)
        distance = math.sqrt(dot(offset, offset))
        # Depth sometimes falls on what is in front of the object, or behind it.
        most = _OUTLIER * before.error + self.constants.least_deviation
        gain = min(seconds / _POSITION_SECONDS, 1.0) * min(most / (distance + TINY), 1.0)
        return MetricState(
            now,
            plus(predicted, gain, offset),
            plus(before.velocity, gain / _VELOCITY_SECONDS, offset),
            before.error + seconds / _VELOCITY_SECONDS * (min(distance, most) - before.error),
        )
