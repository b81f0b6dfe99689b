"""What rules a pair out in every stage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.tracking.association.matching import Matching, Pairs
from ocsort_ros.tracking.lifecycle.classes import class_penalties
from ocsort_ros.tracking.state import State


@dataclass(frozen=True)
class ClassGate:
    """Keeps classes apart. `groups` is `tracker.class_groups`."""

    groups: str

    def __call__(self, state: State, matching: Matching, pairs: Pairs) -> None:
        """Rule out the pairs of other classes, and penalise those whose label may flicker."""
        if (labels := matching.detections.labels) is not None:
            ours, theirs = state.table.labels[pairs.tracks], labels[pairs.detections]
            penalties = class_penalties(ours, theirs, pairs.overlaps, self.groups)
            pairs.allowed &= np.isfinite(penalties)
            pairs.affinities -= np.minimum(penalties, 1.0)


def appearance_gate(state: State, matching: Matching, pairs: Pairs) -> None:
    """Rule out the pairs that would give a missing track to something that looks unlike it."""
    if matching.appearance:
        some = pairs.only_allowed()
        unlike = matching.appearance.strangers(
            state.table, some.tracks, some.detections, some.affinities, state.clock.frame
        )
        pairs.allowed[pairs.allowed.nonzero()[0][unlike]] = False
