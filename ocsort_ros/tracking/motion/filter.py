"""Each track's Kalman filter."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices, any_of
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.constants import MotionConstants
from ocsort_ros.tracking.detections import CONFIDENCE, CONFIDENCE_AT_THRESHOLD, EXTENTS, SIZE
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.motion.noise import innovations
from ocsort_ros.tracking.motion.reupdate import Reupdate
from ocsort_ros.tracking.motion.warp import Warp
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import LASTING_HITS, LOST

_PARALLAX = 1.0  # per second; a slower growth of the background's logarithm may be no zoom
_SHORT_GAP = 0.26  # seconds, in which a filter gathers no error that ORU could undo
_SUDDEN = 0.55  # box sizes; a track whose match lies further off its course has moved suddenly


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
        table, model, zoom = state.table, self.model, self._zoom(state, warp)
        for each in (table.filter, table.posterior):
            warp.move(each[kalman.VALUE, :2])
            each[kalman.RATE, :2] = warp.turn(each[kalman.RATE, :2])
            each[: kalman.RATE + 1, 2:] *= zoom**model.zoom_powers
            if model.noise_in_pixels:
                each[kalman.VALUE_VARIANCE :, :2] *= zoom**2

    def displace(self, state: State, offsets: Floats, rates: Floats, zoom: Floats | None) -> None:
        """Add (2, N) offsets to the tracks' centres and rates to their velocities, and zoom."""
        for each in (state.table.filter, state.table.posterior):
            each[kalman.VALUE, :2] += offsets
            each[kalman.RATE, :2] += rates
            if zoom is not None:
                each[kalman.VALUE, 2:] *= zoom**self.model.zoom_powers

    def revise(self, state: State, track: int, extents: Floats, velocity: Floats) -> None:
        """Put a track at other extents, with another velocity and no growth."""
        table, own = state.table, state.table.filter[..., track]
        table.truncation[2:, track] = np.minimum(table.latest[SIZE, track] / extents[2:] - 1, 0)
        own[kalman.VALUE], own[kalman.RATE] = self.model.encode(extents), (*velocity, 0, 0)

    def predict(self, state: State) -> None:
        """Move every filter on to this frame."""
        kalman.predict(state.table.filter, state.clock.step, self.model.noise, state.noise.agility)

    def observe(self, state: State, matching: Matching) -> None:
        """Correct the filter of each matched track."""
        if not len(matching.rows):
            return
        table, model = state.table, self.model
        variance = model.variance(matching.seen[CONFIDENCE])
        extents = self._prepare(state, matching)
        kalman.correct(table.filter, model.encode(extents), variance, matching.matched)
        np.copyto(table.posterior, table.filter, where=matching.matched)
        table.residual = extents - model.decode(table.filter[kalman.VALUE])

    def _zoom(self, state: State, warp: Warp) -> Floats:
        return warp.zoom

    def _prepare(self, state: State, matching: Matching) -> Floats:
        """Ready the filters for this frame's detections, and return the extents to take in."""
        extents = matching.seen[EXTENTS]
        self._close_gaps(state, matching.refound, state.table.latest[EXTENTS], extents)
        return extents

    def _close_gaps(self, state: State, tracks: Indices, before: Floats, after: Floats) -> None:
        if self.reupdate and len(tracks):
            ends = before.take(tracks, 1), after.take(tracks, 1)
            state.table.filter[:, :, tracks] = self.reupdate.refit(state, tracks, *ends)


