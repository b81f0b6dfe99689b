"""Watching the boxes: for steady ones that get no track, and for another picture's pixels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.overlap import coverage, iou
from ocsort_ros.pipeline import Frame
from ocsort_ros.tracking.tracks import Tracks

_STEADY_SECONDS = 3.0  # longer than a faint object takes to earn a track
_STEADY_SAMPLES = 6  # behind a slow detector, fewer could be chance
_SAMPLE_SECONDS = 0.25  # frames in between are passed over, which leaves next to no cost
_SAME_OBJECT = 0.15  # the least IoU from sample to sample, which a walker has
_PART = 0.3  # of a box; covered more by a tracked one, it is a part or a duplicate of that
_NEXT_TO_NOTHING = 0.15  # of the scores' range
_MOST_BOXES = 32  # the best of each sample, which bounds the work

_NETWORK_SIDES = (224, 300, 320, 416, 512, 640)  # pixels: the usual inputs of detectors
_PLACE_PIXELS = 32  # tracks that start closer together may well be one object
_COINCIDENCE = 1e-5  # the chance below which boxes do not keep to a corner by accident
_OVERHANG = 0.05  # of the image's side: more than an unclipped box usually sticks out by
_MIN_OVERHANGING_TRACKS = 3


class Untracked(NamedTuple):
    """A steady detection with no track: its mean score, its class, and its centre in pixels."""

    score: float
    name: str
    x: float
    y: float


class UntrackedWatch:
    """Chains the detections that have no track, by their overlap from sample to sample."""

    def __init__(self) -> None:
        self._sampled_at = -math.inf
        self._boxes: Floats = np.empty((4, 0))
        self._chains: Floats = np.empty((3, 0))  # each box's first stamp, samples and score sum

    def observe(self, frame: Frame, tracks: Tracks) -> Untracked | None:
        """Take a tracked frame. If it is sampled, return the best of its steady untracked boxes."""
        elapsed = frame.stamp - self._sampled_at
        if abs(elapsed) < _SAMPLE_SECONDS:
            return None
        self._sampled_at, earlier = frame.stamp, self._boxes
        if len(tracks) == len(frame.scores):
            self._boxes = earlier[:, :0]
            return None

        with np.errstate(all="ignore"):
            rows = _left_over(frame, tracks)
            self._boxes = boxes = frame.boxes[rows].T
            chains = np.zeros((3, len(rows)))
            chains[0] = frame.stamp
            if elapsed > 0 and earlier.size:
                overlaps = iou(boxes[:, :, None], earlier[:, None])
                goes_on = overlaps.max(1) > _SAME_OBJECT
                chains[:, goes_on] = self._chains[:, overlaps.argmax(1)[goes_on]]
        self._chains = since, samples, sums = chains
        samples += 1
        sums += frame.scores[rows]

        steady = (frame.stamp - since >= _STEADY_SECONDS) & (samples >= _STEADY_SAMPLES)
        if not steady.any():
            return None
        best = int(steady.argmax())
        name = "" if frame.classes is None else str(frame.classes[rows[best]])
        centre = (boxes[:2, best] + boxes[2:, best]) / 2
        return Untracked(float(sums[best] / samples[best]), name, *centre.tolist())


def explain(untracked: Untracked, threshold: float | None) -> str:
    """Name the detection and the remedy. `threshold` is the user's, or None if it is learned."""
    score, name, x, y = untracked
    if threshold is None:
        remedy = f"set tracker.score_threshold below {score:.2g}"
    elif score <= threshold:
        remedy = f"lower tracker.score_threshold ({threshold:g}), or set it to -1 to learn it"
    else:
        remedy = "lower tracker.confirmation_matches, or tracker.score_threshold if its score dips"
    what = f"a {name[:40]!r} box" if name else "a box"
    return (
        f"{what} near ({x:.0f}, {y:.0f}) that scores about {score:.2g} was detected steadily for "
        f"{_STEADY_SECONDS:g} s or more, and got no track: if it is a real object, {remedy}"
    )


def _left_over(frame: Frame, tracks: Tracks) -> Indices:
    """Return the detections that might deserve a track and have none, the best first."""
    boxes, scores = frame.boxes, frame.scores
    sound = np.isfinite(scores + boxes.sum(1)) & (boxes[:, 2:] > boxes[:, :2]).all(1)
    left = sound & (scores > _NEXT_TO_NOTHING * scores[sound].max(initial=1.0))
    left[[*tracks.detection_indices.tolist(), *frame.ignored]] = False
    rows = left.nonzero()[0]
    rows = rows[np.argsort(-scores[rows])[:_MOST_BOXES]]
    covers = coverage(boxes[rows].T[:, :, None], tracks.boxes.T[:, None])
    return rows[covers.max(1, initial=0.0) <= _PART]


class BoxSpread:
    """Where in an image the tracks have been, and whether that betrays another picture's pixels."""

    def __init__(self, image_size: tuple[int, int]) -> None:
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
