"""The overlay's lines. A dark edge shows them on any background."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ocsort_ros.vision.opencv import cv2

Colour = tuple[int, int, int]
Box = tuple[int, int, int, int]

FAR = 20_000  # px; OpenCV's drawing overflows on coordinates far beyond any image
_SHADOW = (30, 26, 24)
_SUBPIXEL_BITS = 4
_SUBPIXELS = 2**_SUBPIXEL_BITS
_TRAIL_TOLERANCE = _SUBPIXELS  # a smooth line costs by its points, so needless ones go


def in_subpixels(points: np.ndarray) -> np.ndarray:
    """Return (N, 2) points in the form that `Pen.trail` takes."""
    return (points.clip(-FAR, FAR) * _SUBPIXELS).astype(np.int32)


class Pen:
    """Draws on one picture. Only slanting lines are smoothed, which costs several times more.

    Attributes:
        reach: How many pixels a box's colour extends to either side of its outline.
    """

    def __init__(self, canvas: np.ndarray, width: int) -> None:
        self._canvas, self._width = canvas, width
        self.reach = (width + 1) // 2 if width > 1 else 0
        self._edge = (width + 2) // 4  # px of shadow

    def box(self, box: Box, colour: Colour) -> None:
        """Draw a solid box, in rings of one pixel, which OpenCV draws fastest."""
        left, top, right, bottom = box
        for out in range(-self.reach - self._edge, self.reach + self._edge + 1):
            ink = colour if abs(out) <= self.reach else _SHADOW
            cv2.rectangle(self._canvas, (left - out, top - out), (right + out, bottom + out), ink)

    def dashed_box(self, box: Box, colour: Colour) -> None:
        """Draw a dashed box."""
        left, top, right, bottom = box
        dash = _dash(colour, 2 + 4 * self._width, self.reach, self._edge)
        for x in (left, right):
            self._dashes(self._canvas, x, top, bottom, dash)
        for y in (top, bottom):
            self._dashes(self._canvas.swapaxes(0, 1), y, left, right, dash)

    def brackets(self, box: Box, colour: Colour) -> None:
        """Draw bold corners around a box."""
        gap, width = 3 * self._width + 2, 2 * self._width + 1
        left, top, right, bottom = box[0] - gap, box[1] - gap, box[2] + gap, box[3] + gap
        arm = min(right - left, bottom - top) / 3
        for x, across in ((left, arm), (right, -arm)):
            for y, down in ((top, arm), (bottom, -arm)):
                corner = in_subpixels(np.array([(x + across, y), (x, y), (x, y + down)]))
                self._line(corner, colour, width, smooth=False)

    def arrow(self, start: complex, step: complex, colour: Colour) -> None:
        """Draw an arrow, unless its head would be most of it. Points are x + yj."""
        head = 2 + 3 * self._width
        if not 1.5 * head < abs(step) < np.inf:
            return
        tip, back = start + step * min(FAR / abs(step), 1), -head * step / abs(step)
        ends = (start, tip, tip + back * (1 + 0.6j), tip, tip + back * (1 - 0.6j))
        line = np.array([(end.real * _SUBPIXELS, end.imag * _SUBPIXELS) for end in ends], np.int32)
        if self._edge:
            self._line(line, _SHADOW, self._width + 2 * self._edge, smooth=False)
        self._line(line, colour, self._width)

    def line(self, start: complex, end: complex, colour: Colour) -> None:
        """Draw a straight line."""
        ends = in_subpixels(np.array([(start.real, start.imag), (end.real, end.imag)]))
        self._line(ends, _SHADOW, self._width + 2, smooth=False)
        self._line(ends, colour, self._width)

    def trail(self, path: np.ndarray, colour: Colour) -> None:
        """Draw a path `in_subpixels`, oldest point first, whose oldest third is thinner."""
        if len(path) < 2:
            return
        third = len(path) // 3
        for part, width in ((path[: third + 1], self._width // 2), (path[third:], self._width)):
            self._line(cv2.approxPolyDP(part, _TRAIL_TOLERANCE, False), colour, max(width, 1))

    def _line(self, line: np.ndarray, colour: Colour, width: int, smooth: bool = True) -> None:
        kind = cv2.LINE_AA if smooth else cv2.LINE_8
        cv2.polylines(self._canvas, [line], False, colour, width, kind, _SUBPIXEL_BITS)

    def _dashes(self, canvas: np.ndarray, x: int, top: int, bottom: int, dash: np.ndarray) -> None:
        """Repeat a dash down the visible part of a column."""
        length, breadth = dash.shape[:2]
        if x < 0 or canvas.shape[1] < max(x, breadth):
            return
        left = min(max(x - breadth // 2, 0), canvas.shape[1] - breadth)
        side = canvas[max(top, 0) : max(bottom + 1, 0), left : left + breadth]
        period = length + 2 + self._width
        count = len(side) // period
        side[: count * period].reshape(count, period, breadth, 3)[:, :length] = dash
        rest = side[count * period :][:length]
        rest[:] = dash[: len(rest)]


@lru_cache(maxsize=256)
def _dash(colour: Colour, length: int, reach: int, edge: int) -> np.ndarray:
    """Return an upright dash with its shadow."""
    dash = np.full((length, 2 * reach + 1, 3), colour, np.uint8)
    return cv2.copyMakeBorder(dash, edge, edge, edge, edge, cv2.BORDER_CONSTANT, value=_SHADOW)
