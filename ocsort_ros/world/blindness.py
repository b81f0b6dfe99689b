"""Telling when a camera no longer shows what is there: its pictures are blank, or frozen."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.clock import jumped_back
from ocsort_ros.basics.overlap import iou

_BLOCKS, _SAMPLES = (6, 8), 4  # the blocks of an image, and the samples along each one's side
_DARK, _FLAT = 20, 6  # grey levels: of the brightest block, and between it and the darkest

_REPEAT_SECONDS = 0.25  # a driver may send one frame a few times
_NOISY_FRAMES = 8  # of a still camera in a row, each of which differs from the last all over
_ALL_OVER = 0.9  # of the blocks that hold anything
_STILL, _MOVED = 1e-4, 0.03  # metres or radians
_SAME_BOX = 0.6  # IoU
_MAX_BOXES = 64  # that are compared


def is_blank(gray: np.ndarray) -> bool:
    """Tell whether a picture is black, or of one shade all over, as behind a covered lens."""
    means = _blocks(gray).mean(axis=1)
    return bool(means.max() < _DARK or means.max() - means.min() < _FLAT)


class RepeatWatch:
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

    def observe(self, stamp: float, pixels: np.ndarray, pose: Floats | None, boxes: Floats) -> None:
        """Take an image, the camera's pose in a fixed frame if known, and (N, 4) detections."""
        if stamp <= self._stamp and not jumped_back(self._stamp, stamp):
            return
        self._stamp = stamp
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
