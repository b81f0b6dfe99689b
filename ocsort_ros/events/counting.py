"""Counts the crossings of lines and the stays in zones.

An object changes its side only once it is clear of the border, by a margin that grows with its size
and with the jitter of its place. The time and place of the change are those at which its path last
met the border, so the margin makes an event late and not wrong.
"""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.clock import HIDDEN_SECONDS
from ocsort_ros.basics.limits import TINY
from ocsort_ros.events.ledger import Event, event
from ocsort_ros.events.zones import Zone
from ocsort_ros.tracking.census import Census, Presence

_BRIDGED_SECONDS: Final = 10.0  # the longest absence across which a path is taken to be straight
_DEVIATIONS: Final = 1.5  # of the jitter, that are added to a margin
_SMOOTHING_SECONDS: Final = 0.04  # over which a depth is averaged, before it is held to the margin
_JITTER_STEPS: Final = 30  # over which the jitter is averaged
_FIRST_STEPS: Final = 4  # that the jitter which is assumed at first counts for
_FIRST_JITTER: Final = 0.3  # margins
_MOST_JITTER: Final = 1.0  # margins in one step: more is a turn, or a box that has been cut


class _Side:
    """Where one object is, with respect to one line or zone.

    Attributes:
        sign: 1 on the right or inside, and -1 on the other side.
        depth: As `Zone.depth` last gave it.
        mean: Of the latest depths.
        met_at: When the path last met the border.
        is_through: Whether that was between a line's ends.
    """

    def __init__(self, depth: float, now: float) -> None:
        self.sign = 1 if depth > 0 else -1
        self.depth = depth
        self.mean = depth
        self.met_at = now
        self.is_through = False
        self.step = 0.0
        self.variance = _FIRST_JITTER * _FIRST_JITTER

    def margin(self, depth: float, least: float, steps: int) -> float:
        """Take the next depth, and return by how much it must clear the border."""
        step = depth - self.depth
        # Second differences of white noise have six times its variance.
        square = min(((step - self.step) / (least + TINY)) ** 2 / 6, _MOST_JITTER * _MOST_JITTER)
        self.variance += (square - self.variance) / min(steps + _FIRST_STEPS, _JITTER_STEPS)
        self.step = step
        self.depth = depth
        return least * (1 + _DEVIATIONS * math.sqrt(self.variance))


class _Path:
    """One object's latest place, and its side of each line and zone."""

    def __init__(self, each: Presence, now: float, zones: list[Zone]) -> None:
        self.x, self.y = each.origin
        self.seen_at = now - each.age
        self.steps = 0
        self.is_away = False
        self.sides = [_Side(zone.depth(self.x, self.y), self.seen_at) for zone in zones]


class _Stay:
    """One visit to a zone, from its start to the latest time at which it was seen to last."""

    def __init__(self, label: str, since: float) -> None:
        self.label = label
        self.since = since
        self.until = since


class Tally:
    """The totals of one line or zone, each by class.

    Attributes:
        crossings: In direction 1, and in direction -1.
        visits: Those that have begun.
        stays: The number of those that have ended, their total seconds, and the longest.
        inside: The stays that last, by id.
    """

    def __init__(self, zone: Zone) -> None:
        self.zone = zone
        self.crossings: dict[str, tuple[int, int]] = {}
        self.visits: dict[str, int] = {}
        self.stays: dict[str, tuple[int, float, float]] = {}
        self.inside: dict[int, _Stay] = {}

    def cross(self, each: Presence, direction: int) -> Event:
        """Count a crossing."""
        ahead, back = self.crossings.get(each.label, (0, 0))
        self.crossings[each.label] = ahead + (direction > 0), back + (direction < 0)
        crossed = self._event("crossed", each.id, each.label)
        crossed["direction"] = direction
        return crossed

    def enter(self, each: Presence, since: float) -> Event:
        """Begin a stay."""
        self.inside[each.id] = _Stay(each.label, since)
        self.visits[each.label] = self.visits.get(each.label, 0) + 1
        return self._event("entered", each.id, each.label)

    def leave(self, number: int) -> Event:
        """End a stay."""
        stay = self.inside.pop(number)
        seconds = max(stay.until - stay.since, 0.0)
        count, total, longest = self.stays.get(stay.label, (0, 0.0, 0.0))
        self.stays[stay.label] = count + 1, total + seconds, max(longest, seconds)
        left = self._event("left", number, stay.label)
        left["seconds"] = round(seconds, 3)
        return left

    def totals(self) -> dict[str, object]:
        """Return them as they are published."""
        if self.zone.is_line:
            counts = {name: {"1": each[0], "-1": each[1]} for name, each in self.crossings.items()}
            return {"crossings": counts}
        occupancy = dict.fromkeys(self.visits, 0)
        for stay in self.inside.values():
            occupancy[stay.label] += 1
        stays = {
            name: {
                "count": count,
                "mean_seconds": round(total / count, 3),
                "longest_seconds": round(longest, 3),
            }
            for name, (count, total, longest) in self.stays.items()
        }
        return {"occupancy": occupancy, "visits": dict(self.visits), "stays": stays}

    def summary(self) -> str:
        """Return its totals over all classes, in a few words."""
        if self.zone.is_ignored:
            return "ignored"
        if self.zone.is_line:
            ahead = sum([each[0] for each in self.crossings.values()])
            back = sum([each[1] for each in self.crossings.values()])
            return f"+{ahead} -{back}"
        return f"{len(self.inside)} now, {sum(self.visits.values())} in all"

    def _event(self, kind: str, number: int, label: str) -> Event:
        found = event(kind, number, label)
        found["zone"] = self.zone.name
        return found


