"""The default's first stage, and its one judgement of "the same object": the log odds of a match.

A match is weighed against its real alternative, that this track was missed and that a new object
appeared. So a track that is never missed may follow a large jump where new objects are rare, and
one that flickers may not. The box is explained in the likeliest of three ways:

- the object moved on smoothly, or at its old speed while it was missing;
- likewise, but along some axis the box is only a part of it, and shares one edge with it;
- it moved suddenly from where it was last seen, and kept its size.

Each error has a Student's t density. A cost is a negative logarithm of a density.
"""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import MAX_JUDGED_PAIRS
from ocsort_ros.tracking.association.assignment import Assignment
from ocsort_ros.tracking.association.matching import ODDS_PER_IOU, CostTerm, Matching, Pair, Step
from ocsort_ros.tracking.box import Box, centres_within, length, log_ratio
from ocsort_ros.tracking.constants import LikelihoodConstants
from ocsort_ros.tracking.detections import TYPICAL_CONFIDENCE, Detection
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import LOST, STATIONARY, Track

_FREEDOM: Final = 2.5  # the degrees of freedom of Student's t
_SIZE_VARIANCE: Final = 0.05 * 0.05  # with which a whole box's size is as likely as a part's
_LEAST_BIRTHS: Final = 0.005  # per frame
_GATE: Final = 3.0  # deviations beyond its own box, within which a track is looked for
_SPEED_GATE: Final = 3.5  # box sizes, within which one that was just seen is looked for after that
_MOST_JUMP_MISSES: Final = 4  # in a row, after which a track is not expected to have jumped
_MISS_SECONDS: Final = 0.25  # of absence that one miss counts for at most, behind a slow detector
_LONG_ABSENCE: Final = 1.5  # seconds, beyond which only the variances make a return less likely
_SAME_SIZE: Final = 0.3  # of the logarithm, within which a box may be a newborn track's second


class Expectation:
    """What a track expects of its next detection. Lengths are in box sizes."""

    def __init__(self, track: Track) -> None:
        self.track = track
        self.x_variance = 0.0
        self.y_variance = 0.0
        self.width_variance = 0.0
        self.height_variance = 0.0
        self.side = 0.0  # the root of its predicted area, in pixels
        self.diagonal = 0.0  # of its predicted box, in pixels
        self.turn_cost = 0.0  # of a box with that diagonal, and another shape
        self.travel = 0.0  # how far it should have gone since it was last seen
        self.travel_variance = 0.0
        self.travel_tail = 0.0  # how much it counts that the box has gone as far
        self.width_cost = 0.0  # what a whole box pays for its width's variance, and a part does not
        self.height_cost = 0.0
        self.jump_cost = math.inf  # of a sudden move, which only a track in sight can make
        self.prior = 0.0  # the log odds of a perfect fit

    def region(self) -> Box:
        """Return where the centre of its detection is looked for first."""
        box = self.track.predicted
        width = (1 + 2 * _GATE * math.sqrt(self.x_variance)) * box.width
        height = (1 + 2 * _GATE * math.sqrt(self.y_variance)) * box.height
        return Box(box.x, box.y, width, height)

    def jump_region(self) -> Box:
        """Return where it is looked for if the object may have moved suddenly."""
        box, last = self.track.predicted, self.track.posterior
        side = 2 * _SPEED_GATE * max(box.width, box.height)
        return Box(last.x.value, last.y.value, side, side)


