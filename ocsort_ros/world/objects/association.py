"""Decides which object each sighting is of, for all cameras together.

The clearest matches are made first. Each one sharpens its object's place, which often settles what
another camera could not tell. What is left over starts new objects, and those are offered to the
other cameras in the same way. So the order of the cameras plays no part.
"""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.basics.assignment import assign, best_of_group
from ocsort_ros.world.objects import births, candidates, outliers
from ocsort_ros.world.objects.measurement import Measurements, Residuals
from ocsort_ros.world.objects.motion import Information
from ocsort_ros.world.objects.table import POSITION, SIZE, STATES, ObjectTable, position_variances
from ocsort_ros.world.ranging import Source
from ocsort_ros.world.sightings import HEIGHT, RANGE, WIDTH

# Log odds.
_OVER_CLUTTER = 3.5  # besides its likelihood, that a box is an object's and not another thing's
_OTHER_CLASS = -4.0
_OTHER_LINK = -0.5  # of the odds of a link, for a box whose track has had another object
_CLEAR = 3.0  # the lead over every other choice from which a match needs no second look

# How well an object's place is known, in its sizes: well enough to take several cameras at once,
# and so well that no other camera could change a choice.
_SHARP, _SETTLED = 0.35, 0.15
_MAX_PASSES = 24  # after which all choices are made at once
_CROSSING_SPEED, _CROSSING_CUT = 0.3, 0.3  # sizes per second, and the chance of a cut from there on
_EMERGING_SECONDS = 0.8
_BEYOND = 0.1  # sizes by which an edge lies outside its object, and is not just noisy
_SPEED_GATE, _SPEED_GATE_NOISE = 2.5, 4.0  # a range that implies more m/s and deviations is a leap
_FAST_OFFSET = 0.35  # m: longer things are allowed more speed in proportion


