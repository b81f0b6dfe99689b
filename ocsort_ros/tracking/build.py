"""From a configuration to the parts of a tracker. Nothing else reads the mode parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ocsort_ros.basics.assignment import load_solver
from ocsort_ros.tracking.adaptation import Adaptation
from ocsort_ros.tracking.appearance.deep_ocsort import DeepAppearance, SimilarityGate
from ocsort_ros.tracking.appearance.features import AppearanceCost, AppearanceGate, Features
from ocsort_ros.tracking.appearance.recognition import Recognition
from ocsort_ros.tracking.appearance.spatiotemporal import SpatioTemporalPrior
from ocsort_ros.tracking.association import costs
from ocsort_ros.tracking.association.assignment import Assignment, ExhaustiveAssignment
from ocsort_ros.tracking.association.likelihood import Likelihood, LikelihoodStage
from ocsort_ros.tracking.association.matching import CostTerm, Step
from ocsort_ros.tracking.association.momentum import Directions, MomentumCost
from ocsort_ros.tracking.association.overlap_stages import (
    LowScoreStage,
    OverlapMatcher,
    PredictionStage,
)
from ocsort_ros.tracking.association.pieces import PiecesStage
from ocsort_ros.tracking.association.recovery import RecoveryStage
from ocsort_ros.tracking.association.validation import ExitCheck, SceneCutCheck
from ocsort_ros.tracking.box import MEASURES
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.constants import Constants
from ocsort_ros.tracking.lifecycle.classes import ClassGroups, ClassVote
from ocsort_ros.tracking.lifecycle.confirmation import (
    AdaptiveConfirmation,
    Confirmation,
    StreakConfirmation,
)
from ocsort_ros.tracking.lifecycle.initiation import Duplicates, Initiation
from ocsort_ros.tracking.lifecycle.numbering import Numbering
from ocsort_ros.tracking.lifecycle.retention import Permanence, Retention
from ocsort_ros.tracking.motion.box_models import AreaAspect, BoxModel, WidthHeight
from ocsort_ros.tracking.motion.box_motion import BoxMotion
from ocsort_ros.tracking.motion.compensation import Compensation
from ocsort_ros.tracking.motion.estimator import AdaptiveEstimator, Estimator
from ocsort_ros.tracking.motion.positions import PositionCost, PositionFilter
from ocsort_ros.tracking.motion.reupdate import FITTED_PATHS, PATHS, Reupdate, Trails
from ocsort_ros.tracking.report import Reporter
from ocsort_ros.tracking.scores import FixedThreshold, LearnedThreshold, Screening

# By low_score_matching, the share of the threshold at or under which a detection is ignored.
_FLOORS = {"joint": 0.27, "second_round": 1 / 6, "none": 1.0}
_RECOVERY_FRAMES = 3


@dataclass(frozen=True)
class Parts:
    """What `Tracker.update` runs, in its order.

    Attributes:
        may_skip: Whether an empty frame may be one that the detector skipped, and so no miss.
        cascade: The stages of matching.
        updates: What the matches change. Each still sees the tracks' previous observations.
        descriptions: What all seen tracks take from their detections, the new ones too.
    """

    may_skip: bool
    adaptation: Adaptation
    screening: Screening
    retention: Retention
    compensation: Compensation
    estimator: Estimator
    cascade: tuple[Step, ...]
    updates: tuple[Step, ...]
    initiation: Initiation
    descriptions: tuple[Step, ...]
    confirmation: Confirmation
    numbering: Numbering
    reporter: Reporter


def build(config: TrackerConfig, constants: Constants) -> Parts:
    """Return the parts that a configuration asks for."""
    return _Builder(config, constants).parts()


class _Builder:
    """Holds what several parts share."""

    def __init__(self, config: TrackerConfig, constants: Constants) -> None:
        self.config = config
        self.constants = constants
        self.is_gated = config.association == "gated"
        self.confirms_once = config.confirmation == "once"
        self.learns_threshold = config.score_threshold < 0
        self.has_second_round = config.low_score_matching == "second_round"
        self.model: BoxModel = AreaAspect()
        if config.box_model == "width_height":
            self.model = WidthHeight(constants.motion, config.agility)
        self.groups = ClassGroups(config.class_groups) if config.use_classes else None
        self.features = Features(config, constants.appearance)
        self.deep = DeepAppearance(config)

    def parts(self) -> Parts:
        load_solver(scipy=not self.is_gated)
        estimator = self.estimator()
        adaptation = self.adaptation()
        confirmation = self.confirmation()
        return Parts(
            may_skip=self.confirms_once,
            adaptation=adaptation,
            screening=self.screening(),
            retention=self.retention(),
            compensation=Compensation(estimator),
            estimator=estimator,
            cascade=tuple(self.cascade()),
            updates=(*self.histories(), estimator, adaptation, confirmation),
            initiation=self.initiation(estimator),
            descriptions=tuple(self.descriptions()),
            confirmation=confirmation,
            numbering=self.numbering(),
            reporter=Reporter(self.model, self.config.box_smoothing),
        )

    def adaptation(self) -> Adaptation:
        config = self.config
        learned = config.score_threshold, config.max_lost_seconds, config.confirmation_matches
        is_wanted = self.is_gated or config.infer_camera_motion or min(learned) < 0
        return Adaptation(self.model, self.constants.lifecycle, is_wanted)

    def screening(self) -> Screening:
        floor = _FLOORS[self.config.low_score_matching]
        if self.learns_threshold:
            return LearnedThreshold(floor, self.constants.scores)
        return FixedThreshold(floor, self.config.score_threshold)

    def retention(self) -> Retention:
        seconds = self.config.max_lost_seconds if self.config.max_lost_seconds >= 0 else None
        if seconds is None or self.is_gated:
            return Permanence(seconds, self.confirms_once, self.model, self.constants.lifecycle)
        return Retention(seconds, self.confirms_once)

    def estimator(self) -> Estimator:
        config, reupdate = self.config, None
        if config.reupdate:
            reupdate = Reupdate(self.model, PATHS[config.reupdate_path], config.reupdate_points)
        if self.is_gated:
            return AdaptiveEstimator(self.model, reupdate, self.constants.motion)
        return Estimator(self.model, reupdate)

    def cascade(self) -> Iterator[Step]:
        config, constants, gates = self.config, self.constants, list(self.gates())
        assignment = Assignment(gates) if self.is_gated else ExhaustiveAssignment(gates, None)
        matcher = OverlapMatcher(config.overlap, config.min_overlap, assignment)
        first = self.first_stage(gates)
        yield (
            BoxMotion(first, self.model, constants.camera) if config.infer_camera_motion else first
        )
        if self.is_gated:
            yield SceneCutCheck(matcher, constants.likelihood)
            yield ExitCheck()
        if self.has_second_round:
            yield LowScoreStage(matcher)
        if config.recovery:
            yield self.recovery(assignment)
        if self.is_gated:
            yield PiecesStage(assignment)

    def first_stage(self, gates: list[CostTerm]) -> Step:
        config, terms = self.config, list(self.cost_terms())
        if self.is_gated:
            likelihood = Likelihood(self.model, self.constants.likelihood, config.height_weight)
            return LikelihoodStage(likelihood, terms, Assignment(gates), not self.has_second_round)
        assignment = ExhaustiveAssignment(gates, self.deep)
        matcher = OverlapMatcher(config.overlap, config.min_overlap, assignment)
        return PredictionStage(matcher, terms, not self.has_second_round)

    def recovery(self, assignment: Assignment) -> Step:
        config, frames, height_weight = self.config, 0, 0.0
        if self.is_gated:
            assignment = Assignment([*assignment.gates, AppearanceGate(self.features)])
            frames, height_weight = _RECOVERY_FRAMES, config.height_weight
        matcher = OverlapMatcher(config.overlap, config.recovery_overlap, assignment)
        return RecoveryStage(matcher, config.recovery_seconds, frames, height_weight)

    def cost_terms(self) -> Iterator[CostTerm]:
        config = self.config
        if config.direction_weight:
            seconds = config.direction_window_seconds
            yield MomentumCost(config.direction_weight, seconds, by_score=not self.is_gated)
        if config.score_weight:
            yield costs.ConfidenceCost(config.score_weight, self.constants.likelihood)
        if self.is_gated:
            yield PositionCost(self.constants.positions)
            yield AppearanceCost(self.features, config.appearance_weight)
            return
        if config.height_weight:
            yield costs.HeightCost(config.height_weight)
        if config.low_score_matching == "joint":
            yield costs.LowScoreCost()

    def gates(self) -> Iterator[CostTerm]:
        if self.groups is not None:
            yield costs.ClassGate(self.groups, MEASURES[self.config.overlap])
        if self.config.min_similarity > -1 and not self.is_gated:
            yield SimilarityGate(self.config)

    def histories(self) -> Iterator[Step]:
        if self.config.reupdate_path in FITTED_PATHS:
            yield Trails()
        if self.config.direction_weight:
            yield Directions(self.config.direction_window_seconds)

    def initiation(self, estimator: Estimator) -> Initiation:
        constants = self.constants.lifecycle
        duplicates = Duplicates(self.config.max_birth_overlap, constants.weak_cover, self.groups)
        return Initiation(
            estimator,
            duplicates,
            takes_weak=self.learns_threshold,
            observes_first=self.confirms_once,
            constants=constants,
        )

    def descriptions(self) -> Iterator[Step]:
        yield ClassVote()
        if self.is_gated or self.config.memory_seconds:
            yield self.features
            yield PositionFilter(self.constants.positions)
        if not self.is_gated:
            yield self.deep

    def confirmation(self) -> Confirmation:
        constants, matches = self.constants.lifecycle, self.config.confirmation_matches
        if not self.learns_threshold:  # then only strong detections start tracks
            constants = replace(constants, weak_cost=0.0)
        if not self.confirms_once:
            return StreakConfirmation(1 if matches < 0 else matches, constants)
        return (
            AdaptiveConfirmation(1, constants) if matches < 0 else Confirmation(matches, constants)
        )

    def numbering(self) -> Numbering:
        constants, seconds = self.constants, self.config.memory_seconds
        if not seconds:
            return Numbering()
        prior = SpatioTemporalPrior(constants.spatiotemporal, constants.positions)
        return Recognition(self.features, prior, self.groups, seconds, constants.recognition)
