"""Which of the detections that no track took start one, and how."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.basics.clock import Clock
from ocsort_ros.basics.neighbours import touching_pairs
from ocsort_ros.basics.overlap import coverage, iou
from ocsort_ros.tracking import evidence, kalman
from ocsort_ros.tracking.box_models import BoxModel
from ocsort_ros.tracking.classes import class_penalties
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import (
    CENTRE,
    CONFIDENCE,
    CORNERS,
    EXTENTS,
    HEIGHT,
    SCORE,
    WIDTH,
    Detections,
)
from ocsort_ros.tracking.scores import ScoreScale
from ocsort_ros.tracking.table import TrackTable

_WEAK_BIRTH = 0.55  # the share of a learned threshold above which a detection starts a track
_WEAK_COVER = 0.35  # of a weak box; covered more by a better one, it is a part of that
_TWINS = 0.8  # the IoU above which two new boxes are one object
_TOGETHER = 0.3  # box sizes per second; twins that part faster are two objects crossing


def with_weak(detections: Detections, matches: Indices, scale: ScoreScale) -> Mask:
    """Tell which unmatched detections may start a track, if weak ones are given a chance."""
    candidates = detections.data[SCORE] > scale.score_at(_WEAK_BIRTH)
    candidates[matches[matches >= 0]] = False
    return candidates


def newcomers(
    detections: Detections, candidates: Mask, matches: Indices, config: TrackerConfig
) -> Indices:
    """Return the candidates, less those that report an object a second time."""
    new = candidates.nonzero()[0]
    if not len(new) or config.max_birth_overlap >= 1:
        return new
    scores, corners, labels = detections.data[SCORE], detections.data[CORNERS], detections.labels
    ranks = scores.copy()
    ranks[matches[matches >= 0]] = np.inf
    among, other = touching_pairs(corners.take(new, 1), corners)
    own = new[among]
    ours, theirs = corners.take(own, 1), corners.take(other, 1)
    overlaps, limit = iou(ours, theirs), config.max_birth_overlap
    double = overlaps > np.where(ranks[other] == np.inf, limit, max(_TWINS, limit))
    double |= (scores[own] <= detections.threshold) & (coverage(ours, theirs) > _WEAK_COVER)
    double &= (ranks[other] > ranks[own]) | ((ranks[other] == ranks[own]) & (other < own))
    if labels is not None and config.use_classes:
        pairs = double.nonzero()[0]
        names = labels[own[pairs]], labels[other[pairs]]
        double[pairs] = np.isfinite(class_penalties(*names, overlaps[pairs], config.class_groups))
    return new[np.bincount(among[double], minlength=len(new)) == 0]


def doubles(table: TrackTable, seen: Mask, config: TrackerConfig) -> Indices:
    """Return the seen tracks that have come to follow the same object as an older one."""
    tracks = (seen & table.confirmed).nonzero()[0]
    corners = table.latest[CORNERS].take(tracks, 1)
    a, b = touching_pairs(corners, corners)
    overlaps = iou(corners.take(a, 1), corners.take(b, 1))
    twins = ((overlaps > max(_TWINS, config.max_birth_overlap)) & (a > b)).nonzero()[0]
    younger, older = tracks[a[twins]], tracks[b[twins]]
    if not len(twins):
        return younger
    state = table.filter[..., younger]
    parting = state[kalman.RATE, :2] - table.filter[kalman.RATE, :2][:, older]
    double = np.hypot(*parting / state[kalman.VALUE, 2:]) < _TOGETHER
    if config.use_classes:
        names = table.labels[younger], table.labels[older]
        double &= np.isfinite(class_penalties(*names, overlaps[twins], config.class_groups))
    return younger[double]


def start_tracks(
    table: TrackTable, found: Floats, scale: ScoreScale, model: BoxModel, clock: Clock
) -> slice:
    """Add a track, at rest, for each of some detections. Return their place in the table."""
    born = slice(len(table), None)
    table.extend(found.shape[1])
    state = kalman.initiate(model.encode(found[EXTENTS]), model.noise)
    table.filter[..., born] = table.saved_filter[..., born] = state
    table.latest[:, born], table.window[..., born] = found, found[CENTRE]
    table.confidence[born], table.aspect[born] = found[CONFIDENCE], found[WIDTH] / found[HEIGHT]
    table.hits[born] = 1
    table.evidence[born] = [evidence.worth(each, scale, clock) for each in found.T]
    table.born_at[born] = table.seen_at[born] = clock.now
    table.seen_frame[born] = clock.frame
    table.seen_look[born] = table.streak_look[born] = clock.look
    return born