class Likelihood:
    """Judges pairs of a track and a detection. `height_weight` is the parameter's value."""

    def __init__(
        self, model: BoxModel, constants: LikelihoodConstants, height_weight: float
    ) -> None:
        self.model = model
        self.constants = constants
        self.height_tail = constants.tail * (1 + height_weight / 2)
        self.vertical_cost = height_weight * constants.vertical_cost

    def expect(self, state: State) -> list[Expectation]:
        """Return what each track expects."""
        rarity = -self.constants.prior_weight * math.log(state.birth_rate + _LEAST_BIRTHS)
        expectations = [Expectation(track) for track in state.tracks]
        turn_cost = -self.constants.turn_weight * math.log(state.noise.turning)
        for expected in expectations:
            self._set_variances(expected, state.noise.scatter)
            self._set_prior(expected, rarity, state)
            expected.turn_cost = turn_cost - expected.width_cost - expected.height_cost
        return expectations

    def judge(self, expected: Expectation, detection: Detection) -> Pair:
        """Return a pair whose affinity stands for its log odds."""
        constants, track = self.constants, expected.track
        ours, theirs = track.predicted, detection.box
        width = ours.width if ours.width > theirs.width else theirs.width
        height = ours.height if ours.height > theirs.height else theirs.height
        across, down = abs(theirs.x - ours.x) / width, abs(theirs.y - ours.y) / height
        wider, taller = (theirs.width - ours.width) / width, (theirs.height - ours.height) / height

        # The box as the whole object
        of_width = constants.tail * _surprise(wider, expected.width_variance)
        of_height = self.height_tail * _surprise(taller, expected.height_variance)
        if (
            expected.turn_cost < of_width + of_height
        ):  # it may have turned, which leaves its diagonal as it was
            longer = math.log(length(theirs.width, theirs.height) / expected.diagonal)
            of_turn = expected.turn_cost + constants.tail * _surprise(longer, _SIZE_VARIANCE)
            if of_turn < of_width + of_height:
                of_width = of_height = of_turn / 2
        whole_across = constants.tail * _surprise(across, expected.x_variance) + of_width
        whole_down = constants.tail * _surprise(down, expected.y_variance) + of_height

        # The box as a part, of which the edge counts that agrees better
        edge_across, edge_down = across - abs(wider) / 2, down - abs(taller) / 2
        part_across = constants.edge_tail * _surprise(edge_across, expected.x_variance)
        part_across += (
            constants.part_cost * abs(wider - track.truncation.width) - expected.width_cost
        )
        part_down = constants.edge_tail * _surprise(edge_down, expected.y_variance)
        part_down += (
            constants.part_cost * abs(taller - track.truncation.height) - expected.height_cost
        )

        # Either of those after a smooth move, or the whole object after a sudden one
        step = length(theirs.x - track.posterior.x.value, theirs.y - track.posterior.y.value)
        of_travel = _surprise(step / expected.side - expected.travel, expected.travel_variance)
        smooth = min(whole_across, part_across) + min(whole_down, part_down)
        smooth += expected.travel_tail * of_travel
        # Boxes at different depths differ in their rows, and those change little with a stride.
        apart = 2 * down if 2 * down > abs(taller) else abs(taller)
        smooth += self.vertical_cost * (apart if apart < 1 else 1.0)
        sudden = of_width + of_height + constants.jump_tail * of_travel + expected.jump_cost

        pair = Pair(track, detection, ours, (expected.prior - min(smooth, sudden)) / ODDS_PER_IOU)
        pair.is_allowed = abs(pair.affinity) < math.inf
        pair.misfit = max(edge_across, edge_down)
        if smooth <= sudden:
            pair.is_partial_across = whole_across - part_across > constants.part_margin
            pair.is_partial_down = whole_down - part_down > constants.part_margin
        return pair

    def _set_variances(self, expected: Expectation, scatter: list[float]) -> None:
        constants, track = self.constants, expected.track
        box, inflation = track.predicted, constants.inflation
        of_x, of_y, of_width, of_height = self.model.innovation_variances(
            track.filter, TYPICAL_CONFIDENCE
        )
        # The further an object should have gone, the less is known of where it is.
        x, y = box.x - track.posterior.x.value, box.y - track.posterior.y.value
        square = x * x + y * y
        of_x = inflation * of_x + constants.manoeuvre * (x * x + square) / (box.width * box.width)
        of_y = inflation * of_y + constants.manoeuvre * (y * y + square) / (box.height * box.height)
        most = (
            constants.stationary_variance if track.status == STATIONARY else constants.most_variance
        )
        expected.x_variance = min(of_x * scatter[0] * scatter[0], most)
        expected.y_variance = min(of_y * scatter[1] * scatter[1], most)
        expected.width_variance = min(inflation * of_width * scatter[2] * scatter[2], most)
        expected.height_variance = min(inflation * of_height * scatter[3] * scatter[3], most)

        expected.side = math.sqrt(box.width * box.height)
        expected.diagonal = length(box.width, box.height)
        expected.travel = math.sqrt(square) / expected.side
        slack = constants.speed_slack * scatter[0] * (1 + expected.travel)
        expected.travel_variance = slack * slack

    def _set_prior(self, expected: Expectation, rarity: float, state: State) -> None:
        """`rarity` is what it adds to the log odds that new objects are as rare as they are."""
        constants, track = self.constants, expected.track
        weight = constants.variance_weight / 2  # a wider density is lower
        place_cost = weight * math.log(expected.x_variance * expected.y_variance)
        expected.width_cost = weight * math.log(expected.width_variance / _SIZE_VARIANCE)
        expected.height_cost = weight * math.log(expected.height_variance / _SIZE_VARIANCE)
        if track.status < LOST:
            miss_rate = track.miss_rate + constants.least_miss_rate
            prior = constants.bias - constants.prior_weight * math.log(miss_rate)
            expected.jump_cost = constants.jump_cost - place_cost
        else:
            prior = constants.missing_bias
            missed = state.cadence.frame - 1 - track.seen_detector_frame
            absence = min(state.clock.now - track.seen_at, missed * _MISS_SECONDS, _LONG_ABSENCE)
            prior -= constants.absence_cost * absence * absence
            expected.travel_tail = 0.0 if track.status == STATIONARY else constants.tail
            if missed <= _MOST_JUMP_MISSES:
                expected.jump_cost = constants.missing_jump_cost - place_cost
        prior += constants.score_weight * min(track.score, 1.0) + rarity
        expected.prior = prior - place_cost - expected.width_cost - expected.height_cost


