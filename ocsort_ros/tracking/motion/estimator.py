"""The prediction and the correction of each track's filter."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.association.matching import Matching, Step
from ocsort_ros.tracking.box import Box
from ocsort_ros.tracking.constants import MotionConstants
from ocsort_ros.tracking.detections import CONFIDENCE_AT_THRESHOLD, Detection
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.motion.kalman import KalmanFilter
from ocsort_ros.tracking.motion.noise import Innovation
from ocsort_ros.tracking.motion.reupdate import Reupdate
from ocsort_ros.tracking.scores import median
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import LASTING_HITS, LOST, TENTATIVE, Track

_PARALLAX: Final = 1.0  # per second; a slower growth of the background's logarithm may be no zoom
_SHORT_GAP: Final = 0.26  # seconds, in which a filter gathers no error that ORU could undo
_SUDDEN: Final = 0.55  # box sizes; a track whose match lies further off has moved suddenly
_QUORUM: Final = 3  # tracks, from which their median velocity is the usual one


class Estimator(Step):
    """SORT's filter over a model of the box, with ORU if that is given."""

    def __init__(self, model: BoxModel, reupdate: Reupdate | None) -> None:
        self.model = model
        self.reupdate = reupdate

    def first_velocity(self, state: State) -> tuple[float, float]:
        """Return the velocity with which a new track starts."""
        return 0.0, 0.0

    def own_zoom(self, state: State, track: Track, zoom: float) -> float:
        """Return by how much a track grows, where the camera makes the background grow so."""
        return zoom

    def predict(self, state: State) -> None:
        """Move every filter on to this frame."""
        for track in state.tracks:
            self.model.predict(track.filter, state.clock.step, state.noise.agility)
            track.predicted = self.model.box(track.filter)

    def run(self, state: State, matching: Matching) -> None:
        """Correct the filter of each matched track."""
        for track in state.tracks:
            detection = track.detection
            if detection is None:
                continue
            box, box_filter = self._prepare(state, track, detection.box), track.filter
            self.model.correct(box_filter, box, detection.confidence)
            track.posterior.assign(box_filter)
            width, height = self.model.size(box_filter)
            x, y = box_filter.x.value, box_filter.y.value
            track.residual.set(box.x - x, box.y - y, box.width - width, box.height - height)

    def _prepare(self, state: State, track: Track, box: Box) -> Box:
        """Ready a track's filter for its new box, and return the box to take in."""
        if self.reupdate is not None and is_refound(state, track):
            self.reupdate.refit(state, track, track.latest.box, box)
        return box


