"""What became of each id: the events of its life, told by comparing one census with the last."""

from __future__ import annotations

import uuid
from typing import Final

from ocsort_ros.tracking.census import Census, Presence

Event = dict[str, object]  # as it is published, but for the stamp

_RETURN_SECONDS: Final = 1.5  # a track that was missed for less has not been away


def event(kind: str, number: int | None, label: str | None) -> Event:
    """Return the fields that every event has."""
    return {"event": kind, "id": number, "class": label}


class _Entry:
    """An id as it was last shown."""

    def __init__(self, presence: Presence) -> None:
        self.serial = presence.serial
        self.label = presence.label
        self.seen_at = 0.0
        self.moment = 0


class Ledger:
    """Keeps the ids that have appeared, and are not yet gone.

    Attributes:
        moves: For each object that has just changed its id, the former and the new one.
    """

    def __init__(self) -> None:
        self.moves: list[tuple[int, int]] = []
        self._entries: dict[int, _Entry] = {}
        self._ids: dict[int, int] = {}  # by serial
        self._moment = 0

    def start(self) -> Event:
        """Forget all ids, and return the event that says so."""
        self._entries, self._ids = {}, {}
        return event("started", None, None) | {"run": str(uuid.uuid4())}

    def arrivals(self, now: float, census: Census, merges: list[tuple[int, int]]) -> list[Event]:
        """Return who has appeared, returned or been renamed. `merges` has more `moves`."""
        self._moment += 1
        self.moves = [move for move in merges if move[0] in self._entries]
        events: list[Event] = []
        for each in census.shown:
            former = self._ids.get(each.serial, each.id)
            if former != each.id:
                self.moves.append((former, each.id))
            self._ids[each.serial] = each.id
            self._note(each, now - each.seconds_unseen, events)
        for former, number in self.moves:
            # An id that lives on was only on the wrong object, and its past stays its own.
            if former not in census.known and number in self._entries:
                renamed = event("renamed", number, self._entries[number].label)
                renamed["former_id"] = former
                events.append(renamed)
        return events

    def departures(self, census: Census) -> list[Event]:
        """Return who is gone."""
        events: list[Event] = []
        for number in [number for number in self._entries if number not in census.known]:
            entry = self._entries.pop(number)
            self._release(entry.serial, number)
            events.append(event("gone", number, entry.label))
        return events

    def _note(self, each: Presence, seen_at: float, events: list[Event]) -> None:
        entry = self._entries.get(each.id)
        if entry is None:
            entry = self._entries[each.id] = _Entry(each)
            events.append(event("appeared", each.id, each.label))
        elif entry.moment < self._moment - 1:
            away = seen_at - entry.seen_at
            if away >= _RETURN_SECONDS or entry.serial != each.serial:
                returned = event("returned", each.id, each.label)
                returned["seconds_away"] = round(away, 3)
                events.append(returned)
        if entry.serial != each.serial:
            self._release(entry.serial, each.id)
        entry.serial = each.serial
        entry.label = each.label
        entry.seen_at = seen_at
        entry.moment = self._moment

    def _release(self, serial: int, number: int) -> None:
        if self._ids.get(serial) == number:
            del self._ids[serial]
