"""The objects as seen from above, to stand beside the cameras' pictures in a video."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import cv2
import numpy as np

from ocsort_ros.basics.clock import HIDDEN_SECONDS
from ocsort_ros.vision.marks import Mark
from ocsort_ros.vision.overlay import colour_of

_TRAIL_SECONDS, _ARROW_SECONDS = 2.0, 1.0
_MARGIN = 1.25  # of the view, over what would just hold the objects
_MIN_REACH = 3.0  # m from the middle to an edge
_NEAR_CAMERA = 10.0  # m from the objects, within which a camera is kept in view too
_EASING_SECONDS = 1.0  # in which the view follows them
_GRID_STEPS = (1, 2, 5, 10, 20, 50, 100, 1000)  # m
_PAPER, _SEEN, _GRID, _INK = (44, 38, 34), (13, 12, 11), (92, 84, 78), (235, 235, 235)
_BITS = 4  # of sub-pixel precision
_ELLIPSE = 2.45 * np.array([[math.cos(a), math.sin(a)] for a in np.linspace(0, math.tau, 40)])
_TILE_WIDTH = 640  # px, of each of several pictures

# A camera: its 3x4 optical axes and place, and its field of view as corners on the plane z = 1.
Lens = tuple[np.ndarray, np.ndarray]


def page_axes(is_optical: bool) -> np.ndarray:
    """Return the (3, 2) map from x, y, z to the right and down on a page. Forward is up."""
    return np.array([[1, 0, 0], [0, 0, -1]] if is_optical else [[0, -1, 0], [-1, 0, 0]]).T


class PlanView:
    """Draws one table of objects after another, with their trails, and keeps them in view.

    One that is out of sight is a ring, inside the 95% ellipse of its position.

    Args:
        is_optical: Whether they are in a camera's frame, and not in one whose z is up.
        title: What the drawing is called.
    """

    def __init__(self, is_optical: bool, title: str = "from above") -> None:
        self._axes, self._title = page_axes(is_optical), title
        self._past: deque[tuple[float, dict[int, np.ndarray]]] = deque(maxlen=200)
        self._view: np.ndarray | None = None  # the middle, and the metres from it to an edge

    def beside(
        self,
        pictures: Sequence[np.ndarray],
        stamp: float,
        table: np.ndarray,
        lenses: Sequence[Lens],
        marks: Sequence[Mark] = (),
    ) -> np.ndarray:
        """Return some pictures, with a table of `objects/states` drawn to the right of them."""
        left = pictures[0] if len(pictures) == 1 else _tiled(pictures)
        return np.hstack([left, self._draw(len(left), stamp, table, lenses, marks)])

    def _draw(
        self,
        side: int,
        stamp: float,
        table: np.ndarray,
        lenses: Sequence[Lens],
        marks: Sequence[Mark],
    ) -> np.ndarray:
        places, ids = self._on_page(table, "x", "y", "z"), table["id"].tolist()
        seconds = abs(stamp - self._past[-1][0]) if self._past else 0.0
        self._past.append((stamp, dict(zip(ids, places, strict=True))))
        while not 0 <= stamp - self._past[0][0] <= _TRAIL_SECONDS:
            self._past.popleft()
        page = _Page(side, self._follow([pose[:, 3] @ self._axes for pose, _ in lenses], seconds))
        for pose, field in lenses:
            rays = np.array([[field[0], 0, 1], [field[2], 0, 1]]) @ pose[:, :3].T @ self._axes
            page.wedge(pose[:, 3] @ self._axes, rays)
        page.grid(self._title)
        for mark in marks:
            page.mark(mark.outline @ self._axes, mark.caption, mark.colour)
        steps = self._on_page(table, "vx", "vy", "vz") * _ARROW_SECONDS
        covariances = self._axes.T @ table["position_covariance"].reshape(-1, 3, 3) @ self._axes
        for row, number in enumerate(ids):
            colour, (variances, axes) = colour_of(number), np.linalg.eigh(covariances[row])
            faint = tuple(
                (channel + paper) // 2 for channel, paper in zip(colour, _PAPER, strict=True)
            )
            page.line(np.array([each[number] for _, each in self._past if number in each]), faint)
            if not (is_seen := table["seconds_unseen"][row] <= HIDDEN_SECONDS):
                page.line(places[row] + (_ELLIPSE * np.sqrt(abs(variances))) @ axes.T, faint)
            page.dot(places[row], steps[row], str(number), colour, is_seen)
        return page.pixels

    def _on_page(self, table: np.ndarray, *names: str) -> np.ndarray:
        return np.column_stack([table[name] for name in names]) @ self._axes

    def _follow(self, cameras: list[np.ndarray], seconds: float) -> np.ndarray:
        places = np.reshape([place for _, each in self._past for place in each.values()], (-1, 2))
        if not len(places):
            middle = np.mean(cameras or [np.zeros(2)], axis=0)
            return np.append(middle, 2 * _MIN_REACH) if self._view is None else self._view
        near = [each for each in cameras if abs(places - each).max(axis=1).min() < _NEAR_CAMERA]
        low, high = np.min([*places, *near], axis=0), np.max([*places, *near], axis=0)
        fit = np.append((low + high) / 2, max(*(_MARGIN * (high - low) / 2), _MIN_REACH))
        share = -math.expm1(-seconds / _EASING_SECONDS)
        self._view = fit if self._view is None else self._view + share * (fit - self._view)
        return self._view


def _tiled(pictures: Sequence[np.ndarray]) -> np.ndarray:
    """Return the pictures in a grid, each fitted into a tile of the first one's shape."""
    columns = math.isqrt(len(pictures))
    height = round(_TILE_WIDTH * pictures[0].shape[0] / pictures[0].shape[1])
    sheet = np.zeros(
        (math.ceil(len(pictures) / columns) * height, columns * _TILE_WIDTH, 3), np.uint8
    )
    for index, picture in enumerate(pictures):
        scale = min(height / picture.shape[0], _TILE_WIDTH / picture.shape[1])
        size = [max(int(scale * side), 1) for side in picture.shape[1::-1]]
        top, left = index // columns * height, index % columns * _TILE_WIDTH
        tile = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        sheet[top : top + size[1], left : left + size[0]] = tile
    return sheet