class Association:
    """Matches one batch to a table, to which it adds the new objects.

    Args:
        table: The objects, as predicted.
        measured: The batch.
        link_odds: (C,), the log odds that it adds to a match if a track in pixels has its id still.

    Attributes:
        owners: (M,), each sighting's row in the table, or -1.
        is_first: (M,), whether a sighting started its object, which already rests on it.
        errors: (M, K), by how many sizes its object missed each constraint that was dropped.
        information: What the other sightings tell of each object.
    """

    def __init__(self, table: ObjectTable, measured: Measurements, link_odds: Floats) -> None:
        self._table, self._measured, self._link_odds = table, measured, link_odds
        batch = self._batch = measured.batch
        self.owners, self.is_first = np.full(len(batch), -1), np.zeros(len(batch), bool)
        self.errors, self.information = np.zeros(batch.values.shape), Information.none(len(table))
        self._moves, self._covariances = np.zeros((len(table), STATES)), table.covariances
        self._has_frame = np.zeros((len(table), len(batch.viewpoints)), bool)
        self._passes = 0

    def match(self, rows: Indices) -> None:
        """Match some objects to the sightings that are left."""
        frames, width = self._batch.frames, len(self._batch.viewpoints)
        left = (self.owners < 0).nonzero()[0]
        rows, seen = self._free(*candidates.pairs(self._table, rows, self._batch, left))
        while len(rows):
            self._passes += 1
            residuals, errors, gains = self._judge(rows, seen)
            if not len(pairs := (gains > 0).nonzero()[0]):
                return
            rows, seen, gains = rows[pairs], seen[pairs], gains[pairs]
            slots = rows * width + frames[seen]
            chosen = assign(slots, seen, gains, (self._has_frame.size, len(frames)))
            if width > 1 and self._passes < _MAX_PASSES:
                chosen = self._clearest(rows, slots, seen, gains, chosen)
            self._take(
                rows[chosen], seen[chosen], residuals.taken(pairs[chosen]), errors[pairs[chosen]]
            )
            rows, seen = self._free(rows, seen)
            if len(rows):
                self._moves, self._covariances = self.information.posterior(self._table.covariances)

    def start_new(self, may_start: Mask, merits: Floats, room: int) -> None:
        """Make objects of some of the sightings that are left, the most promising first."""
        frames, table = self._batch.frames, self._table
        while len(left := (may_start & (self.owners < 0)).nonzero()[0]) and len(table) < room:
            # Two sightings of one frame are two objects, so a whole frame can start at once.
            frame = np.bincount(frames[left], merits[left]).argmax()
            seeds = left[frames[left] == frame]
            seeds = seeds[(-merits[seeds]).argsort(kind="stable")][: room - len(table)]
            rows = self._add(births.objects_of(self._measured, seeds, len(self._link_odds))[0])
            self.owners[seeds], self.is_first[seeds], self._has_frame[rows, frame] = (
                rows,
                True,
                True,
            )
            if len(self._batch.viewpoints) > 1:
                self.match(rows)

    def _add(self, new: ObjectTable) -> Indices:
        def longer(old: np.ndarray) -> np.ndarray:
            return np.concatenate([old, np.zeros((len(new), *old.shape[1:]), old.dtype)])

        self._table.extend(new)
        self.information = Information(*map(longer, self.information))
        self._moves, self._has_frame = longer(self._moves), longer(self._has_frame)
        self._covariances = np.concatenate([self._covariances, new.covariances])
        return np.arange(len(self._table) - len(new), len(self._table))

    def _free(self, rows: Indices, seen: Indices) -> tuple[Indices, Indices]:
        is_free = (self.owners[seen] < 0) & ~self._has_frame[rows, self._batch.frames[seen]]
        return rows[is_free], seen[is_free]

    def _judge(self, rows: Indices, seen: Indices) -> tuple[Residuals, Floats, Floats]:
        """Return the residuals of some pairs, their errors, and the log odds of each."""
        table, batch, sightings = self._table, self._batch, self._batch.sightings
        states = table.states + self._moves
        states[:, SIZE] = np.maximum(states[:, SIZE], table.states[:, SIZE] / 4)
        states = states[rows]
        residuals = self._measured.compare(seen, states, table.centre_offsets[rows])
        covariances = residuals.covariances(self._covariances[rows])
        self._expect_pillars(rows, residuals)
        gains, errors = outliers.snoop(
            residuals.values, covariances, residuals.cut, residuals.stray
        )

        cameras, ids = batch.cameras[seen], sightings.ids[seen]
        is_linked = (table.links[rows, cameras] == ids) & (ids > 0)
        is_claimed = np.bincount(seen, is_linked, len(batch))[seen] > 0
        gains += (_OVER_CLUTTER - np.logaddexp(0, -table.presence))[rows]
        gains += self._link_odds[cameras] * np.where(is_linked, 1, _OTHER_LINK * is_claimed)
        gains += _OTHER_CLASS * ((table.classes[rows] != sightings.classes[seen]) & ~is_linked)
        gains[self._are_apart(rows, seen, states, errors)] = -math.inf
        if errors.shape[1] > RANGE:
            gains[self._are_leaps(rows, states, residuals)] = -math.inf
        return residuals, errors, gains

    def _expect_pillars(self, rows: Indices, residuals: Residuals) -> None:
        """Raise the chance of a cut on the side that leads, or that trails if it has just emerged.

        What walks behind a pillar looks just as if it had stopped and lost its other side.
        """
        table, now, sides = self._table, self._batch.now, slice(0, RANGE, 2)
        is_emerging = (now - table.found_at < _EMERGING_SECONDS) | table.is_hidden
        velocities = np.where(is_emerging[:, None], table.trends, -table.trends)[rows, :, None]
        is_likely = (residuals.matrices[:, sides, POSITION] @ velocities)[..., 0] > _CROSSING_SPEED
        residuals.cut[:, sides] = np.maximum(residuals.cut[:, sides], _CROSSING_CUT * is_likely)

    def _are_apart(self, rows: Indices, seen: Indices, states: Floats, errors: Floats) -> Mask:
        """Tell in which pairs the edges that were dropped leave the box beside its object."""
        first, second = errors[:, :2], errors[:, 2:RANGE]  # across and down, for both
        is_beside = (first * second != 0) & (np.minimum(first, second) < -_BEYOND)
        spans = states[:, [WIDTH, HEIGHT]] + self._table.centre_offsets[rows, None] * (0, 1)
        sizes = np.sqrt(states[:, WIDTH] * states[:, HEIGHT])[:, None]
        is_beside |= (np.maximum(first, 0) + np.maximum(second, 0)) * sizes > spans
        batch, sightings = self._batch, self._batch.sightings
        ahead = ((states[:, POSITION] - batch.places[seen]) * sightings.points[seen]).sum(axis=1)
        return is_beside.any(axis=1) | (ahead <= 0) & (sightings.sources[seen] > Source.NONE)

    def _are_leaps(self, rows: Indices, states: Floats, residuals: Residuals) -> Mask:
        """Tell which ranges are rather those of a wall behind, or of something in front."""
        table, sizes = self._table, np.sqrt(states[:, HEIGHT] * states[:, WIDTH])
        speeds = _SPEED_GATE * np.maximum(table.centre_offsets[rows] / _FAST_OFFSET, 1)
        allowed = speeds * (self._batch.now - table.sensed_at[rows]) / sizes
        allowed += _SPEED_GATE_NOISE * np.sqrt(residuals.noise[:, RANGE, RANGE])
        return abs(residuals.values[:, RANGE]) > allowed

    def _clearest(
        self, rows: Indices, slots: Indices, seen: Indices, gains: Floats, chosen: Mask
    ) -> Mask:
        """Return the chosen pairs that should not wait for the others to be made."""
        doubts = np.sqrt(position_variances(self._covariances) / self._table.areas)[rows]
        if (doubts[chosen] < _SETTLED).all():
            return chosen
        rivals = np.zeros(len(gains))
        for keys in (slots, seen):
            best = np.zeros(keys.max() + 1)
            np.maximum.at(best, keys[~chosen], gains[~chosen])
            rivals = np.maximum(rivals, best[keys])
        leads = np.where(chosen, gains - rivals, -math.inf)
        is_clear = leads >= min(_CLEAR, np.sort(leads[chosen])[chosen.sum() // 2])
        is_next = is_clear & ((doubts < _SHARP) | (leads == best_of_group(rows, leads)))
        return is_next | chosen & (doubts < _SETTLED)

    def _take(self, rows: Indices, seen: Indices, residuals: Residuals, errors: Floats) -> None:
        self.owners[seen], self.errors[seen] = rows, errors
        self._has_frame[rows, self._batch.frames[seen]] = True
        matrices, vectors = residuals.information(errors)
        vectors += (matrices @ self._moves[rows, :, None])[..., 0]
        np.add.at(self.information.matrices, rows, matrices)
        np.add.at(self.information.vectors, rows, vectors)
