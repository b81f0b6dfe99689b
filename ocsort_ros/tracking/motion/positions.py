"""Each track's position in metres, where its detections have one, and what that says of a match.

The positions may come from depth, a floor or the detector, and their accuracy is not known. So
each track has an alpha-beta filter that learns its own error.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices
from ocsort_ros.tracking.association.matching import ODDS_PER_IOU, Matching, Pairs
from ocsort_ros.tracking.constants import PositionConstants
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import LOST

# The rows of a course, which has a column for each track. TIME is 0 before the first position.
POSITION, VELOCITY, ERROR, TIME = slice(0, 3), slice(3, 6), 6, 7

_FIRST_ERROR = 0.5  # metres
_POSITION_SECONDS = 0.15  # in which the filter takes in an offset
_HABIT_SECONDS = 0.6  # and likewise its velocity and its error
_OUTLIER = 3.0  # times the error, at which an offset is clipped


@dataclass(frozen=True)
class Positions(Recorder):
    """Follows the positions, and is the cost term that reads them."""

    constants: PositionConstants

    def __call__(self, state: State, matching: Matching, pairs: Pairs) -> None:
        """Rate the pairs of which both have a position. A wild one ends no track in sight."""
        if (positions := matching.detections.positions) is None:
            return
        courses, constants = state.table.course.take(pairs.tracks, 1), self.constants
        seconds = state.clock.now - courses[TIME]
        squares = self.squared_misfits(courses, positions.take(pairs.detections, 1), seconds)
        most = np.where(state.table.status[pairs.tracks] < LOST, constants.most_cost, np.inf)
        odds = constants.match_bonus - np.minimum(squares / 2, most)
        known = np.isfinite(odds) & (courses[TIME] > 0)
        pairs.affinities[known] += odds[known] / ODDS_PER_IOU

    def squared_misfits(self, courses: Floats, points: Floats, seconds: Floats) -> Floats:
        """Return how far points lie from some courses, after so long, in deviations squared.

        An object may have gone on, stopped, or anything in between. The longer it is unseen and
        the faster it went, the further it may have turned aside.
        """
        constants, way = self.constants, courses[VELOCITY] * seconds
        offsets, length = points - courses[POSITION], (way * way).sum(0)
        offsets -= way * np.clip((offsets * way).sum(0) / (length + TINY), 0, 1)
        deviations = constants.least_deviation + constants.error_weight * courses[ERROR]
        deviations += constants.swerve * np.sqrt(length) + constants.wander * seconds * seconds
        return (offsets * offsets).sum(0) / deviations**2

    def remember(self, state: State, matching: Matching, matches: Indices) -> None:
        """Take in the positions of the seen tracks."""
        if (positions := matching.detections.positions) is None:
            return
        tracks = (matches >= 0).nonzero()[0]
        tracks = tracks[np.isfinite(positions[0, matches[tracks]])]
        courses, points = state.table.course.take(tracks, 1), positions.take(matches[tracks], 1)
        seconds = state.clock.now - courses[TIME]
        predicted = courses[POSITION] + courses[VELOCITY] * seconds
        offsets = points - predicted
        lengths = np.sqrt((offsets * offsets).sum(0))

        # Depth sometimes falls on what is in front of the object, or behind it.
        most = _OUTLIER * courses[ERROR] + self.constants.least_deviation
        clipped = offsets * np.minimum(most / (lengths + TINY), 1.0)
        alpha = np.minimum(seconds / _POSITION_SECONDS, 1.0)
        beta = np.minimum(seconds / _HABIT_SECONDS, 1.0)
        courses[POSITION] = predicted + alpha * clipped
        courses[VELOCITY] += alpha * clipped / np.maximum(seconds, _HABIT_SECONDS)
        courses[ERROR] += beta * (np.minimum(lengths, most) - courses[ERROR])

        if len(anew := ((courses[TIME] == 0) | (beta == 1)).nonzero()[0]):  # or after a gap
            courses[POSITION, anew], courses[ERROR, anew] = points[:, anew], _FIRST_ERROR
            courses[VELOCITY, anew] = 0
        courses[TIME] = state.clock.now
        state.table.course[:, tracks] = courses
