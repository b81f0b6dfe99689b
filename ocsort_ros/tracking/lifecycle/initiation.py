"""Track initiation: which of the detections that no track took start one."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import MAX_TRACKS
from ocsort_ros.tracking.association.matching import Matching, Step
from ocsort_ros.tracking.box import coverage, iou, touching_pairs
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.detections import Detection
from ocsort_ros.tracking.lifecycle.classes import ClassGroups
from ocsort_ros.tracking.motion.estimator import Estimator
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Track

_BIRTHS_GAIN: Final = 0.02  # the share of the birth rate that comes from the latest frame
_TWINS: Final = 0.8  # the IoU above which two new boxes are one object


class Duplicates:
    """Tells a second box on one object.

    Attributes:
        max_overlap: `tracker.max_birth_overlap`.
        weak_cover: Of a weak box; covered more by a better one, it is a part of that.
        groups: None if classes are not kept apart.
    """

    def __init__(self, max_overlap: float, weak_cover: float, groups: ClassGroups | None) -> None:
        self.max_overlap = max_overlap
        self.weak_cover = weak_cover
        self.groups = groups

    def distinct(self, new: list[Detection], every: list[Detection]) -> list[Detection]:
        """Return some unmatched detections, less those that repeat another of the frame's."""
        if not new or self.max_overlap >= 1:
            return new
        is_distinct = [True] * len(new)
        ours, theirs = [each.given_box for each in new], [each.given_box for each in every]
        for row, column in touching_pairs(ours, theirs):
            if is_distinct[row] and self._repeats(new[row], every[column]):
                is_distinct[row] = False
        return [detection for row, detection in enumerate(new) if is_distinct[row]]

    def _repeats(self, new: Detection, other: Detection) -> bool:
        """Tell whether a box is a second one on the object of a matched or a better box."""
        is_matched = other.is_taken and not other.is_piece
        rank = math.inf if is_matched else other.score
        if rank < new.score or (rank == new.score and other.column >= new.column):
            return False
        overlap = iou(new.given_box, other.given_box)
        is_double = overlap > (self.max_overlap if is_matched else max(_TWINS, self.max_overlap))
        is_part = new.margin <= 0 and coverage(new.given_box, other.given_box) > self.weak_cover
        if not (is_double or is_part):
            return False
        return self.groups is None or self.groups.allows(new.label, other.label, overlap)


class Initiation(Step):
    """Starts tracks, and keeps count of how often strong detections do so.

    Attributes:
        estimator: Gives a new track its filter.
        duplicates: Keeps a second box on one object from starting a track.
        takes_weak: Whether detections under the threshold get a chance too.
        observes_first: Whether a track's first detection is an observation for ORU, OCM and OCR.
            In the papers it is not.
    """

    def __init__(
        self,
        estimator: Estimator,
        duplicates: Duplicates,
        takes_weak: bool,
        observes_first: bool,
        constants: LifecycleConstants,
    ) -> None:
        self.estimator = estimator
        self.duplicates = duplicates
        self.takes_weak = takes_weak
        self.observes_first = observes_first
        self.constants = constants

    def run(self, state: State, matching: Matching) -> None:
        """Start a track on each newcomer."""
        if self.takes_weak and state.is_adapting:  # a steady weak object can wait until then
            new = [detection for detection in matching.detections if not detection.is_taken]
        else:
            new = matching.unmatched()
        new = self.duplicates.distinct(new, matching.detections)
        if state.cadence.ran and state.clock.frame > 1:
            strong = len([detection for detection in new if detection.margin > 0])
            state.birth_rate += _BIRTHS_GAIN * (strong - state.birth_rate)
        if not new:
            return
        room = MAX_TRACKS - len(state.tracks)
        state.counts["refused_births"] += max(len(new) - room, 0)
        velocity = self.estimator.first_velocity(state)
        for detection in new[:room]:
            state.tracks.append(self._start(state, detection, velocity))

    def _start(self, state: State, detection: Detection, velocity: tuple[float, float]) -> Track:
        box_filter = self.estimator.model.initiate(detection.box)
        box_filter.x.rate, box_filter.y.rate = velocity
        state.counts["births"] += 1
        track = Track(detection, box_filter, state.clock.now)
        track.serial = state.counts["births"]
        track.observed_at = state.clock.now if self.observes_first else 0.0
        track.seen_frame = state.clock.frame
        track.seen_detector_frame = state.cadence.frame
        track.streak_start = state.cadence.frame
        track.miss_rate = self.constants.miss_gain  # as if it had just been missed once
        return track