class ZoneCounter:
    """Follows the objects past the lines and zones that share one frame, or are all in pixels."""

    def __init__(self, tallies: list[Tally]) -> None:
        self._tallies = tallies
        self._zones = [each.zone for each in tallies]
        self._paths: dict[int, _Path] = {}  # by id

    def update(self, now: float, census: Census, moves: list[tuple[int, int]]) -> list[Event]:
        """Return what has been crossed, entered and left. `moves` are the `Ledger`'s."""
        events: list[Event] = []
        if moves:
            self._move(moves, census)
        for each in census.shown:
            if each.seconds_unseen <= HIDDEN_SECONDS:
                self._advance(each, now, events)
        for tally in self._tallies:
            for number in [number for number in tally.inside if number not in census.held]:
                events.append(tally.leave(number))
        for number in [number for number in self._paths if number not in census.held]:
            path = self._paths[number]
            if number not in census.known or now - path.seen_at > _BRIDGED_SECONDS:
                del self._paths[number]
            path.is_away = True
        return events

    def _move(self, moves: list[tuple[int, int]], census: Census) -> None:
        """Let paths go with their objects, and stays with the ids that have been renamed."""
        paths = [(number, self._paths.pop(former, None)) for former, number in moves]
        for number, path in paths:
            if path is not None:
                self._paths[number] = path
        for tally in self._tallies:
            for former, number in moves:
                is_renamed = former not in census.known and number not in tally.inside
                if is_renamed and former in tally.inside:
                    tally.inside[number] = tally.inside.pop(former)

    def _advance(self, each: Presence, now: float, events: list[Event]) -> None:
        path = self._paths.get(each.id)
        if path is None:
            path = self._paths[each.id] = _Path(each, now, self._zones)
        weight = 1 - math.exp((path.seen_at - now) / _SMOOTHING_SECONDS)
        for at, tally in enumerate(self._tallies):
            zone, side = tally.zone, path.sides[at]
            before, depth = side.depth, zone.depth(each.x, each.y)
            margin = min(side.margin(depth, each.margin, path.steps), zone.most_margin)
            if (depth > 0) != (before > 0):
                share = zone.meeting((path.x, path.y), (each.x, each.y))
                side.met_at = path.seen_at + share * (now - path.seen_at)
                x, y = path.x + share * (each.x - path.x), path.y + share * (each.y - path.y)
                side.is_through = zone.is_line and zone.spans(x, y)
            elif path.is_away:
                side.met_at = now  # its stay has ended, so this is a new one
            was = side.sign
            side.mean += (depth - side.mean) * weight
            if abs(side.mean) > margin:
                side.sign = 1 if side.mean > 0 else -1
            if not zone.is_line:
                _visit(tally, each, side, side.mean > margin, now, events)
            elif was * side.sign < 0 and side.is_through and zone.takes(each.label):
                events.append(tally.cross(each, side.sign))
        path.x = each.x
        path.y = each.y
        path.seen_at = now
        path.steps += 1
        path.is_away = False


def _visit(
    tally: Tally, each: Presence, side: _Side, is_clear: bool, now: float, events: list[Event]
) -> None:
    """Begin, prolong or end an object's stay in a zone."""
    if each.id not in tally.inside:
        if not (is_clear and tally.zone.takes(each.label)):
            return
        events.append(tally.enter(each, side.met_at))
    tally.inside[each.id].until = now if side.depth > 0 else side.met_at
    if side.sign < 0:
        events.append(tally.leave(each.id))
