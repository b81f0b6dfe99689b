"""Each track's record of hits and misses, and when that confirms it."""

from __future__ import annotations

from typing import Final

from ocsort_ros.tracking.association.matching import ODDS_PER_IOU, Matching, Step
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.detections import Detection
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import ACTIVE, TENTATIVE, Track

_LEAST_REAL: Final = 0.03  # added to the share of real new tracks, so clutter never bars them all


class Confirmation(Step):
    """Confirms a track once and for good, after so many matches in a row.

    A track whose detections are weak also needs a track score, and the more the weaker they are.
    So a faint object gets an id in time, and flickering clutter never does. The score grows with
    each match, as far as its odds are good.
    """

    def __init__(self, matches: int, constants: LifecycleConstants) -> None:
        self.matches = matches
        self.constants = constants

    def run(self, state: State, matching: Matching) -> None:
        """Record this frame's hits and misses. Other updates need the past, so this comes last."""
        constants = self.constants
        # Frames that follow each other closely tell less, so the score grows by less in each.
        most_gain: float = state.cadence.period**constants.rate_power
        for track in state.tracks:
            if state.cadence.ran:
                miss = 1.0 if track.detection is None else 0.0
                track.miss_rate += constants.miss_gain * (miss - track.miss_rate)
            if track.detection is not None:
                surety = min(track.affinity * (ODDS_PER_IOU / constants.sure_odds), 1.0)
                track.score += surety * most_gain
                self._record_hit(state, track, track.detection)

    def confirm(self, state: State) -> None:
        """Confirm the seen tracks that have earned it, and mark those that can be reported."""
        for track in state.tracks:
            track.is_reported = track.detection is not None and self._is_ready(state, track)

    def _record_hit(self, state: State, track: Track, detection: Detection) -> None:
        if track.seen_frame < state.clock.frame - 1:
            track.status = min(track.status, ACTIVE)
            if track.observed_at:
                state.counts["recoveries"] += 1
            if not track.was_just_seen:
                track.streak_start = self._new_streak_start(state)
        track.confidence += self.constants.confidence_gain * (
            detection.confidence - track.confidence
        )
        track.latest = detection
        track.hits += 1
        track.seen_at = state.clock.now
        track.observed_at = state.clock.now
        track.seen_frame = state.clock.frame
        track.seen_detector_frame = state.cadence.frame

    def _new_streak_start(self, state: State) -> int:
        """Let the match after a miss found a new streak, without counting towards it."""
        return state.cadence.frame

    def _is_ready(self, state: State, track: Track) -> bool:
        if track.status == TENTATIVE and self._has_score(track) and self._has_streak(state, track):
            track.status = ACTIVE
        return track.status != TENTATIVE

    def _has_streak(self, state: State, track: Track) -> bool:
        return state.cadence.frame - track.streak_start >= self.matches

    def _has_score(self, track: Track) -> bool:
        return self._spare_score(track) >= 0 or track.id > 0

    def _spare_score(self, track: Track) -> float:
        """Return how much of a track's score is left when its weakness has been made up for."""
        return track.score + self.constants.weak_cost * min(track.latest.margin, 0.0)


class StreakConfirmation(Confirmation):
    """As in the papers, a track is reported only while it is on a streak, or the stream is new."""

    def _new_streak_start(self, state: State) -> int:
        """Let the match after a miss count towards the new streak."""
        return state.cadence.frame - 1

    def _is_ready(self, state: State, track: Track) -> bool:
        has_streak = state.clock.frame <= self.matches or self._has_streak(state, track)
        if not (has_streak and self._has_score(track)):
            return False
        track.status = ACTIVE
        return True


class AdaptiveConfirmation(Confirmation):
    """Asks for more track score, the more of this detector's new boxes have been flickers.

    If hardly any have, a strong box is reported at first sight, and so is any in the first frame.
    Its track stays tentative until it is seen again.
    """

    def _is_ready(self, state: State, track: Track) -> bool:
        if track.status != TENTATIVE:
            return True
        needed, real = 0.0, state.real_share
        if state.clock.frame > 1:
            needed = self.constants.flicker_cost * (1 - real) / (real + _LEAST_REAL)
        head_start = self.constants.head_start if track.latest.margin > 0 else 0.0
        is_ready = self._spare_score(track) + head_start > needed or track.id > 0
        if is_ready and track.hits > self.matches:
            track.status = ACTIVE
        return is_ready
