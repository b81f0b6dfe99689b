"""A bird's-eye view of the tracks in metres, for a corner of the demo's video."""

from __future__ import annotations

from collections import deque

import cv2
import numpy as np

from ocsort_ros.vision.overlay import colour_of

_SHARE = 0.3  # of the picture's width and height
_TRAIL_FRAMES = 45
_ARROW_SECONDS = 1.0
_MARGIN = 1.3  # of the view, over what would just hold the tracks
_MIN_REACH = 2.0  # m from the middle to the top
_EASING = 0.05  # of the way to the view that fits, in each frame
_GRID_STEPS = (1, 2, 5, 10, 20, 50, 100, 1000)  # m
_PAPER, _GRID, _INK = (44, 38, 34), (78, 70, 64), (235, 235, 235)
_BITS = 4  # of sub-pixel precision


class Inset:
    """Draws each frame's table of tracks, with their trails, and keeps them in view.

    Args:
        optical: Whether the tracks are in a camera's frame, and not in one whose z is up.
    """

    def __init__(self, optical: bool) -> None:
        # From x, y, z to the right and down on the page. Forward is up.
        self._to_page = np.array([[1, 0, 0], [0, 0, -1]] if optical else [[0, -1, 0], [-1, 0, 0]]).T
        self._past: deque[dict[int, np.ndarray]] = deque(maxlen=_TRAIL_FRAMES)
        self._view: np.ndarray | None = None  # the middle, and the metres from it to the top

    def draw(self, picture: np.ndarray, table: np.ndarray) -> None:
        """Paint over the picture's upper right corner, from the first track on."""
        places = self._on_page(table, "x", "y", "z")
        steps = self._on_page(table, "vx", "vy", "vz") * _ARROW_SECONDS
        ids = table["id"].tolist()
        self._past.append(dict(zip(ids, places, strict=True)))
        height, width = (round(_SHARE * side) for side in picture.shape[:2])
        self._follow(width / height)
        if self._view is None:
            return
        page = _Page((width, height), self._view)
        for track_id, place, step in zip(ids, places, steps, strict=True):
            colour = colour_of(track_id)
            trail = [each[track_id] for each in self._past if track_id in each]
            page.line(np.array(trail), tuple(channel // 2 for channel in colour))
            page.track(place, step, str(track_id), colour)
        picture[:height, -width:] = page.pixels

    def _on_page(self, table: np.ndarray, *names: str) -> np.ndarray:
        return np.column_stack([table[name] for name in names]) @ self._to_page

    def _follow(self, aspect: float) -> None:
        if places := [place for each in self._past for place in each.values()]:
            low, high = np.min(places, axis=0), np.max(places, axis=0)
            reach = max(*(_MARGIN * (high - low) / 2 / (aspect, 1)), _MIN_REACH)
            fit = np.append((low + high) / 2, reach)
            self._view = fit if self._view is None else self._view + _EASING * (fit - self._view)


class _Page:
    """A sheet with a grid, to draw on in metres."""

    def __init__(self, size: tuple[int, int], view: np.ndarray) -> None:
        self.pixels = np.full((*size[::-1], 3), _PAPER, np.uint8)
        self._unit = max(size[0] / 384, 0.6)  # lines and text keep their share of the page
        self._scale = size[1] / 2 / view[2]
        self._corner = view[:2] - np.array(size) / 2 / self._scale
        far = self._corner + np.array(size) / self._scale
        step = next((each for each in _GRID_STEPS if 5 * each > view[2]), _GRID_STEPS[-1])
        for axis in range(2):
            for at in step * np.arange(self._corner[axis] // step, far[axis] / step):
                ends = np.array([self._corner, far])
                ends[:, axis] = at
                self.line(ends, _GRID)
        self._text(f"from above | grid {step} m", self._unit * np.array([8, 17]), _INK)
        cv2.rectangle(self.pixels, (0, 0), (size[0] - 1, size[1] - 1), _INK)

    def line(self, places: np.ndarray, colour: tuple[int, ...]) -> None:
        points, width = self._fixed(places), round(self._unit)
        cv2.polylines(self.pixels, [points], False, colour, width, cv2.LINE_AA, _BITS)

    def track(
        self, place: np.ndarray, step: np.ndarray, text: str, colour: tuple[int, ...]
    ) -> None:
        start, tip = self._fixed(np.array([place, place + step])).tolist()
        radius, width = round(4.5 * self._unit * 2**_BITS), round(1.6 * self._unit)
        cv2.arrowedLine(self.pixels, start, tip, colour, width, cv2.LINE_AA, _BITS, 0.25)
        cv2.circle(self.pixels, start, radius, colour, -1, cv2.LINE_AA, _BITS)
        self._text(text, np.array(start) / 2**_BITS + self._unit * np.array([-4, -9]), colour)

    def _fixed(self, places: np.ndarray) -> np.ndarray:
        pixels = np.clip((places - self._corner) * self._scale, -1e4, 1e4)
        return np.rint(pixels * 2**_BITS).astype(np.int32)

    def _text(self, text: str, origin: np.ndarray, colour: tuple[int, ...]) -> None:
        at, font = origin.astype(int).tolist(), cv2.FONT_HERSHEY_SIMPLEX
        cv2.putText(self.pixels, text, at, font, 0.45 * self._unit, colour, 1, cv2.LINE_AA)
