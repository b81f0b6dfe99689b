"""The tracker: SORT, OC-SORT, Deep OC-SORT and the robot preset are its configurations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ocsort_ros.errors import ConfigError, InputError
from ocsort_ros.tracking import kalman
from ocsort_ros.tracking.appearance import Appearance, Embeddings
from ocsort_ros.tracking.arrays import Floats, Indices, Mask
from ocsort_ros.tracking.association import Association
from ocsort_ros.tracking.births import newcomers
from ocsort_ros.tracking.box_models import make_box_model
from ocsort_ros.tracking.classes import vote
from ocsort_ros.tracking.clock import Clock
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import CENTRE, CONFIDENCE, EXTENTS, Detections, read_detections
from ocsort_ros.tracking.direction import DirectionWindow
from ocsort_ros.tracking.limits import MAX_TRACKS
from ocsort_ros.tracking.paper_rules import PaperAssociation
from ocsort_ros.tracking.reupdate import extend_trails, reupdate
from ocsort_ros.tracking.robot_rules import RobotAssociation
from ocsort_ros.tracking.table import TrackTable
from ocsort_ros.tracking.tracks import Tracks, describe_all, describe_seen
from ocsort_ros.tracking.virtual_paths import FITTED_PATHS
from ocsort_ros.tracking.warp import as_homography, warp_tracks

_CONFIDENCE_GAIN = 0.1  # the share of a track's confidence that comes from its latest detection


class Tracker:
    """Gives detections stable identities, one frame at a time. Use it from one thread at a time.

    Attributes:
        counts: Running totals of `births`, `refused_births`, `recoveries`, `restarts`,
            `rejected_detections`, `missing_stamps` and `late_stamps`.
    """

    def __init__(self, config: TrackerConfig | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self._last_id = 0
        self._config = config or TrackerConfig()
        self._model = make_box_model(self._config)
        self.reset()

    @property
    def config(self) -> TrackerConfig:
        """The configuration in use."""
        return self._config

    @property
    def score_threshold(self) -> float:
        """The score threshold in force."""
        return self._config.score_threshold

    def update(
        self,
        boxes: ArrayLike,
        scores: ArrayLike,
        classes: Sequence[str] | ArrayLike | None = None,
        stamp: float | None = None,
        warp: ArrayLike | None = None,
        embeddings: Embeddings | None = None,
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

        Raises:
            InputError: An argument has the wrong shape or type. Nothing has changed then.
        """
        config = self._config
        with np.errstate(all="ignore"):
            detections = read_detections(boxes, scores, classes, config)
            homography = None if warp is None else as_homography(warp)
            appearance = None if embeddings is None else Appearance(embeddings, detections, config)
            self._advance(stamp)
            self.counts["rejected_detections"] += detections.rejected

            self._expire()
            predicted = self._predict(homography)
            anchors = self._window.open(self._table, self._clock.now, config)
            rules = RobotAssociation if config.association == "gated" else PaperAssociation
            association = rules(self._table, detections, appearance, config, self._clock)
            association.match_predictions(predicted, anchors)  # with OCM and appearance
            if config.low_score_matching == "second_round":
                association.match_low_scores(predicted)
            if config.recovery:
                association.match_last_observations()  # OCR

            self._observe(detections, association.matches)  # with ORU
            matches = self._start_tracks(detections, association)
            self._identify(detections, matches, appearance)
            self._reported = self._confirm()
            return describe_seen(self._table, self._reported, self._clock, self._model, config)

    def live_tracks(self) -> Tracks:
        """Return every live track as of the last frame, whether confirmed and seen or not."""
        return describe_all(self._table, self._reported, self._clock, self._model, self._config)

    def reset(self) -> None:
        """Forget all tracks and the time. Ids keep counting up."""
        self._table = TrackTable()
        self._clock = Clock(self.counts, use_stamps=self._config.use_stamps)
        self._window = DirectionWindow()
        self._reported = np.empty(0, dtype=np.intp)

    def reconfigure(self, config: TrackerConfig) -> None:
        """Carry on with the same tracks under another configuration.

        Raises:
            ConfigError: It differs in a parameter that shapes the stored state.
        """
        for spec in config.specs():
            if not spec.live and getattr(config, spec.name) != getattr(self._config, spec.name):
                raise ConfigError(f"{spec.name} cannot change on a running tracker")
        self._config, self._model = config, make_box_model(config)

    def _advance(self, stamp: float | None) -> None:
        try:
            stamp = None if stamp is None else float(stamp)
        except (TypeError, ValueError):
            raise InputError(f"stamp must be a number of seconds, not {stamp!r}") from None
        if self._clock.restarts_at(stamp):
            self.counts["restarts"] += 1
            self.reset()
        self._clock.advance(stamp)

    def _expire(self) -> None:
        """Drop the tracks that have been missing too long, or were missed before confirmation."""
        table = self._table
        alive = table.seen_at >= self._clock.horizon(self._config.max_lost_seconds)
        if self._config.confirmation == "once":
            alive &= (table.id > 0) | (table.seen_frame == self._clock.frame - 1)
        if not alive.all():
            table.keep(alive)

    def _predict(self, homography: Floats | None) -> Floats:
        """Follow the camera's motion and then the tracks' own. Return their extents."""
        if homography is not None:
            warp_tracks(self._table, homography, self._clock, self._model)
        kalman.predict(self._table.filter, self._clock.step, self._model.noise)
        return self._model.decode(self._table.filter[kalman.VALUE])

    def _observe(self, detections: Detections, matches: Indices) -> None:
        """Take each matched detection into its track."""
        table, clock, model, config = self._table, self._clock, self._model, self._config
        matched = matches >= 0
        rows = matched.nonzero()[0]
        if not len(rows):
            return
        seen = detections.data.take(matches, 1)  # meaningless, but finite, where not matched
        extents, confidences = seen[EXTENTS], seen[CONFIDENCE]
        if config.reupdate_path in FITTED_PATHS:
            extend_trails(table, matched, extents, clock.now)
        self._close_gaps(extents, matched)
        kalman.correct(table.filter, model.encode(extents), model.variance(confidences), matched)
        if config.direction_weight:
            self._window.record(table, seen[CENTRE], matched, clock.now)
        table.confidence[rows] += (_CONFIDENCE_GAIN * (confidences - table.confidence))[rows]
        np.copyto(table.saved_filter, table.filter, where=matched)
        np.copyto(table.latest, seen, where=matched)
        table.seen_at[rows] = table.observed_at[rows] = clock.now
        table.seen_frame[rows] = clock.frame

    def _close_gaps(self, extents: Floats, matched: Mask) -> None:
        """Prepare the tracks that were missing in the last frame for their detections."""
        table, clock = self._table, self._clock
        refound = (matched & (table.seen_frame < clock.frame - 1)).nonzero()[0]
        if not len(refound):
            return
        table.streak_frame[refound] = clock.frame - 1
        refound = refound[table.observed_at[refound] > 0]
        self.counts["recoveries"] += len(refound)
        if self._config.reupdate and len(refound):
            reupdate(table, refound, extents.take(refound, 1), clock, self._model, self._config)

    def _start_tracks(self, detections: Detections, association: Association) -> Indices:
        """Start a track on each newcomer. Return every track's detection, or -1."""
        new = newcomers(detections, association.spare, association.matches, self._config)
        if not len(new):
            return association.matches
        table, clock, old = self._table, self._clock, len(self._table)
        self.counts["refused_births"] += max(old + len(new) - MAX_TRACKS, 0)
        new = new[: MAX_TRACKS - old]
        table.extend(len(new))
        born, seen = np.s_[..., old:], detections.data.take(new, 1)
        state = kalman.initiate(self._model.encode(seen[EXTENTS]), self._model.noise)
        table.filter[born] = table.saved_filter[born] = state
        table.latest[born], table.window[born] = seen, seen[CENTRE]
        table.confidence[born] = seen[CONFIDENCE]
        table.born_at[born] = table.seen_at[born] = clock.now
        table.seen_frame[born] = table.streak_frame[born] = clock.frame
        if self._config.confirmation == "once":
            table.observed_at[born] = clock.now
        table.serial[born] = np.arange(len(new)) + (self.counts["births"] + 1)
        self.counts["births"] += len(new)
        return np.concatenate([association.matches, new])

    def _identify(
        self, detections: Detections, matches: Indices, appearance: Appearance | None
    ) -> None:
        """Update the class and the embedding of each track that was seen."""
        if detections.labels is None and appearance is None:
            return
        seen = (matches >= 0).nonzero()[0]
        if detections.labels is not None:
            vote(self._table, seen, detections.labels[matches[seen]])
        if appearance is not None:
            appearance.remember(self._table, seen, matches[seen], self._clock.now)

    def _confirm(self) -> Indices:
        """Return the tracks to report, giving an id to each that has none."""
        table, frame, needed = self._table, self._clock.frame, self._config.confirmation_matches
        confirmed, once = table.seen_frame == frame, self._config.confirmation == "once"
        if frame > needed:  # before that, no track could have a streak
            proven = table.streak_frame <= frame - needed
            confirmed &= proven | (table.id > 0) if once else proven
        for track in (confirmed & (table.id == 0)).nonzero()[0].tolist():
            table.id[track] = self._last_id = self._last_id + 1
        return confirmed.nonzero()[0]
