"""Optional terms in the gain of a match, in units of IoU. The papers' presets use none of them."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.overlap import vertical_overlap
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import CONFIDENCE, CORNERS, HEIGHT
from ocsort_ros.tracking.evidence import PROOF
from ocsort_ros.tracking.scores import CONFIDENCE_AT_THRESHOLD, TYPICAL_CONFIDENCE
from ocsort_ros.tracking.table import TrackTable

_HEIGHT_PENALTY = 0.55  # times height_weight, per unit of the logarithm of the heights' ratio
_CONFIDENCE_BONUS = 0.65  # times score_weight, per unit of confidence above the expected
_HEADROOM = 0.6  # the most by which a proven track expects more confidence than its usual one
_LOW_SCORE_PENALTY = 0.07


def gains(
    table: TrackTable,
    tracks: Indices,
    corners: Floats,
    found: Floats,
    overlaps: Floats,
    config: TrackerConfig,
    trust: float,
) -> Floats | float:
    """Return the sum of the terms that the configuration turns on, for each pair.

    `trust`, from 0 to 1, is how far the heights of the detector's boxes can be relied on.
    """
    total: Floats | float = 0.0
    if config.low_score_matching == "joint":
        total -= _LOW_SCORE_PENALTY * (found[CONFIDENCE] <= CONFIDENCE_AT_THRESHOLD)
    if config.height_weight:
        total -= trust * config.height_weight * _height_mismatch(corners, found, overlaps)
    if config.score_weight:
        total += config.score_weight * _score_merit(table, tracks, found[CONFIDENCE])
    return total


def _height_mismatch(corners: Floats, found: Floats, overlaps: Floats) -> Floats:
    """Rate pairs by the difference in their boxes' heights and vertical places.

    These tell depth, and unlike widths they change little as an object turns or strides.
    """
    apart = np.abs(overlaps - overlaps * vertical_overlap(corners, found[CORNERS]))
    return apart + _HEIGHT_PENALTY * np.abs(np.log((corners[3] - corners[1]) / found[HEIGHT]))


def _score_merit(table: TrackTable, tracks: Indices, confidences: Floats) -> Floats:
    """Rate pairs by how high the detection's confidence is, and how near the track's usual one."""
    usual, proven = table.confidence[tracks], table.evidence[tracks] >= PROOF
    expected = np.minimum(usual + _HEADROOM * proven, TYPICAL_CONFIDENCE)
    return _CONFIDENCE_BONUS * (confidences - expected) - np.abs(usual - confidences)
