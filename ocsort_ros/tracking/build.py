"""From a configuration to the parts of a tracker. Nothing else reads the mode parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from ocsort_ros.basics.clock import Clock
from ocsort_ros.basics.neighbours import all_pairs, touching_pairs
from ocsort_ros.tracking.adaptation import Adaptation
from ocsort_ros.tracking.appearance.embeddings import Appearance, Source
from ocsort_ros.tracking.association import costs, gates
from ocsort_ros.tracking.association.assignment import ExhaustiveAssignment, GatedAssignment
from ocsort_ros.tracking.association.distance import DistanceStage, ReidentificationStage
from ocsort_ros.tracking.association.matching import CostTerm, Gate, Stage
from ocsort_ros.tracking.association.momentum import Momentum
from ocsort_ros.tracking.association.overlap_stages import (
    LowScoreStage,
    OverlapMatcher,
    PredictionStage,
)
from ocsort_ros.tracking.association.recovery import RecoveryStage
from ocsort_ros.tracking.association.solver import load_solver
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.constants import Constants
from ocsort_ros.tracking.detections import CONFIDENCE, SCORE, Detections
from ocsort_ros.tracking.lifecycle.confirmation import (
    AdaptiveConfirmation,
    Confirmation,
    StreakConfirmation,
)
from ocsort_ros.tracking.lifecycle.duplicates import Duplicates
from ocsort_ros.tracking.lifecycle.initiation import Initiation
from ocsort_ros.tracking.lifecycle.observations import Observations
from ocsort_ros.tracking.lifecycle.retention import Permanence, Retention
from ocsort_ros.tracking.lifecycle.track_score import TrackScore
from ocsort_ros.tracking.motion import box_models
from ocsort_ros.tracking.motion.box_motion import BoxMotion
from ocsort_ros.tracking.motion.compensation import Compensation
from ocsort_ros.tracking.motion.filter import AdaptiveFilter, BoxFilter
from ocsort_ros.tracking.motion.reupdate import Reupdate, Trails
from ocsort_ros.tracking.motion.virtual_paths import FITTED_PATHS, PATHS
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.scores.fixed import FixedThreshold
from ocsort_ros.tracking.scores.learned import LearnedThreshold
from ocsort_ros.tracking.scores.screening import Screening
from ocsort_ros.tracking.tracks import Reporter

# By low_score_matching, the share of the threshold at or under which a detection is ignored.
_FLOORS = {"joint": 0.27, "second_round": 1 / 6, "none": 1}


@dataclass(frozen=True)
class Parts:
    """What `Tracker.update` runs, in its order."""

    make_clock: Callable[[Counter[str]], Clock]
    empty_frames_count: bool  # as misses, and not as frames that the detector skipped
    screening: Screening
    make_appearance: Callable[[Source, Detections], Appearance]
    retention: Retention
    compensation: Compensation
    filter: BoxFilter
    cascade: tuple[Stage, ...]
    recorders: tuple[Recorder, ...]
    initiation: Initiation
    confirmation: Confirmation
    adaptation: Adaptation
    reporter: Reporter


def build(config: TrackerConfig, constants: Constants) -> Parts:
    """Return the parts that a configuration asks for."""
    life, once = constants.lifecycle, config.confirmation == "once"
    adaptive = config.association == "gated" and config.box_model == "width_height"
    learned = LearnedThreshold(life) if config.score_threshold < 0 else None
    box_filter, confirmation = _filter(config, constants, adaptive), _confirmation(config)
    class_groups = config.class_groups if config.use_classes else None
    duplicates = Duplicates(config.max_birth_overlap, life.weak_cover, class_groups)
    seconds = config.max_lost_seconds if config.max_lost_seconds >= 0 else None
    retention = Retention(seconds, once, life)
    if adaptive:
        retention = Permanence(seconds, once, life, box_filter, duplicates)
    trust = CONFIDENCE if config.association == "gated" else SCORE
    momentum = Momentum(config.direction_weight, config.direction_window_seconds, trust)
    optional: list[Recorder] = [momentum] if config.direction_weight else []
    optional += [Trails()] if config.reupdate_path in FITTED_PATHS else []
    observations, adaptation = Observations(once), Adaptation(adaptive or bool(learned))

    compensation = Compensation(box_filter, (*optional, observations, retention))
    recorders = (*optional, box_filter, retention, confirmation, TrackScore(learned), observations)
    return Parts(
        partial(Clock, use_stamps=config.use_stamps),
        not once,
        Screening(
            learned or FixedThreshold(config.score_threshold), _FLOORS[config.low_score_matching]
        ),
        partial(Appearance, config=config, raw_scores=not learned),
        retention,
        compensation,
        box_filter,
        tuple(_cascade(config, constants, momentum, compensation, adaptive)),
        recorders,
        Initiation((*recorders, adaptation), duplicates, learned, life.weak_birth),
        confirmation,
        adaptation,
        Reporter(box_filter.model, config.box_smoothing),
    )


def _filter(config: TrackerConfig, constants: Constants, adaptive: bool) -> BoxFilter:
    model = box_models.AREA_ASPECT
    if config.box_model == "width_height":
        model = box_models.width_height(constants.motion, config.agility)
    reupdate = Reupdate(model, PATHS[config.reupdate_path], config.reupdate_points)
    return (AdaptiveFilter if adaptive else BoxFilter)(model, reupdate if config.reupdate else None)


def _confirmation(config: TrackerConfig) -> Confirmation:
    learned = config.confirmation_matches < 0
    matches = 1 if learned else config.confirmation_matches
    if config.confirmation == "streak":
        return StreakConfirmation(matches)
    return AdaptiveConfirmation(matches) if learned else Confirmation(matches)


def _cascade(
    config: TrackerConfig,
    constants: Constants,
    momentum: Momentum,
    compensation: Compensation,
    adaptive: bool,
) -> Iterator[Stage]:
    gated, model = config.association == "gated", compensation.filter.model
    assignment = (GatedAssignment if gated else ExhaustiveAssignment)(tuple(_gates(config)))
    load_solver(scipy=assignment.needs_scipy)
    candidates = touching_pairs if gated and config.overlap == "iou" else all_pairs
    matcher = OverlapMatcher(config.overlap, config.min_overlap, candidates, assignment)
    second_round = config.low_score_matching == "second_round"

    terms = tuple(_cost_terms(config, constants, momentum))
    first = PredictionStage(model, matcher, terms, takes_low_scores=not second_round)
    yield BoxMotion(first, compensation, constants.motion.least_shift) if adaptive else first
    if second_round:
        yield LowScoreStage(model, matcher)
    if config.recovery:
        stricter = replace(matcher, min_overlap=config.recovery_overlap)
        yield RecoveryStage(stricter, config.recovery_seconds)
    if adaptive:
        yield DistanceStage(model, assignment)
    if adaptive and config.min_similarity > -1:
        yield ReidentificationStage(assignment)


def _cost_terms(
    config: TrackerConfig, constants: Constants, momentum: Momentum
) -> Iterator[CostTerm]:
    if config.association == "gated":
        yield costs.Recency(constants.affinity)
    if config.direction_weight:
        yield momentum
    if config.low_score_matching == "joint":
        yield costs.LowScore(constants.affinity.low_score_penalty)
    if config.height_weight:
        yield costs.Height(config.height_weight)
    if config.score_weight:
        yield costs.Confidence(config.score_weight, constants.affinity)


def _gates(config: TrackerConfig) -> Iterator[Gate]:
    if config.use_classes:
        yield gates.ClassGate(config.class_groups)
    if config.min_similarity > -1:
        yield gates.appearance_gate
