"""The robot preset's terms in the gain of a match, beside overlap and OCM. All are in IoU.

docs/accuracy.md tells how the values were chosen, and what each term contributes.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.tracking.arrays import Floats, Mask
from ocsort_ros.tracking.clock import Clock
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import CONFIDENCE, HEIGHT, TYPICAL_CONFIDENCE
from ocsort_ros.tracking.overlap import vertical_overlap
from ocsort_ros.tracking.table import TrackTable

_SLACK = 0.18  # the gain of a flawless pair that hardly overlaps; gated pairs need more than 0
_HEIGHT_PENALTY = 0.55  # times height_weight, per unit of the logarithm of the heights' ratio
_CONFIDENCE_BONUS = 0.75  # times score_weight, per unit of confidence above the typical
_LOW_SCORE_PENALTY = 0.085
_TENTATIVE_PENALTY = 0.25
_UNSEEN_PENALTY = 0.22  # per second


def detection_merits(found: Floats, low: Mask, config: TrackerConfig) -> Floats:
    """Return what each detection adds to any match: more, the surer it is."""
    bonus = _CONFIDENCE_BONUS * config.score_weight
    merits = bonus * found[CONFIDENCE] + (_SLACK - bonus * TYPICAL_CONFIDENCE)
    merits[low] -= _LOW_SCORE_PENALTY
    return merits


def track_doubts(table: TrackTable, clock: Clock) -> Floats:
    """Return what each track takes from any match, for being missing or unconfirmed."""
    doubts = _UNSEEN_PENALTY * (clock.now - clock.step - table.seen_at)
    if table.has_tentative:
        doubts[table.id == 0] = _TENTATIVE_PENALTY
    return doubts


def height_mismatch(corners: Floats, found: Floats, overlaps: Floats) -> Floats:
    """Rate pairs by the difference in their boxes' heights and vertical places.

    These tell depth, and unlike widths they change little as an object turns or strides.
    """
    apart = np.abs(overlaps - overlaps * vertical_overlap(corners, found))
    return apart + _HEIGHT_PENALTY * np.abs(np.log((corners[3] - corners[1]) / found[HEIGHT]))
