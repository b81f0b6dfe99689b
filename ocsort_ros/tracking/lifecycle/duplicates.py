"""Telling a second box on one object."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels, Mask
from ocsort_ros.basics.neighbours import touching_pairs
from ocsort_ros.basics.overlap import coverage, iou
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.detections import CORNERS, MARGIN, SCORE
from ocsort_ros.tracking.lifecycle.classes import class_penalties

_TWINS = 0.8  # the IoU above which two new boxes are one object


@dataclass(frozen=True)
class Duplicates:
    """The check for duplicates.

    Attributes:
        max_overlap: `tracker.max_birth_overlap`.
        weak_cover: Of a weak box; covered more by a better one, it is a part of that.
        class_groups: `tracker.class_groups`, or None if classes are not kept apart.
    """

    max_overlap: float
    weak_cover: float
    class_groups: str | None

    def distinct(self, matching: Matching, new: Indices) -> Indices:
        """Return some unmatched detections, less those that report an object a second time."""
        if not len(new) or self.max_overlap >= 1:
            return new
        detections, matches, limit = matching.detections, matching.matches, self.max_overlap
        scores, corners = detections.data[SCORE], detections.data[CORNERS]
        ranks = scores.copy()
        ranks[matches[matches >= 0]] = np.inf
        among, other = touching_pairs(corners.take(new, 1), corners)
        own = new[among]
        ours, theirs = corners.take(own, 1), corners.take(other, 1)
        overlaps, weak = iou(ours, theirs), detections.data[MARGIN, own] <= 0
        double = overlaps > np.where(ranks[other] == np.inf, limit, max(_TWINS, limit))
        double |= weak & (coverage(ours, theirs) > self.weak_cover)
        double &= (ranks[other] > ranks[own]) | ((ranks[other] == ranks[own]) & (other < own))
        if (labels := detections.labels) is not None:
            pairs = double.nonzero()[0]
            double[pairs] = self._alike(labels[own[pairs]], labels[other[pairs]], overlaps[pairs])
        return new[np.bincount(among[double], minlength=len(new)) == 0]

    def _alike(self, ours: Labels, theirs: Labels, overlaps: Floats) -> Mask | bool:
        if self.class_groups is None:
            return True
        return np.isfinite(class_penalties(ours, theirs, overlaps, self.class_groups))
