"""Text on a picture: legible at any size, for any string, and clear of other labels."""

from __future__ import annotations

import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ocsort_ros.vision.opencv import cv2
from ocsort_ros.vision.pen import Box, Colour

_FONT = 0  # cv2.FONT_HERSHEY_SIMPLEX
_FONT_HEIGHT = 22  # px, of a capital at scale 1
_CELL = 4  # px, the grain at which taken space is recorded
_REMEMBERED = 512  # labels; most recur, and copying one is far quicker than writing it
_INK = (24, 20, 18)
_STATUS_INK = (245, 245, 245)


def legible(text: str, limit: int) -> str:
    """Return at most `limit` printable ASCII characters, which is all that OpenCV 4 can draw.

    Accents are dropped, control characters become spaces and other scripts are escaped.
    """
    text = text[: 4 * limit]
    if not (text.isascii() and text.isprintable()):
        letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        text = "".join(c if c.isprintable() else " " for c in letters)
    text = " ".join(text.split()).encode("ascii", "backslashreplace").decode()
    return text if len(text) <= limit else text[: limit - 2] + ".."


class _Font(NamedTuple):
    """Text of one size. The pad around it, and the height with that, are in pixels."""

    scale: float
    weight: int
    pad: int
    height: int

    def write(self, canvas: np.ndarray, text: str, at: int, ink: Colour) -> None:
        origin = (at + self.pad, at + self.height - self.pad - 1)
        cv2.putText(canvas, text, origin, _FONT, self.scale, ink, self.weight, cv2.LINE_AA)


@lru_cache(maxsize=_REMEMBERED)
def _width(font: _Font, text: str) -> int:
    return cv2.getTextSize(text, _FONT, font.scale, font.weight)[0][0] + 2 * font.pad


@lru_cache(maxsize=_REMEMBERED)
def _label(font: _Font, text: str, colour: Colour) -> np.ndarray:
    label = np.empty((font.height, _width(font, text), 3), np.uint8)
    cv2.rectangle(label, (0, 0), label.shape[1::-1], colour, cv2.FILLED)
    font.write(label, text, 0, _INK)
    return label


class Labeller:
    """Writes the labels of one picture, and remembers the space that they take."""

    def __init__(self, canvas: np.ndarray, text_height: float) -> None:
        self._canvas = canvas
        weight, pad = max(round(text_height / 12), 1), round(0.4 * text_height)
        self._font = _Font(text_height / _FONT_HEIGHT, weight, pad, round(text_height) + 2 * pad)
        self._taken = np.zeros((canvas.shape[0] // _CELL + 1, canvas.shape[1] // _CELL + 1), bool)

    def status(self, text: str) -> None:
        """Write a line on a darkened strip along the top, cutting it to fit."""
        text, font, room = legible(text, 300), self._font, self._canvas.shape[1]
        # No letter is as wide as a label is high, so a short line needs no measuring.
        while len(text) * font.height > room and _width(font, text) > room:
            text = text[: text.rfind(" ")].rstrip(" |,")
        height = font.height + 2 * font.pad
        self._canvas[:height] //= 4
        self._taken[: height // _CELL] = True
        font.write(self._canvas, text, font.pad, _STATUS_INK)

    def tag(self, box: Box, margin: int, texts: list[str], colour: Colour) -> None:
        """Tag a box and its margin with the first text that finds free space, or else the last."""
        left, top, bottom = box[0] - margin, box[1] - margin, box[3] + margin
        (rows, columns), height = self._canvas.shape[:2], self._font.height
        places = [(text, y) for text in texts for y in (top - height, max(top, 0), bottom)]
        for text, y in [*places, places[-2]]:
            width = _width(self._font, text)
            x = max(min(left, columns - width), 0)
            y = max(min(y, rows - height), 0)
            space = self._taken[
                y // _CELL : (y + height) // _CELL, x // _CELL : (x + width) // _CELL
            ]
            if not np.count_nonzero(space):
                break
        space.fill(True)
        self.write(x, y, text, colour)

    def write(self, x: int, y: int, text: str, colour: Colour) -> None:
        """Put a label's top left corner at a pixel of the canvas."""
        label = _label(self._font, text, colour)
        space = self._canvas[y : y + len(label), x : x + label.shape[1]]
        space[:] = label[: len(space), : space.shape[1]]
