"""Boxes in the pixels of a detector's own picture: mapping them to the image, and noticing them."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.messages.detections import Detections
from ocsort_ros.settings import DetectorConfig

Size = tuple[int, int]  # width and height

_NETWORK_SIDES = (224, 300, 320, 416, 512, 640)  # pixels: the usual inputs of detectors
_PLACE_PIXELS = 32  # tracks that start closer together may well be one object
_COINCIDENCE = 1e-5  # the chance below which boxes do not keep to a corner by accident
_OVERHANG = 0.05  # of the image's side: more than an unclipped box usually sticks out by
_MIN_OVERHANGING_TRACKS = 3


class Fit(NamedTuple):
    """From a detector's pixels to the image's: multiply by `scale`, then add `offset`."""

    scale: tuple[float, float]
    offset: tuple[float, float]


def find_fit(config: DetectorConfig, image_size: Size | None) -> Fit | None:
    """Return how to map the boxes, or None if they need no mapping or the image is unknown."""
    if image_size is None or not config.has_own_size:
        return None
    width, height = image_size
    own_width, own_height = config.width or width, config.height or height
    x, y = width / own_width, height / own_height
    if config.fit != "stretch":
        x = y = max(x, y) if config.fit == "letterbox" else min(x, y)
    return Fit((x, y), ((width - x * own_width) / 2, (height - y * own_height) / 2))


class BoxFitter:
    """Brings each frame's boxes into the image's pixels, as soon as the image's size is known."""

    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts
        self._fit: Fit | None = None

    def apply(
        self, detections: Detections, config: DetectorConfig, image_size: Size | None
    ) -> tuple[Detections, bool]:
        """Return the mapped detections, and whether they are in other pixels than the last."""
        self._counts["unfitted_frames"] += config.has_own_size and image_size is None
        before, fit = self._fit, find_fit(config, image_size)
        self._fit = fit
        return detections if fit is None else detections.mapped(*fit), fit != before


class Coverage:
    """Where in an image the tracks have been, and whether that betrays another picture's pixels."""

    def __init__(self, image_size: Size) -> None:
        self.image_size = image_size
        self._reach = 0.0  # the side of a square from the origin that holds every centre
        self._last_id = 0
        self._places: set[tuple[int, ...]] = set()  # where tracks started
        self._below: set[int] = set()  # a few ids that stuck out at the bottom
        self._beside = False  # whether any box stuck out of the square on the image's width

    def add(self, ids: Indices, boxes: Floats) -> None:
        """Take some frames' tracks, in the order of time."""
        width, height = self.image_size
        centres = (boxes[:, :2] + boxes[:, 2:]) / 2
        self._reach = max(self._reach, centres.max(initial=0) / (1 + 2 * _OVERHANG))
        if self._reach < _NETWORK_SIDES[-1]:
            known, first = np.unique(ids, return_index=True)
            starts = np.maximum(centres[first[known > self._last_id]], 0) // _PLACE_PIXELS
            self._places.update(map(tuple, starts.astype(int).tolist()))
            self._last_id = known.max(initial=self._last_id)
        self._beside |= bool((abs(boxes - width / 2) > width * (0.5 + _OVERHANG)).any())
        if len(self._below) < _MIN_OVERHANGING_TRACKS:
            self._below.update(ids[boxes[:, 3] > height * (1 + _OVERHANG)].tolist())

    def suspected_side(self) -> int | None:
        """Return the side of a square picture that explains the boxes better than the image."""
        width, height = self.image_size
        side = next((side for side in _NETWORK_SIDES if self._reach < side), None)
        if side is None:
            return None
        share = min(side / width, 1) * min(side / height, 1)
        if share ** len(self._places) < _COINCIDENCE:
            return side
        taller = width in _NETWORK_SIDES and height < width and not self._beside
        return width if taller and len(self._below) >= _MIN_OVERHANGING_TRACKS else None
