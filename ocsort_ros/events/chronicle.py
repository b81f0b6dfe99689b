"""Turns each moment's census into events, and keeps the totals of the lines and zones."""

from __future__ import annotations

import json

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.events.counting import Tally, ZoneCounter
from ocsort_ros.events.ledger import Event, Ledger
from ocsort_ros.events.zones import Zone
from ocsort_ros.tracking.census import MARGIN, Census, Presence
from ocsort_ros.world.objects.report import Objects

_ENOUGH_IDS = 20  # none of which had a zone's class, before that is worth a word


class Chronicle:
    """The events of one stream.

    Attributes:
        tallies: One for each line and zone, from the start. A reset leaves the totals as they are.
        counts: The totals, as JSON.
    """

    def __init__(self, zones: list[Zone]) -> None:
        self.tallies = [Tally(zone) for zone in zones]
        self._counted = [each for each in self.tallies if not each.zone.is_ignored]
        self.counts = self._totals()
        self._ledger = Ledger()
        self._counters = self._make_counters()
        self._epoch = -1
        self._ids = 0
        self._labels: list[str] = []  # the first few that were seen
        self._unmet = [each.zone for each in self._counted if each.zone.classes]

    def fault(self) -> str:
        """Return why a line or zone seems never to count, or ""."""
        if not self._unmet or self._ids < _ENOUGH_IDS:
            return ""
        zone = self._unmet[0]
        return (
            f"{zone.name!r} has counted nothing, as none of {self._ids} ids had a class among "
            f"{sorted(zone.classes)}; the detector's classes include {self._labels}"
        )

    def tell(
        self, now: float, census: Census, floors: dict[str, Census], merges: list[tuple[int, int]]
    ) -> list[Event]:
        """Return the events of the next moment.

        Args:
            now: Its time, in seconds.
            census: Of the ids, with their places in pixels if they have any.
            floors: The same in each frame that the objects can be placed in just now.
            merges: Each id that has just ended, with the one that its object has from now on.
        """
        events: list[Event] = []
        passages: list[Event] = []
        if census.epoch != self._epoch:
            for counter in self._counters.values():
                passages += counter.update(now, Census(census.epoch), [])
            events += [*passages, self._ledger.start()]
            self._epoch, self._counters = census.epoch, self._make_counters()
        arrivals = self._ledger.arrivals(now, census, merges)
        if self._unmet:
            self._note_classes(census, arrivals)
        first = len(passages)
        for frame, counter in self._counters.items():
            own = (floors.get(frame) or _unplaced(census)) if frame else census
            passages += counter.update(now, own, self._ledger.moves)
        if passages:
            self.counts = self._totals()
        return events + arrivals + passages[first:] + self._ledger.departures(census)

    def _make_counters(self) -> dict[str, ZoneCounter]:
        return {
            frame: ZoneCounter([each for each in self._counted if each.zone.frame == frame])
            for frame in sorted({each.zone.frame for each in self._counted})
        }

    def _totals(self) -> str:
        totals = {each.zone.name: each.totals() for each in self._counted}
        return json.dumps(totals, ensure_ascii=False)

    def _note_classes(self, census: Census, arrivals: list[Event]) -> None:
        self._ids += sum([each["event"] == "appeared" for each in arrivals])
        for label in {each.label for each in census.shown}:
            self._unmet = [zone for zone in self._unmet if not zone.takes(label)]
            if label[:40] not in self._labels and len(self._labels) < 5:
                self._labels.append(label[:40])


def _unplaced(census: Census) -> Census:
    """Return the same ids, with none of them in sight."""
    unplaced = Census(census.epoch)
    unplaced.held, unplaced.known = set(census.held), census.known
    return unplaced


def on_the_floor(objects: Objects, pose: Floats, ids_from: Census) -> Census:
    """Return a census with the places of its objects, given the 3x4 pose of their frame."""
    census = _unplaced(ids_from)
    places: list[list[float]] = (objects.positions @ pose[:2, :3].T + pose[:2, 3]).tolist()
    sizes: list[list[float]] = objects.sizes.tolist()
    unseen: list[float] = objects.seconds_unseen.tolist()
    ids: list[int] = objects.ids.tolist()
    for row, number in enumerate(ids):
        if number in census.known:
            presence = Presence(
                number, number, objects.classes[row], places[row][0], places[row][1]
            )
            presence.margin = MARGIN * min(sizes[row][1], sizes[row][2])
            presence.seconds_unseen = unseen[row]
            census.shown.append(presence)
            census.held.add(number)
    return census
