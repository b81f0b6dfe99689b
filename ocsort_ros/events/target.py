"""The one object that a robot is to follow: the one that the user chose, or none."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.errors import InputError
from ocsort_ros.events.candidates import Candidate, Lineup
from ocsort_ros.events.lock import Lock
from ocsort_ros.world.config import TargetConfig

NOBODY, NEAREST = 0, -1  # values of `target.id`

_CLICK_SECONDS = 0.3  # for which a click waits, as the detector may just have missed its object
_CONNECTING_SECONDS = 5.0  # and for the transforms and objects that it needs
_HIDDEN_SECONDS = 4.0  # after which one that has no object in metres is lost
_DOUBT_SECONDS = 10.0  # in which the probability of one that is out of sight falls to a third
_CHOOSE_AGAIN = "click on it, or set target.id again, to choose anew"

# Returns the 3x4 pose of some frame in that of the objects, or raises an InputError.
PoseOf = Callable[[str], Floats]


class Click(NamedTuple):
    """A point in a frame, in metres; or with no frame, a pixel."""

    x: float
    y: float
    z: float = 0.0
    frame: str | None = None


class TargetState(NamedTuple):
    """What is published on `target/state`."""

    state: str = "none"
    id: int | None = None
    probability: float = 0.0

    def unconfirmed(self) -> TargetState:
        """Return what holds while no frames come."""
        return self if self.id is None else TargetState("lost", self.id)


class Target:
    """Chooses once for each request of the user's, and never by itself.

    Attributes:
        state: As of the latest moment.
        seen: The target in that moment, if it is in sight.
        row: Its row among that moment's objects, if its place is to be published.
    """

    def __init__(self, config: TargetConfig) -> None:
        self.choose(config)

    @property
    def is_wanted(self) -> bool:
        """Whether someone is followed or awaited, so that `find` needs every moment."""
        return self._is_asked and not self._given_up

    @property
    def shown_id(self) -> int | None:
        """Its id, unless there is none or it is lost."""
        return None if self.state.state == "lost" else self.state.id

    @property
    def click_frame(self) -> str:
        """The frame of a click that is yet to find its object, or ""."""
        return (self._click and self._click.frame) or ""

    @property
    def fault(self) -> str:
        """Why there is no target although the user has asked for one, or ""."""
        config, lock = self._config, self._lock
        if not self._is_asked or self.shown_id is not None:
            return ""
        if self._given_up:
            return f"nobody is followed, as {self._given_up}: {_CHOOSE_AGAIN}"
        if lock is not None and lock.is_refuted:
            return f"the target is lost, and id {lock.last.id} may be someone else: {_CHOOSE_AGAIN}"
        if lock is not None:
            return f"the target, id {lock.last.id}, is lost: wait for it, or {_CHOOSE_AGAIN}"
        if self._click is not None:
            return f"there is no target yet, as {self._obstacle}"
        if config.id == NEAREST:
            kind = f"of the class {config.class_id[:40]!r} " * bool(config.class_id)
            return f"there is no target yet, as no object {kind}has been in sight"
        return f"target.id is {config.id}, which names no object in sight: take an id from tracks"

    def choose(self, config: TargetConfig, click: Click | None = None) -> None:
        """Take a request of the user's in place of the last one. A click goes before `config`."""
        self._config, self._click = config, click
        self._clicked_at = self._blocked_at = math.inf
        self._is_asked = config.id != NOBODY or click is not None
        self._lock: Lock | None = None
        self._given_up, self._obstacle = "", "no frame has come since the click"
        self._report(TargetState())

    def give_up(self, cause: str) -> None:
        """Follow nobody until the user asks again. The cause goes on from "as"."""
        self._given_up, self._click = self._given_up or cause, None
        self._report(TargetState())

    def interrupt(self, cause: str) -> None:
        """Say that all objects were forgotten. A request that has found nobody yet stays open."""
        if self._lock is not None:
            self.give_up(cause)

    def rename(self, former: int, number: int) -> None:
        """Say that a fusion's object has another id from now on."""
        if self._lock is not None:
            self._lock.rename(former, number)

    def find(self, now: float, lineup: Lineup, pose_of: PoseOf) -> None:
        """Take the next moment, while `is_wanted`."""
        if self._lock is None and (chosen := self._chosen(now, lineup, pose_of)):
            self._lock, self._click = Lock(chosen, lineup, now), None
        if (lock := self._lock) is None:
            return
        seen, objects, unseen = lock.follow(lineup, now), lineup.objects, now - lock.seen_at
        row = None if objects is None else objects.row(lock.last.id)
        is_predicted = unseen <= _HIDDEN_SECONDS if lock.last.position is None else row is not None
        probability = round(lock.probability * math.exp(-unseen / _DOUBT_SECONDS), 2)
        if seen is not None:
            self._report(TargetState("seen", seen.id, probability), seen, row)
        elif is_predicted and not lock.is_refuted:
            if objects and row is not None:
                row = None if lock.is_beside(objects.positions[row], lineup.candidates) else row
            self._report(TargetState("hidden", lock.last.id, probability), None, row)
        else:
            self._report(TargetState("lost", lock.last.id))

    def _report(
        self, state: TargetState, seen: Candidate | None = None, row: int | None = None
    ) -> None:
        self.state, self.seen, self.row = state, seen, row

    def _chosen(self, now: float, lineup: Lineup, pose_of: PoseOf) -> Candidate | None:
        click, config = self._click, self._config
        if click is None and config.id == NEAREST:
            return lineup.nearest(config.class_id)
        if click is None:
            return next((each for each in lineup.candidates if each.id == config.id), None)
        try:
            chosen = _clicked(click, lineup, pose_of)
        except InputError as error:
            self._obstacle, self._blocked_at = str(error), min(self._blocked_at, now)
            if now - self._blocked_at >= _CONNECTING_SECONDS:
                self.give_up(self._obstacle)
            return None
        self._clicked_at = min(self._clicked_at, now)
        if chosen is None and now - self._clicked_at >= _CLICK_SECONDS:
            self.give_up(f"nobody was in sight at the click, ({click.x:g}, {click.y:g})")
        return chosen


def _clicked(click: Click, lineup: Lineup, pose_of: PoseOf) -> Candidate | None:
    if click.frame is None:
        return lineup.at_pixel(click.x, click.y)
    if lineup.objects is None or lineup.objects.viewpoint is None:
        raise InputError("a click in metres needs objects, and so a range and the camera's pose")
    pose = pose_of(click.frame) if click.frame else np.eye(3, 4)
    return lineup.at_place(pose @ (click.x, click.y, click.z, 1.0))
