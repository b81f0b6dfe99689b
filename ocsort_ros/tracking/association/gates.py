"""What rules a pair out in every stage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import to_corners
from ocsort_ros.basics.overlap import MEASURES
from ocsort_ros.tracking.association.matching import Matching, Pairs
from ocsort_ros.tracking.detections import CORNERS
from ocsort_ros.tracking.lifecycle.classes import class_penalties
from ocsort_ros.tracking.state import State


@dataclass(frozen=True)
class ClassGate:
    """Keeps classes apart. Its attributes are `tracker.class_groups` and `tracker.overlap`."""

    groups: str
    measure: str

    def __call__(self, state: State, matching: Matching, pairs: Pairs) -> None:
        """Rule out the pairs of other classes, and penalise those whose label may flicker."""
        if (labels := matching.detections.labels) is None:
            return
        ours, theirs = state.table.labels[pairs.tracks], labels[pairs.detections]
        if len(unlike := (ours != theirs).nonzero()[0]):
            boxes = to_corners(pairs.expected[:, unlike]), pairs.found[CORNERS, unlike]
            overlaps = MEASURES[self.measure](*boxes)
            penalties = class_penalties(ours[unlike], theirs[unlike], overlaps, self.groups)
            pairs.allowed[unlike] &= np.isfinite(penalties)
            pairs.affinities[unlike] -= np.minimum(penalties, 1.0)
