"""The cost terms that read only a pair's boxes, scores and classes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Final

from ocsort_ros.tracking.association.matching import CostTerm, Matching, Pair
from ocsort_ros.tracking.box import Box, iou, log_ratio, vertical_overlap
from ocsort_ros.tracking.constants import LikelihoodConstants
from ocsort_ros.tracking.detections import TYPICAL_CONFIDENCE
from ocsort_ros.tracking.lifecycle.classes import ClassGroups
from ocsort_ros.tracking.state import State

_HEIGHT_PENALTY: Final = 0.55  # per unit of the logarithm of the heights' ratio
_LOW_SCORE_PENALTY: Final = 0.07


class ConfidenceCost(CostTerm):
    """Prefers a high score, and one near the track's usual score."""

    def __init__(self, weight: float, constants: LikelihoodConstants) -> None:
        self.bonus = weight * constants.confidence_bonus
        self.cost = weight * constants.confidence_cost

    def rate(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Rate pairs by their detections' confidences."""
        for pair in pairs:
            confidence = pair.detection.confidence
            pair.affinity += self.bonus * (confidence - TYPICAL_CONFIDENCE)
            pair.affinity -= self.cost * abs(pair.track.confidence - confidence)


class HeightCost(CostTerm):
    """Heights and vertical places tell depth, and change little as an object turns or strides."""

    def __init__(self, weight: float) -> None:
        self.weight = weight

    def rate(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Rate pairs that are matched by overlap. The likelihood has its own term for this."""
        for pair in pairs:
            ours, theirs = pair.expected, pair.detection.box
            apart = iou(ours, theirs) * (1 - vertical_overlap(ours, theirs))
            unlike = _HEIGHT_PENALTY * log_ratio(ours.height, theirs.height)
            pair.affinity -= self.weight * (apart + unlike)


class LowScoreCost(CostTerm):
    """Prefers the detections above the threshold."""

    def rate(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Lower the affinities of the others."""
        for pair in pairs:
            if pair.detection.margin <= 0:
                pair.affinity -= _LOW_SCORE_PENALTY


class ClassGate(CostTerm):
    """Keeps classes apart. `measure` is the one that `tracker.overlap` names."""

    def __init__(self, groups: ClassGroups, measure: Callable[[Box, Box], float]) -> None:
        self.groups = groups
        self.measure = measure

    def rate(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Rule out the pairs of other classes, and penalise those whose label may flicker."""
        if not matching.has_labels:
            return
        for pair in pairs:
            ours, theirs = pair.track.label, pair.detection.label
            if ours != theirs:
                overlap = self.measure(pair.expected, pair.detection.box)
                penalty = self.groups.penalty(ours, theirs, overlap)
                pair.affinity -= min(penalty, 1.0)
                if math.isinf(penalty):
                    pair.is_allowed = False
