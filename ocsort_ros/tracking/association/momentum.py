"""OCM, observation-centric momentum: a match should keep the track's direction of travel.

A direction is measured from a track's *anchor*: its oldest observation within a window of time, or
else its latest. A few moments are spread over the window, and a track keeps only its first
observation after each, so the memory is the same at any frame rate.
"""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.clock import STAMP_TOLERANCE
from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.association.matching import CostTerm, Matching, Pair, Step
from ocsort_ros.tracking.box import Box, length
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Observation, Track

_MOMENTS: Final = 8  # in a window
_ALMOST_ONE: Final = 1 - 1e-12  # keeps a rounded cosine within the arcsine's range


class MomentumCost(CostTerm):
    """OCM's cost term.

    Attributes:
        weight: Of the term.
        seconds: The length of the window.
        by_score: Whether the term is scaled by a detection's score, and not by its confidence.
    """

    def __init__(self, weight: float, seconds: float, by_score: bool) -> None:
        self.weight = weight
        self.seconds = seconds
        self.by_score = by_score

    def rate(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Rate each track's step from half the weight, straight on, to minus that, straight back.

        A track that has no direction yet gets 0.
        """
        start = _window_start(state, self.seconds)
        anchors = [_anchor(track, start) for track in state.tracks]
        for pair in pairs:
            track, detection = pair.track, pair.detection
            x, y = _direction(anchors[track.row], detection.box)
            cosine = (track.direction[0] * x + track.direction[1] * y) * _ALMOST_ONE
            trust = detection.score if self.by_score else detection.confidence
            pair.affinity += self.weight * trust * (math.asin(cosine) / math.pi)


class Directions(Step):
    """Measures the direction of each matched track over a window of so many seconds."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds

    def run(self, state: State, matching: Matching) -> None:
        """Update the directions, and add this frame's observations to the windows."""
        if all(track.detection is None for track in state.tracks):
            return
        now, start = state.clock.now, _window_start(state, self.seconds)
        spacing = self.seconds / _MOMENTS - STAMP_TOLERANCE
        if not state.moments or now - state.moments[-1] >= spacing:
            state.moments = [*state.moments[1 - _MOMENTS :], now]
        for track in state.tracks:
            if track.detection is None:
                continue
            if track.observed_at:
                track.direction = _direction(_anchor(track, start), track.detection.box)
                if not track.window:  # its founding detection counts
                    track.window.append(Observation(track.observed_at, track.latest.box))
            if track.observed_at < state.moments[-1]:
                track.window = [*track.window[-_MOMENTS:], Observation(now, track.detection.box)]


def _window_start(state: State, seconds: float) -> float:
    """Return the oldest moment within the window, or infinity."""
    for moment in state.moments:
        if moment >= state.clock.now - seconds - STAMP_TOLERANCE:
            return moment
    return math.inf


def _anchor(track: Track, start: float) -> Box:
    for observation in track.window:
        if observation.time >= start:
            return observation.box
    return track.latest.box


def _direction(origin: Box, goal: Box) -> tuple[float, float]:
    """Return the unit vector from one centre to another, or zero."""
    x, y = goal.x - origin.x, goal.y - origin.y
    norm = length(x, y) + TINY
    return x / norm, y / norm
