"""The default's one judgement of "the same object": the log odds of a match.

A match is weighed against its real alternative, that this track was missed and that a new object
appeared. So a track that is never missed may follow a large jump where new objects are rare, and
one that flickers may not. The box is explained in the likeliest of three ways:

- the object moved on smoothly, or at its old speed while it was missing;
- likewise, but along some axis the box is only a part of it, and shares one edge with it;
- it moved suddenly from where it was last seen, and kept its size.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocsort_ros.basics.arrays import Floats, Mask
from ocsort_ros.tracking.constants import LikelihoodConstants
from ocsort_ros.tracking.detections import CENTRE, EXTENTS
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.motion.noise import innovations
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import ACTIVE, LOST, OCCLUDED, STATIONARY, TENTATIVE

_FREEDOM = 2.5  # the degrees of freedom of Student's t
_SIZE_VARIANCE = 0.05**2  # with which a whole box's size is as likely as a part's
_LEAST_BIRTHS = 0.005  # per frame

# The rows of an expectation, which has a column for each track.
PREDICTED, LAST, _HIDDEN, _WIDTH_COSTS = slice(0, 4), slice(4, 6), slice(6, 8), slice(8, 10)
_VARIANCES, PLACE_VARIANCES = slice(10, 17), slice(10, 12)
SIDE, _TRAVEL, _PRIOR, _JUMP_COST, _SPEED_TAIL = range(17, 22)


@dataclass(frozen=True)
class Likelihood:
    """Judges pairs of a track and a detection. `height_weight` is the parameter's value."""

    model: BoxModel
    constants: LikelihoodConstants
    height_weight: float

    def expect(self, state: State) -> Floats:
        """Return what each track expects of its next detection."""
        table, constants, scatter = state.table, self.constants, state.noise.scatter
        most, miss_weight, bias, jump_cost, speed_tail = self._by_status.take(table.status, 1)
        predicted = self.model.decode(table.filter[kalman.VALUE])
        last, sizes = table.posterior[kalman.VALUE, :2], predicted[2:]

        # The further an object should have gone, the less is known of where it is.
        squares = (predicted[:2] - last) ** 2
        distance, side = squares[0] + squares[1], np.sqrt(sizes[0] * sizes[1])
        variances = constants.inflation * self.model.expected_variances(table.filter)
        variances[:2] += constants.manoeuvre * (squares + distance) / (sizes * sizes)
        variances = np.minimum(variances * scatter**2, most)
        travel = np.sqrt(distance) / side
        travel_variance = (constants.speed_slack * scatter.item(0) * (1 + travel)) ** 2

        widths = constants.variance_weight / 2 * np.log(variances)  # a wider density is lower
        place_cost = widths[0] + widths[1]
        size_costs = widths[2:] - constants.variance_weight / 2 * math.log(_SIZE_VARIANCE)
        rarity = -math.log(state.births + _LEAST_BIRTHS)
        prior = bias - miss_weight * np.log(table.miss_rate + constants.least_miss_rate)
        prior += constants.score_weight * np.minimum(table.track_score, 1.0)
        prior += constants.prior_weight * rarity - place_cost - size_costs[0] - size_costs[1]
        rows = travel_variance, side, travel, prior, jump_cost - place_cost, speed_tail
        blocks = predicted, last, table.truncation[2:], size_costs, variances, variances[:2], rows
        return np.concatenate(blocks)

    def judge(self, expected: Floats, found: Floats) -> tuple[Floats, Mask, Floats]:
        """Judge the pairs of some tracks' expectations and some detections.

        Returns:
            Their log odds; (2, N) along which axes one of the boxes is a part of the other; and
            how far apart the edges that agree best lie along each, in box sizes.
        """
        constants = self.constants
        offsets = innovations(expected[PREDICTED], found[EXTENTS])
        lengths = np.abs(offsets)
        edges = lengths[:2] - 0.5 * lengths[2:]  # the offset of the edge that agrees better
        steps = found[CENTRE] - expected[LAST]
        detours = np.hypot(steps[:1], steps[1:]) / expected[SIDE] - expected[_TRAVEL]
        errors = np.concatenate([lengths, edges, detours])
        surprises = np.log1p(errors * errors / (_FREEDOM * expected[_VARIANCES]))
        costs = self._tails.dot(surprises)

        whole, part, jump = costs[:2], costs[2:4], costs[4] + expected[_JUMP_COST]
        part += constants.part_cost * np.abs(offsets[2:] - expected[_HIDDEN])
        part -= expected[_WIDTH_COSTS]
        best = np.minimum(whole, part)
        # Boxes at different depths differ in their rows, and those change little with a stride.
        rows_apart = np.minimum(np.maximum(lengths[1] + lengths[1], lengths[3]), 1.0)
        smooth = best[0] + best[1] + expected[_SPEED_TAIL] * surprises[6]
        smooth += self.height_weight * constants.vertical_cost * rows_apart
        partial = (whole - part > constants.part_margin) & (smooth <= jump)
        return expected[_PRIOR] - np.minimum(smooth, jump), partial, edges

    @cached_property
    def _by_status(self) -> Floats:
        """Each status's largest variance, miss weight, bias, cost of a jump, and speed tail."""
        c = self.constants
        seen = c.most_variance, c.prior_weight, c.bias, c.jump_cost, 0
        moving = c.most_variance, 0, c.missing_bias, np.inf, c.tail
        standing = c.stationary_variance, 0, c.missing_bias, np.inf, 0
        table = {
            TENTATIVE: seen,
            ACTIVE: seen,
            LOST: moving,
            OCCLUDED: moving,
            STATIONARY: standing,
        }
        return np.array([table[status] for status in sorted(table)]).T.copy()

    @cached_property
    def _tails(self) -> Floats:
        """From the surprises of centre, size, edge and distance to the cost of each explanation."""
        constants = self.constants
        centre = width = constants.tail
        edge, height = constants.edge_tail, width * (1 + self.height_weight / 2)
        return np.array(
            [
                [centre, 0, width, 0, 0, 0, 0],  # whole, along x
                [0, centre, 0, height, 0, 0, 0],  # and along y
                [0, 0, 0, 0, edge, 0, 0],  # a part, along x
                [0, 0, 0, 0, 0, edge, 0],  # and along y
                [0, 0, width, height, 0, 0, constants.jump_tail],  # a sudden move
            ]
        )
