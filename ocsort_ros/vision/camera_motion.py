"""The camera's motion from one picture to the next, measured on the background."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ocsort_ros.vision import flow
from ocsort_ros.vision.config import CameraMotionConfig
from ocsort_ros.vision.geometry import pixel_boxes
from ocsort_ros.vision.picture import Picture
from ocsort_ros.vision.warp_fit import INLIER_PIXELS, fit_warp, is_still

_MIN_FOLLOWED_SHARE = 0.5  # of the corners; with fewer, the motion is beyond the flow's reach
_MAX_DEFORMATION = 0.02  # of rotation (rad) or zoom
_MAX_EXPOSURE_CHANGE = 0.05
_KEEP_PIXELS = 3 * INLIER_PIXELS  # a corner further from the warp is on something that moves


@dataclass(frozen=True)
class _Measurement:
    """A reduced picture, the warp that leads to it, and the corners that arrived in it."""

    gray: np.ndarray
    size: tuple[int, int]
    reduction: int
    warp: np.ndarray | None
    corners: np.ndarray


@dataclass(frozen=True)
class _Reference:
    """A past picture to measure from. Its corners are sought only when the next one comes."""

    seen: _Measurement
    boxes: np.ndarray
    wanted_corners: int

    @cached_property
    def mask(self) -> np.ndarray:
        gray = self.seen.gray
        return flow.background_mask(gray, pixel_boxes(self.boxes, gray, self.seen.reduction))

    @cached_property
    def corners(self) -> np.ndarray:
        seen = self.seen
        return flow.refill_corners(seen.gray, self.mask, seen.corners, self.wanted_corners)


class CameraMotion:
    """Estimates warps by sparse optical flow outside the detections, and RANSAC.

    Attributes:
        failures: How many pictures gave no warp, although they had one to be compared with.
    """

    def __init__(self, config: CameraMotionConfig) -> None:
        self.failures = 0
        self._config = config
        self.reset()

    def reset(self) -> None:
        """Forget the past pictures."""
        self._last: _Reference | None = None
        self._before_failure: _Reference | None = None
        self._prepared: tuple[Picture, _Measurement] | None = None

    def prepare(self, picture: Picture) -> None:
        """Do the work of `estimate` for this picture now, before its detections are known.

        Raises:
            ImageError: The picture cannot be decoded.
        """
        self._measurement(picture)

    def estimate(self, picture: Picture, boxes: np.ndarray) -> np.ndarray | None:
        """Return the 3x3 warp from the previous picture's pixels to this one's.

        Args:
            picture: The new picture.
            boxes: The (N, 4) objects in it, which the next estimate keeps clear of.

        Returns:
            None for the first picture of a size, and where no plausible warp is found.

        Raises:
            ImageError: The picture cannot be decoded. Nothing has changed then.
        """
        seen = self._measurement(picture)
        failed = seen.warp is None and self._last is not None and self._last.seen.size == seen.size
        self.failures += failed
        self._before_failure = self._last if failed else None
        self._last = _Reference(seen, np.array(boxes, dtype=float), self._config.corners)
        self._prepared = None
        return None if seen.warp is None else _at_full_size(seen.warp, seen.reduction)

    def _measurement(self, picture: Picture) -> _Measurement:
        if self._prepared is None or self._prepared[0] is not picture:
            self._prepared = (picture, self._measure(picture))
        return self._prepared[1]

    def _measure(self, picture: Picture) -> _Measurement:
        size, reduction = picture.size, 1
        while max(size) > reduction * self._config.max_side_pixels:
            reduction *= 2
        gray = picture.gray(reduction).copy()  # the caller may reuse the picture's buffer
        warp, corners = None, flow.NO_POINTS
        if self._last is not None and self._last.seen.size == size:
            warp, corners = self._register(self._last, gray)
            if warp is None and self._before_failure is not None:
                # The last picture may be the bad one, so reach over it. If it had detections,
                # the tracks have already followed them for half of the way.
                warp, corners = self._register(self._before_failure, gray)
                if warp is not None and len(self._last.boxes):
                    warp = (warp + np.eye(3)) / 2
        return _Measurement(gray, size, reduction, warp, corners)

    def _register(
        self, reference: _Reference, gray: np.ndarray
    ) -> tuple[np.ndarray | None, np.ndarray]:
        """Return the warp from a reference to a reduced picture, and the corners worth keeping."""
        before, corners = reference.seen.gray, reference.corners
        if not len(corners):
            return None, flow.NO_POINTS
        size = (gray.shape[1], gray.shape[0])
        perspective = self._config.method == "homography"

        matches = flow.follow_corners(before, gray, corners)
        warp = fit_warp(matches, size, perspective=perspective)
        guess = None
        if warp is None or len(matches) < _MIN_FOLLOWED_SHARE * len(corners):
            features = flow.match_features(before, gray, reference.mask)
            guess = fit_warp(features, size, perspective=perspective)
        elif _changes_patches(warp, before, gray):
            guess = warp
        if guess is not None:
            guided = flow.follow_corners(before, gray, corners, guess)
            refined = fit_warp(guided, size, perspective=perspective)
            if refined is not None and (warp is None or len(guided) >= 0.8 * len(matches)):
                matches, warp = guided, refined

        if warp is None:
            return None, flow.NO_POINTS
        kept = matches.after[matches.errors(warp) < _KEEP_PIXELS]
        return (np.eye(3) if is_still(matches, warp) else warp), kept


def _changes_patches(warp: np.ndarray, before: np.ndarray, after: np.ndarray) -> bool:
    """Tell whether patches did more than shift, which biases the flow."""
    gain = (cv2.mean(after[::8])[0] + 1) / (cv2.mean(before[::8])[0] + 1)
    deformation = np.abs(warp[:2, :2] - np.eye(2)).max()
    return bool(deformation > _MAX_DEFORMATION or abs(gain - 1) > _MAX_EXPOSURE_CHANGE)


def _at_full_size(warp: np.ndarray, reduction: int) -> np.ndarray:
    offset = (reduction - 1) / 2  # a reduced pixel lies at the centre of those that it stands for
    enlarge = np.array([[reduction, 0, offset], [0, reduction, offset], [0, 0, 1]])
    shrink = np.array([[1, 0, -offset], [0, 1, -offset], [0, 0, reduction]])
    warp = enlarge.dot(warp).dot(shrink)
    return warp / warp[2, 2]
