"""The adaptation step, in which the online estimates learn from the tracks that last."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.constants import LifecycleConstants
from ocsort_ros.tracking.detections import CORNERS, HEIGHT, MARGIN, SCORE, WIDTH, Detections
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import LASTING_HITS

# Neighbouring frames teach much the same, and a step costs a quarter of an update.
_STEP_SECONDS = 0.49
_FIRST_STEPS = 8  # frames, each of which is a step

_VERDICTS = 10  # new tracks, over which the share of real ones is averaged
_HABIT_SECONDS = 2.0  # over which a track's speed and aspect are averaged


@dataclass(frozen=True)
class Adaptation(Recorder):
    """Learns now and then, if it is `wanted`: if any other part has a use for the estimates."""

    model: BoxModel
    constants: LifecycleConstants
    wanted: bool

    def schedule(self, state: State, detections: Detections) -> None:
        """Decide whether this frame is one to learn from."""
        due = state.steps < _FIRST_STEPS or state.clock.now - state.adapted_at >= _STEP_SECONDS
        state.adapting = self.wanted and due and detections.given > 0

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Begin the averages of new tracks."""
        state.table.aspect[born] = found[WIDTH] / found[HEIGHT]
        state.table.on_trial[born] = found[MARGIN] > 0

    def observe(self, state: State, matching: Matching) -> None:
        """In an adaptation step, learn from this frame's matches."""
        if not state.adapting:
            return
        table, now = state.table, state.clock.now
        if len(matching.rows):
            lasting = matching.matched & (table.hits + 1 >= LASTING_HITS)
            steady = (lasting & matching.fresh).nonzero()[0]
            scores = matching.seen[SCORE, steady]
            state.scores.learn(scores, scores - table.latest[SCORE, steady], table.labels[steady])
            _judge_new_tracks(state, table.on_trial & lasting, real=True)
            table.on_trial &= ~lasting
            self._average(state, matching.matched, now - state.adapted_at)
        corners = np.concatenate([state.view, matching.detections.data[CORNERS]], axis=1)
        state.view[:2, 0], state.view[2:, 0] = corners[:2].min(1), corners[2:].max(1)
        state.adapted_at, state.steps = now, state.steps + 1

    def end(self, state: State, tracks: Indices) -> None:
        """Learn from the strong new tracks that end before they have lasted."""
        fleeting = state.table.on_trial[tracks] & (state.table.hits[tracks] < LASTING_HITS)
        _judge_new_tracks(state, fleeting, real=False)

    def _average(self, state: State, seen: Mask, seconds: float) -> None:
        """Average the motion and the aspect of the seen tracks, over some more seconds."""
        table = state.table
        sizes = self.model.decode(table.filter[kalman.VALUE])[2:]
        velocity, age = table.filter[kalman.RATE, :2], state.clock.now - table.born_at
        share = seen * np.fmin(seconds / np.minimum(age, _HABIT_SECONDS), 1)
        table.speed += share * (np.hypot(*velocity / sizes) - table.speed)
        table.usual_velocity += share * (velocity - table.usual_velocity)
        table.aspect += share * (sizes[0] / sizes[1] - table.aspect)
        np.copyto(table.stationary, table.speed < self.constants.stationary_speed, where=seen)


def _judge_new_tracks(state: State, tracks: Mask, *, real: bool) -> None:
    for _ in range(min(int(np.count_nonzero(tracks)), _VERDICTS**2)):
        state.verdicts = min(state.verdicts + 1, _VERDICTS)
        state.real_share += (real - state.real_share) / state.verdicts
