"""Which object has which track in pixels, and which id.

A range is sometimes that of the wall behind an object, or of something in front of it. So a range
that a track's object does not expect starts an alternative hypothesis, and the one with more hits
gets the id. Two objects may also be one: at the same time in two cameras, or one after the other.
"""

from __future__ import annotations

import math
from typing import Final

import numpy as np

from ocsort_ros.world.constants import WorldConstants
from ocsort_ros.world.geometry.vectors import (
    ZERO,
    Axes,
    added,
    along,
    cross,
    dot,
    inverse,
    length,
    minus,
    unit,
    widened,
)
from ocsort_ros.world.objects.imm import FilterBank
from ocsort_ros.world.objects.scan import Observation, Scan
from ocsort_ros.world.objects.tracked_object import TrackedObject, neighbours

_TOGETHER_SECONDS: Final = 0.6  # a camera that has seen both within this time knows them to be two
_MERGE_METRES: Final = 2.0
_SAME_PLACE: Final = 0.15  # m, as a deviation
_COMPARED: Final = [0, 1, 2, 3, 5, 6]  # of a state. A width depends on the side that is in view
_DOUBTS: Final = np.diag([0.1, 0.1, 0.5, 0.03, 0.2, 0.2]) ** 2  # of those, besides the covariances
_TAILS: Final = 8  # degrees of freedom: out of sight, anything can happen
_OVERLAP_SECONDS: Final = 0.3  # for which the old one may have been seen beside the new one
_FRESH_SECONDS: Final = 0.2  # an object that was last seen longer ago gets no id just now
_CLEAR: Final = 3.0  # log odds by which one lost object must lead the next, to pass its id at once


