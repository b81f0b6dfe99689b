"""Text on a picture: legible at any size, for any string, and clear of other labels."""

from __future__ import annotations

import unicodedata

import cv2
import numpy as np

Colour = tuple[int, int, int]

_FONT = cv2.FONT_HERSHEY_SIMPLEX
_FONT_HEIGHT = 22  # px, of a capital at scale 1
_CELL = 4  # px, the grain at which taken space is recorded
_INK = (24, 20, 18)
_STATUS_INK = (245, 245, 245)


def legible(text: str, limit: int) -> str:
    """Return at most `limit` printable ASCII characters, which is all that OpenCV 4 can draw.

    Accents are dropped, control characters become spaces and other scripts are escaped.
    """
    letters = unicodedata.normalize("NFKD", text[: 4 * limit])
    spaced = "".join(c if c.isprintable() else " " for c in letters if not unicodedata.combining(c))
    text = " ".join(spaced.split()).encode("ascii", "backslashreplace").decode()
    return text if len(text) <= limit else text[: limit - 2] + ".."


class Labeller:
    """Writes the labels of one picture, and remembers the space that they take."""

    def __init__(self, canvas: np.ndarray, text_height: float) -> None:
        self._canvas = canvas
        self._scale = text_height / _FONT_HEIGHT
        self._weight = max(round(text_height / 12), 1)
        self._pad = round(0.4 * text_height)
        self._height = round(text_height) + 2 * self._pad
        self._taken = np.zeros((canvas.shape[0] // _CELL + 1, canvas.shape[1] // _CELL + 1), bool)

    def status(self, text: str) -> None:
        """Write a line on a darkened strip along the top, cutting it to fit."""
        text = legible(text, 300)
        while text and self._width(text) > self._canvas.shape[1]:
            text = text[: text.rfind(" ")].rstrip(" |,")
        height = self._height + 2 * self._pad
        self._canvas[:height] //= 4
        self._taken[: height // _CELL] = True
        self._write(text, self._pad, self._pad, _STATUS_INK)

    def tag(self, box: np.ndarray, texts: list[str], colour: Colour) -> None:
        """Tag an integer box with the first text that finds free space, or else with the last."""
        left, top, _, bottom = box.tolist()
        rows, columns = self._canvas.shape[:2]
        places = [
            (text, y) for text in texts for y in (top - self._height, max(top, 0), bottom + 1)
        ]
        for text, y in [*places, places[-2]]:
            width = self._width(text)
            x = max(min(left, columns - width), 0)
            y = max(min(y, rows - self._height), 0)
            space = self._taken[
                y // _CELL : (y + self._height) // _CELL, x // _CELL : (x + width) // _CELL
            ]
            if not space.any():
                break
        space[:] = True
        cv2.rectangle(self._canvas, (x, y), (x + width - 1, y + self._height - 1), colour, -1)
        self._write(text, x, y, _INK)

    def _width(self, text: str) -> int:
        return cv2.getTextSize(text, _FONT, self._scale, self._weight)[0][0] + 2 * self._pad

    def _write(self, text: str, x: int, y: int, ink: Colour) -> None:
        origin = (x + self._pad, y + self._height - self._pad - 1)
        cv2.putText(self._canvas, text, origin, _FONT, self._scale, ink, self._weight, cv2.LINE_AA)
