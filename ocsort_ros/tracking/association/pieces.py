"""Joining the two boxes of an object that a pole, or the seam of a tiled detector, cuts in two."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, any_of, to_extents
from ocsort_ros.basics.neighbours import touching_pairs
from ocsort_ros.tracking.association.assignment import Assignment
from ocsort_ros.tracking.association.matching import Matching, Pairs
from ocsort_ros.tracking.detections import CORNERS, EXTENTS, HEIGHT, SIZE, WIDTH
from ocsort_ros.tracking.state import State

_SLACK = 0.1  # of the joined box, that the pieces may leave empty or cover twice
_SAME_ASPECT = 0.2  # of the logarithm


@dataclass(frozen=True)
class PiecesStage:
    """An unmatched box is a piece of a matched one if together they have the track's usual shape.

    The track then follows the joined box, and is reported at the larger piece.
    """

    assignment: Assignment

    def match(self, state: State, matching: Matching) -> None:
        """Join the detections that are left to matched ones."""
        if not any_of(matching.unmatched):
            return
        table, data = state.table, matching.detections.data
        tracks = ((matching.matches >= 0) & table.confirmed).nonzero()[0]
        new, own = matching.unmatched.nonzero()[0], data.take(matching.matches[tracks], 1)
        around = data[CORNERS, new] + _SLACK * np.concatenate([-data[SIZE, new], data[SIZE, new]])
        a, b = touching_pairs(own[CORNERS], around)
        if not len(a):
            return
        tracks, ours, theirs = tracks[a], own.take(a, 1), data.take(new[b], 1)
        corners = np.concatenate([np.minimum(ours, theirs)[:2], np.maximum(ours, theirs)[2:4]])
        joined, areas = to_extents(corners), [each[WIDTH] * each[HEIGHT] for each in (ours, theirs)]
        before, after = (_oddness(each, table.aspect[tracks]) for each in (ours[SIZE], joined[2:]))
        allowed = np.abs((areas[0] + areas[1]) / (joined[2] * joined[3]) - 1) < _SLACK
        allowed &= after < np.minimum(before, _SAME_ASPECT)
        if not any_of(allowed):
            return

        pairs = Pairs(tracks, new[b], theirs[EXTENTS], theirs, 1 - after, allowed)
        chosen = self.assignment.choose(state, matching, pairs)
        tracks, larger = tracks[chosen], (areas[1] > areas[0])[chosen]
        first, second = matching.matches[tracks], pairs.detections[chosen]
        matching.matches[tracks] = np.where(larger, second, first)
        matching.pieces = np.where(larger, first, second)
        matching.unmatched[second], matching.partial[:, tracks] = False, True
        data[EXTENTS, matching.matches[tracks]] = joined[:, chosen]


def _oddness(sizes: Floats, aspects: Floats) -> Floats:
    return np.abs(np.log(sizes[0] / sizes[1] / aspects))
