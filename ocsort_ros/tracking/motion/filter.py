"""Each track's Kalman filter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, quartiles
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.detections import (
    CENTRE,
    CONFIDENCE,
    CONFIDENCE_AT_THRESHOLD,
    EXTENTS,
    SCORE,
    SIZE,
)
from ocsort_ros.tracking.motion import kalman, truncation
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.motion.noise import innovations
from ocsort_ros.tracking.motion.reupdate import Reupdate
from ocsort_ros.tracking.motion.warp import Shift, Warp
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import OCCLUDED

_ZOOM_DOUBT = 13.0  # per second: the variance that a size's rate gains, per squared log zoom
_SETTLING_SECONDS = 0.5  # in which a lasting shift passes into the velocities
_SETTLED_HITS = 3  # after which a track's innovations are the detector's noise
_QUORUM = 3  # tracks that can share a velocity
_AGREEMENT = 0.3  # of the common speed, within which most velocities must lie to be passed on


@dataclass(frozen=True)
class BoxFilter(Recorder):
    """SORT's filter over a model of the box, with ORU if that is given."""

    model: BoxModel
    reupdate: Reupdate | None

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Start each new track at its detection, at rest."""
        initial = kalman.initiate(self.model.encode(found[EXTENTS]), self.model.noise)
        state.table.filter[..., born] = state.table.posterior[..., born] = initial

    def follow_camera(self, state: State, warp: Warp) -> None:
        """Warp the filters, and the states to which ORU may rewind them."""
        table, clock, model = state.table, state.clock, self.model
        for each in (table.filter, table.posterior):
            warp.move(each[kalman.VALUE, :2])
            each[kalman.RATE, :2] = warp.turn(each[kalman.RATE, :2])
            each[: kalman.RATE + 1, 2:] *= warp.zoom**model.zoom_powers
            if model.noise_in_pixels:
                each[kalman.VALUE_VARIANCE :, :2] *= warp.zoom**2
        if not model.noise_in_pixels:
            # When the camera drives forward, near things grow faster than the background, and
            # things that travel with it not at all. So a zoom leaves the sizes' rates in doubt.
            doubt = _ZOOM_DOUBT * np.log(warp.zoom) ** 2 / max(clock.step, clock.period / 2)
            table.filter[kalman.RATE_VARIANCE, 2:] += doubt

    def follow_shift(self, state: State, shift: Shift) -> None:
        """Shift the filters, and let a share of the shift pass into their velocities."""
        table, period = state.table, state.clock.detector_period
        # A young track knows little of its velocity, and takes the shift for its own at once.
        share = np.maximum(1 / table.hits, min(period / _SETTLING_SECONDS, 1.0))
        change = shift.offset * (share / period)
        for each in (table.filter, table.posterior):
            each[kalman.VALUE, :2] += shift.offset
            each[kalman.RATE, :2] += change

    def predict(self, state: State) -> None:
        """Move every filter on to this frame."""
        kalman.predict(state.table.filter, state.clock.step, self.model.noise)

    def observe(self, state: State, matching: Matching) -> None:
        """Correct the filter of each matched track."""
        if not len(matching.rows):
            return
        table, seen = state.table, matching.seen
        if len(matching.refound):
            self._close_gaps(state, matching.refound, seen[EXTENTS])
        variance = self.model.variance(seen[CONFIDENCE])
        self._prepare(state, matching, variance)
        kalman.correct(table.filter, self.model.encode(seen[EXTENTS]), variance, matching.matched)
        np.copyto(table.posterior, table.filter, where=matching.matched)

    def halt(self, state: State, track: int) -> None:
        """Stop a track where it is."""
        state.table.filter[kalman.RATE, :, track] = 0

    def send_beyond(self, state: State, track: int, axis: int, heading: float, size: float) -> None:
        """Give a truncated track its whole size, and move it on beyond the edge that hides it."""
        table, clock = state.table, state.clock
        own, last = table.filter[:, :, track], table.latest[:, track]
        centre = last[CENTRE][axis] + heading * (size - last[SIZE][axis]) / 2
        seconds_unseen = clock.now - clock.step - table.seen_at[track]
        own[kalman.VALUE, axis] = centre + own.item(kalman.RATE, axis) * seconds_unseen
        own[kalman.VALUE, 2 + axis], own[kalman.RATE, 2:] = size, 0

    def _close_gaps(self, state: State, tracks: Indices, extents: Floats) -> None:
        """Prepare the tracks that were missing in the last frame for their detections.

        One that comes out from behind an edge starts at its box, with the speed that it had: two
        truncated boxes say nothing of the path between them.
        """
        table = state.table
        occluded = table.status[tracks] == OCCLUDED
        for track in tracks[occluded].tolist():
            table.filter[kalman.VALUE, :, track] = extents[:, track]
        if self.reupdate and len(tracks := tracks[~occluded]):
            table.filter[:, :, tracks] = self.reupdate.refit(state, tracks, extents.take(tracks, 1))

    def _prepare(self, state: State, matching: Matching, variance: Floats) -> None:
        """Ready the filters for this frame's detections. SORT's need nothing."""


@dataclass(frozen=True)
class AdaptiveFilter(BoxFilter):
    """A filter that learns the detector's noise, and allows for manoeuvres and truncation."""

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Start each new track at its detection, with any velocity that nearly all others share."""
        super().start(state, born, found)
        table, velocity = state.table, _common_velocity(state)
        table.filter[kalman.RATE, :2, born] = table.posterior[kalman.RATE, :2, born] = velocity

    def _prepare(self, state: State, matching: Matching, variance: Floats) -> None:
        table, sudden, manoeuvring = state.table, state.noise.sudden, matching.manoeuvring
        if sudden is None and not state.adapting and not len(manoeuvring):
            return
        offsets = innovations(table.filter[kalman.VALUE], matching.seen[EXTENTS]) * matching.matched
        if state.adapting:
            _learn_noise(state, matching, offsets, variance)
        if len(manoeuvring):
            _allow_manoeuvres(state, manoeuvring, offsets[:2, manoeuvring])
        if sudden is not None:  # move with the centres of truncated boxes, and change no speed
            extents = table.filter[kalman.VALUE]
            mean_sizes = extents[2:] / (1 - offsets[2:] / 2)  # of the predicted box and the seen
            extents[:2] += truncation.excused(offsets, sudden) * mean_sizes


def _learn_noise(state: State, matching: Matching, offsets: Floats, variance: Floats) -> None:
    """Learn from the tracks that are seen twice in a row."""
    table, seen = state.table, matching.seen
    steady = matching.matched & (table.seen_detector_frame == state.clock.detector_frame - 1)
    state.scores.note_changes((seen[SCORE] - table.latest[SCORE])[steady])
    sound = steady & (table.hits >= _SETTLED_HITS) & (seen[CONFIDENCE] > CONFIDENCE_AT_THRESHOLD)
    variances = table.filter[kalman.VALUE_VARIANCE] + variance
    residuals = innovations(table.posterior[kalman.VALUE], table.latest[EXTENTS])
    state.noise.learn(offsets[:, sound], variances[:, sound], residuals[:, sound])


def _allow_manoeuvres(state: State, tracks: Indices, offsets: Floats) -> None:
    """Let some filters take the whole of a surprising (2, N) offset for a change of velocity."""
    table, clock = state.table, state.clock
    gaps = np.maximum(clock.now - table.seen_at[tracks], clock.detector_period / 2)
    squares = offsets**2
    added = [squares, squares / gaps, squares / gaps**2]
    table.filter[kalman.VALUE_VARIANCE :, :2, tracks] += added


def _common_velocity(state: State) -> Floats | float:
    """Return the velocity that nearly all the seen tracks share, as a column, or else zero."""
    table = state.table
    seen = (table.seen_frame == state.clock.frame) & table.confirmed
    velocities = table.filter[kalman.RATE, :2].compress(seen, 1)
    if velocities.shape[1] < _QUORUM:
        return 0.0
    low, middle, high = quartiles(velocities)
    return middle[:, None] if np.hypot(*high - low) < _AGREEMENT * np.hypot(*middle) else 0.0
