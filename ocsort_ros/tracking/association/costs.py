"""Cost terms of the first stage, beside OCM. Each adds to the pairs' affinities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import to_corners
from ocsort_ros.basics.overlap import iou, vertical_overlap
from ocsort_ros.tracking.association.matching import Matching, Pairs
from ocsort_ros.tracking.constants import LikelihoodConstants
from ocsort_ros.tracking.detections import CONFIDENCE, CORNERS, HEIGHT, MARGIN, TYPICAL_CONFIDENCE
from ocsort_ros.tracking.state import State

_HEIGHT_PENALTY = 0.55  # per unit of the logarithm of the heights' ratio
_LOW_SCORE_PENALTY = 0.07


@dataclass(frozen=True)
class Confidence:
    """Prefers a high score, and one near the track's usual score."""

    weight: float
    constants: LikelihoodConstants

    def __call__(self, state: State, matching: Matching, pairs: Pairs) -> None:
        """Rate pairs by their detections' confidences."""
        own, usual = pairs.found[CONFIDENCE], state.table.confidence[pairs.tracks]
        pairs.affinities += (
            self.weight * self.constants.confidence_bonus * (own - TYPICAL_CONFIDENCE)
        )
        pairs.affinities -= self.weight * self.constants.confidence_cost * np.abs(usual - own)


@dataclass(frozen=True)
class Height:
    """Heights and vertical places tell depth, and change little as an object turns or strides."""

    weight: float

    def __call__(self, state: State, matching: Matching, pairs: Pairs) -> None:
        """Rate pairs that are matched by overlap. The likelihood has its own term for this."""
        boxes = to_corners(pairs.expected), pairs.found[CORNERS]
        ratios = np.abs(np.log(pairs.expected[3] / pairs.found[HEIGHT]))
        apart = iou(*boxes) * (1 - vertical_overlap(*boxes))
        pairs.affinities -= self.weight * (apart + _HEIGHT_PENALTY * ratios)


def low_score(state: State, matching: Matching, pairs: Pairs) -> None:
    """Prefer the detections above the threshold."""
    pairs.affinities -= _LOW_SCORE_PENALTY * (pairs.found[MARGIN] <= 0)
