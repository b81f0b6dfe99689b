"""The adaptation step, in which the online estimates learn from the tracks that last."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking.detections import CORNERS, HEIGHT, SCORE, WIDTH, Detections
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State

# Neighbouring frames teach much the same, and a step costs a quarter of an update.
_STEP_SECONDS = 0.49
_FIRST_FRAMES = 8  # each of which is a step

_LASTING_SECONDS = 0.4  # for which a track has been seen when it counts as lasting
_LEAST_LASTING = 4  # detections, however slow the detector
_OLD = 30  # times as long, and it teaches no more, or one parked car would drown all else
_SPEED_SECONDS = 0.7  # over which a track's speed is averaged
_ASPECT_SECONDS = 3.0  # and its aspect


@dataclass(frozen=True)
class Adaptation(Recorder):
    """Learns now and then, if any other part has a use for the estimates."""

    wanted: bool

    def schedule(self, state: State, detections: Detections) -> None:
        """Decide whether this frame is one to learn from."""
        clock = state.clock
        due = clock.detector_frame <= _FIRST_FRAMES or clock.now - state.adapted_at >= _STEP_SECONDS
        state.adapting = self.wanted and due and detections.given > 0

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Begin the averages of new tracks."""
        state.table.aspect[born] = found[WIDTH] / found[HEIGHT]

    def learn(self, state: State, detections: Detections) -> None:
        """Learn from a finished frame, if it is an adaptation step."""
        if not state.adapting:
            return
        table, clock = state.table, state.clock
        seen = table.seen_frame == clock.frame
        _average(state, seen, clock.now - state.adapted_at or clock.detector_period)

        needed, scores = _lasting_hits(clock), table.latest[SCORE]
        lasting = seen & (table.hits >= needed)
        new = lasting & ~table.lasted
        table.lasted |= new
        state.scores.judge(scores[new], lasted=True)
        state.scores.sample(scores[lasting & (table.hits < _OLD * needed)])
        state.noise.learn_speeds(table.filter[kalman.RATE, :2].compress(new, 1))

        corners = np.hstack([state.view, detections.data[CORNERS]])
        state.view[:2, 0], state.view[2:, 0] = corners[:2].min(1), corners[2:].max(1)
        state.adapted_at = clock.now


def note_ended(state: State, ended: Indices) -> None:
    """Learn the scores of the tracks that end before they have lasted."""
    fleeting = ended[state.table.hits[ended] < _lasting_hits(state.clock)]
    state.scores.judge(state.table.latest[SCORE][fleeting], lasted=False)


def _lasting_hits(clock: Clock) -> int:
    return max(_LEAST_LASTING, round(_LASTING_SECONDS / clock.detector_period))


def _average(state: State, seen: Mask, seconds: float) -> None:
    """Average the speed and the aspect of the seen tracks, over some more seconds."""
    table = state.table
    extents, rates = table.filter[kalman.VALUE], table.filter[kalman.RATE]
    age = table.seen_at - table.born_at + seconds
    for average, value, memory in (
        (table.speed, np.hypot(*rates[:2] / extents[2:]), _SPEED_SECONDS),
        (table.aspect, extents[2] / extents[3], _ASPECT_SECONDS),
    ):
        average += seen * np.minimum(seconds / np.minimum(age, memory), 1) * (value - average)
