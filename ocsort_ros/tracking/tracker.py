"""The tracker: SORT, OC-SORT, Deep OC-SORT and the robot preset are its configurations."""

from __future__ import annotations

import gc
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.clock import as_stamp
from ocsort_ros.errors import ConfigError
from ocsort_ros.tracking.appearance.embeddings import as_source
from ocsort_ros.tracking.appearance.metric import Metric
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.build import build
from ocsort_ros.tracking.census import Census, census_of
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.constants import Constants
from ocsort_ros.tracking.detections import FrameInput, read_input
from ocsort_ros.tracking.motion.compensation import as_homography
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.tracks import Tracks

# One vector for each box, or a function that computes the vectors of the boxes with some indices.
Embeddings = ArrayLike | Callable[[Indices], Any]


class Tracker:
    """Gives detections stable identities, one frame at a time. Use it from one thread at a time.

    Attributes:
        counts: Running totals of `births`, `refused_births`, `recoveries`, `returns`,
            `corrections`, `restarts`, `rejected_detections`, `missing_stamps`, `late_stamps` and
            `bunched_stamps`.
    """

    def __init__(
        self,
        config: TrackerConfig | None = None,
        *,
        constants: Constants | None = None,
        last_id: int = 0,
    ) -> None:
        self.counts: Counter[str] = Counter()
        self._config, self._constants = config or TrackerConfig(), constants or Constants()
        self._parts = build(self._config, self._constants)
        self._state = State(self.counts, self._config.use_stamps, last_id)
        self._resets = 0

    @property
    def last_id(self) -> int:
        """The highest id so far. New ones are counted on from it."""
        return self._state.last_id

    @property
    def config(self) -> TrackerConfig:
        """The configuration in use."""
        return self._config

    @property
    def score_threshold(self) -> float:
        """The score threshold in force: the configuration's, or else the learned one."""
        return self._parts.screening.threshold(self._state.scores)

    @property
    def metric(self) -> Metric | None:
        """What has been learned of how embeddings differ, if there have been any."""
        return self._state.gallery.metric

    def update(
        self,
        boxes: ArrayLike,
        scores: ArrayLike,
        classes: Sequence[str] | ArrayLike | None = None,
        stamp: float | None = None,
        warp: ArrayLike | None = None,
        embeddings: Embeddings | None = None,
        positions: ArrayLike | None = None,
        ignored: Sequence[int] = (),
    ) -> Tracks:
        """Track one frame, and return the confirmed tracks that were seen in it.

        Args:
            boxes: (N, 4) as x1, y1, x2, y2. One that is not finite or has no area is skipped.
            scores: One per box.
            classes: One name or number per box.
            stamp: The frame's time in seconds. Without stamps, frames are 1/30 s apart.
            warp: 2x3 or 3x3, from the previous frame's pixels to this one's.
            embeddings: One appearance vector per box, or a function from an array of box indices
                to their vectors, which is asked only for those that can matter.
            positions: (N, 3) in metres, in a frame that stays still, with NaN where unknown.
            ignored: The indices of boxes to pass over.

        Raises:
            InputError: An argument has the wrong shape or type, or the frame is beyond the limits.
                Nothing has changed then. If it is an embeddings function that fails, the frame has
                been tracked without it, and `live_tracks` has the result.
        """
        # A frame makes many short-lived objects and no cycles. In a crowd they would set off
        # garbage collections that find nothing, and take longer than the tracking.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            frame = read_input(boxes, scores, classes, positions, set(ignored))
            self._parts.screening.refuse_piles(self._state.scores, frame.detections)
            homography = None if warp is None else as_homography(warp)
            source = None if embeddings is None else as_source(embeddings, frame.count)
            return self._track(frame, as_stamp(stamp), homography, source)
        finally:
            if was_collecting:
                gc.enable()

    def _track(
        self, frame: FrameInput, stamp: float | None, homography: Floats | None, source: object
    ) -> Tracks:
        """Take the steps of one frame, whose input has been checked."""
        parts, state = self._parts, self._advance(stamp, frame)
        detections = parts.screening.screen(state.scores, frame.detections)

        # Predict where the tracks are that are still kept.
        if ended := parts.retention.expire(state):
            parts.adaptation.note_ended(state, ended)
            parts.numbering.note_ended(state, ended)
        if homography is not None:
            parts.compensation.warp(state, homography)
        parts.estimator.predict(state)

        # Associate, with OCM and OCR. Then update the matched tracks, with ORU.
        matching = Matching(state, frame, detections, source)
        for stage in parts.cascade:
            stage.run(state, matching)
        for update in parts.updates:
            update.run(state, matching)

        # Start new tracks, and name those that are confirmed.
        parts.initiation.run(state, matching)
        for description in parts.descriptions:
            description.run(state, matching)
        parts.confirmation.confirm(state)
        parts.numbering.identify(state, matching)
        if matching.embeddings is not None and matching.embeddings.error is not None:
            raise matching.embeddings.error
        return parts.reporter.reported(state)

    def live_tracks(self, *, remembered: bool = False) -> Tracks:
        """Return the live tracks as of the last frame, whether confirmed and seen or not.

        Args:
            remembered: Also return those that the tracker has chosen to remember for long. They
                are left out otherwise, as nobody can tell whether they are still there.
        """
        tracks = self._state.tracks if remembered else self._parts.retention.shown(self._state)
        return self._parts.reporter.copy(self._state, tracks)

    def truncations(self) -> list[tuple[float, float, float, float]]:
        """Return, for each track that `update` last reported, how much of it its box has lost.

        The shares of its width or height are for the left, top, right and bottom edge.
        """
        return [track.edge_losses() for track in self._state.tracks if track.is_reported]

    def census(self) -> Census:
        """Return which ids are shown as of the last frame, and which may yet be shown again."""
        return census_of(self._state, self._resets, self._parts.reporter.model)

    def reset(self) -> None:
        """Forget all tracks, the time and what was learned. Ids keep counting up."""
        self._resets += 1
        self._state = State(self.counts, self._config.use_stamps, self._state.last_id)

    def reconfigure(self, config: TrackerConfig) -> None:
        """Carry on with the same tracks under another configuration.

        Raises:
            ConfigError: It differs in a parameter that shapes the stored state.
        """
        for spec in config.specs():
            if not spec.live and getattr(config, spec.name) != getattr(self._config, spec.name):
                raise ConfigError(f"{spec.name} cannot change on a running tracker")
        self._config, self._parts = config, build(config, self._constants)

    def _advance(self, stamp: float | None, frame: FrameInput) -> State:
        """Move on to the next frame, or start afresh if time has."""
        if self._state.clock.restarts_at(stamp):
            self.counts["restarts"] += 1
            self.reset()
        state = self._state
        state.clock.advance(stamp)
        state.cadence.advance(state.clock, self._parts.may_skip and not frame.count)
        self._parts.adaptation.schedule(state, frame.count > 0)
        self.counts["rejected_detections"] += frame.rejected
        return state
