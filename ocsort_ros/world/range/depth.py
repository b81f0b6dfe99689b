"""Range from a depth image.

A box also holds background, floor, holes and whatever stands in front. Those go on outside the box,
and the object does not. So its depth is the one that is common inside and rare just outside.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.constants import DepthConstants

_INNER, _RIM = 20, 4  # samples across the box, and beyond each of its sides
_GRID = (np.arange(-_RIM, _INNER + _RIM) + 0.5) / _INNER  # from 0 to 1 across the box
_INSIDE = slice(_RIM, -_RIM)
_MIN_SAMPLES = 12  # on the object
_CANDIDATES = 24
_STRIPS = np.eye(3).repeat([_INNER // 4, _INNER // 2, _INNER // 4], 0)  # left, middle and right
_MIN_STRIP_SAMPLES, _MIN_ROWS = 2, 4
LIMITS = 0.05, 65.0  # m. Drivers mark a hole with 0, NaN, infinity or the largest 16-bit number
_SATURATED = 65535
TOO_NEAR = 0.04  # stands for minus infinity, by which REP 117 marks what is too near to measure
_COVER_REACHES = 2.0  # so much nearer than an object, a surface is not its own, nor the floor's


def _zones() -> Floats:
    """Return weights for the box, highest at its centre, and for the rims left, right and above.

    There is no rim below, where an object's own depth goes on in what it stands on.
    """
    zones = np.zeros((4, len(_GRID), len(_GRID)))
    arch = np.sin(np.pi * _GRID[_INSIDE]) ** 0.5
    zones[0, _INSIDE, _INSIDE] = np.outer(arch, arch)
    zones[1, _INSIDE, :_RIM] = zones[2, _INSIDE, -_RIM:] = zones[3, :_RIM, _INSIDE] = 1
    return (zones / zones.sum(axis=(1, 2), keepdims=True)).reshape(4, -1).T


def _borders() -> Floats:
    """Return weights for the samples just beyond the box's left, top, right and bottom."""
    lines = np.zeros((4, len(_GRID), len(_GRID)))
    before, after = slice(_RIM - 2, _RIM), slice(-_RIM, 2 - _RIM)
    lines[0, _INSIDE, before] = lines[1, before, _INSIDE] = 1
    lines[2, _INSIDE, after] = lines[3, -_RIM, _INSIDE] = 1
    return (lines / lines.sum(axis=(1, 2), keepdims=True)).reshape(4, -1).T


_ZONES, _BORDERS = _zones(), _borders()