class LikelihoodStage(Step):
    """Matches what is likelier one object than two, whether or not the boxes overlap."""

    def __init__(
        self,
        likelihood: Likelihood,
        terms: list[CostTerm],
        assignment: Assignment,
        takes_low_scores: bool,
    ) -> None:
        self.likelihood = likelihood
        self.terms = terms
        self.assignment = assignment
        self.takes_low_scores = takes_low_scores

    def run(self, state: State, matching: Matching) -> None:
        """Look for each track near its prediction, and then further off for those that are left."""
        if not (matching.detections and state.tracks):
            return
        expectations = self.likelihood.expect(state)
        offered = matching.detections if self.takes_low_scores else matching.unmatched()
        regions = [expected.region() for expected in expectations]
        pairs = self._judge(state, matching, expectations, regions, offered)
        matching.accept(self.assignment.choose(state, matching, pairs))

        left = [
            each for each in expectations if each.jump_cost < math.inf and not each.track.detection
        ]
        offered = matching.unmatched()
        if left and offered:
            regions = [expected.jump_region() for expected in left]
            pairs = self._judge(state, matching, left, regions, offered)
            for pair in pairs:
                _allow_any_velocity(pair)
            matching.accept(self.assignment.choose(state, matching, pairs))

    def _judge(
        self,
        state: State,
        matching: Matching,
        expectations: list[Expectation],
        regions: list[Box],
        detections: list[Detection],
    ) -> list[Pair]:
        """Rate some tracks against the detections whose centres lie in their regions."""
        near = centres_within(regions, [each.box for each in detections], MAX_JUDGED_PAIRS)
        pairs = [
            self.likelihood.judge(expectations[row], detections[column]) for row, column in near
        ]
        if pairs:
            for term in self.terms:
                term.rate(state, matching, pairs)
        return pairs


def _surprise(error: float, variance: float) -> float:
    """Return the cost of an error under Student's t, for each unit of the density's exponent."""
    return math.log(1 + error * error / (_FREEDOM * variance))


def _allow_any_velocity(pair: Pair) -> None:
    """Let a newborn track, which has no velocity yet, take any box of its size.

    That is two-point initiation. A poor match adds next to nothing to the track's score, so the
    next one must bear it out.
    """
    ours, theirs = pair.expected, pair.detection.box
    unlike = max(log_ratio(theirs.width, ours.width), log_ratio(theirs.height, ours.height))
    if pair.track.hits == 1 and unlike < _SAME_SIZE:
        pair.affinity = log_add_exp(0.0, ODDS_PER_IOU * pair.affinity) / ODDS_PER_IOU


def log_add_exp(a: float, b: float) -> float:
    """Return the logarithm of the sum of two numbers, given their logarithms."""
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))