class _Page:
    """A square sheet, to draw on in metres."""

    def __init__(self, side: int, view: np.ndarray) -> None:
        self.pixels = np.full((side, side, 3), _PAPER, np.uint8)
        self._unit = max(side / 560, 0.7)  # lines and text keep their share of the page
        self._scale, self._reach, self._corner = side / 2 / view[2], view[2], view[:2] - view[2]

    def wedge(self, place: np.ndarray, rays: np.ndarray) -> None:
        """Lighten what a camera faces, and mark its place."""
        first, last = np.arctan2(rays[:, 1], rays[:, 0])
        angles = first + np.linspace(0, (last - first + math.pi) % math.tau - math.pi, 8)
        far = np.linalg.norm(place - self._corner) + 4 * self._reach
        outline = self._fixed(
            np.vstack([place, place + far * np.c_[np.cos(angles), np.sin(angles)]])
        )
        light = np.zeros_like(self.pixels)
        cv2.fillPoly(light, [outline], _SEEN, cv2.LINE_8, _BITS)
        cv2.add(self.pixels, light, self.pixels)
        at, size = (outline[0] >> _BITS).tolist(), round(9 * self._unit)
        cv2.drawMarker(self.pixels, at, _INK, cv2.MARKER_SQUARE, size, round(self._unit))

    def grid(self, title: str) -> None:
        step = next((each for each in _GRID_STEPS if 6 * each > self._reach), _GRID_STEPS[-1])
        far = self._corner + 2 * self._reach
        for axis in range(2):
            for at in step * np.arange(self._corner[axis] // step, far[axis] / step)[:100]:
                ends = np.array([self._corner, far])
                ends[:, axis] = at
                self.line(ends, _GRID)
        self._text(f"{title} | grid {step} m", self._unit * np.array([8, 17]), _INK)

    def line(self, places: np.ndarray, colour: tuple[int, ...]) -> None:
        points, width = self._fixed(places), round(self._unit)
        cv2.polylines(self.pixels, [points], False, colour, width, cv2.LINE_AA, _BITS)

    def mark(self, places: np.ndarray, caption: str, colour: tuple[int, ...]) -> None:
        """Draw a line or a zone, with its caption within the page."""
        self.line(places, colour)
        top = (places[places[:, 1].argmin()] - self._corner) * self._scale - (0, 5 * self._unit)
        room = len(self.pixels) - self._unit * np.array([8 * len(caption), 8])
        self._text(
            caption, np.maximum(np.minimum(top, room), self._unit * np.array([4, 36])), colour
        )

    def dot(
        self, place: np.ndarray, step: np.ndarray, text: str, colour: tuple[int, ...], is_seen: bool
    ) -> None:
        """Draw an object, as a ring if it is out of sight."""
        start, tip = self._fixed(np.array([place, place + step])).tolist()
        radius, width = round(5 * self._unit * 2**_BITS), round(1.6 * self._unit)
        cv2.arrowedLine(self.pixels, start, tip, colour, width, cv2.LINE_AA, _BITS, 0.25)
        cv2.circle(
            self.pixels, start, radius, colour if is_seen else _PAPER, -1, cv2.LINE_AA, _BITS
        )
        cv2.circle(self.pixels, start, radius, colour, width, cv2.LINE_AA, _BITS)
        self._text(text, np.array(start) / 2**_BITS + self._unit * np.array([-4, -10]), colour)

    def _fixed(self, places: np.ndarray) -> np.ndarray:
        pixels = np.clip((places - self._corner) * self._scale, -3e4, 3e4)
        return np.rint(pixels * 2**_BITS).astype(np.int32)

    def _text(self, text: str, origin: np.ndarray, colour: tuple[int, ...]) -> None:
        at, font = origin.astype(int).tolist(), cv2.FONT_HERSHEY_SIMPLEX
        cv2.putText(self.pixels, text, at, font, 0.45 * self._unit, colour, 1, cv2.LINE_AA)