class Identities:
    """Names the objects of a bank.

    Attributes:
        last_id: The highest that was given.
        merges: Each id that has just ended, with the one that its object has from now on.
    """

    def __init__(self, bank: FilterBank, constants: WorldConstants, last_id: int) -> None:
        self.last_id = last_id
        self.merges: list[tuple[int, int]] = []
        self._bank = bank
        self._constants = constants

    def link(self, owner: TrackedObject, seen: Observation) -> None:
        """Tie an observation's track to its object. A confirmed object unties it from others."""
        camera, track_id = seen.scan.camera, seen.seen.track_id
        if not track_id:
            return
        for holder in seen.scan.holders.get(track_id, []):
            if holder.id:
                camera.learn_link(holder is owner)
            if owner.id and holder.links[camera.index].track_id == track_id:
                holder.links[camera.index].track_id = 0
        owner.links[camera.index].track_id = track_id

    def disputed(self, new: TrackedObject, scans: list[Scan]) -> TrackedObject | None:
        """Return the confirmed object that has a new one's track, on its line of sight."""
        for scan in scans:
            camera = scan.camera.index
            track_id, sight = (
                new.links[camera].track_id,
                unit(minus(new.estimate.position, scan.place)),
            )
            for holder in scan.holders.get(track_id, []):
                estimate = holder.estimate
                aside = length(cross(sight, minus(estimate.position, scan.place)))
                is_replaced = (
                    holder.links[camera].track_id == track_id and holder.seen_at < new.seen_at
                )
                if holder.id and is_replaced and aside < max(estimate.height, estimate.width):
                    return holder
        return None

    def merge_splits(self, now: float) -> None:
        """Join the objects that lie in one place, and that no camera has seen both of."""
        since = now - _TOGETHER_SECONDS
        recent = [each for each in self._bank.objects if each.seen_at > since]
        splits = []
        for first, second in neighbours(recent, _MERGE_METRES):
            links = zip(first.links, second.links, strict=True)
            if not any(ours.seen_at > since and theirs.seen_at > since for ours, theirs in links):
                apart = minus(first.estimate.position, second.estimate.position)
                square = dot(apart, along(inverse(self._spread(first, second)), apart))
                if square < self._constants.identity.merge_gate:
                    splits.append((square, min(first.row, second.row), max(first.row, second.row)))
        for _, row, later_row in sorted(splits):
            older, newer = self._bank.objects[row], self._bank.objects[later_row]
            if older.is_deleted or newer.is_deleted:
                continue
            if older.id or not newer.id:
                self._merge(older, newer)
            else:
                self._merge(newer, older)

    def confirm(self, scans: list[Scan], now: float, step: float) -> None:
        """Give ids to the objects that have proven real: a lost object's, or else a new one."""
        constants = self._constants.identity
        disputed_since = now - min(step, 1.0) - constants.dispute_seconds
        for new in self._bank.objects:
            if new.id or new.is_deleted or new.seen_at < now - step / 2 - _FRESH_SECONDS:
                continue
            holder = self.disputed(new, scans)
            if (
                holder is not None
                and new.hits <= holder.hits
                and holder.ranged_at >= disputed_since
            ):
                holder.existence = max(holder.existence, new.existence)
                continue
            if new.existence < self._constants.existence.established:
                continue
            lost, lead = (holder, math.inf) if holder is not None else self._predecessor(new, now)
            can_wait = len(new.links) > 1 and now - new.born_at < constants.deciding_seconds
            if lost is None:
                self.last_id += 1
                self._name(new, self.last_id)
            elif lead >= _CLEAR or not can_wait:
                self._name(new, lost.id)
                lost.id, lost.is_deleted = 0, True

    def _name(self, new: TrackedObject, number: int) -> None:
        new.id, new.original = number, None
        for other in self._bank.objects:
            for ours, theirs in zip(new.links, other.links, strict=True):
                if other is not new and ours.track_id == theirs.track_id:
                    theirs.track_id = 0

    def _merge(self, kept: TrackedObject, other: TrackedObject) -> None:
        for ours, theirs in zip(kept.links, other.links, strict=True):
            if theirs.seen_at > ours.seen_at:
                ours.track_id = theirs.track_id
        if other.id:
            self.merges.append((other.id, kept.id))
        other.id, other.is_deleted = 0, True

    def _spread(self, first: TrackedObject, second: TrackedObject) -> Axes:
        """Return the covariance of the way between two objects, if they are one."""
        spread = widened(ZERO, _SAME_PLACE * _SAME_PLACE, (0.0, 0.0, 0.0), 0.0)
        for each in (first, second):
            x, y, z = self._bank.covariances[each.row, :3, :3].tolist()
            spread = added(spread, ((x[0], x[1], x[2]), (y[0], y[1], y[2]), (z[0], z[1], z[2])))
            spread = added(spread, each.lasting_errors or ZERO)
        return spread

    def _predecessor(self, new: TrackedObject, now: float) -> tuple[TrackedObject | None, float]:
        """Return the lost object that a new one is, if any, and its lead over the next in odds."""
        bank, constants = self._bank, self._constants.identity
        ended_by = min(new.born_at + _OVERLAP_SECONDS, now)
        lost = [
            each
            for each in bank.objects
            if each.id and each.latest.label == new.latest.label
            if each.seen_at < ended_by or each.existence < 0
        ]
        if not lost:
            return None, 0.0
        rows = [each.row for each in lost]
        apart = (bank.states[rows] - bank.states[new.row])[:, _COMPARED]
        spreads = bank.covariances[rows] + bank.covariances[new.row]
        spreads = spreads[:, _COMPARED][..., _COMPARED] + _DOUBTS
        squares = (apart * np.linalg.solve(spreads, apart[..., None])[..., 0]).sum(axis=1)
        densities = -(_TAILS + len(_COMPARED)) / 2 * np.log1p(squares / _TAILS)
        densities -= np.linalg.slogdet(math.tau * spreads)[1] / 2
        ranking = [(-math.inf, -1)]
        for at, density in enumerate(densities.tolist()):
            links = zip(new.links, lost[at].links, strict=True)
            shared = sum(0 < ours.track_id == theirs.track_id for ours, theirs in links)
            ranking.append((density - constants.newcomer + constants.same_track * shared, at))
        (second, _), (best, at) = sorted(ranking)[-2:]
        return (lost[at], best - second) if best > 0 else (None, 0.0)
