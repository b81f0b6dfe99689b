"""Telling when a view is lost, so that an unseen floor is never called clear.

A camera's pictures may be blank or frozen, and one of several cameras may be missing.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.overlap import iou
from ocsort_ros.diagnostics.finding import Finding
from ocsort_ros.frame_record import FrameRecord
from ocsort_ros.vision.picture import ImageError, reduction_for
from ocsort_ros.world.geometry.rig import Viewpoint
from ocsort_ros.world.range.depth import DepthImage
from ocsort_ros.world.range.measurement import NO_RANGE, Measurement

_BLOCKS, _SAMPLES = (6, 8), 4  # the blocks of an image, and the samples along each one's side
_DARK, _FLAT = 20, 6  # grey levels: of the brightest block, and between it and the darkest

_REPEAT_SECONDS = 0.25  # a driver may send one frame a few times
_NOISY_FRAMES = 8  # of a still camera in a row, each of which differs from the last all over
_ALL_OVER = 0.9  # of the blocks that hold anything
_STILL, _MOVED = 1e-4, 0.03  # metres or radians
_SAME_BOX = 0.6  # IoU
_MAX_BOXES = 64  # that are compared
_GLANCE_SIDE = 160  # pixels, which are plenty to tell a blank or frozen picture

_PATIENCE_NS, _PATIENCE_FRAMES = 500_000_000, 2.5  # for a camera's next frame
_GRID = (np.arange(7) + 0.5) / 7  # across a view, and down it
_DEPTHS = np.arange(1.0, 6.5)  # m
_HEIGHTS = 0.0, 2.0  # m above the floor, between which obstacles matter
_COVERED = 0.95  # of the points of a view

_BLANK = "its pictures are black or blank: check its lens, the light and its exposure"
_FROZEN = "its pictures are frozen, and only their stamps change: restart its driver"
_UNCALIBRATED = "a detection has no position, and there is no camera_info to give its bearing"
_FROZEN_DEPTH = Finding(
    "frozen_depth",
    "went without depth, which is frozen: the same image comes under fresh stamps, so restart the "
    "depth camera's driver",
)


class Eyesight:
    """Judges one camera's pictures and depths. Its findings' words go on from "12 frames"."""

    def __init__(self) -> None:
        self._pictures, self._depths = _RepeatWatch(), _RepeatWatch()
        self._is_blank = False

    def judge_depth(
        self, record: FrameRecord, image: DepthImage, threshold: float
    ) -> Finding | None:
        """Say why a frame's depth must not be used, if it must not."""
        found, watch = record.detections, self._depths
        assert record.depth is not None
        watch.observe(
            record, record.depth.stamp_ns / 1e9, image.pixels, found.boxes[found.scores > threshold]
        )
        is_frozen = watch.is_stuck or watch.have_boxes_moved
        is_empty = is_frozen and not math.isfinite(image.typical_units())
        return _FROZEN_DEPTH if is_frozen and not is_empty else None

    def judge_picture(self, record: FrameRecord, seen: list[Measurement]) -> Finding | None:
        """Say why a frame does not show all that is in the camera's view, if it does not."""
        if picture := record.picture:
            with suppress(ImageError):
                glance = picture.glance(reduction_for(picture.size, _GLANCE_SIDE))
                rows = [row for row, each in enumerate(seen) if each.is_credible]
                stamp = record.detections.stamp_ns / 1e9
                self._pictures.observe(record, stamp, glance, record.detections.boxes[rows])
                self._is_blank = _is_blank(glance)
        cause = ""
        # A detector that finds things, or finds them elsewhere, has other pictures than these.
        if self._is_blank:
            cause = "" if record.has_tracks else _BLANK
        elif self._pictures.is_stuck and not self._pictures.have_boxes_moved:
            cause = _FROZEN
        if not record.view.camera and any(m.is_credible and m.source == NO_RANGE for m in seen):
            cause = _UNCALIBRATED
        words = f"have no objects/footprints, as the camera is blind; {cause}"
        return Finding("blind", words) if cause else None


class BlindSides:
    """Knows when each camera last took part, and what all of them saw then."""

    def __init__(self) -> None:
        self._latest: dict[int, tuple[int, Mapping[int, Viewpoint]]] = {}

    def note(self, cameras: Iterable[int], stamp_ns: int, views: Mapping[int, Viewpoint]) -> None:
        """Take note of the cameras in a round, and of every camera's latest view."""
        self._latest |= dict.fromkeys(cameras, (stamp_ns, dict(views)))

    def uncovered(self, stamp_ns: int, periods_ns: Sequence[float]) -> list[int]:
        """Return the cameras that are overdue, unless the others are known to cover their views."""
        working = [
            camera
            for camera, (latest_ns, _) in self._latest.items()
            if stamp_ns - latest_ns <= max(_PATIENCE_NS, _PATIENCE_FRAMES * periods_ns[camera])
        ]
        return [
            camera
            for camera in range(len(periods_ns))
            if camera not in working and not self._is_covered(camera, working)
        ]

    def _is_covered(self, camera: int, working: Collection[int]) -> bool:
        """Compare the views as they last were together, since a robot has moved on since."""
        if camera not in self._latest:
            return False
        views = self._latest[camera][1]
        points = _points_in(views[camera])
        is_seen = np.zeros(len(points), bool)
        for other in views.keys() & working:
            is_seen |= _sees(views[other], points)
        return bool(len(points) and is_seen.mean() >= _COVERED)


