"""Association as in the robot preset: `tracker.association` is `gated`.

Only pairs with a positive gain take part, and confirmed, recently seen tracks are preferred.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.tracking.appearance import Appearance
from ocsort_ros.tracking.arrays import Floats, Indices
from ocsort_ros.tracking.association import Association, Pairs
from ocsort_ros.tracking.detections import CENTRE, CONFIDENCE
from ocsort_ros.tracking.direction import direction_agreement
from ocsort_ros.tracking.neighbours import all_pairs, touching_pairs

# Gains are in units of IoU.
_SLACK = 0.18  # the gain of a flawless pair that hardly overlaps
_TENTATIVE_PENALTY = 0.25
_UNSEEN_PENALTY = 0.22  # per second
_LEAST_GAIN = 1e-3


class RobotAssociation(Association):
    """The robot preset's rules."""

    def _candidates(self, ours: Floats, theirs: Floats) -> tuple[Indices, Indices]:
        return (touching_pairs if self._config.overlap == "iou" else all_pairs)(ours, theirs)

    def _preferences(self, pairs: Pairs, found: Floats, anchors: Floats) -> Floats:
        table, clock = self._table, self._clock
        doubts = _UNSEEN_PENALTY * (clock.now - clock.step - table.seen_at)
        doubts[table.id == 0] = _TENTATIVE_PENALTY
        gains = _SLACK - doubts[pairs.tracks]
        if self._config.direction_weight:
            agreement = direction_agreement(table, anchors, pairs.tracks, found[CENTRE])
            gains += self._config.direction_weight * found[CONFIDENCE] * agreement
        return gains

    def _contenders(self, pairs: Pairs, appearance: Appearance | None) -> Pairs:
        pairs.allowed &= pairs.gains > 0
        pairs = pairs.only_allowed()
        if appearance:  # its bonuses choose among the pairs, but rule none out
            bonuses = appearance.bonuses(self._table, pairs.tracks, pairs.detections, pairs.gains)
            pairs.gains = np.maximum(pairs.gains + bonuses, _LEAST_GAIN)
        return pairs
