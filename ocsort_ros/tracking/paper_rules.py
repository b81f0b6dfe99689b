"""Association as in SORT, OC-SORT and Deep OC-SORT: `tracker.association` is `exhaustive`.

A pair gains its overlap, OCM's bonus and, in Deep OC-SORT, its weighted similarity. Every pair
takes part in the assignment, and matches that overlap too little are undone afterwards.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices
from ocsort_ros.basics.limits import MAX_PAIRS
from ocsort_ros.basics.neighbours import all_pairs
from ocsort_ros.tracking.appearance import Appearance
from ocsort_ros.tracking.assignment import contested
from ocsort_ros.tracking.association import Association, Pairs
from ocsort_ros.tracking.detections import CENTRE, SCORE
from ocsort_ros.tracking.direction import direction_agreement


class PaperAssociation(Association):
    """The papers' rules."""

    needs_scipy = True

    def _candidates(self, ours: Floats, theirs: Floats) -> tuple[Indices, Indices]:
        return all_pairs(ours, theirs)

    def _preferences(self, pairs: Pairs, found: Floats, anchors: Floats) -> Floats | float:
        if not self._config.direction_weight:
            return 0.0
        agreement = direction_agreement(self._table, anchors, pairs.tracks, found[CENTRE])
        return self._config.direction_weight * found[SCORE] * agreement

    def _contenders(self, pairs: Pairs, appearance: Appearance | None) -> Pairs:
        # The authors' shortcut: if the pairs that pass the gate are one to one, take just them.
        passing = pairs.only_allowed()
        if not contested(passing.tracks, passing.detections).any():
            pairs = passing
        if appearance:
            pairs.gains += appearance.bonuses(
                self._table, pairs.tracks, pairs.detections, pairs.gains
            )
        if len(self.matches) * len(self.spare) > MAX_PAIRS:  # only the pairs that touch are here
            pairs.gains = np.maximum(pairs.gains, TINY)
        else:
            pairs.gains += 1 - pairs.gains.min()  # so that as many are assigned as can be
        return pairs
