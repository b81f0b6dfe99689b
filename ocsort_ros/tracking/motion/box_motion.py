"""Camera motion from the boxes alone: what most tracks agree on is the camera's doing.

It is measured from the tracks' predictions, so a crowd that walks steadily one way gives none. For
the same reason a lasting motion passes into the velocities, which stay the picture's.

It is only a guess, so it moves the filters and not the last observed boxes. If the camera did not
move after all, OCR still finds a hidden object where it was.
"""

from __future__ import annotations

import math
from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.limits import MAX_JUDGED_PAIRS, TINY
from ocsort_ros.tracking.association.matching import Matching, Step
from ocsort_ros.tracking.box import Box, centres_within, length, log_ratio
from ocsort_ros.tracking.constants import CameraConstants
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.motion.kalman import BoxFilter
from ocsort_ros.tracking.motion.registration import TOLERANCE, register
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Track

_QUORUM: Final = 3  # tracks, for a small shift
_IN_PLACE: Final = 0.12  # box sizes, within which a match lies where its track was expected
_DEVIATION: Final = 0.1  # of an innovation, in box sizes, at a scatter of 1


class BoxMotion(Step):
    """Wraps the first stage of matching, and runs it again if the camera has moved far."""

    def __init__(self, stage: Step, model: BoxModel, constants: CameraConstants) -> None:
        self.stage = stage
        self.model = model
        self.constants = constants

    def run(self, state: State, matching: Matching) -> None:
        """Match, and follow whatever motion of the camera a warp has left over."""
        self.stage.run(state, matching)
        recent = [track for track in state.tracks if track.was_just_seen]
        possible = min(len(recent), len(matching.detections))
        if possible < 2:
            return
        in_place = 0
        for track in recent:
            if track.detection is not None and track.misfit < _IN_PLACE:
                in_place += 1
        if 2 * in_place <= possible and self._follow_jump(state, matching, recent):
            for track in state.tracks:
                matching.undo(track)
            self.stage.run(state, matching)
        else:
            self._follow_shift(state, recent)

    def _follow_jump(self, state: State, matching: Matching, recent: list[Track]) -> bool:
        """Follow a pan, zoom or roll that has thrown most tracks off, and tell if there was one."""
        found = [detection.box for detection in matching.detections]
        motion = register(_as_rows([track.predicted for track in recent]), _as_rows(found))
        if motion is None:
            return False
        factor, shift = motion
        moved = [_moved(track.predicted, factor, shift) for track in state.tracks]
        explained = _explained(moved, found)
        for track, box in zip(state.tracks, moved, strict=True):
            # A track that has its match, and would lose it, moves with the camera or by itself.
            if track.detection is None or track.row in explained:
                x, y = box.x - track.predicted.x, box.y - track.predicted.y
                self._displace(state, track, x, y, abs(factor))
        return True

    def _follow_shift(self, state: State, recent: list[Track]) -> None:
        """Follow the robust mean offset of the whole boxes."""
        deviation = _DEVIATION * state.noise.scatter[0]
        variance = deviation * deviation
        voters = 0
        sum_x = sum_y = sum_weights = sum_areas = 0.0
        for track in recent:
            if track.detection is None or track.is_partial_across or track.is_partial_down:
                continue
            predicted = track.predicted
            box = track.detection.box
            x = _shared_shift(box.left - predicted.left, box.right - predicted.right)
            y = _shared_shift(box.top - predicted.top, box.bottom - predicted.bottom)
            across, down = x / predicted.width, y / predicted.height
            square = across * across + down * down
            if track.is_stationary and square < self.constants.in_place * variance:
                return  # whatever the others do, the camera is still
            area = predicted.width * predicted.height
            weight = 1 / (area * (variance + square))
            voters += 1
            sum_x += weight * x
            sum_y += weight * y
            sum_weights += weight
            sum_areas += area
        if voters < _QUORUM or not sum_weights > 0:
            return
        share = voters / (voters + self.constants.caution) / sum_weights
        x, y = share * sum_x, share * sum_y
        if length(x, y) / math.sqrt(sum_areas / voters) > self.constants.least_shift:
            for track in state.tracks:
                self._displace(state, track, x, y, 1.0)

    def _displace(self, state: State, track: Track, x: float, y: float, zoom: float) -> None:
        """Move a track by some pixels, and let a share of that pass into its velocity."""
        period = max(state.cadence.period, state.clock.step) + TINY
        # A young track knows little of its velocity, and takes the motion for its own at once.
        share = max(1.0 / track.hits, min(period / self.constants.settling_seconds, 1.0))
        self._move(track.filter, x, y, share / period, zoom)
        self._move(track.posterior, x, y, share / period, zoom)
        track.predicted = self.model.box(track.filter)

    def _move(self, box_filter: BoxFilter, x: float, y: float, rate: float, zoom: float) -> None:
        box_filter.x.value += x
        box_filter.y.value += y
        box_filter.x.rate += x * rate
        box_filter.y.rate += y * rate
        first_factor, second_factor = self.model.zoom_factors(zoom)
        box_filter.first.value *= first_factor
        box_filter.second.value *= second_factor


def _shared_shift(first: float, second: float) -> float:
    """Return how far both edges of a box have moved. One that moves alone is being uncovered."""
    if first * second <= 0:
        return 0.0
    return first if abs(first) < abs(second) else second


def _as_rows(boxes: list[Box]) -> Floats:
    return np.array([[box.x, box.y, box.width, box.height] for box in boxes]).T


def _moved(box: Box, factor: complex, shift: complex) -> Box:
    centre, zoom = factor * complex(box.x, box.y) + shift, abs(factor)
    return Box(centre.real, centre.imag, zoom * box.width, zoom * box.height)


def _explained(ours: list[Box], theirs: list[Box]) -> set[int]:
    """Return the indices of our boxes that have one of theirs in their place, of their size."""
    regions = [Box(a.x, a.y, 2 * TOLERANCE * a.width, 2 * TOLERANCE * a.height) for a in ours]
    return {
        row
        for row, column in centres_within(regions, theirs, MAX_JUDGED_PAIRS)
        if log_ratio(theirs[column].width, ours[row].width) < TOLERANCE
        and log_ratio(theirs[column].height, ours[row].height) < TOLERANCE
    }
