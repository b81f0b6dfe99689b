"""Cost terms of the first stage, beside OCM. Each returns what a pair's affinity gains."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.overlap import vertical_overlap
from ocsort_ros.tracking.association.matching import Pairs
from ocsort_ros.tracking.constants import AffinityConstants
from ocsort_ros.tracking.detections import (
    CONFIDENCE,
    CONFIDENCE_AT_THRESHOLD,
    CORNERS,
    HEIGHT,
    TYPICAL_CONFIDENCE,
)
from ocsort_ros.tracking.lifecycle.track_score import PROOF
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import OCCLUDED, TENTATIVE

_HEIGHT_PENALTY = 0.55  # times height_weight, per unit of the logarithm of the heights' ratio
_MOST_UNSEEN_PENALTY = 0.6  # so that a good overlap finds a track for as long as it is kept
_OCCLUDED_PENALTY = 0.6


@dataclass(frozen=True)
class Recency:
    """Prefers confirmed, recently seen tracks."""

    constants: AffinityConstants

    def __call__(self, state: State, pairs: Pairs, expected: Floats, found: Floats) -> Floats:
        """Rate pairs by their tracks alone."""
        table, clock, constants = state.table, state.clock, self.constants
        unseen = np.maximum(clock.now - max(clock.step, clock.detector_period) - table.seen_at, 0.0)
        penalties = np.minimum(constants.unseen_penalty * unseen, _MOST_UNSEEN_PENALTY)
        penalties[table.status == TENTATIVE] = constants.tentative_penalty
        penalties[table.status == OCCLUDED] = _OCCLUDED_PENALTY
        return constants.slack - penalties[pairs.tracks]


@dataclass(frozen=True)
class LowScore:
    """Prefers detections above the threshold."""

    penalty: float

    def __call__(self, state: State, pairs: Pairs, expected: Floats, found: Floats) -> Floats:
        """Rate pairs by their detections alone."""
        return -self.penalty * (found[CONFIDENCE] <= CONFIDENCE_AT_THRESHOLD)


@dataclass(frozen=True)
class Height:
    """Heights and vertical places tell depth, and change little as an object turns or strides."""

    weight: float

    def __call__(self, state: State, pairs: Pairs, expected: Floats, found: Floats) -> Floats:
        """Rate pairs by how far these differ, as far as the detector's heights can be trusted."""
        overlaps, ratios = pairs.overlaps, (expected[3] - expected[1]) / found[HEIGHT]
        apart = np.abs(overlaps - overlaps * vertical_overlap(expected, found[CORNERS]))
        mismatch = apart + _HEIGHT_PENALTY * np.abs(np.log(ratios))
        return -state.noise.trust * self.weight * mismatch


@dataclass(frozen=True)
class Confidence:
    """Prefers a high score, and a steady one."""

    weight: float
    constants: AffinityConstants

    def __call__(self, state: State, pairs: Pairs, expected: Floats, found: Floats) -> Floats:
        """Rate pairs by how high the detection's confidence is, and how near the track's usual."""
        table, own = state.table, found[CONFIDENCE]
        usual, proven = table.confidence[pairs.tracks], table.track_score[pairs.tracks] >= PROOF
        hoped = np.minimum(usual + self.constants.headroom * proven, TYPICAL_CONFIDENCE)
        return self.weight * (self.constants.confidence_bonus * (own - hoped) - np.abs(usual - own))
