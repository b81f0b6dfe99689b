"""Joining the two boxes of an object that a pole, or the seam of a tiled detector, cuts in two."""

from __future__ import annotations

from typing import Final

from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.association.assignment import Assignment
from ocsort_ros.tracking.association.matching import Matching, Pair, Step
from ocsort_ros.tracking.box import Box, hull, log_ratio, touching_pairs
from ocsort_ros.tracking.detections import Detection
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import TENTATIVE, Track

_SLACK: Final = 0.1  # of the joined box, that the pieces may leave empty or cover twice
_SAME_ASPECT: Final = 0.2  # of the logarithm


class PiecesStage(Step):
    """An unmatched box is a piece of a matched one if together they have the track's usual shape.

    The track then follows the joined box, and is reported at the larger piece.
    """

    def __init__(self, assignment: Assignment) -> None:
        self.assignment = assignment

    def run(self, state: State, matching: Matching) -> None:
        """Join the detections that are left to matched ones."""
        pieces = matching.unmatched()
        if not pieces:
            return
        matches = [
            (track, track.detection.box)
            for track in state.tracks
            if track.detection is not None and track.status != TENTATIVE
        ]
        surroundings = [_surroundings(piece.box) for piece in pieces]
        pairs = []
        for row, column in touching_pairs([box for _, box in matches], surroundings):
            track, box = matches[row]
            pair = _as_pieces(track, box, pieces[column])
            if pair is not None:
                pairs.append(pair)
        if pairs:
            for pair in self.assignment.choose(state, matching, pairs):
                _join(pair.track, pair.detection)


def _surroundings(box: Box) -> Box:
    return Box(box.x, box.y, (1 + 2 * _SLACK) * box.width, (1 + 2 * _SLACK) * box.height)


def _as_pieces(track: Track, box: Box, piece: Detection) -> Pair | None:
    """Return a pair if a track's box and a piece fill their hull, which has the better shape."""
    joined = hull(box, piece.box)
    if abs((box.area() + piece.box.area()) / joined.area() - 1) >= _SLACK:
        return None
    aspect = max(track.aspect, TINY)
    oddness = log_ratio(joined.width / joined.height, aspect)
    if oddness >= min(log_ratio(box.width / box.height, aspect), _SAME_ASPECT):
        return None
    return Pair(track, piece, piece.box, 1 - oddness)


def _join(track: Track, other: Detection) -> None:
    own = track.detection
    assert own is not None
    larger, smaller = (other, own) if other.box.area() > own.box.area() else (own, other)
    larger.box = hull(own.box, other.box)
    smaller.is_piece = True
    other.is_taken = True
    track.detection = larger
    track.is_partial_across = True
    track.is_partial_down = True
