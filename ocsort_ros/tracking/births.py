"""Which of the detections that no track took should start one."""

from __future__ import annotations

import numpy as np

from ocsort_ros.tracking.arrays import Indices, Mask
from ocsort_ros.tracking.classes import class_penalties
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import CORNERS, Detections
from ocsort_ros.tracking.neighbours import touching_pairs
from ocsort_ros.tracking.overlap import iou


def newcomers(
    detections: Detections, spare: Mask, matches: Indices, config: TrackerConfig
) -> Indices:
    """Return the spare detections, less those that report a tracked object again."""
    new = spare.nonzero()[0]
    if not len(new) or config.max_birth_overlap >= 1:
        return new
    corners, labels, taken = detections.data[CORNERS], detections.labels, matches[matches >= 0]
    a, b = touching_pairs(corners.take(new, 1), corners.take(taken, 1))
    overlaps = iou(corners.take(new[a], 1), corners.take(taken[b], 1))
    double = overlaps > config.max_birth_overlap
    if labels is not None and config.use_classes:
        penalties = class_penalties(labels[new[a]], labels[taken[b]], overlaps, config.class_groups)
        double &= np.isfinite(penalties)
    return np.delete(new, a[double])
