"""The OC-SORT paper's offline post-processing: interpolation, smoothing and head padding."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.tracking.tracks import Tracks

# The paper fills gaps of under 20 frames, in tracks of more than 30.
_MAX_GAP, _MIN_LENGTH = 20, 30

_NOISE = 1e-3  # of the observations, as a share of the kernel's variance
# Regression is cubic in the number of frames, so a long track is fitted in overlapping blocks.
_BLOCK, _MARGIN = 400, 100


def _median_distance(frames: np.ndarray) -> float:
    sample = frames[:: 1 + len(frames) // _BLOCK]
    return float(np.median((sample - sample[:, None])[np.triu_indices(len(sample), 1)]))


# The kernel's length in frames, from a track's frames.
LENGTH_SCALES: dict[str, Callable[[np.ndarray], float]] = {
    "1": lambda frames: 1,
    "5": lambda frames: 5,
    "L": len,
    "1000/L": lambda frames: 1000 / len(frames),
    "median": _median_distance,
}


@dataclass(frozen=True)
class Post:
    """What to do to finished tracks.

    Attributes:
        head: Write back the frames in which a track was seen but not yet confirmed.
        fill: How to fill gaps: "linear", "gp" (Gaussian-process regression), "smooth" (linear,
            then regression over the result), or "" for not at all.
        length_scale: One of LENGTH_SCALES.
    """

    head: bool = False
    fill: str = ""
    length_scale: str = "5"

    @classmethod
    def parse(cls, text: str) -> Post:
        """Read steps such as "linear", "gp:1000/L" or "head,smooth:median".

        Raises:
            InputError: A step is unknown, or two of them fill gaps.
        """
        post = cls()
        for step in filter(None, map(str.strip, text.split(","))):
            name, _, scale = step.partition(":")
            if step == "head":
                post = replace(post, head=True)
            elif step != "linear" and not (
                name in ("gp", "smooth") and scale in ("", *LENGTH_SCALES)
            ):
                raise InputError(
                    f"--post takes head, linear, gp[:LENGTH] or smooth[:LENGTH], where LENGTH is "
                    f"one of {', '.join(LENGTH_SCALES)}; not {step!r}"
                )
            elif post.fill:
                raise InputError("--post takes only one of linear, gp and smooth")
            else:
                post = replace(post, fill=name, length_scale=scale or cls.length_scale)
        return post

    def fill_gaps(self, rows: Rows) -> Rows:
        """Return the rows with the short gaps of long tracks filled. Observed rows never move."""
        tracks = rows.by_id() if self.fill else []
        added = [self._missing_rows(track) for track in tracks if len(track) > _MIN_LENGTH]
        return Rows.join([rows, *added]).sorted()

    def _missing_rows(self, track: Rows) -> Rows:
        steps = np.diff(track.frames)
        counts = np.where(steps < _MAX_GAP, steps - 1, 0)
        before = np.repeat(np.arange(len(counts)), counts)  # the row before each missing one
        frames = track.frames[before] + 1 + np.arange(len(before)) - np.searchsorted(before, before)
        boxes = np.column_stack([np.interp(frames, track.frames, side) for side in track.boxes.T])
        linear = replace(track[before], frames=frames, boxes=boxes)
        if self.fill == "linear":
            return linear
        known = Rows.join([track, linear]) if self.fill == "smooth" else track
        length = LENGTH_SCALES[self.length_scale](np.sort(known.frames))
        boxes = _regress(known, frames, length)
        # Where the regression overshoots so far as to turn a box inside out, the line stands.
        sound = (boxes[:, 2:] > boxes[:, :2]).all(axis=1, keepdims=True)
        return replace(linear, boxes=np.where(sound, boxes, linear.boxes))


def _regress(known: Rows, frames: np.ndarray, length: float) -> np.ndarray:
    """Return the mean of a Gaussian process with an RBF kernel at some frames.

    The result is linear in the boxes, so fitting corners equals the paper's centres and sizes.
    """

    def kernel(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        # Cut off where it is nothing anyway: subnormal numbers would slow the solver down.
        return np.exp(-np.minimum(0.5 * ((a[:, None] - b) / length) ** 2, 50))

    mean = known.boxes.mean(axis=0)
    boxes = np.empty((len(frames), 4))
    blocks = (frames - known.frames.min()) // _BLOCK
    for block in np.unique(blocks):
        start = known.frames.min() + block * _BLOCK
        near = known[(known.frames >= start - _MARGIN) & (known.frames < start + _BLOCK + _MARGIN)]
        covariance = kernel(near.frames, near.frames) + _NOISE * np.eye(len(near))
        weights = np.linalg.solve(covariance, near.boxes - mean)
        boxes[blocks == block] = mean + kernel(frames[blocks == block], near.frames) @ weights
    return boxes


class HeadPadding:
    """Keeps the frames in which tracks were seen but not reported, until they are confirmed."""

    def __init__(self) -> None:
        self._waiting: dict[int, list[Rows]] = {}

    def step(self, frame: int, reported: Tracks, live: Tracks) -> list[Rows]:
        """Take in a frame, and return the earlier rows of the tracks that it confirmed."""
        ids = dict(zip(reported.serials.tolist(), reported.ids.tolist(), strict=True))
        rows = Rows.of_tracks(frame, live)
        released, waiting = [], {}
        for index, serial in enumerate(live.serials.tolist()):
            earlier = self._waiting.get(serial, [])
            if serial in ids:
                released += [replace(row, ids=np.array([ids[serial]])) for row in earlier]
                continue
            if live.detection_indices[index] >= 0:
                earlier.append(rows[[index]])
            waiting[serial] = earlier
        self._waiting = waiting
        return released