def _is_blank(gray: np.ndarray) -> bool:
    """Tell whether a picture is black, or of one shade all over, as behind a covered lens."""
    means = _blocks(gray).mean(axis=1)
    return bool(means.max() < _DARK or means.max() - means.min() < _FLAT)


class _RepeatWatch:
    """Watches one stream of images for a frame that comes again and again under fresh stamps.

    That alone is no fault: a simulator without noise repeats a still scene exactly. So it also
    gathers the signs that the image should have changed.

    Attributes:
        is_stuck: Whether the image repeats although the sensor has noise, or the camera has moved.
        have_boxes_moved: Whether it repeats although the detector's boxes have changed.
    """

    def __init__(self) -> None:
        self.is_stuck = self.have_boxes_moved = False
        self._stamp = self._since = -np.inf  # of the latest image, and of the first one like it
        self._pixels = np.empty((0, 0))
        self._samples = np.empty((0, 0))
        self._pose: Floats | None = None  # of the camera at that first one
        self._boxes = np.empty((0, 4))  # what was detected in it
        self._noisy_frames = 0

    def observe(self, record: FrameRecord, stamp: float, pixels: np.ndarray, boxes: Floats) -> None:
        """Take a frame's image with its own stamp, and (N, 4) detections."""
        if stamp == self._stamp:  # one image may serve several frames
            return
        self._stamp, viewpoint = stamp, record.view.viewpoint
        pose = viewpoint.steady_pose if viewpoint else None
        samples, boxes = _blocks(pixels), boxes[:_MAX_BOXES]
        motion = np.nan if pose is None or self._pose is None else abs(pose - self._pose).max()
        if not self._is_repeat(pixels, samples):
            if motion < _STILL and samples.dtype == self._samples.dtype:
                is_noisy = _differs_all_over(samples, self._samples)
                self._noisy_frames = self._noisy_frames + 1 if is_noisy else 0
            self._pixels, self._samples = pixels, samples
            self._since, self._pose, self._boxes = stamp, pose, boxes
            self.is_stuck = self.have_boxes_moved = False
        elif 0 <= stamp - self._since < _REPEAT_SECONDS:  # a box may have been missed at first
            self._boxes = np.concatenate([self._boxes, boxes])[:_MAX_BOXES]
        else:
            self.is_stuck |= self._noisy_frames >= _NOISY_FRAMES or bool(motion > _MOVED)
            self.have_boxes_moved |= _has_new_box(boxes, self._boxes)

    def _is_repeat(self, pixels: np.ndarray, samples: np.ndarray) -> bool:
        """Compare bytes, since NaN differs from itself. The samples spare most comparisons."""
        is_alike = samples.tobytes() == self._samples.tobytes()
        return is_alike and pixels.tobytes() == self._pixels.tobytes()


def _blocks(pixels: np.ndarray) -> np.ndarray:
    """Return a row of evenly spread samples for each block of an image."""
    rows, columns = (
        np.arange(count * _SAMPLES) * size // (count * _SAMPLES)
        for count, size in zip(_BLOCKS, pixels.shape, strict=True)
    )
    samples = pixels[rows[:, None], columns].reshape(_BLOCKS[0], _SAMPLES, _BLOCKS[1], _SAMPLES)
    return samples.swapaxes(1, 2).reshape(-1, _SAMPLES**2)


def _differs_all_over(samples: np.ndarray, before: np.ndarray) -> bool:
    is_filled = (samples > 0) & np.isfinite(samples)
    changed_blocks = (is_filled & (samples != before)).any(axis=1).sum()
    return bool(changed_blocks > _ALL_OVER * is_filled.any(axis=1).sum())


def _has_new_box(boxes: Floats, known: Floats) -> bool:
    with np.errstate(all="ignore"):
        overlaps = iou(boxes.T[:, :, None], known.T[:, None])
    return bool((overlaps.max(axis=1, initial=0) < _SAME_BOX).any())


def _points_in(view: Viewpoint) -> Floats:
    """Return (N, 3) points all over the nearer part of a view, at the heights of obstacles."""
    left, top, right, bottom = view.field_of_view
    x, y, z = np.meshgrid(left + _GRID * (right - left), top + _GRID * (bottom - top), _DEPTHS)
    points = np.stack([x * z, y * z, z], axis=-1).reshape(-1, 3) @ view.pose[:, :3].T
    points += view.pose[:, 3]
    heights = (points - view.ground[:, 3]) @ view.up
    return points[(heights >= _HEIGHTS[0]) & (heights <= _HEIGHTS[1]) & (right > left)]


def _sees(view: Viewpoint, points: Floats) -> np.ndarray:
    left, top, right, bottom = view.field_of_view
    x, y, z = ((points - view.pose[:, 3]) @ view.pose[:, :3]).T
    return (z > 0) & (left * z <= x) & (x <= right * z) & (top * z <= y) & (y <= bottom * z)
