"""Association as in the robot preset: `tracker.association` is `gated`.

Only pairs with a positive gain take part, and confirmed, recently seen tracks are preferred.
What overlap cannot link is left to two last rounds, by uncertainty and by looks.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask, any_of
from ocsort_ros.basics.neighbours import all_pairs, touching_pairs
from ocsort_ros.tracking import cuts, kalman
from ocsort_ros.tracking.appearance import Appearance
from ocsort_ros.tracking.association import Association, Pairs
from ocsort_ros.tracking.box_models import BoxModel
from ocsort_ros.tracking.detections import CENTRE, CONFIDENCE, EXTENTS
from ocsort_ros.tracking.direction import direction_agreement
from ocsort_ros.tracking.permanence import inside
from ocsort_ros.tracking.uncertainty import Uncertainty, innovations

# Gains are in units of IoU.
_SLACK = 0.16  # the gain of a flawless pair that hardly overlaps
_TENTATIVE_PENALTY = 0.2
_UNSEEN_PENALTY = 0.22  # per second
_MOST_UNSEEN_PENALTY = 0.6  # so that a good overlap finds a track for as long as it is kept
_GONE_PENALTY = 0.6
_ODDS_GAIN = 0.1  # per unit of log odds
_LEAST_GAIN = 1e-3

_GATE = 12.0  # squared deviations, within which a track is looked for
_SURPRISE = 6.0  # squared deviations, beyond which a match means that the object has swerved
_LEAP = 3.0  # box sizes, within which a track is looked for however sure its filter is
_FRESH = 2.5  # intervals between looks, for which a track may leap
_SAME_SIZE = 0.2  # box sizes, within which a newborn track may follow a hunch
_RECOGNITION = 0.9  # the cosine similarity at which looks alone confirm a return


class RobotAssociation(Association):
    """The robot preset's rules."""

    def match_by_uncertainty(self, uncertainty: Uncertainty, model: BoxModel, view: Floats) -> None:
        """Match what is likelier one object than two, whether or not the boxes overlap.

        A newborn track has no velocity yet, so it may also follow a *hunch* to a box of its size.
        It is confirmed only if the next box lies on that line.
        """
        table, clock = self._table, self._clock
        predicted = table.filter[kalman.VALUE]
        fresh = table.seen_look == clock.look - 1
        fresh &= table.seen_at > clock.now - _FRESH * max(clock.look_period, clock.step)
        leaping = fresh | table.gone
        expected = leaping | (inside(predicted[:2], view) & table.confirmed)
        waiting = (expected & (self.matches < 0)).nonzero()[0]
        if not len(waiting):
            return
        variances = uncertainty.variances(table, waiting, model, clock)
        ours = predicted.take(waiting, 1)
        leaps = _LEAP * leaping[waiting] * ours[2:].max(0)
        reach = np.maximum(np.sqrt(_GATE * variances[:2]) * ours[2:], leaps)
        among, detections = self._spare_within(ours[:2], reach)
        if not len(among):
            return

        tracks, found = waiting[among], self._found.take(detections, 1)
        extents, gone = found[EXTENTS], table.gone[tracks]
        if any_of(gone):
            extents = np.where(gone, cuts.emerging(table, tracks, found), extents)
        offsets = innovations(ours.take(among, 1), extents)
        odds, distances = uncertainty.log_odds(offsets, variances.take(among, 1))
        newborn = table.hits[tracks] == 1
        allowed = (odds > 0) | (newborn & (np.abs(offsets[2:]).max(0) < _SAME_SIZE))
        gains = _ODDS_GAIN * np.where(odds > 0, 1 + odds, 1 / (1 - odds))
        chosen = self._settle_apart(tracks, detections, gains, allowed)
        self.hunches = tracks[chosen & ((odds <= 0) | (newborn & (distances > _GATE)))]
        self.swerves = tracks[chosen & (newborn | (distances > _SURPRISE))]

    def match_by_looks(self) -> None:
        """Match a leftover track to what looks just like it, near where it was last seen."""
        table = self._table
        waiting = (table.confirmed & (self.matches < 0)).nonzero()[0]
        if self._appearance and self._config.min_similarity > -1 and len(waiting):
            last = table.latest[EXTENTS].take(waiting, 1)
            among, detections = self._spare_within(last[:2], _LEAP * last[2:].max(0))
            tracks = waiting[among]
            likeness = self._appearance.similarities(table, tracks, detections)
            chosen = self._settle_apart(tracks, detections, likeness, likeness >= _RECOGNITION)
            self.swerves = np.concatenate([self.swerves, tracks[chosen]])

    def _spare_within(self, centres: Floats, reach: Floats) -> tuple[Indices, Indices]:
        """Return the pairs of a centre, by its place among these, and a spare detection near it."""
        spare = self.spare.nonzero()[0]
        points = self._found[CENTRE].take(spare, 1)
        areas = np.concatenate([centres - reach, centres + reach])
        among, near = touching_pairs(areas, np.concatenate([points, points]))
        return among, spare[near]

    def _settle_apart(
        self, tracks: Indices, detections: Indices, gains: Floats, allowed: Mask
    ) -> Mask:
        """Settle pairs that need not overlap, and tell which were chosen."""
        pairs = Pairs(tracks, detections, np.zeros(len(tracks)), gains, allowed)
        self._settle(pairs, self._appearance)
        return self.matches[tracks] == detections

    def _candidates(self, ours: Floats, theirs: Floats) -> tuple[Indices, Indices]:
        return (touching_pairs if self._config.overlap == "iou" else all_pairs)(ours, theirs)

    def _preferences(self, pairs: Pairs, found: Floats, anchors: Floats) -> Floats:
        table, clock = self._table, self._clock
        unseen = clock.now - max(clock.step, clock.look_period) - table.seen_at
        doubts = np.minimum(_UNSEEN_PENALTY * np.maximum(unseen, 0.0), _MOST_UNSEEN_PENALTY)
        doubts[~table.confirmed] = _TENTATIVE_PENALTY
        doubts[table.gone] = _GONE_PENALTY
        gains = _SLACK - doubts[pairs.tracks]
        if self._config.direction_weight:
            agreement = direction_agreement(table, anchors, pairs.tracks, found[CENTRE])
            gains += self._config.direction_weight * found[CONFIDENCE] * agreement
        return gains

    def _contenders(self, pairs: Pairs, appearance: Appearance | None) -> Pairs:
        pairs.allowed &= pairs.gains > 0
        pairs = pairs.only_allowed()
        if appearance:  # its bonuses choose among the pairs, but rule none out
            bonuses = appearance.bonuses(self._table, pairs.tracks, pairs.detections, pairs.gains)
            pairs.gains = np.maximum(pairs.gains + bonuses, _LEAST_GAIN)
        return pairs
