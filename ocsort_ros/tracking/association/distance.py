"""The last stages, for what overlap cannot link: by Mahalanobis distance, and by looks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask, any_of, inside
from ocsort_ros.basics.neighbours import touching_pairs
from ocsort_ros.tracking.association.assignment import Assignment
from ocsort_ros.tracking.association.matching import Matching, Pairs
from ocsort_ros.tracking.detections import CENTRE, EXTENTS
from ocsort_ros.tracking.motion import kalman, truncation
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.motion.noise import innovations
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import OCCLUDED

_ODDS_AFFINITY = 0.1  # per unit of log odds
_GATE = 12.0  # squared deviations, within which a track is looked for
_SURPRISE = 6.0  # squared deviations, beyond which a match means a manoeuvre
_SPEED_GATE = 3.0  # box sizes, within which a track is looked for however sure its filter is
_FRESH = 2.5  # detector periods, for which that holds
_SAME_SIZE = 0.2  # box sizes, within which a box may be a newborn track's second
_RECOGNITION = 0.9  # the cosine similarity at which looks alone confirm a return


@dataclass(frozen=True)
class DistanceStage:
    """Matches what is likelier one object than two, whether or not the boxes overlap.

    A newborn track has no velocity yet, so it may take any nearby box of its size (two-point
    initiation). It is confirmed only if the next box lies on that line.
    """

    model: BoxModel
    assignment: Assignment

    def match(self, state: State, matching: Matching) -> None:
        """Match the tracks that are left."""
        if not any_of(matching.unmatched):
            return
        table, clock, predicted = state.table, state.clock, state.table.filter[kalman.VALUE]
        fresh = table.seen_detector_frame == clock.detector_frame - 1
        fresh &= table.seen_at > clock.now - _FRESH * max(clock.detector_period, clock.step)
        occluded = table.status == OCCLUDED
        roaming = fresh | occluded
        expected = roaming | (inside(predicted[:2], state.view) & table.confirmed)
        waiting = (expected & (matching.matches < 0)).nonzero()[0]
        if not len(waiting):
            return
        variances = state.noise.variances(table, waiting, self.model, clock)
        ours = predicted.take(waiting, 1)
        least = _SPEED_GATE * roaming[waiting] * ours[2:].max(0)
        reach = np.maximum(np.sqrt(_GATE * variances[:2]) * ours[2:], least)
        among, detections = _unmatched_within(matching, ours[:2], reach)
        if not len(among):
            return

        tracks, found = waiting[among], matching.detections.data.take(detections, 1)
        extents, occluded = found[EXTENTS], occluded[tracks]
        if any_of(occluded):
            extents = np.where(occluded, truncation.emerging(table, tracks, found), extents)
        offsets = innovations(ours.take(among, 1), extents)
        odds, distances = state.noise.log_odds(offsets, variances.take(among, 1))
        newborn = table.hits[tracks] == 1
        allowed = (odds > 0) | (newborn & (np.abs(offsets[2:]).max(0) < _SAME_SIZE))
        affinities = _ODDS_AFFINITY * np.where(odds > 0, 1 + odds, 1 / (1 - odds))
        pairs = Pairs(tracks, detections, np.zeros(len(tracks)), affinities, allowed)
        chosen = _settle(self.assignment, state, matching, pairs)
        matching.guessed = tracks[chosen & ((odds <= 0) | (newborn & (distances > _GATE)))]
        matching.manoeuvring = tracks[chosen & (newborn | (distances > _SURPRISE))]


@dataclass(frozen=True)
class ReidentificationStage:
    """Matches a track to what looks just like it, near where it was last seen."""

    assignment: Assignment

    def match(self, state: State, matching: Matching) -> None:
        """Match the tracks that are left."""
        if not (matching.appearance and any_of(matching.unmatched)):
            return
        table = state.table
        waiting = (table.confirmed & (matching.matches < 0)).nonzero()[0]
        last = table.latest[EXTENTS].take(waiting, 1)
        among, detections = _unmatched_within(matching, last[:2], _SPEED_GATE * last[2:].max(0))
        tracks = waiting[among]
        likeness = matching.appearance.similarities(table, tracks, detections)
        pairs = Pairs(tracks, detections, np.zeros(len(tracks)), likeness, likeness >= _RECOGNITION)
        chosen = _settle(self.assignment, state, matching, pairs)
        matching.manoeuvring = np.concatenate([matching.manoeuvring, tracks[chosen]])


def _unmatched_within(
    matching: Matching, centres: Floats, reach: Floats
) -> tuple[Indices, Indices]:
    """Return the pairs of a centre, by its place among these, and an unmatched box near it."""
    unmatched = matching.unmatched.nonzero()[0]
    points = matching.detections.data[CENTRE].take(unmatched, 1)
    areas = np.concatenate([centres - reach, centres + reach])
    among, near = touching_pairs(areas, np.concatenate([points, points]))
    return among, unmatched[near]


def _settle(assignment: Assignment, state: State, matching: Matching, pairs: Pairs) -> Mask:
    """Settle some pairs, and tell which were chosen."""
    assignment.settle(state, matching, pairs, looks=True)
    return matching.matches[pairs.tracks] == pairs.detections