@dataclass(frozen=True)
class AdaptiveFilter(BoxFilter):
    """Follows the whole object through truncated boxes and sudden moves, and learns the noise.

    A box may be a part of its object, cut by an obstacle, a tile or the picture's edge. The object
    has then kept its size and its speed, and only one edge of the box is its own.
    """

    constants: MotionConstants

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Start each new track at its detection, with the median velocity of the others."""
        super().start(state, born, found)
        table = state.table
        others = (table.seen_frame == state.clock.frame) & table.confirmed
        along_x, along_y = table.filter[kalman.RATE, :2].compress(others, 1).tolist()
        if len(along_x) > 2:
            usual = [median(along_x)], [median(along_y)]
            table.filter[kalman.RATE, :2, born] = table.posterior[kalman.RATE, :2, born] = usual

    def _zoom(self, state: State, warp: Warp) -> Floats:
        """Leave a slow zoom out for the tracks in sight, whose own boxes tell their growth.

        When the camera drives forward, near things grow faster than the background, and things
        that travel with it not at all. Only a fast zoom is surely the lens's.
        """
        slow = np.abs(np.log(warp.zoom)) < _PARALLAX * state.clock.step
        return np.where(slow & (state.table.status < LOST), 1.0, warp.zoom)

    def _prepare(self, state: State, matching: Matching) -> Floats:
        table, model, extents = state.table, self.model, matching.seen[EXTENTS]
        predicted = model.decode(table.filter[kalman.VALUE])
        if state.adapting:
            self._learn_noise(state, matching, predicted)
        if len(tracks := ((matching.misfits > _SUDDEN) & matching.fresh).nonzero()[0]):
            self._allow_manoeuvres(state, tracks, predicted[:, tracks], extents[:, tracks])
        np.copyto(table.truncation, 0.0, where=matching.matched)
        if any_of(matching.partial):
            predicted, extents = predicted.copy(), extents.copy()
            for axis, track in zip(
                *map(np.ndarray.tolist, matching.partial.nonzero()), strict=True
            ):
                self._complete(state, axis, track, predicted, extents)
            table.filter[kalman.VALUE] = model.encode(predicted)
        if len(tracks := matching.refound):
            tracks = tracks[table.seen_at[tracks] < state.clock.now - _SHORT_GAP]
            self._close_gaps(state, tracks, model.decode(table.posterior[kalman.VALUE]), extents)
        return extents

    def _complete(self, state: State, axis: int, track: int, ours: Floats, seen: Floats) -> None:
        """Make a truncated box whole along one axis, on the side of the edge that agrees worse.

        The whole gives way to the box in time, without a change of speed. That is sooner for a box
        that is too large, and for a young track, which may have begun with a part itself.
        """
        table, constants = state.table, self.constants
        centre, size = (axis, track), (axis + 2, track)
        growth = seen.item(size) - ours.item(size)
        shift = min(max(seen.item(centre) - ours.item(centre), -abs(growth) / 2), abs(growth) / 2)
        seconds = constants.growth_seconds if growth > 0 else constants.shrink_seconds
        age = state.clock.now - table.born_at.item(track)
        held = math.exp(-state.cadence.period / min(seconds, age + TINY))
        for place, change in ((centre, shift), (size, growth)):
            if growth < 0:
                table.truncation[place] = held * change / ours.item(size)
            seen[place] -= held * change
            ours[place] += (1 - held) * change

    def _allow_manoeuvres(self, state: State, tracks: Indices, ours: Floats, seen: Floats) -> None:
        """Let some filters take the whole of their offset for a change of velocity."""
        table, offsets = state.table, seen[:2] - ours[:2]
        if not self.model.noise_in_pixels:
            offsets = offsets / np.maximum(ours[2:], seen[2:])
        squares = offsets**2
        gaps = np.maximum(state.clock.now - table.seen_at[tracks], state.cadence.period / 2)
        added = [squares, squares / gaps, squares / gaps**2]
        table.filter[kalman.VALUE_VARIANCE :, :2, tracks] += added

    def _learn_noise(self, state: State, matching: Matching, predicted: Floats) -> None:
        """Learn from the sound boxes of lasting tracks that are seen twice in a row."""
        table, seen = state.table, matching.seen
        offsets = innovations(predicted, seen[EXTENTS])
        sound = matching.matched & matching.fresh & (table.hits + 1 >= LASTING_HITS)
        sound &= seen[CONFIDENCE] > CONFIDENCE_AT_THRESHOLD
        sound &= ~(matching.partial & (offsets[2:] < 0)).any(0)
        variances = self.model.expected_variances(table.filter, seen[CONFIDENCE])
        residuals = (table.residual.reshape(2, 2, -1) / predicted[2:]).reshape(4, -1)
        samples = offsets[:, sound], variances[:, sound], residuals[:, sound]
        state.noise.learn(*samples, self.constants.lag_power)
