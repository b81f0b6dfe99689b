"""Whether an object is real, and still there: the log odds of integrated track existence (IPDA).

A camera that should have seen an object and did not counts against it. But a pillar or a wall that
nobody has told us of may hide it, and then goes on doing so. So each camera's first miss counts for
much, and the following ones for little. Several cameras settle at once what one needs seconds for.
"""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import TINY
from ocsort_ros.world.constants import ExistenceConstants
from ocsort_ros.world.geometry.vectors import along, dot, length, minus, moved, ramp
from ocsort_ros.world.objects.imm import FilterBank
from ocsort_ros.world.objects.scan import Observation, Scan
from ocsort_ros.world.objects.tracked_object import TrackedObject, neighbours
from ocsort_ros.world.range.measurement import DEPTH_COLUMNS, DEPTH_ROWS

_SUREST: Final = 0.95  # that one measurement is real
_UNPROVEN: Final = 0.25  # how much the coverage learns from missing what is not established
_ROOM: Final = 0.25  # of its width, which an object shares with no other of its class
_NEAREST: Final = 0.1  # m in front of a camera
_DEPTH_MARGIN: Final = 0.3  # m, beyond an object's own thickness
_DEPTH_SHARE: Final = 0.05  # and more, of its range


class Outline:
    """Where an object would be in a camera's picture, on the plane z = 1."""

    def __init__(self, each: TrackedObject, scan: Scan, variance: float) -> None:
        estimate = each.estimate
        sight = minus(moved(estimate.position, estimate.velocity, -scan.lag), scan.place)
        x, y, z = along(scan.axes, sight)
        self.square = dot(sight, sight)
        self.depth = max(z, _NEAREST)
        self.x = x / self.depth
        self.y = y / self.depth
        self.half_width = (estimate.width / 2 + math.sqrt(abs(variance))) / self.depth
        self.half_height = estimate.height / 2 / self.depth
        self.thickness = min(estimate.width, estimate.height)

    def share_in(self, left: float, top: float, right: float, foot: float) -> float:
        """Return how much of it lies in a box."""
        across = min(right, self.x + self.half_width) - max(left, self.x - self.half_width)
        down = min(foot, self.y + self.half_height) - max(top, self.y - self.half_height)
        return max(across, 0.0) * max(down, 0.0) / (4 * self.half_width * self.half_height)


