"""The picture with its tracks drawn on it.

`Overlay.observe` is cheap and follows every frame. `draw` is not, but it needs only a snapshot,
so it can run on another thread and skip frames.
"""

from __future__ import annotations

import colorsys
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ocsort_ros.tracking.tracks import Tracks, TrackState
from ocsort_ros.vision.config import OverlayConfig
from ocsort_ros.vision.labels import Labeller, legible
from ocsort_ros.vision.marks import Mark, draw_marks
from ocsort_ros.vision.pen import FAR, Box, Colour, Pen, in_subpixels
from ocsort_ros.vision.picture import ImageError, Picture, reduction_for
from ocsort_ros.vision.trails import Trails

_GOLDEN_RATIO = 0.618034  # as a step in hue, it keeps any run of ids far apart
_PAPER = (44, 38, 34)
_CLASS_LETTERS = 16
_RETURN_SECONDS = 2.0  # for which a recognised return is marked
_RETURN_COLOUR = (255, 255, 255)
TARGET_COLOUR = (60, 60, 255)
_CANVAS_STEP = (160, 120)  # px, by which a plain canvas grows
_SMALLEST_CANVAS, _LARGEST_CANVAS = (640, 480), (3840, 2160)
_CORNERS_TO_FEET = np.array([[0.5, 0], [0, 0], [0.5, 0], [0, 1]])


@dataclass(frozen=True)
class Snapshot:
    """All that `draw` needs of one frame.

    Attributes:
        tracks: The live tracks.
        trails: Where they have been, in this frame's pixels.
        arrow_seconds: The time that a velocity arrow spans.
        extent: A width and height that hold the tracks seen so far.
        returns: For how many seconds each id was away, of those that have just come back.
        marks: The lines and zones.
        target_id: Of the track that is followed.
    """

    tracks: Tracks
    trails: Trails
    arrow_seconds: float
    extent: tuple[int, int]
    returns: Mapping[int, float] = field(default_factory=dict)
    marks: Sequence[Mark] = ()
    target_id: int | None = None


class Overlay:
    """Remembers what the overlay shows of the past."""

    def __init__(self, config: OverlayConfig) -> None:
        self._config = config
        self._trails = Trails()
        self._extent = _SMALLEST_CANVAS
        self._returns: dict[int, tuple[float, float]] = {}  # by id: the stamp, and seconds away

    def observe(
        self,
        live: Tracks,
        warp: np.ndarray | None,
        stamp: float,
        marks: Sequence[Mark] = (),
        target_id: int | None = None,
    ) -> Snapshot:
        """Take in a frame's live tracks, the 3x3 warp that led to it, and its stamp in seconds."""
        seen = live.states == TrackState.TRACKED.value
        boxes = live.boxes.compress(seen, axis=0)
        trails = self._trails.recent(stamp, self._config.trail_seconds)
        self._trails = trails.extended(live.ids[seen], boxes.dot(_CORNERS_TO_FEET), stamp, warp)
        reach = boxes[:, 2:].max(axis=0, initial=0).tolist()
        width, height = (
            min(max(math.ceil(needed / step) * step, side), limit)
            for needed, step, side, limit in zip(
                reach, _CANVAS_STEP, self._extent, _LARGEST_CANVAS, strict=True
            )
        )
        self._extent = width, height
        returns = self._recent_returns(live, stamp)
        return Snapshot(
            live, self._trails, self._config.arrow_seconds, self._extent, returns, marks, target_id
        )

    def _recent_returns(self, live: Tracks, stamp: float) -> dict[int, float]:
        for row in live.seconds_away.nonzero()[0].tolist():
            self._returns[live.ids.item(row)] = stamp, live.seconds_away.item(row)
        self._returns = {
            key: (at, away)
            for key, (at, away) in self._returns.items()
            if abs(stamp - at) < _RETURN_SECONDS and key in live.ids
        }
        return {key: away for key, (_, away) in self._returns.items()}


class _Shown(NamedTuple):
    """A track in plain numbers, as NumPy's cost is per call. Seen and old ones sort first."""

    lost: bool
    id: int
    box: Box
    velocity: complex
    score: float
    name: object


