"""Who is there at one moment, as events are told from it."""

from __future__ import annotations

from typing import Final

from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Track

MARGIN: Final = 0.25  # of an object's smaller side, by which it must clear a line to have crossed


class Presence:
    """One id that is shown, and where it stands: in pixels, or in metres on the floor.

    Attributes:
        serial: Of what bears the id. It stays when the id changes.
        label: Its class, or "".
        margin: How far it must be beyond a line to have crossed it.
        seconds_unseen: Since then, its place has only been predicted.
        origin: Where it was first detected, before it had an id.
        age: The seconds since then.
    """

    def __init__(self, number: int, serial: int, label: str, x: float, y: float) -> None:
        self.id = number
        self.serial = serial
        self.label = label
        self.x = x
        self.y = y
        self.margin = 0.0
        self.seconds_unseen = 0.0
        self.origin = x, y
        self.age = 0.0


class Census:
    """The ids of one moment.

    Attributes:
        epoch: Changes whenever all ids are forgotten.
        shown: Those that are reported now.
        held: Those that are taken to be there, seen or not.
        known: Those that may ever be shown again.
    """

    def __init__(self, epoch: int) -> None:
        self.epoch = epoch
        self.shown: list[Presence] = []
        self.held: set[int] = set()
        self.known: set[int] = set()


def census_of(state: State, epoch: int, model: BoxModel) -> Census:
    """Return the census of the tracks in pixels, each at the middle of its box's base."""
    census = Census(epoch)
    for track in state.tracks:
        if track.id:
            census.held.add(track.id)
            census.known.add(track.id)
        if track.is_reported:
            census.shown.append(_presence(track, state, model))
    for identity in state.gallery.away:
        census.known.add(identity.id)
    return census


def _presence(track: Track, state: State, model: BoxModel) -> Presence:
    box = track.latest.given_box
    label = "" if track.label is None else str(track.label)
    foot = model.box(track.filter).bottom  # of the whole object, as feet are often hidden
    presence = Presence(track.id, track.serial, label, box.x, foot)
    presence.margin = MARGIN * min(box.width, box.height)
    presence.origin = track.first_box.x, track.first_box.bottom
    presence.age = (state.clock.now - track.born_at) * state.clock.pace
    return presence
