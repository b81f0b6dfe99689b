"""The adaptation step, in which the online estimates learn from the tracks that last."""

from __future__ import annotations

from typing import Final

from ocsort_ros.tracking.association.matching import Matching, Step
from ocsort_ros.tracking.box import Box, hull, length, log_ratio
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import LASTING_HITS, Track

_STEP_SECONDS: Final = 0.49  # frames that are closer than this teach much the same
_FIRST_STEPS: Final = 8  # frames, each of which is a step
_VERDICTS: Final = 10  # new tracks, over which the share of real ones is averaged
_AVERAGING_SECONDS: Final = 2.0  # over which a track's speed and aspect are averaged


class Adaptation(Step):
    """Learns now and then, if it `is_wanted`: if any other part has a use for the estimates."""

    def __init__(self, model: BoxModel, constants: LifecycleConstants, is_wanted: bool) -> None:
        self.model = model
        self.constants = constants
        self.is_wanted = is_wanted

    def schedule(self, state: State, has_detections: bool) -> None:
        """Decide whether this frame is one to learn from."""
        is_first = state.adaptation_steps < _FIRST_STEPS
        is_due = is_first or state.clock.now - state.adapted_at >= _STEP_SECONDS
        state.is_adapting = self.is_wanted and is_due and has_detections

    def run(self, state: State, matching: Matching) -> None:
        """In an adaptation step, learn from this frame's matches."""
        if not state.is_adapting:
            return
        steady = []
        for track in state.tracks:
            if track.detection is None:
                continue
            seconds = state.clock.now - state.adapted_at
            self._average(track, track.detection.box, seconds, state.clock.now)
            if track.hits + 1 >= LASTING_HITS:
                _end_trial(state, track, 1.0)
                if track.was_just_seen:
                    steady.append((track, track.detection))
        state.scores.learn(steady)
        for detection in matching.detections:
            state.view = hull(state.view or detection.given_box, detection.given_box)
        state.adapted_at = state.clock.now
        state.adaptation_steps += 1

    def note_ended(self, state: State, tracks: list[Track]) -> None:
        """Learn from the strong new tracks that have ended before they lasted."""
        for track in tracks:
            if track.hits < LASTING_HITS:
                _end_trial(state, track, 0.0)

    def _average(self, track: Track, box: Box, seconds: float, now: float) -> None:
        """Average the motion and the aspect of a seen track, over some more seconds."""
        span = min(now - track.born_at, _AVERAGING_SECONDS)
        share = seconds / span if seconds < span else 1.0
        width, height = self.model.size(track.filter)
        vx, vy = track.filter.x.rate, track.filter.y.rate
        # A box that is changing shape is being covered or uncovered, which falsifies its velocity.
        aspect = box.width / box.height
        if share == 1:
            track.usual_velocity = vx, vy
        elif log_ratio(aspect, track.recent_aspect) < self.constants.steady_shape:
            track.usual_velocity = track.recent_velocity
        track.recent_aspect = aspect
        track.recent_velocity = vx, vy
        track.speed += share * (length(vx / width, vy / height) - track.speed)
        track.aspect += share * (width / height - track.aspect)
        track.is_stationary = track.speed < self.constants.stationary_speed
        if not track.is_stationary:
            track.moved_at = now


def _end_trial(state: State, track: Track, verdict: float) -> None:
    """Count a track that was born strong towards the share of real ones: 1 if it is, else 0."""
    if track.is_on_trial:
        track.is_on_trial = False
        state.verdicts = min(state.verdicts + 1, _VERDICTS)
        state.real_share += (verdict - state.real_share) / state.verdicts