class Existence:
    """Credits and debits the objects with what the cameras have seen, and missed."""

    def __init__(self, bank: FilterBank, constants: ExistenceConstants) -> None:
        self._bank = bank
        self._constants = constants

    def note_hit(self, owner: TrackedObject, seen: Observation) -> None:
        """Take note of a match, until the next `count`."""
        constants, link = self._constants, owner.links[seen.scan.camera.index]
        real = min(seen.real_chance, _SUREST)
        least = constants.tracked_hit if seen.seen.track_id else 0.0
        link.support = max(constants.hit + math.log(real / (1 - real)), least)
        link.visibility = constants.partly_hidden if seen.is_partly_hidden() else 1.0

    def count(self, scans: list[Scan], seconds: float) -> list[float]:
        """Count the hits and misses since the last count, which was some seconds ago.

        Returns:
            For each object, the sum of the proven chances that the cameras which missed it had.
        """
        constants, objects = self._constants, self._bank.objects
        staying = math.exp(-seconds / constants.life_seconds) + TINY
        kept = math.exp(-seconds / constants.cover_seconds)
        hits = []
        for each in objects:
            each.existence = math.log(staying / (math.exp(-each.existence) + 1 - staying + TINY))
            for link in each.links:
                link.visibility += (1 - kept) * (constants.visibility - link.visibility)
            hits.append(sum(_is_hit(each, scan) for scan in scans))
        chances = [self._count_one(each, scans, hits[each.row]) for each in objects]
        self._crowd_out(hits)
        for each in objects:
            each.existence = min(max(each.existence, -constants.most), constants.most)
        return chances

    def _count_one(self, each: TrackedObject, scans: list[Scan], hits: int) -> float:
        constants = self._constants
        support, agreeing, checks, proven = 0.0, 0, hits - 1.0, 0.0
        views = [0.0] * len(scans)
        for at, scan in enumerate(scans):
            if _is_hit(each, scan):
                support += 0.0 if scan.camera.is_outvoted else each.links[scan.camera.index].support
                agreeing += not scan.camera.disagrees
            elif each.is_open:
                views[at], chance = self._miss(each, scan)
                checks += 2 * views[at]
                proven += 0.0 if scan.camera.is_outvoted else chance
        each.existence += support + constants.agreement * max(agreeing - 1, 0)
        if not each.id and support >= constants.tracked_hit:
            each.existence += constants.unchecked * max(1 - checks, 0.0)
        for at, scan in enumerate(scans):
            if not scan.camera.is_alone:
                self._learn_coverage(each, scan, views[at], hits)
        return proven

    def _miss(self, each: TrackedObject, scan: Scan) -> tuple[float, float]:
        """Debit an object. Return how well the camera shows its place, and has proven to."""
        camera, link = scan.camera, each.links[scan.camera.index]
        view, is_empty = self._look(each, scan)
        if not view:
            return 0.0, 0.0
        least, most = camera.coverage.chances(*_on_floor(each, scan))
        # Only what another camera claims is held to the coverage. All may lose it behind a person.
        least = least if each.seen_at > link.seen_at else 0.0
        chance = 0.0 if camera.disagrees else self._constants.detection * view
        visibility = 1.0 if is_empty else link.visibility
        each.existence += math.log1p(-chance * min(max(visibility, least), most))
        link.visibility = visibility * (1 - chance) / (1 - chance * visibility)
        return view, view * least

    def _look(self, each: TrackedObject, scan: Scan) -> tuple[float, bool]:
        """Return how well a frame shows an object, and whether its depth finds the place empty."""
        left, top, right, foot = scan.frame.viewpoint.field_of_view.tolist()
        outline = Outline(each, scan, 0.0)
        if outline.depth <= _NEAREST or not outline.share_in(left, top, right, foot):
            return 0.0, False
        across = scan.axes[0]
        outline = Outline(
            each, scan, self._bank.covariances[each.row, :3, :3].dot(across).dot(across)
        )
        view = ramp(outline.share_in(left, top, right, foot), 0.4, 0.8)
        uncovered = 1.0
        for other in scan.observations if view else []:
            box = other.seen
            sight = other.sight if other.owner is None else other.sight_of(other.owner.estimate)
            if dot(sight, sight) < outline.square:
                uncovered *= 1 - self._constants.box_cover * outline.share_in(
                    box.left, box.top, box.right, box.foot
                )
        view *= ramp(uncovered, 0.0, 0.7)
        depths = scan.frame.depths
        if depths is None or not view:
            return view, False

        # Three columns of two samples each, on the upper half.
        margin = _DEPTH_MARGIN + _DEPTH_SHARE * outline.depth + outline.thickness / 2
        is_there, further = False, 0
        for x in (-1, 0, 1):
            column = int(DEPTH_COLUMNS * ramp(outline.x + x * outline.half_width, left, right))
            nearer = 0
            for y in (-0.7, -0.2):
                row = int(DEPTH_ROWS * ramp(outline.y + y * outline.half_height, top, foot))
                found: float = depths.item(min(row, DEPTH_ROWS - 1), min(column, DEPTH_COLUMNS - 1))
                nearer += 0 < found < outline.depth - margin
                further += found > outline.depth + margin
                is_there = is_there or (found > 0 and abs(found - outline.depth) <= margin)
            if nearer == 2:
                return 0.0, False
        return (view * self._constants.occupied, False) if is_there else (view, further >= 3)

    def _learn_coverage(self, each: TrackedObject, scan: Scan, view: float, hits: int) -> None:
        is_hit, is_established = _is_hit(each, scan), each.existence > self._constants.established
        weight = float(is_established)
        if not is_hit:
            is_elsewhere = each.seen_at > each.links[scan.camera.index].seen_at
            weight = view * is_elsewhere * (1.0 if is_established else _UNPROVEN * each.has_track())
        if weight:
            x, y, distance = _on_floor(each, scan)
            scan.camera.coverage.add(x, y, distance, is_hit, weight, hits > is_hit)

    def _crowd_out(self, hits: list[int]) -> None:
        """Debit the weaker of two objects that are in one place, as after a duplicate box."""
        constants = self._constants
        objects = [each for each in self._bank.objects if each.existence > constants.at_birth]
        worst = [0.0] * len(hits)
        for first, second in neighbours(objects, 4 * max([0.0, *map(_room, objects)])):
            if first.original is second or second.original is first:
                continue
            apart = length(minus(first.estimate.position, second.estimate.position))
            apart /= _room(first) + _room(second)
            is_first_weaker = (hits[first.row], first.existence) < (
                hits[second.row],
                second.existence,
            )
            row = first.row if is_first_weaker else second.row
            worst[row] = max(worst[row], math.exp(-apart * apart))
        for each in objects:
            each.existence += constants.crowded * worst[each.row]


def _is_hit(each: TrackedObject, scan: Scan) -> bool:
    return each.links[scan.camera.index].seen_at > scan.camera.counted_at


def _room(each: TrackedObject) -> float:
    return _ROOM * min(each.estimate.height, each.estimate.width)


def _on_floor(each: TrackedObject, scan: Scan) -> tuple[float, float, float]:
    """Return an object's x and y on a camera's floor, and its distance from the camera there."""
    x, y, _ = along(scan.floor_axes, minus(each.estimate.position, scan.floor_origin))
    ahead, aside, _ = along(scan.floor_axes, minus(each.estimate.position, scan.place))
    return x, y, math.sqrt(ahead * ahead + aside * aside)
