"""Keeps a bounded sample of each camera's moving boxes, and brings them to common moments."""

from __future__ import annotations

import bisect
import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels, Mask
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.tracker import Tracker

_FRAME_SECONDS = 0.09  # the least between two frames that are tracked
_WINDOW_SECONDS = 2.0  # a stretch of time that is kept or dropped as a whole
_MAX_WINDOWS = 150
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_MIN_TRAVEL = 0.25  # box heights, which posters, coat stands and people on chairs never cover
_STILL_SECONDS = 3.0  # after which a track that has not covered that is left out
_UPRIGHT = 1.5  # the least height of a typical walker's box, in widths
_MOMENT_SECONDS = 0.19  # the least between two moments
_MAX_EXTRAPOLATION_SECONDS = 0.26  # enough to join unsynchronised cameras at 2 Hz
_VELOCITY_SECONDS = 0.19, 1.1  # how far to either side a difference may reach
_MAX_BOXES = 4000  # of one camera


class SampledFrame(NamedTuple):
    """The boxes of one frame that may be of walkers, and their tracks."""

    seconds: float
    boxes: Floats
    tracks: Indices
    classes: Labels
    has_hidden_feet: Mask


class Sample(NamedTuple):
    """One camera's boxes, their edges' velocities in px/s, and the number of each one's moment."""

    boxes: Floats
    velocities: Floats
    has_hidden_feet: Mask
    moments: Indices


class Sampler:
    """Tracks one camera, and keeps some windows of time, spread evenly over its recording.

    A window's priority depends only on its time, so all cameras prefer the same ones.

    Attributes:
        upright_counts: How many upright boxes of each class were kept.
    """

    def __init__(self) -> None:
        self.upright_counts: Counter[str] = Counter()
        self._tracker = Tracker(TrackerConfig(infer_camera_motion=False, memory_seconds=0.0))
        self._windows: dict[float, list[SampledFrame]] = {}
        self._latest = -math.inf
        self._starts: dict[int, Floats | None] = {}  # a track's first centre, until it has left it

    def add(self, seconds: float, boxes: Floats, scores: Floats, classes: Sequence[str]) -> None:
        """Take the next frame. One that is too soon after the last is passed over."""
        if seconds < self._latest + _FRAME_SECONDS:
            return
        self._latest = seconds
        self._tracker.update(boxes, scores, classes, seconds)
        # Tentative tracks count too: in a crowd at a low frame rate, few walkers are confirmed.
        tracks = self._tracker.live_tracks()
        alive = set(tracks.serials.tolist())
        self._starts = {serial: at for serial, at in self._starts.items() if serial in alive}
        seen = tracks.detection_indices >= 0
        boxes = boxes[tracks.detection_indices[seen]]
        serials, ages = tracks.serials[seen], tracks.ages[seen]
        moved = np.array(list(map(self._has_moved, serials.tolist(), boxes)), bool)
        if not (moved & (tracks.ids[seen] > 0)).any():
            return

        kept = moved | ((ages > 0) & (ages < _STILL_SECONDS))
        names = np.array([name or "" for name in tracks.classes[seen][kept]], object)
        frame = SampledFrame(
            seconds, boxes[kept], serials[kept], names, _has_hidden_feet(boxes)[kept]
        )
        widths, heights = (frame.boxes[:, 2:] - frame.boxes[:, :2]).T
        self.upright_counts.update(names[heights > _UPRIGHT * widths])
        priority = seconds // _WINDOW_SECONDS * _GOLDEN_RATIO % 1
        self._windows.setdefault(priority, []).append(frame)
        if len(self._windows) > _MAX_WINDOWS:
            del self._windows[min(self._windows)]

    @property
    def frames(self) -> list[SampledFrame]:
        """Those that were kept, in the order of time."""
        kept = (frame for window in self._windows.values() for frame in window)
        return sorted(kept, key=lambda frame: frame.seconds)

    def _has_moved(self, serial: int, box: Floats) -> bool:
        centre = (box[:2] + box[2:]) / 2
        start = self._starts.setdefault(serial, centre)
        if start is not None and math.dist(start, centre) > _MIN_TRAVEL * (box[3] - box[1]):
            self._starts[serial] = None
        return self._starts[serial] is None


def synchronise(samplers: Sequence[Sampler], classes: Sequence[Collection[str]]) -> list[Sample]:
    """Return each camera's boxes of its own classes, at moments that all cameras share."""
    cameras = [sampler.frames for sampler in samplers]
    moments = _moments(cameras)
    samples = [_sample(frames, moments, own) for frames, own in zip(cameras, classes, strict=True)]
    most = max(len(sample.boxes) for sample in samples)
    if most <= _MAX_BOXES:
        return samples
    count = max(len(moments) * _MAX_BOXES // most, 1)
    moments = moments[np.linspace(0, len(moments) - 1, count).astype(int)]
    return [_sample(frames, moments, own) for frames, own in zip(cameras, classes, strict=True)]


def _has_hidden_feet(boxes: Floats) -> Mask:
    """Tell for each box whether the middle of its bottom edge lies in a nearer one."""
    left, top, right, bottom = boxes.T
    x, y = (left + right)[:, None] / 2, bottom[:, None]
    return ((left < x) & (x < right) & (top < y) & (y < bottom)).any(axis=1)


def _moments(cameras: list[list[SampledFrame]]) -> Floats:
    """Choose among the frames' times. Slow cameras go first, as they extrapolate worst."""

    def period(times: list[float]) -> float:
        return float(np.median(np.diff(times))) if len(times) > 1 else 0.0

    moments: list[float] = []
    every = [[frame.seconds for frame in frames] for frames in cameras]
    for times in sorted(every, key=period, reverse=True):
        for time in times:
            at = bisect.bisect(moments, time - _MOMENT_SECONDS)
            if at == len(moments) or moments[at] > time + _MOMENT_SECONDS:
                moments.insert(at, time)
    return np.array(moments)


def _sample(frames: list[SampledFrame], moments: Floats, classes: Collection[str]) -> Sample:
    times = np.array([frame.seconds for frame in frames])
    parts = [(np.empty((0, 4)), np.empty((0, 4)), np.empty(0, bool), np.empty(0, np.intp))]
    for number, moment in enumerate(moments if frames else ()):
        at = int(np.abs(times - moment).argmin())
        frame = frames[at]
        if abs(moment - frame.seconds) > _MAX_EXTRAPOLATION_SECONDS:
            continue
        wanted = [name in classes for name in frame.classes]
        velocities = _velocities(frames, times, at)[wanted]
        boxes = frame.boxes[wanted] + (moment - frame.seconds) * velocities
        parts.append(
            (boxes, velocities, frame.has_hidden_feet[wanted], np.full(len(boxes), number))
        )
    return Sample(*map(np.concatenate, zip(*parts, strict=True)))


def _velocities(frames: list[SampledFrame], times: Floats, at: int) -> Floats:
    """Return central differences, which neither lag as a filter does nor share the box's noise."""
    frame, (least, most) = frames[at], _VELOCITY_SECONDS
    before, after = np.searchsorted(times, frame.seconds + np.array([-least, least]))
    distances, seconds = np.zeros_like(frame.boxes), np.zeros((len(frame.boxes), 1))
    for other in frames[max(before - 1, 0) : before] + frames[after : after + 1]:
        gap = other.seconds - frame.seconds
        if abs(gap) <= most:
            rows, others = np.nonzero(frame.tracks[:, None] == other.tracks)
            distances[rows] += np.sign(gap) * (other.boxes[others] - frame.boxes[rows])
            seconds[rows] += abs(gap)
    return distances / np.maximum(seconds, least)
