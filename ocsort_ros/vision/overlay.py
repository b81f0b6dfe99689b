"""The picture with its tracks drawn on it.

`Overlay.observe` is cheap and follows every frame. `draw` is not, but it needs only a snapshot,
so it can run on another thread and skip frames.
"""

from __future__ import annotations

import colorsys
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from ocsort_ros.tracking.tracks import Tracks, TrackState
from ocsort_ros.vision.config import OverlayConfig
from ocsort_ros.vision.labels import Colour, Labeller, legible
from ocsort_ros.vision.picture import ImageError, Picture
from ocsort_ros.vision.trails import Trails

_GOLDEN_RATIO = 0.618034  # as a step in hue, it keeps any run of ids far apart
_SHADOW = (30, 26, 24)
_PAPER = (44, 38, 34)
_CLASS_LETTERS = 16
_CANVAS_STEP = (160, 120)  # px, by which a plain canvas grows
_CANVAS_RANGE = ((640, 480), (3840, 2160))
_FAR = 20_000  # px; OpenCV's drawing overflows on coordinates far beyond any image
_SUBPIXEL_BITS = 4


@dataclass(frozen=True)
class Snapshot:
    """All that `draw` needs of one frame.

    Attributes:
        tracks: The live tracks.
        trails: Where they have been, in this frame's pixels.
        arrow_seconds: The time that a velocity arrow spans.
        extent: A width and height that hold the tracks seen so far.
    """

    tracks: Tracks
    trails: Trails
    arrow_seconds: float
    extent: tuple[int, int]


class Overlay:
    """Remembers what the overlay shows of the past."""

    def __init__(self, config: OverlayConfig) -> None:
        self._config = config
        self._trails = Trails()
        self._extent = np.array(_CANVAS_RANGE[0])

    def observe(self, live: Tracks, warp: np.ndarray | None, stamp: float) -> Snapshot:
        """Take in a frame's live tracks, the 3x3 warp that led to it, and its stamp in seconds."""
        seen = live.states == TrackState.TRACKED
        boxes = live.boxes[seen]
        feet = np.column_stack([(boxes[:, 0] + boxes[:, 2]) / 2, boxes[:, 3]])
        trails = self._trails.recent(live.ids, stamp, self._config.trail_seconds)
        self._trails = trails.extended(live.ids[seen], feet, stamp, warp)
        reach = np.ceil(boxes[:, 2:].max(axis=0, initial=0) / _CANVAS_STEP) * _CANVAS_STEP
        self._extent = np.clip(reach, self._extent, _CANVAS_RANGE[1])
        width, height = self._extent.astype(int).tolist()
        return Snapshot(live, self._trails, self._config.arrow_seconds, (width, height))


def colour_of(track_id: int) -> Colour:
    """Return an id's own BGR colour, light enough to carry dark text."""
    saturation = (0.68, 0.5, 0.6)[track_id % 3]
    red, green, blue = colorsys.hsv_to_rgb(track_id * _GOLDEN_RATIO % 1, saturation, 255)
    return round(blue), round(green), round(red)


def draw(
    snapshot: Snapshot,
    picture: Picture | None,
    status: str = "",
    size: tuple[int, int] | None = None,
) -> np.ndarray:
    """Return a new BGR array that shows the confirmed tracks.

    Args:
        snapshot: What to draw.
        picture: What to draw it on. A plain canvas stands in for a missing or unreadable one.
        status: A line for the top.
        size: The width and height of that plain canvas; by default, enough for the tracks.
    """
    canvas = _canvas(picture, size or snapshot.extent)
    unit = max(canvas.shape[:2]) / 1280  # lines and text keep their share of the picture
    pen = _Pen(canvas, max(round(2 * unit), 1))
    labeller = Labeller(canvas, max(13 * unit, 8))

    tracks = snapshot.tracks
    boxes = np.clip(tracks.boxes, -_FAR, _FAR)
    visible = (boxes[:, 2:] > 0).all(axis=1) & (boxes[:, :2] < canvas.shape[1::-1]).all(axis=1)
    shown = np.flatnonzero(visible & (tracks.states != TrackState.TENTATIVE))
    # Older tracks choose their label's place first, so that labels seldom jump.
    shown = shown[np.lexsort((tracks.ids[shown], tracks.states[shown]))]
    colours = {row: colour_of(int(tracks.ids[row])) for row in shown.tolist()}

    for row, colour in colours.items():
        pen.trail(snapshot.trails.path(tracks.ids[row]), colour)
    for row, colour in colours.items():
        if tracks.states[row] == TrackState.LOST:
            pen.dashed_box(boxes[row], colour)
        else:
            pen.box(boxes[row], colour)
            centre = (boxes[row, :2] + boxes[row, 2:]) / 2
            pen.arrow(centre, tracks.velocities[row] * snapshot.arrow_seconds, colour)
    if status:
        labeller.status(status)
    for row, colour in colours.items():
        labeller.tag(np.rint(boxes[row] - pen.width / 2).astype(int), _texts(tracks, row), colour)
    return canvas


