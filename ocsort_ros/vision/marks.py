"""Lines and zones as they are drawn, and the grid of pixels that their points are read from."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ocsort_ros.vision.labels import Labeller, legible
from ocsort_ros.vision.opencv import cv2
from ocsort_ros.vision.pen import FAR, Colour, Pen

_COUNTED, _IGNORED, _WHITE = (60, 225, 255), (165, 165, 165), (255, 255, 255)
_NAME_LETTERS = 24
_GRID_STEPS = 50, 100, 200, 500, 1000  # px
_MOST_GRID_LINES = 20


class Mark(NamedTuple):
    """A line of two points, or a polygon of more.

    Attributes:
        points: (N, 2) in pixels, or (N, 3) in metres.
        summary: Its counts, in a few words.
    """

    points: np.ndarray
    name: str
    summary: str
    is_ignored: bool

    @property
    def caption(self) -> str:
        """What is written beside it, in letters that OpenCV can draw."""
        return f"{legible(self.name, _NAME_LETTERS)}: {self.summary}"

    @property
    def colour(self) -> Colour:
        """As blue, green and red."""
        return _IGNORED if self.is_ignored else _COUNTED

    @property
    def outline(self) -> np.ndarray:
        """Its points, with the first again at the end of a polygon."""
        return self.points if len(self.points) == 2 else np.vstack([self.points, self.points[:1]])


def draw_marks(
    marks: Sequence[Mark], canvas: np.ndarray, reduction: int, pen: Pen, labeller: Labeller
) -> None:
    """Draw marks in pixels with their captions. A line's arrow points in its direction 1."""
    height, width = canvas.shape[:2]
    for mark in marks:
        corners = [
            tuple(each) for each in (mark.outline / reduction).clip(-1e8, 1e8).astype(int).tolist()
        ]
        clipped = (cv2.clipLine((0, 0, width, height), *ends) for ends in pairwise(corners))
        edges = [(complex(*start), complex(*end)) for is_inside, start, end in clipped if is_inside]
        for start, end in edges:
            pen.line(start, end, mark.colour)
        anchor = min((end for edge in edges for end in edge), key=_height, default=0j)
        if len(corners) == 2 and edges and edges[0][0] != edges[0][1]:
            start, end = edges[0]
            pen.arrow(
                (start + end) / 2, 1j * (end - start) / abs(end - start) * width / 30, mark.colour
            )
        x, y = round(anchor.real), round(anchor.imag)
        labeller.tag((x, y, x, min(y + height // 18, FAR)), pen.reach, [mark.caption], mark.colour)


def draw_grid(canvas: np.ndarray) -> None:
    """Rule a picture at round numbers of pixels, and write those along its top and its left."""
    height, width = canvas.shape[:2]
    fitting = (each for each in _GRID_STEPS if each * _MOST_GRID_LINES > max(width, height))
    step = next(fitting, _GRID_STEPS[-1])
    for lines in (canvas[::step], canvas[:, ::step]):
        lines[:] = np.where(lines.mean(axis=2, keepdims=True) > 127, lines // 3, 170 + lines // 3)
    labeller = Labeller(canvas, max(step / 7, 7))
    places = [(x, 0, x) for x in range(0, width, step)] + [
        (0, y, y) for y in range(step, height, step)
    ]
    for x, y, number in places:
        labeller.write(x + 1, y + 1, str(number), _WHITE)


def _height(point: complex) -> float:
    return point.imag
