"""The geometry of a line or a zone."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.census import MARGIN

Point = tuple[float, float]

_HALVINGS: Final = 10
_NARROWEST: Final = 0.5  # of a polygon's area over its perimeter, which a margin never exceeds


class Zone:
    """A line of two points, or a polygon of more.

    Attributes:
        frame: In whose z = 0 its points lie, in metres; "" if they are pixels.
        classes: Those that it is for; none for all.
        is_ignored: Whether what stands in it is shut out, and not counted.
        most_margin: So that even a large object can get clear into a small polygon.
    """

    def __init__(
        self,
        name: str,
        points: list[Point],
        frame: str = "",
        classes: frozenset[str] = frozenset(),
        is_ignored: bool = False,
    ) -> None:
        self.name = name
        self.points = points
        self.frame = frame
        self.classes = classes
        self.is_ignored = is_ignored
        self.is_line = len(points) == 2
        self.edges = [(points[at - 1], points[at]) for at in range(len(points))]
        self.area = abs(sum([a[0] * b[1] - a[1] * b[0] for a, b in self.edges])) / 2
        self.perimeter = sum([math.dist(a, b) for a, b in self.edges])
        self.most_margin = _NARROWEST * self.area / (self.perimeter + TINY)
        if self.is_line:
            self.most_margin = math.inf

    def takes(self, label: str) -> bool:
        """Tell whether it is for a class."""
        return not self.classes or label in self.classes

    def depth(self, x: float, y: float) -> float:
        """Return how far a point is to the right of the line, or inside the polygon."""
        if self.is_line:
            (x1, y1), (x2, y2) = self.points[0], self.points[1]
            turn = ((x2 - x1) * (y - y1) - (y2 - y1) * (x - x1)) / (self.perimeter / 2)
            return -turn if self.frame else turn  # a picture's y points down
        is_inside, least = False, math.inf
        for (x1, y1), (x2, y2) in self.edges:
            dx, dy = x2 - x1, y2 - y1
            if (y1 > y) != (y2 > y) and x < x1 + (y - y1) * dx / dy:
                is_inside = not is_inside
            share = ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy + TINY)
            share = min(max(share, 0.0), 1.0)
            across, down = x - x1 - share * dx, y - y1 - share * dy
            least = min(least, across * across + down * down)
        return math.sqrt(least) if is_inside else -math.sqrt(least)

    def meeting(self, start: Point, end: Point) -> float:
        """Return at which share of a straight path, from one side to the other, it is crossed."""
        low, high, is_inside = 0.0, 1.0, self.depth(start[0], start[1]) > 0
        for _ in range(_HALVINGS):
            share = (low + high) / 2
            x, y = start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
            if (self.depth(x, y) > 0) == is_inside:
                low = share
            else:
                high = share
        return high

    def spans(self, x: float, y: float) -> bool:
        """Tell whether a point on the line lies between its ends."""
        (x1, y1), (x2, y2) = self.points[0], self.points[1]
        dx, dy = x2 - x1, y2 - y1
        return 0 <= (x - x1) * dx + (y - y1) * dy <= dx * dx + dy * dy


def shut_out(zones: list[Zone], boxes: list[list[float]], labels: list[str]) -> list[int]:
    """Return the rows of the x1, y1, x2, y2 boxes that stand in one of some polygons.

    A polygon that is drawn closely around a thing has the base of its box on its edge.
    """
    rows = []
    for row, box in enumerate(boxes):
        x, middle, foot = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2, box[3]
        margin = MARGIN * min(box[2] - box[0], box[3] - box[1])
        for zone in zones:
            depth = zone.depth(x, foot) if zone.takes(labels[row]) else -math.inf
            if depth > 0 or (depth > -margin and zone.depth(x, middle) > 0):
                rows.append(row)
                break
    return rows