def _canvas(picture: Picture | None, size: tuple[int, int]) -> np.ndarray:
    if picture is not None:
        with suppress(ImageError):  # the pipeline reports bad pictures
            return picture.bgr().copy()
    return np.tile(np.full((size[0], 3), _PAPER, np.uint8), (size[1], 1, 1))


def _texts(tracks: Tracks, row: int) -> list[str]:
    """Return a track's label, then a shorter one for where room is scarce."""
    number = f"#{tracks.ids[row]}"
    name = "" if tracks.classes[row] is None else legible(str(tracks.classes[row]), _CLASS_LETTERS)
    lost = tracks.states[row] == TrackState.LOST
    score = tracks.scores[row]
    detail = "lost" if lost else f"{score:.2f}" if abs(score) < 10 else f"{score:.3g}"
    return [" ".join(filter(None, (number, name, detail))), number]


class _Pen:
    """Draws smooth lines with a dark edge, which shows them on any background."""

    def __init__(self, canvas: np.ndarray, width: int) -> None:
        self._canvas = canvas
        self.width = width

    def box(self, box: np.ndarray, colour: Colour) -> None:
        self._stroke([_perimeter(box)], colour)

    def dashed_box(self, box: np.ndarray, colour: Colour) -> None:
        corners = _perimeter(box)
        dashes: list[np.ndarray] = []
        for start, end in pairwise(corners):
            count = int(np.clip(np.hypot(*(end - start)) / (4 + 6 * self.width), 1, 100)) + 1
            dashes.extend(np.linspace(start, end, 2 * count).reshape(count, 2, 2))
        self._stroke(dashes, colour)

    def arrow(self, start: np.ndarray, step: np.ndarray, colour: Colour) -> None:
        length, head = np.hypot(*step), 2 + 3 * self.width
        if length > 1.5 * head:
            back = -head / length * step
            aside = 0.6 * back[::-1] * (1, -1)
            tip = start + step
            barbs = np.array([tip + back + aside, tip, tip + back - aside])
            self._stroke([np.array([start, tip]), barbs], colour)

    def trail(self, path: np.ndarray, colour: Colour) -> None:
        """Draw a path, oldest point first, that widens towards the present."""
        if len(path) < 2:
            return
        cuts = np.linspace(0, len(path) - 1, 4).astype(int)
        for third, (first, last) in enumerate(pairwise(cuts), start=1):
            self._lines([path[first : last + 1]], colour, max(self.width * third // 2, 1))

    def _stroke(self, lines: list[np.ndarray], colour: Colour) -> None:
        if self.width > 1:
            self._lines(lines, _SHADOW, self.width + 1 + self.width // 2)
        self._lines(lines, colour, self.width)

    def _lines(self, lines: list[np.ndarray], colour: Colour, width: int) -> None:
        fixed = [
            (np.clip(line, -_FAR, _FAR) * 2**_SUBPIXEL_BITS).astype(np.int32) for line in lines
        ]
        cv2.polylines(self._canvas, fixed, False, colour, width, cv2.LINE_AA, _SUBPIXEL_BITS)


def _perimeter(box: np.ndarray) -> np.ndarray:
    return box[[0, 1, 2, 1, 2, 3, 0, 3, 0, 1]].reshape(5, 2)