class DepthImage(NamedTuple):
    """Depths along the optical axis, over the whole of the camera's image, at any resolution."""

    pixels: np.ndarray
    metres_per_unit: float

    def metres(self, at: Any) -> Floats:
        """Return the depths at an index of `pixels`, with 0 for a hole, or TOO_NEAR."""
        units = self.pixels[at]
        depths = units.astype(float) * self.metres_per_unit
        depths[~((depths > LIMITS[0]) & (depths < LIMITS[1])) | (units == _SATURATED)] = 0
        if units.dtype.kind == "f":
            depths[units == -np.inf] = TOO_NEAR
        return depths

    def coarse(self, rows: int, columns: int) -> np.ndarray:
        """Return the metres on an even grid."""
        height, width = self.pixels.shape
        down = (2 * np.arange(rows) + 1) * height // (2 * rows)
        across = (2 * np.arange(columns) + 1) * width // (2 * columns)
        return self.metres((down[:, None], across)).astype(np.float32)

    def typical_units(self) -> float:
        """Return the median of the numbers that are no hole, or NaN if hardly any are."""
        units = self.pixels[:: len(self.pixels) // 32 + 1, :: self.pixels.shape[1] // 32 + 1]
        known = units[(units > 0) & (units < np.inf) & (units != _SATURATED)]
        return float(np.median(known)) if 50 * len(known) > units.size else math.nan


class Surface(NamedTuple):
    """The side of an object that faces the camera.

    Attributes:
        front: Its depth. If it is too near to measure, the least depth that is known in the box.
        roundness: How far its bulge puts the centre behind the front, in half widths: 0 for a
            board and 1 for a drum. It is noisy, and NaN if too little of the surface shows.
        stands_out: Whether it ends at a side of the box, as a wall would not.
        is_too_near: Whether the sensor says so.
        is_covered: Whether something nearer lies along the box's left, top, right and bottom.
    """

    front: float
    roundness: float
    stands_out: bool
    is_too_near: bool = False
    is_covered: Sequence[bool] = (False,) * 4


def measure(
    image: DepthImage,
    box: Sequence[float],
    width: float,
    expected: float,
    constants: DepthConstants,
) -> Surface | None:
    """Return the surface of the object in a box, unless it has no depth.

    Args:
        image: The depth image.
        box: x1, y1, x2, y2, from 0 to 1 across the image.
        width: The object's width for each metre of depth.
        expected: The depth at which its front was predicted, or NaN.
        constants: Of the search.
    """
    depths = _sample(image, box)
    inside = depths[_INSIDE, _INSIDE]
    known = np.sort(inside[inside > 0])
    if len(known) < _MIN_SAMPLES:
        return None
    candidates = known[(np.arange(_CANDIDATES) * 2 + 1) * len(known) // (2 * _CANDIDATES)]
    reach = min(max(width / 2, constants.least_thickness), constants.most_thickness) * candidates
    nearness = np.maximum(1 - ((depths.ravel() - candidates[:, None]) / reach[:, None]) ** 2, 0)
    shares = nearness.dot(_ZONES)
    within, beyond = shares[:, 0], shares[:, 1:].max(axis=1)
    scores = within * within / (within + 2 * beyond)
    scores[abs(candidates - expected) < 2 * reach] *= constants.expected_odds
    best = scores.argmax()

    surface = np.where(abs(inside - candidates[best]) < reach[best], inside, 0)
    if (
        np.count_nonzero(surface) < _MIN_SAMPLES
        or within[best] < constants.least_contrast * beyond[best]
    ):
        return None
    if candidates[best] == TOO_NEAR:
        return Surface(float(known[known > TOO_NEAR].min(initial=np.inf)), math.nan, True, True)
    front = _median(surface[:, _STRIPS[:, 1] > 0]) or float(candidates[best])
    roundness = constants.centre_per_bulge * _bulge(surface) / (width * front / 2)
    roundness = min(max(roundness, -1.0), 2.0)
    left, right = shares[best, 1:3].tolist()
    stands_out = min(left, right) < constants.least_contrast * within.item(best)
    nearer = (depths > 0) & (depths < front - _COVER_REACHES * reach[best])
    is_covered = nearer.ravel().dot(_BORDERS) > constants.least_cover
    return Surface(front, roundness, stands_out, False, is_covered.tolist())


def _bulge(surface: Floats) -> float:
    """Return how far the middle is in front of the sides, row by row, as the object may lean."""
    counts = (surface > 0).dot(_STRIPS)
    whole = (counts >= _MIN_STRIP_SAMPLES).all(axis=1)
    if np.count_nonzero(whole) < _MIN_ROWS:
        return math.nan
    bulges = np.sort((surface[whole].dot(_STRIPS) / counts[whole]).dot([0.5, -1, 0.5]))
    return float(bulges[len(bulges) // 2])


def _sample(image: DepthImage, box: Sequence[float]) -> Floats:
    """Return the metres on a grid over a box and its rim, with 0 for none."""
    height, width = image.pixels.shape
    columns = (box[0] + _GRID * (box[2] - box[0])) * width
    rows = (box[1] + _GRID * (box[3] - box[1]))[:, None] * height
    at = rows.clip(0, height - 1).astype(int), columns.clip(0, width - 1).astype(int)
    in_image = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    return image.metres(at) * in_image


def _median(depths: Floats) -> float:
    """Return the median of the depths that are known, or 0 if hardly any are."""
    known = np.sort(depths[depths > 0])
    return float(known[len(known) // 2]) if 2 * len(known) >= _MIN_SAMPLES else 0.0
