"""The track score: the evidence that a track is a real object.

One strong detection is proof. Weak ones add up while they come steadily, so a faint object gets
an id in time and flickering clutter never does.
"""

from __future__ import annotations

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.detections import CONFIDENCE, CONFIDENCE_AT_THRESHOLD, SCORE
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.scores.learned import LearnedThreshold
from ocsort_ros.tracking.state import State

PROOF = 1.0  # the score that confirms a track
_WEAK_SECONDS = 0.7  # how long an object just under the threshold takes to give that much
_MOST_WEAK = 0.3  # from one weak detection, however slow the detector
_WEAK_POWER = 2.0  # how steeply a detection's worth falls with its confidence
_KEPT_OVER_A_MISS = 0.5  # of the score so far


class TrackScore(Recorder):
    """Under a fixed threshold only strong detections start tracks, so each is proven at once."""

    def __init__(self, scale: LearnedThreshold | None) -> None:
        self._scale = scale

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Give each new track the worth of its detection."""
        state.table.track_score[born] = [self._worth(state, each) for each in found.T]

    def observe(self, state: State, matching: Matching) -> None:
        """Add each matched detection's worth to its track, if that still lacks proof."""
        table, frame = state.table, state.clock.detector_frame
        for track in (matching.matched & (table.track_score < PROOF)).nonzero()[0].tolist():
            kept = _KEPT_OVER_A_MISS ** (frame - 1 - table.seen_detector_frame.item(track))
            worth = self._worth(state, matching.seen[:, track])
            table.track_score[track] = kept * table.track_score[track] + worth

    def _worth(self, state: State, found: Floats) -> float:
        scale, estimate = self._scale, state.scores
        if scale is None or found[SCORE] > max(scale.threshold(estimate), estimate.clutter):
            return PROOF
        share = min(found[CONFIDENCE] / CONFIDENCE_AT_THRESHOLD, 1.0) ** _WEAK_POWER
        return share * min(state.clock.detector_period / _WEAK_SECONDS, _MOST_WEAK)