class AdaptiveEstimator(Estimator):
    """Follows the whole object through truncated boxes and sudden moves, and learns the noise.

    A box may be a part of its object, cut by an obstacle, a tile or the picture's edge. The object
    has then kept its size and its speed, and only one edge of the box is its own.
    """

    def __init__(
        self, model: BoxModel, reupdate: Reupdate | None, constants: MotionConstants
    ) -> None:
        super().__init__(model, reupdate)
        self.constants = constants

    def first_velocity(self, state: State) -> tuple[float, float]:
        """Return the median velocity of the confirmed tracks in sight."""
        others = [
            track.filter
            for track in state.tracks
            if track.detection is not None and track.status != TENTATIVE
        ]
        if len(others) < _QUORUM:
            return 0.0, 0.0
        return median([each.x.rate for each in others]), median([each.y.rate for each in others])

    def own_zoom(self, state: State, track: Track, zoom: float) -> float:
        """Leave a slow zoom out for a track in sight, whose own boxes tell its growth.

        When the camera drives forward, near things grow faster than the background, and things
        that travel with it not at all. Only a fast zoom is surely the lens's.
        """
        is_slow = abs(math.log(zoom + TINY)) < _PARALLAX * state.clock.step
        return 1.0 if is_slow and track.status < LOST else zoom

    def run(self, state: State, matching: Matching) -> None:
        """Learn from the innovations in an adaptation step, and correct the filters."""
        if state.is_adapting:
            samples = [
                self._innovations(track, track.detection)
                for track in state.tracks
                if track.detection is not None and _shows_noise(track, track.detection)
            ]
            state.noise.learn(samples, self.constants.lag_power)
        for track in state.tracks:
            if track.detection is not None and track.was_just_seen:
                state.noise.learn_shape(track.latest.box, track.detection.box)
        super().run(state, matching)
        if state.noise.objects_turn():  # a turn ends, whereas growth goes on
            for track in state.tracks:
                track.filter.first.rate = 0.0
                track.filter.second.rate = 0.0

    def _prepare(self, state: State, track: Track, box: Box) -> Box:
        if track.misfit > _SUDDEN and track.was_just_seen:
            predicted = track.predicted
            seconds = max(state.clock.now - track.seen_at, state.cadence.period / 2)
            self._allow_manoeuvre(track.filter.x, box.x, max(predicted.width, box.width), seconds)
            self._allow_manoeuvre(track.filter.y, box.y, max(predicted.height, box.height), seconds)
        track.truncation.set(0.0, 0.0, 0.0, 0.0)
        if track.is_partial_across or track.is_partial_down:
            box = self._complete(state, track, box)
        is_long_gap = track.seen_at < state.clock.now - _SHORT_GAP
        if self.reupdate is not None and is_long_gap and is_refound(state, track):
            self.reupdate.refit(state, track, self.model.box(track.posterior), box)
        return box

    def _allow_manoeuvre(
        self, axis: KalmanFilter, seen: float, size: float, seconds: float
    ) -> None:
        """Let a filter take the whole of its offset for a change of velocity."""
        offset = self.model.in_noise_units(seen - axis.value, size)
        axis.variance += offset * offset
        axis.covariance += offset * offset / (seconds + TINY)
        axis.rate_variance += offset * offset / (seconds * seconds + TINY)

    def _complete(self, state: State, track: Track, box: Box) -> Box:
        """Return a truncated box made whole, on the side of the edge that agrees worse.

        The whole gives way to the box in time, without a change of speed.
        """
        whole = track.predicted
        across = _Truncation(whole.x, whole.width, box.x, box.width)
        down = _Truncation(whole.y, whole.height, box.y, box.height)
        if track.is_partial_across:
            across.hold(self._held_share(state, track, box.width > whole.width))
        if track.is_partial_down:
            down.hold(self._held_share(state, track, box.height > whole.height))
        track.truncation.set(across.shift, down.shift, across.growth, down.growth)
        self.model.place(track.filter, Box(across.centre, down.centre, across.size, down.size))
        return Box(across.seen_centre, down.seen_centre, across.seen_size, down.seen_size)

    def _held_share(self, state: State, track: Track, is_larger: bool) -> float:
        """Return how much of the difference between a box and its object is put down to the box.

        It is less for a box that is too large, and for a young track, which may have begun with a
        part itself.
        """
        seconds = self.constants.growth_seconds if is_larger else self.constants.shrink_seconds
        age = state.clock.now - track.born_at
        return math.exp(-state.cadence.period / min(seconds, age + TINY))

    def _innovations(self, track: Track, detection: Detection) -> list[Innovation]:
        ours, theirs, residual = track.predicted, detection.box, track.residual
        width, height = max(ours.width, theirs.width), max(ours.height, theirs.height)
        of_x, of_y, of_width, of_height = self.model.innovation_variances(
            track.filter, detection.confidence
        )
        return [
            Innovation((theirs.x - ours.x) / width, of_x, residual.x / ours.width),
            Innovation((theirs.y - ours.y) / height, of_y, residual.y / ours.height),
            Innovation((theirs.width - ours.width) / width, of_width, residual.width / ours.width),
            Innovation(
                (theirs.height - ours.height) / height, of_height, residual.height / ours.height
            ),
        ]


class _Truncation:
    """An object and its box along one axis, as they are brought closer together.

    Attributes:
        centre: Of the object, in pixels.
        size: Likewise.
        seen_centre: Of the box.
        seen_size: Likewise.
        shift: By how far a box that is a part lies off its object's centre, in object sizes.
        growth: And by how much it is larger, which is negative.
    """

    def __init__(self, centre: float, size: float, seen_centre: float, seen_size: float) -> None:
        self.centre = centre
        self.size = size
        self.seen_centre = seen_centre
        self.seen_size = seen_size
        self.shift = 0.0
        self.growth = 0.0

    def hold(self, held: float) -> None:
        """Take a share of their difference from the box, and give the rest to the object."""
        growth, least = self.seen_size - self.size, min(self.seen_size, self.size)
        shift = min(max(self.seen_centre - self.centre, -abs(growth) / 2), abs(growth) / 2)
        if growth < 0:
            self.shift = held * shift / self.size
            self.growth = held * growth / self.size
        self.seen_centre -= held * shift
        self.seen_size = max(self.seen_size - held * growth, least)
        self.centre += (1 - held) * shift
        self.size = max(self.size + (1 - held) * growth, least)


def is_refound(state: State, track: Track) -> bool:
    """Tell whether a matched track was missing in the last frame, and had been observed before."""
    return track.seen_frame < state.clock.frame - 1 and track.observed_at > 0


def _shows_noise(track: Track, detection: Detection) -> bool:
    """Tell whether a match is a sound, whole box of a lasting track that was just seen."""
    is_cut_across = track.is_partial_across and detection.box.width < track.predicted.width
    is_cut_down = track.is_partial_down and detection.box.height < track.predicted.height
    return (
        track.was_just_seen
        and track.hits + 1 >= LASTING_HITS
        and detection.confidence > CONFIDENCE_AT_THRESHOLD
        and not (is_cut_across or is_cut_down)
    )
