"""The one object that a robot is to follow: the one that the user chose, or none.

An id is given to whoever is likeliest to own it. A robot that follows the wrong person is worse
than one that waits, so the target asks for more. After a gap, its id counts only if it comes back
near where it was lost, and under a track in pixels that it had before. It passes to another id only
while it is alone and in plain sight.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.clock import HIDDEN_SECONDS, STAMP_TOLERANCE
from ocsort_ros.basics.limits import TINY
from ocsort_ros.world.config import TargetConfig
from ocsort_ros.world.objects.report import Objects

NOBODY, NEAREST = 0, -1  # values of `target.id`

_GAP_SECONDS = 0.5  # unseen for longer, the target could have been replaced by someone else
_HANDOVER_SECONDS = 2.0  # the longest gap after which a camera that never saw it may take it over
_CALM_SECONDS = 2.0  # without a gap or a neighbour, before it may pass to another id
_SAME_PLACE = 0.5  # m
_NEIGHBOURHOOD = 1.0  # m, within which two objects may be taken for each other
_COASTING_SECONDS = 4.0  # for which it may have kept its velocity while it was unseen
_LEAST_REACH, _MOST_REACH = 1.0, 3.0  # m from that path, within which it may come back
_WANDERING_SPEED = 0.5  # m/s, at which the reach grows from the one to the other
_FORMER_IDS = 8  # that are remembered
_SET_AGAIN = "set target.id again to choose anew"


@dataclass
class _Lock:
    """The chosen object, as it was last seen for sure.

    Attributes:
        id: Its id in `objects`.
        former_ids: Those that it had before.
        seen_at: In seconds, on the target's clock.
        position: In metres.
        velocity: In m/s.
        track_ids: Its latest id among each camera's tracks in pixels, or 0.
        doubted_at: When it was last unseen for a while, or had a neighbour.
        is_taken: Whether its id is on an object that may be someone else.
    """

    id: int
    former_ids: deque[int]
    seen_at: float
    position: Floats
    velocity: Floats
    track_ids: Indices
    doubted_at: float = -np.inf
    is_taken: bool = False


class Target:
    """Chooses once for each request of the user's, and never by itself."""

    def __init__(self, config: TargetConfig) -> None:
        self._now = 0.0
        self._earlier_ids: set[int] = set()  # of the objects at the previous moment
        self.choose(config)

    @property
    def is_wanted(self) -> bool:
        """Whether someone is followed or awaited, so that `find` needs every moment."""
        return self._config.id != NOBODY and not self._given_up

    @property
    def fault(self) -> str:
        """Why `target` is silent although the user has asked for it, or ""."""
        if self._config.id == NOBODY or self._is_found:
            return ""
        if self._given_up:
            return f"nobody is followed, as {self._given_up}: {_SET_AGAIN}"
        if self._lock is None and self._config.id == NEAREST:
            kind = f"of the class {self._config.class_id[:40]!r} " * bool(self._config.class_id)
            return f"there is no target yet, as no object {kind}has been in sight"
        if self._lock is None:
            return f"target.id is {self._config.id}, which names no object: take an id from objects"
        if self._lock.is_taken:
            return f"the target is lost, and id {self._lock.id} may be someone else: {_SET_AGAIN}"
        return f"the target, id {self._lock.id}, is lost: wait for it to return, or {_SET_AGAIN}"

    @property
    def has_chosen(self) -> bool:
        """Whether the latest request has found its object."""
        return self._lock is not None

    def choose(self, config: TargetConfig) -> None:
        """Take a request of the user's, in place of the last one."""
        self._config = config
        self._lock: _Lock | None = None
        self._given_up = ""
        self._is_found = False

    def give_up(self, cause: str) -> None:
        """Follow nobody until the user asks again. The cause goes on from "as"."""
        self._given_up = self._given_up or cause
        self._is_found = False

    def interrupt(self, cause: str) -> None:
        """Say that all objects were forgotten. A request that has found nobody yet stays open."""
        if self.has_chosen:
            self.give_up(cause)

    def find(self, seconds: float, objects: Objects) -> int | None:
        """Take the objects of the next moment, and return the target's row if it is sure."""
        self._now, row = seconds, None
        if self.is_wanted:
            self._lock = self._lock or self._lock_on(objects)
            row = self._follow(self._lock, objects) if self._lock else None
        self._earlier_ids = set(objects.ids.tolist())
        self._is_found = row is not None
        return row

    def _lock_on(self, objects: Objects) -> _Lock | None:
        row = self._nearest(objects) if self._config.id == NEAREST else objects.row(self._config.id)
        if row is None:
            return None
        return _Lock(
            id=int(objects.ids[row]),
            former_ids=deque(maxlen=_FORMER_IDS),
            seen_at=self._now - objects.seconds_unseen[row],
            position=objects.positions[row],
            velocity=objects.velocities[row],
            track_ids=np.array(objects.track_ids[row]),
        )

    def _nearest(self, objects: Objects) -> int | None:
        is_eligible = objects.seconds_unseen <= HIDDEN_SECONDS
        if self._config.class_id:
            is_eligible &= objects.classes == self._config.class_id
        if objects.viewpoint is None or not is_eligible.any():
            return None
        distances = _distances(objects, objects.viewpoint.pose[:, 3])
        return int(np.where(is_eligible, distances, np.inf).argmin())

    def _follow(self, lock: _Lock, objects: Objects) -> int | None:
        if objects.correction is not None:
            turn, shift = objects.correction[:, :3], objects.correction[:, 3]
            lock.position = turn @ lock.position + shift
            lock.velocity = turn @ lock.velocity
        row = objects.row(lock.id)
        if row is None:
            lock.is_taken = False
            row = self._rename(lock, objects)
        if row is None or lock.is_taken:
            return None

        is_beside = _distances(objects, objects.positions[row]) < _NEIGHBOURHOOD
        is_beside[row] = False
        is_in_sight = objects.seconds_unseen <= HIDDEN_SECONDS
        gap = self._now - objects.seconds_unseen[row] - lock.seen_at
        if gap > _GAP_SECONDS and not _is_back(lock, objects, row, gap):
            lock.is_taken = True
            return None
        if gap > _GAP_SECONDS or is_beside.any():
            lock.doubted_at = self._now
        if gap > STAMP_TOLERANCE:
            lock.seen_at += gap
            lock.position = objects.positions[row]
            lock.velocity = objects.velocities[row]
            track_ids = np.array(objects.track_ids[row])
            lock.track_ids = np.where(track_ids > 0, track_ids, lock.track_ids)
        elif self._now - lock.seen_at > _GAP_SECONDS and (is_beside & is_in_sight).any():
            return None  # the prediction would lead to someone else
        if np.isin(objects.ids[is_in_sight], lock.former_ids).any():
            return None  # two objects have a claim
        return row

    def _rename(self, lock: _Lock, objects: Objects) -> int | None:
        """Pass to a new id that has just taken the place of the target's. Return its row."""
        now = self._now
        was_in_sight = lock.id in self._earlier_ids and now - lock.seen_at <= _GAP_SECONDS
        if not was_in_sight or now - lock.doubted_at < _CALM_SECONDS:
            return None
        distances = _distances(objects, lock.position + lock.velocity * (now - lock.seen_at))
        near = np.flatnonzero(distances < _NEIGHBOURHOOD)
        if len(near) != 1 or distances[near[0]] > _SAME_PLACE:
            return None
        row = int(near[0])
        new_id = int(objects.ids[row])
        if new_id in self._earlier_ids:
            return None
        lock.former_ids.append(lock.id)
        if new_id in lock.former_ids:
            lock.former_ids.remove(new_id)
        lock.id = new_id
        return row


def _is_back(lock: _Lock, objects: Objects, row: int, gap: float) -> bool:
    """Tell whether the object that has the target's id, after so many seconds, is the target."""
    track_ids = np.array(objects.track_ids[row])
    knew_it = (track_ids > 0) & (lock.track_ids > 0)
    is_recognised = (track_ids == lock.track_ids)[knew_it].any()
    if not is_recognised and (knew_it.any() or gap > _HANDOVER_SECONDS):
        return False
    path = lock.velocity * min(gap, _COASTING_SECONDS)
    offset = objects.positions[row] - lock.position
    offset = offset - path * np.clip(offset @ path / (path @ path + TINY), 0, 1)
    reach = min(_LEAST_REACH + _WANDERING_SPEED * gap * is_recognised, _MOST_REACH)
    return bool(np.linalg.norm(offset) < reach)


def _distances(objects: Objects, point: Floats) -> Floats:
    return np.linalg.norm(objects.positions - point, axis=1)
