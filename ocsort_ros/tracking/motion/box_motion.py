"""Camera motion from the boxes alone: what most tracks agree on is the camera's doing.

It is measured from the tracks' predictions, so a crowd that walks steadily one way gives none. For
the same reason a lasting motion passes into the velocities, which stay the picture's.

It is only a guess, so it moves the filters and not the last observed boxes. If the camera did not
move after all, OCR still finds a hidden object where it was.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Mask, any_of
from ocsort_ros.tracking.association.matching import Matching, Stage
from ocsort_ros.tracking.constants import CameraConstants
from ocsort_ros.tracking.detections import CENTRE, EXTENTS
from ocsort_ros.tracking.motion import kalman, registration
from ocsort_ros.tracking.motion.filter import BoxFilter
from ocsort_ros.tracking.state import State

_QUORUM = 3  # tracks, for a small shift
_ASTRAY = 0.12  # box sizes, by which a match lies off its track
_DEVIATION = 0.1  # of an innovation, in box sizes, at a scatter of 1


@dataclass(frozen=True)
class BoxMotion:
    """Wraps the first stage of matching, and runs it again if the camera has moved far."""

    stage: Stage
    filter: BoxFilter
    constants: CameraConstants

    def match(self, state: State, matching: Matching) -> None:
        """Match, and follow whatever motion of the camera a warp has left over."""
        self.stage.match(state, matching)
        possible = min(np.count_nonzero(matching.fresh), matching.shape[1])
        if possible < 2:
            return
        followed = matching.fresh & (matching.matches >= 0)
        astray = np.count_nonzero(followed & (matching.misfits < _ASTRAY)) <= possible / 2
        predicted = self.filter.model.decode(state.table.filter[kalman.VALUE])
        if astray and self._follow_jump(state, matching, predicted):
            matching.clear()
            self.stage.match(state, matching)
        else:
            self._follow_shift(state, matching, predicted, followed)

    def _follow_jump(self, state: State, matching: Matching, predicted: Floats) -> bool:
        """Follow a pan, zoom or roll that has thrown most tracks off, and tell if there was one."""
        found = matching.detections.data[EXTENTS]
        if (motion := registration.register(predicted[:, matching.fresh], found)) is None:
            return False
        # A track that has its match, and would lose it, moves with the camera or by itself.
        moved = motion.apply(predicted)
        follows = (matching.matches < 0) | registration.explained(moved, found)
        zoom = np.where(follows, abs(motion.factor), 1.0)
        self._displace(state, (moved[:2] - predicted[:2]) * follows, zoom)
        return True

    def _follow_shift(
        self, state: State, matching: Matching, predicted: Floats, followed: Mask
    ) -> None:
        """Follow the robust mean offset of the whole boxes."""
        voters = (followed > (matching.partial[0] | matching.partial[1])).nonzero()[0]
        count, constants = len(voters), self.constants
        if count < _QUORUM:
            return
        ours = predicted.take(voters, 1)
        offsets = matching.detections.data[CENTRE].take(matching.matches[voters], 1) - ours[:2]
        sizes = ours[2:]
        squares = (offsets / sizes) ** 2
        distances = squares[0] + squares[1]
        variance = (_DEVIATION * state.noise.scatter.item(0)) ** 2
        if any_of(state.table.stationary[voters] & (distances < constants.in_place * variance)):
            return  # whatever the others do, the camera is still
        areas = sizes[0] * sizes[1]
        weights = 1 / (areas * (variance + distances))
        shift = offsets.dot(weights) * (count / (count + constants.caution) / weights.sum())
        length = math.hypot(*shift.tolist()) / math.sqrt(areas.sum() / count)
        if length > constants.least_shift:
            self._displace(state, shift[:, None], None)

    def _displace(self, state: State, offsets: Floats, zoom: Floats | None) -> None:
        period = max(state.cadence.period, state.clock.step)
        # A young track knows little of its velocity, and takes the motion for its own at once.
        share = np.maximum(1 / state.table.hits, min(period / self.constants.settling_seconds, 1.0))
        self.filter.displace(state, offsets, offsets * (share / period), zoom)
