"""The tracker: SORT, OC-SORT, Deep OC-SORT and the robot preset are its configurations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ocsort_ros.errors import ConfigError
from ocsort_ros.tracking import kalman
from ocsort_ros.tracking.appearance import Appearance
from ocsort_ros.tracking.arrays import Indices, to_corners
from ocsort_ros.tracking.association import LOW_SCORE_SHARE, Association
from ocsort_ros.tracking.box_models import make_box_model
from ocsort_ros.tracking.classes import vote
from ocsort_ros.tracking.clock import NOMINAL_STEP, STAMP_TOLERANCE, Clock
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import Embeddings, read_detections
from ocsort_ros.tracking.direction import DirectionWindow
from ocsort_ros.tracking.limits import MAX_COORDINATE, MAX_TRACKS
from ocsort_ros.tracking.overlap import equivalent_threshold
from ocsort_ros.tracking.reupdate import extend_trails, reupdate
from ocsort_ros.tracking.table import TrackTable
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.tracking.virtual_paths import FITTED_PATHS
from ocsort_ros.tracking.warp import apply_warp, as_homography


class Tracker:
    """Gives detections stable identities, one frame at a time."""

    def __init__(self, config: TrackerConfig | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self._last_id = 0
        self._config = config or TrackerConfig()
        self.reconfigure(self._config)
        self.reset()

    @property
    def config(self) -> TrackerConfig:
        """The configuration in use."""
        return self._config

    def reconfigure(self, config: TrackerConfig) -> None:
        """Carry on with the same tracks under another configuration."""
        for spec in config.specs():
            if not spec.live and getattr(config, spec.name) != getattr(self._config, spec.name):
                raise ConfigError(f"{spec.name} cannot change on a running tracker")
        self._config = config
        self._model = make_box_model(config)
        self._gate = equivalent_threshold(config.overlap, config.min_overlap)

    def reset(self) -> None:
        """Forget all tracks and the time. Ids keep counting up."""
        self._table = TrackTable.blank(0)
        self._clock = Clock(self.counts)
        self._window = DirectionWindow()
        self._frames = 0

    def restarts_at(self, stamp: float | None) -> bool:
        """Tell whether `update` would take this stamp for a new timeline, and reset."""
        return self._clock.restarts_at(stamp)

    @np.errstate(all="ignore")
    def update(
        self,
        boxes: ArrayLike,
        scores: ArrayLike,
        classes: Sequence[str] | ArrayLike | None = None,
        stamp: float | None = None,
        warp: ArrayLike | None = None,
        embeddings: Embeddings | None = None,
    ) -> Tracks:
        """Track one frame, and return the confirmed tracks that were seen in it."""
        config = self._config
        share = 1 if config.low_score_matching == "none" else LOW_SCORE_SHARE
        detections = read_detections(boxes, scores, classes, share * config.score_threshold)
        homography = None if warp is None else as_homography(warp)
        self.counts["rejected_detections"] += detections.rejected
        if self.restarts_at(stamp):
            self.counts["restarts"] += 1
            self.reset()
        self._clock.advance(stamp, use_stamps=config.use_stamps)
        self._frames += 1
        now = self._clock.now
        table = self._table
        if homography is not None:
            apply_warp(table, homography, self._model)
        kalman.predict(table.filter, self._clock.step, self._model.noise)
        alive = now - self._clock.step - table.seen_at <= config.max_lost_seconds + STAMP_TOLERANCE
        alive &= self._clock.step <= 2 * config.max_lost_seconds + 3 * self._clock.period
        if config.confirmation == "once":
            alive &= (table.id > 0) | (table.misses == 0)
        alive &= np.abs(table.filter[0]).max(0) < MAX_COORDINATE**2
        if not alive.all():
            table = self._table = table.keeping(alive)
        predicted = to_corners(self._model.decode(table.filter[kalman.VALUE]))

        appearance = None if embeddings is None else Appearance(embeddings, detections, config, now)
        association = Association(table, detections, config, self._gate)
        anchors = self._window.anchors(table, now, config.direction_window_seconds)
        association.match_predictions(predicted, anchors, appearance)
        if config.low_score_matching == "second_round":
            association.match_low_scores(predicted)
        if config.recovery:
            association.match_last_observations()

        matches = association.matches
        matched = matches >= 0
        if len(detections):
            extents = detections.extents.take(matches, 1)
            if config.reupdate_path in FITTED_PATHS:
                extend_trails(table, matched, extents, now)
            refound = (matched & (table.misses > 0) & np.isfinite(table.observed_at)).nonzero()[0]
            self.counts["recoveries"] += len(refound)
            if len(refound) and config.reupdate:
                reupdate(
                    table, refound, extents[:, refound], now, self._model, config.reupdate_path
                )
            kalman.correct(
                table.filter, self._model.encode(extents), self._model.noise.measurement, matched
            )
            self._window.record(table, extents[:2], matched, now, config.direction_window_seconds)
            np.copyto(table.saved_filter, table.filter, where=matched)
            np.copyto(table.last_extents, extents, where=matched)
            np.copyto(table.score, detections.scores[matches], where=matched)
            table.seen_at[matched] = table.observed_at[matched] = now
        table.streak[:] = (table.streak + 1) * matched
        table.misses[:] = (table.misses + 1) * ~matched

        new = association.newcomers()[: MAX_TRACKS - len(table)]
        if len(new):
            born = slice(len(table), None)
            table = self._table = table.extended(len(new))
            extents = detections.extents.take(new, 1)
            table.filter[..., born] = table.saved_filter[..., born] = kalman.initiate(
                self._model.encode(extents), self._model.noise
            )
            table.last_extents[:, born] = extents
            table.window[..., born] = extents[:2]
            table.score[born] = detections.scores[new]
            table.born_at[born] = table.seen_at[born] = now
            table.observed_at[born] = now if config.confirmation == "once" else -np.inf
            table.embedded_at[born] = -np.inf
            table.serial[born] = self.counts["births"] + 1 + np.arange(len(new))
            self.counts["births"] += len(new)
            matches = np.concatenate([matches, new])
        seen = (matches >= 0).nonzero()[0]
        if detections.labels is not None:
            vote(table, seen, detections.labels[matches[seen]])
        if appearance:
            appearance.remember(table, seen, matches[seen])

        confirmed = (table.streak >= config.confirmation_matches) | (
            self._frames <= config.confirmation_matches
        )
        if config.confirmation == "once":
            confirmed |= table.id > 0
        reported = (confirmed & (matches >= 0)).nonzero()[0]
        unnamed = reported[table.id[reported] == 0]
        table.id[unnamed] = self._last_id + 1 + np.arange(len(unnamed))
        self._last_id += len(unnamed)
        self._matches, self._detections, self._reported = matches, detections, reported
        return self._describe(reported)

    def live_tracks(self) -> Tracks:
        """Return every live track, whether confirmed and seen or not."""
        return self._describe(np.arange(len(self._table)))

    def _describe(self, rows: Indices) -> Tracks:
        table, now = self._table, self._clock.now
        pace = 1.0 if self._config.use_stamps else self._clock.period / NOMINAL_STEP
        corners = to_corners(self._model.decode(table.filter[kalman.VALUE]))
        indices = np.full(len(table), -1)
        states = np.where((table.id > 0) & (table.misses > 0), 2, 0)
        if len(table):
            seen = self._matches >= 0
            corners[:, seen] = self._detections.corners[:, self._matches[seen]]
            indices[seen] = self._detections.indices[self._matches[seen]]
            states[self._reported] = 1
        return Tracks(
            table.id[rows].astype(int),
            corners.T[rows],
            table.filter[kalman.RATE, :2].T[rows] / pace,
            indices[rows],
            table.score[rows],
            table.labels[rows],
            states[rows],
            (now - table.born_at[rows]) * pace,
            (now - table.seen_at[rows]) * pace,
            table.serial[rows].astype(int),
        )
