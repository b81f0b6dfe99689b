"""Upright boxes: how well two agree, and which of many lie near each other."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Final

import numpy as np

from ocsort_ros.basics import neighbours
from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.limits import TINY

_FEW_PAIRS: Final = 6000  # up to here, a loop over all pairs is quicker than building arrays


class Box:
    """A box in pixels, given by its centre and size. It is never changed once it is made."""

    def __init__(self, x: float, y: float, width: float, height: float) -> None:
        self.x = x
        self.y = y
        self.width = width
        self.height = height
        self.left = x - width / 2
        self.top = y - height / 2
        self.right = x + width / 2
        self.bottom = y + height / 2

    def area(self) -> float:
        """Return the area between its corners."""
        return (self.right - self.left) * (self.bottom - self.top)


def from_corners(left: float, top: float, right: float, bottom: float) -> Box:
    """Return the box that has exactly these corners."""
    box = Box((left + right) / 2, (top + bottom) / 2, right - left, bottom - top)
    box.left = left
    box.top = top
    box.right = right
    box.bottom = bottom
    return box


def hull(a: Box, b: Box) -> Box:
    """Return the smallest box that holds both."""
    left, top = min(a.left, b.left), min(a.top, b.top)
    return from_corners(left, top, max(a.right, b.right), max(a.bottom, b.bottom))


def length(x: float, y: float) -> float:
    """Return the length of a vector. Unlike `math.hypot`, this compiles to plain arithmetic."""
    return math.sqrt(x * x + y * y)


def log_ratio(a: float, b: float) -> float:
    """Return how far apart two sizes are, as the absolute logarithm of their ratio."""
    return abs(math.log(a / b))


def intersection(a: Box, b: Box) -> float:
    """Return the area that two boxes share."""
    if a.right <= b.left or b.right <= a.left or a.bottom <= b.top or b.bottom <= a.top:
        return 0.0
    width = min(a.right, b.right) - max(a.left, b.left)
    height = min(a.bottom, b.bottom) - max(a.top, b.top)
    return width * height


def coverage(a: Box, b: Box) -> float:
    """Return the share of the first box that the second covers."""
    return intersection(a, b) / (a.area() + TINY)


def vertical_overlap(a: Box, b: Box) -> float:
    """Return the IoU of the boxes' vertical spans. Objects at different depths differ in it."""
    shared = min(a.bottom, b.bottom) - max(a.top, b.top)
    return max(shared, 0.0) / (max(a.bottom, b.bottom) - min(a.top, b.top) + TINY)


def iou(a: Box, b: Box) -> float:
    """Intersection over union."""
    shared = intersection(a, b)
    return shared / (a.area() + b.area() - shared + TINY) if shared else 0.0


def giou(a: Box, b: Box) -> float:
    """IoU less the empty share of the enclosing box (Rezatofighi et al. 2019)."""
    union = a.area() + b.area() - intersection(a, b)
    return iou(a, b) - 1 + union / (hull(a, b).area() + TINY)


def diou(a: Box, b: Box) -> float:
    """IoU less the squared centre distance, in enclosing diagonals (Zheng et al. 2020)."""
    both = hull(a, b)
    distance = length(a.x - b.x, a.y - b.y) / (length(both.width, both.height) + TINY)
    return iou(a, b) - distance * distance


def ciou(a: Box, b: Box) -> float:
    """DIoU less a term for differing aspect ratios (Zheng et al. 2020)."""
    slant = 2 / math.pi * (math.atan2(a.width, a.height) - math.atan2(b.width, b.height))
    mismatch = slant * slant
    return diou(a, b) - mismatch * mismatch / (max(1 - iou(a, b), 0.0) + mismatch + TINY)


def center_distance(a: Box, b: Box) -> float:
    """One less the distance between the centres, in the boxes' mean width and height."""
    across = 2 * (a.x - b.x) / (a.width + b.width)
    down = 2 * (a.y - b.y) / (a.height + b.height)
    return 1 - length(across, down)


# The choices of `tracker.overlap`. Each gives 1 for a perfect fit.
MEASURES: Final[dict[str, Callable[[Box, Box], float]]] = {
    "iou": iou,
    "giou": giou,
    "diou": diou,
    "ciou": ciou,
    "center_distance": center_distance,
}


def equivalent_threshold(measure: Callable[[Box, Box], float], min_iou: float) -> float:
    """Return a measure's value for two equal squares, offset diagonally, that have some IoU."""
    offset = 1 - math.sqrt(2 * min_iou / (1 + min_iou))
    moved = from_corners(offset, offset, 1 + offset, 1 + offset)
    return measure(from_corners(0.0, 0.0, 1.0, 1.0), moved)


def touching_pairs(ours: list[Box], theirs: list[Box]) -> list[tuple[int, int]]:
    """Return the indices of the pairs of boxes that intersect, in near linear time for many."""
    if len(ours) * len(theirs) > _FEW_PAIRS:
        rows, columns = neighbours.touching_pairs(corners_of(ours), corners_of(theirs))
        return list(zip(rows.tolist(), columns.tolist(), strict=True))
    pairs = []
    for row, a in enumerate(ours):
        for column, b in enumerate(theirs):
            if a.left < b.right and b.left < a.right and a.top < b.bottom and b.top < a.bottom:
                pairs.append((row, column))
    return pairs


def centres_within(regions: list[Box], boxes: list[Box], most: int) -> list[tuple[int, int]]:
    """Return the indices of the pairs of a region and a box whose centre lies in it.

    If there are more than `most`, those are kept whose centres are nearest to each other.
    """
    if len(regions) * len(boxes) > _FEW_PAIRS:
        centres = np.array([[box.x for box in boxes], [box.y for box in boxes]])
        rows, columns = neighbours.nearest_within(corners_of(regions), centres, most)
        return list(zip(rows.tolist(), columns.tolist(), strict=True))
    pairs = []
    for row, region in enumerate(regions):
        left, right = region.left, region.right
        for column, box in enumerate(boxes):
            if left < box.x < right and region.top < box.y < region.bottom:
                pairs.append((row, column))
    return pairs


def corners_of(boxes: list[Box]) -> Floats:
    """Return the (4, N) corners of some boxes."""
    lefts, tops = [box.left for box in boxes], [box.top for box in boxes]
    return np.array([lefts, tops, [box.right for box in boxes], [box.bottom for box in boxes]])


def covered_shares(some: list[Box], others: list[Box]) -> list[float]:
    """Return the share of some boxes that is hidden by others whose feet are lower."""
    shares = [0.0] * len(some)
    for row, column in touching_pairs(some, others):
        if others[column].bottom > some[row].bottom:
            shares[row] += coverage(some[row], others[column])
    return shares
