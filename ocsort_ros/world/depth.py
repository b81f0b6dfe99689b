"""Range from a depth image.

A box also holds background, floor, holes and whatever stands in front. Those go on outside the box,
and the object does not. So its depth is the one that is common inside and rare just outside.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats

_INNER, _RIM = 20, 4  # samples across the box, and beyond each of its sides
_GRID = (np.arange(-_RIM, _INNER + _RIM) + 0.5) / _INNER  # from 0 to 1 across the box
_INSIDE = slice(_RIM, -_RIM)
_MIN_SAMPLES = 12  # on the object
_CANDIDATES = 24
_STRIPS = np.eye(3).repeat([_INNER // 4, _INNER // 2, _INNER // 4], 0)  # left, middle and right
_MIN_STRIP_SAMPLES, _MIN_ROWS = 2, 4
_LIMITS = 0.05, 65.0  # m. Drivers mark a hole with 0, NaN, an infinity or 65535 mm
_THICKNESS_LIMITS = 0.03, 0.15  # of the depth: how far an object's surface may be from its middle
_EXPECTED_ODDS = 3.0  # in favour of the depth that the track predicts
_MIN_CONTRAST = 0.6  # inside over outside. With less, the object is a hole and this is background

# On an upright, round body, the centre is this many times further behind the middle half of the
# surface than the outer quarters are: 3.15 exactly, and more for coarse pixels and loose boxes.
_CENTRE_PER_BULGE = 3.8


def _zones() -> Floats:
    """Return weights for the box, highest at its centre, and for the rims left, right and above.

    There is no rim below, where an object's own depth goes on in what it stands on.
    """
    zones = np.zeros((4, len(_GRID), len(_GRID)))
    arch = np.sin(np.pi * _GRID[_INSIDE]) ** 0.5
    zones[0, _INSIDE, _INSIDE] = np.outer(arch, arch)
    zones[1, _INSIDE, :_RIM] = zones[2, _INSIDE, -_RIM:] = zones[3, :_RIM, _INSIDE] = 1
    return (zones / zones.sum(axis=(1, 2), keepdims=True)).reshape(4, -1).T


_ZONES = _zones()


class DepthImage(NamedTuple):
    """Depths along the optical axis, over the whole of the camera's image, at any resolution."""

    pixels: np.ndarray
    metres_per_unit: float


def measure(
    image: DepthImage, box: Sequence[float], width: float, expected: float
) -> tuple[float, float]:
    """Return the depth of an object's front, and its roundness.

    Roundness is how far the surface's bulge puts the centre behind the front, in half widths: 0
    for a board and 1 for a drum. It is noisy, and NaN if too little of the surface shows.

    Args:
        image: The depth image.
        box: x1, y1, x2, y2, from 0 to 1 across the image.
        width: The object's width for each metre of depth.
        expected: The depth at which its front was predicted, or NaN.

    Returns:
        NaN twice, if the object has no depth.
    """
    depths = _sample(image, box)
    inside = depths[_INSIDE, _INSIDE]
    known = np.sort(inside[inside > 0])
    if len(known) < _MIN_SAMPLES:
        return math.nan, math.nan
    candidates = known[(np.arange(_CANDIDATES) * 2 + 1) * len(known) // (2 * _CANDIDATES)]
    reach = np.clip(width / 2, *_THICKNESS_LIMITS) * candidates
    nearness = np.maximum(1 - ((depths.ravel() - candidates[:, None]) / reach[:, None]) ** 2, 0)
    shares = nearness.dot(_ZONES)
    within, beyond = shares[:, 0], shares[:, 1:].max(axis=1)
    scores = within * within / (within + 2 * beyond)
    scores[abs(candidates - expected) < 2 * reach] *= _EXPECTED_ODDS
    best = scores.argmax()

    surface = np.where(abs(inside - candidates[best]) < reach[best], inside, 0)
    if np.count_nonzero(surface) < _MIN_SAMPLES or within[best] < _MIN_CONTRAST * beyond[best]:
        return math.nan, math.nan
    front = _median(surface[:, _STRIPS[:, 1] > 0]) or float(candidates[best])
    return front, min(max(_CENTRE_PER_BULGE * _bulge(surface) / (width * front / 2), -1.0), 2.0)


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
    depths = image.pixels[at].astype(float) * image.metres_per_unit
    in_image = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    return np.where(in_image & (depths > _LIMITS[0]) & (depths < _LIMITS[1]), depths, 0.0)


def _median(depths: Floats) -> float:
    """Return the median of the depths that are known, or 0 if hardly any are."""
    known = np.sort(depths[depths > 0])
    return float(known[len(known) // 2]) if 2 * len(known) >= _MIN_SAMPLES else 0.0
