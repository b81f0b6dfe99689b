"""Keeping classes apart, while forgiving a detector whose label flickers."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.tracking.association.matching import Matching, Step
from ocsort_ros.tracking.state import State

_MAX_LEAD: Final = 10  # votes; so many frames with a new label always change a track's class
_FLICKER_OVERLAP: Final = 0.5  # the least at which a box with another label is the same object
_FLICKER_PENALTY: Final = 0.2  # so that of two boxes on one object, the one with its label wins
_NO_GROUP: Final = -1


class ClassGroups:
    """The classes that a detector confuses, as `tracker.class_groups` spells them."""

    def __init__(self, groups: str) -> None:
        self._numbers: dict[str, int] = {}
        for number, group in enumerate(groups.split(";")):
            for name in group.split(","):
                self._numbers[name.strip().lower()] = number

    def penalty(self, ours: object, theirs: object, overlap: float) -> float:
        """Return what their labels cost two boxes that overlap so: nothing, a little, or all."""
        if ours is None or theirs is None or ours == theirs:
            return 0.0
        group = self._numbers.get(str(ours).lower(), _NO_GROUP)
        if group != self._numbers.get(str(theirs).lower(), _NO_GROUP):
            return math.inf
        return _FLICKER_PENALTY if group != _NO_GROUP or overlap >= _FLICKER_OVERLAP else math.inf

    def allows(self, ours: object, theirs: object, overlap: float) -> bool:
        """Tell whether two boxes with these labels, which overlap so, can be of one object."""
        return self.penalty(ours, theirs, overlap) < math.inf


class ClassVote(Step):
    """Gives each track the class of most of its detections, by Boyer and Moore's running vote."""

    def run(self, state: State, matching: Matching) -> None:
        """Count the label of each track's detection."""
        if not matching.has_labels:
            return
        for track in state.tracks:
            if track.detection is None:
                continue
            label = track.detection.label
            if label == track.label:
                track.label_lead = min(track.label_lead + 1, _MAX_LEAD)
            elif label is not None and track.label_lead > 0:
                track.label_lead -= 1
            elif label is not None:
                track.label = label
                track.label_lead = 1