@lru_cache(maxsize=1024)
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
    max_side: float = math.inf,
) -> np.ndarray:
    """Return a new BGR array that shows the confirmed tracks.

    Args:
        snapshot: What to draw.
        picture: What to draw it on. A plain canvas stands in for a missing or unreadable one.
        status: A line for the top.
        size: The width and height of that plain canvas; by default, enough for the tracks.
        max_side: The drawing is halved in size until its longer side is at most this.
    """
    canvas, reduction = _canvas(picture, size or snapshot.extent, max_side)
    pen, labeller = drawing_tools(canvas)
    # Older tracks choose their label's place first, so that labels seldom jump.
    shown = sorted(_visible(snapshot.tracks, canvas, reduction))

    points, spans = snapshot.trails.paths()
    points = in_subpixels(points / reduction)
    for track in shown:
        if track.id in spans:
            pen.trail(points[spans[track.id]], colour_of(track.id))
    for track in shown:
        colour = colour_of(track.id)
        if track.lost:
            pen.dashed_box(track.box, colour)
        else:
            left, top, right, bottom = track.box
            centre = complex(left + right, top + bottom) / 2
            pen.box(track.box, colour)
            if track.id in snapshot.returns:
                gap = 3 * pen.reach + 2
                pen.box((left - gap, top - gap, right + gap, bottom + gap), _RETURN_COLOUR)
            pen.arrow(centre, track.velocity * (snapshot.arrow_seconds / reduction), colour)
        if track.id == snapshot.target_id:
            pen.brackets(track.box, TARGET_COLOUR)
    if status:
        labeller.status(status)
    draw_marks(snapshot.marks, canvas, reduction, pen, labeller)
    for track in shown:
        texts = _texts(track, snapshot.returns.get(track.id))
        if track.id == snapshot.target_id:
            texts = [f"#{track.id} target" + ", hidden" * track.lost]
        labeller.tag(track.box, pen.reach, texts, colour_of(track.id))
    return canvas


def drawing_tools(canvas: np.ndarray) -> tuple[Pen, Labeller]:
    """Return a pen and a labeller whose lines and text keep their share of a picture."""
    unit = max(canvas.shape[:2]) / 1280
    return Pen(canvas, max(round(2 * unit), 1)), Labeller(canvas, max(13 * unit, 8))


def _visible(tracks: Tracks, canvas: np.ndarray, reduction: int) -> Iterator[_Shown]:
    """Yield the confirmed tracks that reach into the canvas."""
    height, width = canvas.shape[:2]
    boxes = (tracks.boxes / reduction).clip(-FAR, FAR).round().astype(int)
    columns = tracks.states, tracks.ids, boxes, tracks.velocities, tracks.scores, tracks.classes
    for state, track_id, box, velocity, score, name in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        left, top, right, bottom = box
        if state != TrackState.TENTATIVE and min(right, bottom, width - left, height - top) > 0:
            yield _Shown(state == TrackState.LOST, track_id, box, complex(*velocity), score, name)


def _canvas(
    picture: Picture | None, size: tuple[int, int], max_side: float
) -> tuple[np.ndarray, int]:
    """Return pixels to draw on, and their reduction."""
    if picture is not None:
        with suppress(ImageError):  # the pipeline reports bad pictures
            reduction = reduction_for(picture.size, max_side)
            return picture.bgr(reduction).copy(), reduction
    reduction = reduction_for(size, max_side)
    width, height = (max(side // reduction, 1) for side in size)
    return np.tile(np.full((width, 3), _PAPER, np.uint8), (height, 1, 1)), reduction


def _texts(track: _Shown, seconds_away: float | None) -> list[str]:
    """Return a track's label, then a shorter one for where room is scarce."""
    number, score = f"#{track.id}", track.score
    name = "" if track.name is None else legible(str(track.name), _CLASS_LETTERS)
    detail = "lost" if track.lost else f"{score:.2f}" if abs(score) < 10 else f"{score:.3g}"
    if seconds_away and not track.lost:
        return [
            f"{number} back after {seconds_away:.{int(seconds_away < 10)}f} s",
            f"{number} back",
        ]
    return [" ".join(filter(None, (number, name, detail))), number]
