"""OCR, observation-centric recovery: find a track again where it was last seen."""

from __future__ import annotations

from ocsort_ros.tracking.association.matching import Matching, Step
from ocsort_ros.tracking.association.overlap_stages import OverlapMatcher
from ocsort_ros.tracking.box import log_ratio
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import OCCLUDED, STATIONARY, Track


class RecoveryStage(Step):
    """Looks for a track for so many seconds, or for as long as it is kept if it stood still.

    Behind a slow detector, it looks for at least so many of its `frames`.
    The logarithm of the two heights' ratio, times `height_weight`, is taken off their overlap.
    """

    def __init__(
        self, matcher: OverlapMatcher, seconds: float, frames: int, height_weight: float
    ) -> None:
        self.matcher = matcher
        self.seconds = seconds
        self.frames = frames
        self.height_weight = height_weight

    def run(self, state: State, matching: Matching) -> None:
        """Match the last observed boxes of the tracks that are left."""
        detections = matching.unmatched()
        if not detections:
            return
        since = max(state.clock.horizon(max(self.seconds, self.frames * state.cadence.period)), 0.0)
        tracks = [track for track in state.tracks if _is_sought(track, since)]
        pairs = self.matcher.pairs(tracks, [track.latest.box for track in tracks], detections)
        if self.height_weight:
            for pair in pairs:
                unlike = log_ratio(pair.expected.height, pair.detection.box.height)
                pair.affinity -= self.height_weight * unlike
                if pair.affinity < self.matcher.min_overlap:
                    pair.is_allowed = False
        self.matcher.settle(state, matching, pairs)


def _is_sought(track: Track, since: float) -> bool:
    if track.detection is not None or track.status == OCCLUDED:
        return False
    return track.observed_at > since or track.status == STATIONARY
