"""Match validation: a second look at the first stage's matches, in the light of the whole frame."""

from __future__ import annotations

from ocsort_ros.tracking.association.matching import ODDS_PER_IOU, Matching, Step
from ocsort_ros.tracking.association.overlap_stages import OverlapMatcher
from ocsort_ros.tracking.box import Box, hull
from ocsort_ros.tracking.constants import LikelihoodConstants
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import LOST, OCCLUDED, Track


class SceneCutCheck(Step):
    """Undoes a weak match where much else has come and gone, as when the picture cuts.

    A miss and a new object are then no coincidence. Boxes that hardly overlap need better odds too.
    """

    def __init__(self, matcher: OverlapMatcher, constants: LikelihoodConstants) -> None:
        self.matcher = matcher
        self.constants = constants

    def run(self, state: State, matching: Matching) -> None:
        """Look at the matches with low odds."""
        needed = self.constants.scene_cut_cost * _turnover(state, matching) / ODDS_PER_IOU
        needed_apart = needed + self.constants.apart_cost / ODDS_PER_IOU
        for track in state.tracks:
            if track.detection is None or track.affinity >= needed_apart or track.hits == 1:
                continue
            overlaps = self.matcher.passes(track.predicted, track.detection.box)
            if not (overlaps and track.affinity > needed):
                matching.undo(track)


class ExitCheck(Step):
    """Keeps a track that has left from passing to whatever enters in its place.

    One that went behind an edge can come out only beyond it, and one that should by now be out of
    the view is not in it.
    """

    def run(self, state: State, matching: Matching) -> None:
        """Look at the matches of the tracks that were missing."""
        for track in state.tracks:
            if track.detection is None or track.status < LOST:
                continue
            box = track.detection.box
            if track.status == OCCLUDED and not _is_beyond_exit(track, box):
                matching.undo(track)
            if track.status == LOST and _is_outside(track.predicted, hull(state.view or box, box)):
                matching.undo(track)


def _turnover(state: State, matching: Matching) -> float:
    """Return the share of the recent tracks and the strong detections that have found no match."""
    matched, left = 0, len(matching.unmatched())
    for track in state.tracks:
        if track.detection is not None:
            matched += 2  # it and its detection
        elif track.was_just_seen:
            left += 1
    return left / max(left + matched, 1)


def _is_beyond_exit(track: Track, box: Box) -> bool:
    last, (across, down) = track.latest.box, track.exit
    progress = across * (box.x - last.x) + down * (box.y - last.y)
    return progress > (abs(across) * last.width + abs(down) * last.height) / 2


def _is_outside(box: Box, view: Box) -> bool:
    is_across = view.left < box.right and box.left < view.right
    return not (is_across and view.top < box.bottom and box.top < view.bottom)
