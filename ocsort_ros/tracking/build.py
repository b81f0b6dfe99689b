"""From a configuration to the parts of a tracker. Nothing else reads the mode parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from ocsort_ros.basics.clock import Clock
from ocsort_ros.basics.neighbours import all_pairs, touching_pairs
from ocsort_ros.tracking.adaptation import Adaptation
from ocsort_ros.tracking.appearance.deep_ocsort import DeepAppearance
from ocsort_ros.tracking.appearance.recognition import Recognition
from ocsort_ros.tracking.appearance.views import Views
from ocsort_ros.tracking.appearance.whereabouts import Whereabouts
from ocsort_ros.tracking.association import costs, gates
from ocsort_ros.tracking.association.assignment import ExhaustiveAssignment, GatedAssignment
from ocsort_ros.tracking.association.likelihood import Likelihood
from ocsort_ros.tracking.association.likelihood_stage import LikelihoodStage
from ocsort_ros.tracking.association.matching import CostTerm, Gate, Stage
from ocsort_ros.tracking.association.momentum import Momentum
from ocsort_ros.tracking.association.overlap_stages import (
    LowScoreStage,
    OverlapMatcher,
    PredictionStage,
)
from ocsort_ros.tracking.association.pieces import PiecesStage
from ocsort_ros.tracking.association.recovery import RecoveryStage
from ocsort_ros.tracking.association.scrutiny import ExitCheck, UpheavalCheck
from ocsort_ros.tracking.association.solver import load_solver
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.constants import Constants, LifecycleConstants
from ocsort_ros.tracking.detections import (
    CONFIDENCE,
    CONFIDENCE_AT_THRESHOLD,
    MARGIN,
    SCORE,
)
from ocsort_ros.tracking.lifecycle.confirmation import (
    AdaptiveConfirmation,
    Confirmation,
    StreakConfirmation,
)
from ocsort_ros.tracking.lifecycle.duplicates import Duplicates
from ocsort_ros.tracking.lifecycle.initiation import Initiation
from ocsort_ros.tracking.lifecycle.numbering import Numbering
from ocsort_ros.tracking.lifecycle.observations import Observations
from ocsort_ros.tracking.lifecycle.retention import Permanence, Retention
from ocsort_ros.tracking.lifecycle.track_score import TrackScore
from ocsort_ros.tracking.motion import box_models
from ocsort_ros.tracking.motion.box_motion import BoxMotion
from ocsort_ros.tracking.motion.compensation import Compensation
from ocsort_ros.tracking.motion.filter import AdaptiveFilter, BoxFilter
from ocsort_ros.tracking.motion.positions import Positions
from ocsort_ros.tracking.motion.reupdate import Reupdate, Trails
from ocsort_ros.tracking.motion.virtual_paths import FITTED_PATHS, PATHS
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.scores.fixed import FixedThreshold
from ocsort_ros.tracking.scores.learned import LearnedThreshold
from ocsort_ros.tracking.scores.screening import Screening
from ocsort_ros.tracking.tracks import Reporter

# By low_score_matching, the share of a fixed threshold at or under which a detection is ignored.
_FLOORS = {"joint": 0.27, "second_round": 1 / 6, "none": 1}


@dataclass(frozen=True)
class Parts:
    """What `Tracker.update` runs, in its order."""

    make_clock: Callable[[Counter[str]], Clock]
    may_skip: bool  # whether an empty frame may be one that the detector skipped, and so no miss
    screening: Screening
    retention: Retention
    compensation: Compensation
    filter: BoxFilter
    cascade: tuple[Stage, ...]
    recorders: tuple[Recorder, ...]
    initiation: Initiation
    confirmation: Confirmation
    numbering: Numbering
    adaptation: Adaptation
    reporter: Reporter


class _Looks(NamedTuple):
    """The parts that tell objects apart by more than their boxes, and those of them that record."""

    views: Views
    positions: Positions
    deep: DeepAppearance
    numbering: Numbering
    recorders: list[Recorder]


def build(config: TrackerConfig, constants: Constants) -> Parts:
    """Return the parts that a configuration asks for."""
    life, once = constants.lifecycle, config.confirmation == "once"
    gated, learned = config.association == "gated", config.score_threshold < 0
    box_filter = _filter(config, constants)
    retention, confirmation = _retention(config, constants, box_filter), _confirmation(config, life)
    class_groups = config.class_groups if config.use_classes else None
    duplicates = Duplicates(config.max_birth_overlap, life.weak_cover, class_groups)
    trust = CONFIDENCE if gated else SCORE
    momentum = Momentum(config.direction_weight, config.direction_window_seconds, trust)
    learns = gated or learned or config.infer_camera_motion or retention.seconds is None
    adaptation = Adaptation(box_filter.model, life, learns or config.confirmation_matches < 0)

    looks = _looks(config, constants, class_groups)
    recorders: list[Recorder] = [Trails()] if config.reupdate_path in FITTED_PATHS else []
    recorders += [momentum] if config.direction_weight else []
    recorders += [box_filter, retention, confirmation, TrackScore(life), adaptation]
    recorders += [*looks.recorders, looks.numbering, Observations(first_counts=once)]
    return Parts(
        make_clock=partial(Clock, use_stamps=config.use_stamps),
        may_skip=once,
        screening=_screening(config, constants),
        retention=retention,
        compensation=Compensation(tuple(recorders)),
        filter=box_filter,
        cascade=tuple(_cascade(config, constants, box_filter, momentum, looks)),
        recorders=tuple(recorders),
        initiation=Initiation(tuple(recorders), duplicates, takes_weak=learned),
        confirmation=confirmation,
        numbering=looks.numbering,
        adaptation=adaptation,
        reporter=Reporter(box_filter.model, config.box_smoothing),
    )


def _screening(config: TrackerConfig, constants: Constants) -> Screening:
    share = _FLOORS[config.low_score_matching]
    if config.score_threshold >= 0:
        fixed = FixedThreshold(config.score_threshold)
        return Screening(fixed, SCORE, share * config.score_threshold)
    row, floor = (MARGIN, 0.0) if share == 1 else (CONFIDENCE, share * CONFIDENCE_AT_THRESHOLD)
    return Screening(LearnedThreshold(constants.scores), row, floor)


def _filter(config: TrackerConfig, constants: Constants) -> BoxFilter:
    model = box_models.AREA_ASPECT
    if config.box_model == "width_height":
        model = box_models.width_height(constants.motion, config.agility)
    path = PATHS[config.reupdate_path]
    reupdate = Reupdate(model, path, config.reupdate_points) if config.reupdate else None
    if config.association == "gated":
        return AdaptiveFilter(model, reupdate, constants.motion)
    return BoxFilter(model, reupdate)


def _retention(config: TrackerConfig, constants: Constants, box_filter: BoxFilter) -> Retention:
    seconds = config.max_lost_seconds if config.max_lost_seconds >= 0 else None
    drops_tentative = config.confirmation == "once"
    if seconds is None or config.association == "gated":
        return Permanence(seconds, drops_tentative, box_filter, constants.lifecycle)
    return Retention(seconds, drops_tentative)


def _confirmation(config: TrackerConfig, constants: LifecycleConstants) -> Confirmation:
    learned = config.confirmation_matches < 0
    matches = 1 if learned else config.confirmation_matches
    if config.score_threshold >= 0:  # then only strong detections start tracks
        constants = replace(constants, weak_cost=0.0)
    if config.confirmation == "streak":
        return StreakConfirmation(matches, constants)
    return (AdaptiveConfirmation if learned else Confirmation)(matches, constants)


def _looks(config: TrackerConfig, constants: Constants, class_groups: str | None) -> _Looks:
    views, positions = Views(config, constants.appearance), Positions(constants.positions)
    deep = DeepAppearance(config, SCORE, config.score_threshold)
    if config.score_threshold < 0:
        deep = DeepAppearance(config, CONFIDENCE, CONFIDENCE_AT_THRESHOLD)
    gated, seconds, numbering = config.association == "gated", config.memory_seconds, Numbering()
    if seconds:
        whereabouts = Whereabouts(positions, class_groups, constants.whereabouts)
        numbering = Recognition(views, whereabouts, seconds, constants.recognition)
    recorders: list[Recorder] = [views, positions] if gated or seconds else []
    return _Looks(views, positions, deep, numbering, recorders if gated else [*recorders, deep])


def _cascade(
    config: TrackerConfig,
    constants: Constants,
    box_filter: BoxFilter,
    momentum: Momentum,
    looks: _Looks,
) -> Iterator[Stage]:
    gated, model = config.association == "gated", box_filter.model
    all_gates = tuple(_gates(config, looks.deep))
    assignment = GatedAssignment(all_gates) if gated else ExhaustiveAssignment(all_gates)
    load_solver(scipy=not gated)
    candidates = touching_pairs if gated and config.overlap == "iou" else all_pairs
    matcher = OverlapMatcher(config.overlap, config.min_overlap, candidates, assignment)
    terms = tuple(_cost_terms(config, constants, momentum))
    one_round = config.low_score_matching != "second_round"

    if gated:
        likelihood = Likelihood(model, constants.likelihood, config.height_weight)
        terms += (looks.positions, looks.views)
        first: Stage = LikelihoodStage(likelihood, terms, assignment, one_round)
    else:
        with_looks = ExhaustiveAssignment(all_gates, looks.deep.bonuses)
        first = PredictionStage(model, replace(matcher, assignment=with_looks), terms, one_round)
    yield BoxMotion(first, box_filter, constants.camera) if config.infer_camera_motion else first
    if gated:
        yield UpheavalCheck(model, matcher, constants.likelihood)
        yield ExitCheck(model)
    if not one_round:
        yield LowScoreStage(model, matcher)
    if config.recovery:
        careful = GatedAssignment((*all_gates, looks.views.gate)) if gated else assignment
        stricter = replace(matcher, min_overlap=config.recovery_overlap, assignment=careful)
        yield RecoveryStage(stricter, config.recovery_seconds, config.height_weight * gated)
    if gated:
        yield PiecesStage(assignment)


def _cost_terms(
    config: TrackerConfig, constants: Constants, momentum: Momentum
) -> Iterator[CostTerm]:
    by_overlap = config.association == "exhaustive"
    if config.direction_weight:
        yield momentum
    if config.score_weight:
        yield costs.Confidence(config.score_weight, constants.likelihood)
    if by_overlap and config.height_weight:
        yield costs.Height(config.height_weight)
    if by_overlap and config.low_score_matching == "joint":
        yield costs.low_score


def _gates(config: TrackerConfig, deep: DeepAppearance) -> Iterator[Gate]:
    if config.use_classes:
        yield gates.ClassGate(config.class_groups, config.overlap)
    if config.min_similarity > -1 and config.association == "exhaustive":
        yield deep.gate
