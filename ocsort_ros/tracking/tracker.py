"""The tracker: SORT, OC-SORT, Deep OC-SORT and the robot preset are its configurations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ocsort_ros.basics.arrays import Floats, Indices, Mask, any_of
from ocsort_ros.basics.clock import Clock, as_stamp
from ocsort_ros.basics.limits import MAX_TRACKS
from ocsort_ros.errors import ConfigError
from ocsort_ros.tracking import births, box_motion, cuts, evidence, kalman, permanence
from ocsort_ros.tracking.appearance import Appearance, Embeddings, as_source
from ocsort_ros.tracking.assignment import load_solver
from ocsort_ros.tracking.association import Association
from ocsort_ros.tracking.box_models import make_box_model
from ocsort_ros.tracking.classes import vote
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.confirmation import Confirmation
from ocsort_ros.tracking.detections import (
    CENTRE,
    CONFIDENCE,
    EXTENTS,
    Detections,
    read_detections,
    refuse_piles,
    weigh,
)
from ocsort_ros.tracking.direction import DirectionWindow
from ocsort_ros.tracking.experience import Experience
from ocsort_ros.tracking.paper_rules import PaperAssociation
from ocsort_ros.tracking.reupdate import extend_trails, reupdate
from ocsort_ros.tracking.robot_rules import RobotAssociation
from ocsort_ros.tracking.table import TrackTable
from ocsort_ros.tracking.tracks import Tracks, describe_all, describe_seen
from ocsort_ros.tracking.uncertainty import allow_swerves, innovations
from ocsort_ros.tracking.virtual_paths import FITTED_PATHS
from ocsort_ros.tracking.warp import as_homography, warp_tracks

_RULES: dict[str, type[Association]] = {"gated": RobotAssociation, "exhaustive": PaperAssociation}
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
        load_solver(scipy=_RULES[self._config.association].needs_scipy)
        self.reset()

    @property
    def config(self) -> TrackerConfig:
        """The configuration in use."""
        return self._config

    @property
    def score_threshold(self) -> float:
        """The score threshold in force: the configuration's, or else the learned one."""
        return self._experience.scale.threshold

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
            InputError: An argument has the wrong shape or type, or the frame is beyond the limits.
                Nothing has changed then.
        """
        config = self._config
        with np.errstate(all="ignore"):
            detections = read_detections(boxes, scores, classes)
            refuse_piles(detections, self._experience.scale, config)
            homography = None if warp is None else as_homography(warp)
            source = None if embeddings is None else as_source(embeddings, detections.given)
            self._advance(as_stamp(stamp), detections)
            weigh(detections, self._experience.scale, config)
            appearance = None if source is None else Appearance(source, detections, config)

            self._expire()
            predicted = self._predict(homography)
            association = self._associate(predicted, detections, appearance)  # with OCM and OCR
            self._observe(detections, association)  # with ORU
            matches = self._start_tracks(detections, association)
            self._identify(detections, matches, appearance)
            self._confirm()
            self._learn(detections, matches)
            reported = self._reported.nonzero()[0]
            return describe_seen(self._table, reported, self._clock, self._model, self._smoothing)

    def live_tracks(self, *, remembered: bool = False) -> Tracks:
        """Return the live tracks as of the last frame, whether confirmed and seen or not.

        Args:
            remembered: Also return those that the tracker has chosen to remember for long. They
                are left out otherwise, as nobody can tell whether they are still there.
        """
        table, clock = self._table, self._clock
        kept = np.ones(len(table), dtype=bool)
        if self._config.max_lost_seconds < 0 and not remembered:
            kept = permanence.coasting(table, clock)
        return describe_all(table, kept, self._reported, clock, self._model, self._smoothing)

    def reset(self) -> None:
        """Forget all tracks, the time and what was learned. Ids keep counting up."""
        self._table = TrackTable()
        self._clock = Clock(self.counts, use_stamps=self._config.use_stamps)
        self._window = DirectionWindow()
        self._experience = Experience(_fixed_threshold(self._config))
        self._confirmation = Confirmation()
        self._reported: Mask = np.empty(0, dtype=bool)
        self._warped_frame = -1

    def reconfigure(self, config: TrackerConfig) -> None:
        """Carry on with the same tracks under another configuration.

        Raises:
            ConfigError: It differs in a parameter that shapes the stored state.
        """
        for spec in config.specs():
            if not spec.live and getattr(config, spec.name) != getattr(self._config, spec.name):
                raise ConfigError(f"{spec.name} cannot change on a running tracker")
        self._config, self._model = config, make_box_model(config)
        self._experience.scale.fixed = _fixed_threshold(config)

    @property
    def _adaptive(self) -> bool:
        """Whether motion is learned from the boxes, which the papers' rules and filter do not."""
        return self._config.association == "gated" and not self._model.noise_in_pixels

    @property
    def _smoothing(self) -> float:
        """The configured smoothing: more where it takes out noise, and less where it would lag."""
        smoothing, lag = self._config.box_smoothing, self._experience.uncertainty.lag
        return smoothing and min(max(1 - (1 - smoothing) * lag, 0.0), 1.0)

    def _advance(self, stamp: float | None, detections: Detections) -> None:
        if self._clock.restarts_at(stamp):
            self.counts["restarts"] += 1
            self.reset()
        self._clock.advance(stamp)
        if detections.given or self._config.confirmation == "streak":
            self._clock.count_look()
        self._experience.open(self._clock, detections)
        self.counts["rejected_detections"] += detections.rejected

    def _expire(self) -> None:
        """Drop the tracks that have been missing too long, and see to those that go missing."""
        table, clock, experience = self._table, self._clock, self._experience
        ended = permanence.ending(table, clock, self._config)
        if len(ended):
            evidence.learn_from_ended(table, ended, experience.scale, clock)
            self._confirmation.note_ended(table, ended)
            table.drop(ended)
        if self._adaptive and experience.lesson:
            doubles = births.doubles(table, table.seen_look == clock.look - 1, self._config)
            if len(doubles):
                table.drop(doubles)
        if self._adaptive:
            permanence.note_missing(table, clock, experience.uncertainty.noise)

    def _predict(self, homography: Floats | None) -> Floats:
        """Follow the camera's motion and then the tracks' own. Return their extents."""
        if homography is not None:
            warp_tracks(self._table, homography, self._clock, self._model)
            permanence.note_turned_away(self._table, self._experience.view, self._clock)
            self._warped_frame = self._clock.frame
        kalman.predict(self._table.filter, self._clock.step, self._model.noise)
        return self._model.decode(self._table.filter[kalman.VALUE])

    def _associate(
        self, predicted: Floats, detections: Detections, appearance: Appearance | None
    ) -> Association:
        """Run the rounds of matching."""
        table, clock, config, experience = self._table, self._clock, self._config, self._experience
        anchors = self._window.open(table, clock.now, config)

        def first_round() -> Association:
            association = _RULES[config.association](table, detections, appearance, config, clock)
            association.match_predictions(predicted, anchors, experience.uncertainty.trust)
            return association

        association = first_round()
        if self._adaptive and self._follow_boxes(detections, association):
            association = first_round()
        if config.low_score_matching == "second_round":
            association.match_low_scores(predicted)
        if config.recovery:
            association.match_last_observations()
        if (
            isinstance(association, RobotAssociation)
            and self._adaptive
            and any_of(association.spare)
        ):
            association.match_by_uncertainty(experience.uncertainty, self._model, experience.view)
            association.match_by_looks()
        return association

    def _follow_boxes(self, detections: Detections, association: Association) -> bool:
        """Without a warp, shift the tracks as the boxes say. Tell whether they moved far."""
        table, clock, experience = self._table, self._clock, self._experience
        if clock.frame <= self._warped_frame + 1:  # the next warp may make up for a lost image
            return False
        if box_motion.in_place(table, association.fit, clock):
            return False
        sudden = experience.uncertainty.sudden
        shift = box_motion.common_shift(table, detections.data, association.matches, sudden, clock)
        if shift is None:
            return False
        box_motion.shift_tracks(table, shift, clock)
        permanence.note_turned_away(table, experience.view, clock)
        return box_motion.is_large(shift, table)

    def _observe(self, detections: Detections, association: Association) -> None:
        """Take each matched detection into its track."""
        table, clock, model, config = self._table, self._clock, self._model, self._config
        matched = association.matches >= 0
        rows = matched.nonzero()[0]
        if not len(rows):
            return
        seen = detections.data.take(association.matches, 1)  # finite, if meaningless, elsewhere
        extents, confidences = seen[EXTENTS], seen[CONFIDENCE]
        if config.reupdate_path in FITTED_PATHS:
            extend_trails(table, matched, extents, clock.now)
        self._close_gaps(extents, rows)
        variance = model.variance(confidences)
        if self._adaptive:
            self._adapt(seen, matched, variance, association)
        kalman.correct(table.filter, model.encode(extents), variance, matched)
        evidence.gather(table, seen, matched, self._experience.scale, clock)
        if config.direction_weight:
            self._window.record(table, seen[CENTRE], matched, clock.now)
        table.confidence += _CONFIDENCE_GAIN * (confidences - table.confidence) * matched
        table.hits += matched
        np.copyto(table.saved_filter, table.filter, where=matched)
        np.copyto(table.latest, seen, where=matched)
        table.seen_at[rows] = table.observed_at[rows] = clock.now
        table.seen_frame[rows], table.seen_look[rows] = clock.frame, clock.look

    def _close_gaps(self, extents: Floats, rows: Indices) -> None:
        """Prepare the tracks that were missing in the last frame for their detections."""
        table, clock, config = self._table, self._clock, self._config
        refound = rows[table.seen_frame[rows] < clock.frame - 1]
        if not len(refound):
            return
        # In the papers this match counts towards the new streak. Otherwise it only founds it.
        broken = refound[table.seen_look[refound] < clock.look - 1]
        table.streak_look[broken] = clock.look - (config.confirmation == "streak")
        refound = refound[table.observed_at[refound] > 0]
        self.counts["recoveries"] += len(refound)
        refound = permanence.note_found(table, refound, extents)
        if config.reupdate and len(refound):
            reupdate(table, refound, extents.take(refound, 1), clock, self._model, config)

    def _adapt(
        self, seen: Floats, matched: Mask, variance: Floats, association: Association
    ) -> None:
        """Learn from this frame's innovations, and ready the filters for them."""
        table, clock, experience = self._table, self._clock, self._experience
        sudden, swerves = experience.uncertainty.sudden, association.swerves
        if sudden is None and not experience.lesson and not len(swerves):
            return
        offsets = innovations(table.filter[kalman.VALUE], seen[EXTENTS]) * matched
        if experience.lesson:
            steady = matched & (table.seen_look == clock.look - 1)
            experience.learn_noise(table, seen, steady, offsets, variance)
        if len(swerves):
            allow_swerves(table, swerves, offsets[:2, swerves], clock)
            table.streak_look[association.hunches] = clock.look
        if sudden is not None:
            cuts.follow(table, offsets, sudden)

    def _start_tracks(self, detections: Detections, association: Association) -> Indices:
        """Start a track on each newcomer. Return every track's detection, or -1."""
        table, clock, experience = self._table, self._clock, self._experience
        candidates = association.spare
        if experience.lesson and experience.scale.fixed is None:  # a steady weak object can wait
            candidates = births.with_weak(detections, association.matches, experience.scale)
        new = births.newcomers(detections, candidates, association.matches, self._config)
        if detections.given and clock.look > 1:
            experience.uncertainty.learn_births(sum(association.spare[new].tolist()))
        if not len(new):
            return association.matches
        self.counts["refused_births"] += max(len(table) + len(new) - MAX_TRACKS, 0)
        new = new[: MAX_TRACKS - len(table)]
        velocity = box_motion.common_velocity(table, clock) if self._adaptive else 0.0
        found = detections.data.take(new, 1)
        born = births.start_tracks(table, found, experience.scale, self._model, clock)
        table.filter[kalman.RATE, :2, born] = table.saved_filter[kalman.RATE, :2, born] = velocity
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

    def _confirm(self) -> None:
        """Choose the tracks to report, and give an id to each that has none."""
        table, clock, config = self._table, self._clock, self._config
        seen = table.seen_frame == clock.frame
        waiting = seen & ~table.confirmed if config.confirmation == "once" else seen
        self._reported = seen ^ waiting
        if any_of(waiting):
            self._reported |= self._confirmation.judge(table, waiting, clock, config)
            for track in (self._reported & (table.id == 0)).nonzero()[0].tolist():
                table.id[track] = self._last_id = self._last_id + 1

    def _learn(self, detections: Detections, matches: Indices) -> None:
        learning = self._adaptive or self._config.score_threshold < 0
        if learning and self._experience.lesson:
            self._experience.learn(self._table, detections, matches >= 0, self._clock)


def _fixed_threshold(config: TrackerConfig) -> float | None:
    return config.score_threshold if config.score_threshold >= 0 else None
