"""The camera's motion from one picture to the next, measured on the background."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from ocsort_ros.vision import flow
from ocsort_ros.vision.config import CameraMotionConfig
from ocsort_ros.vision.opencv import cv2
from ocsort_ros.vision.picture import Picture, reduction_for
from ocsort_ros.vision.standstill import Standstill
from ocsort_ros.vision.warp_fit import INLIER_PIXELS, fit_warp

_MIN_FOLLOWED_SHARE = 0.5  # of the corners; with fewer, the motion is beyond the flow's reach
_MAX_DEFORMATION = 0.02  # of rotation (rad) or zoom
_MAX_EXPOSURE_CHANGE = 0.05
_KEEP_PIXELS = 3 * INLIER_PIXELS  # a corner further from the warp is on something that moves
_SETTLING_PICTURES = 5  # still ones, between two tries to do without the flow
_RENEWAL_PICTURES = 6 * _SETTLING_PICTURES  # still ones, before the scene has changed too much
_STILL = np.eye(3)  # the very warp of every still picture


@dataclass
class _Measurement:
    """A reduced picture, the warp that leads to it, and the corners that arrived in it."""

    gray: np.ndarray
    size: tuple[int, int]
    reduction: int
    warp: np.ndarray | None = None
    corners: np.ndarray = field(default_factory=flow.NO_POINTS.copy)
    standstill: Standstill | None = None

    @cached_property
    def brightness(self) -> float:
        return cv2.mean(self.gray[::8])[0] + 1


@dataclass(frozen=True)
class _Reference:
    """A past picture to measure from. Its corners are sought only when the next one comes."""

    seen: _Measurement
    boxes: list[list[float]]
    wanted_corners: int

    @cached_property
    def mask(self) -> np.ndarray:
        return flow.background_mask(self.seen.gray, self.boxes, self.seen.reduction)

    @cached_property
    def corners(self) -> np.ndarray:
        seen = self.seen
        return flow.refill_corners(seen.gray, self.mask, seen.corners, self.wanted_corners)


class CameraMotion:
    """Estimates warps by sparse optical flow outside the detections, and RANSAC.

    While the camera stands still, a glance at each picture takes the place of the flow. The first
    one that has moved is measured from the last that was measured, so no motion is lost.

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
        self._still_pictures = 0  # in a row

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
        seen, last = self._measurement(picture), self._last
        self._prepared = None
        self._still_pictures = self._still_pictures + 1 if seen.warp is _STILL else 0
        if last is None or seen is not last.seen:
            failed = seen.warp is None and last is not None and last.seen.size == seen.size
            self.failures += failed
            self._before_failure = last if failed else None
            sides = np.asarray(boxes, float).reshape(-1, 4).tolist()
            self._last = _Reference(seen, sides, self._config.corners)
        if seen.warp is _STILL:
            return _STILL.copy()
        return None if seen.warp is None else _at_full_size(seen.warp, seen.reduction)

    def _measurement(self, picture: Picture) -> _Measurement:
        if self._prepared is None or self._prepared[0] is not picture:
            self._prepared = (picture, self._measure(picture))
        return self._prepared[1]

    def _measure(self, picture: Picture) -> _Measurement:
        size = picture.size
        reduction = reduction_for(size, self._config.max_side_pixels)
        last = self._last if self._last and self._last.seen.size == size else None
        count = self._still_pictures + 1
        standstill = last.seen.standstill if last and count % _RENEWAL_PICTURES else None
        if last and standstill and standstill.holds(picture.glance(reduction)):
            return last.seen

        gray = picture.gray(reduction).copy()  # the caller may reuse the picture's buffer
        seen = _Measurement(gray, size, reduction)
        if last is None:
            return seen
        seen.warp, seen.corners = self._register(last, seen)
        if seen.warp is None and self._before_failure is not None:
            # The last picture may be the bad one, so reach over it. If it had detections,
            # the tracks have already followed them for half of the way.
            seen.warp, seen.corners = self._register(self._before_failure, seen)
            if seen.warp is not None and last.boxes:
                seen.warp = (seen.warp + _STILL) / 2
        if seen.warp is _STILL and count % _SETTLING_PICTURES == 0:
            seen.standstill = Standstill(picture.glance(reduction), seen.corners)
        return seen

    def _register(
        self, reference: _Reference, seen: _Measurement
    ) -> tuple[np.ndarray | None, np.ndarray]:
        """Return the warp from a reference to a reduced picture, and the corners worth keeping."""
        before, gray, corners = reference.seen.gray, seen.gray, reference.corners
        if not len(corners):
            return None, flow.NO_POINTS
        size = (gray.shape[1], gray.shape[0])
        perspective = self._config.method == "homography"

        matches = flow.follow_corners(before, gray, corners)
        fit = fit_warp(matches, size, perspective=perspective)
        guess = None
        if fit is None or len(matches) < _MIN_FOLLOWED_SHARE * len(corners):
            features = flow.match_features(before, gray, reference.mask)
            guess = fit_warp(features, size, perspective=perspective)
        elif _changes_patches(fit.warp, seen.brightness / reference.seen.brightness):
            guess = fit
        if guess is not None:
            guided = flow.follow_corners(before, gray, corners, guess.warp)
            refined = fit_warp(guided, size, perspective=perspective)
            if refined is not None and (fit is None or len(guided) >= 0.8 * len(matches)):
                fit = refined

        if fit is None:
            return None, flow.NO_POINTS
        kept = fit.matches.after.compress(fit.errors < _KEEP_PIXELS, axis=0)
        return (_STILL if fit.is_still else fit.warp), kept


def _changes_patches(warp: np.ndarray, gain: float) -> bool:
    """Tell whether patches did more than shift, which biases the flow."""
    (xx, xy, _), (yx, yy, _), _ = warp.tolist()
    deformation = max(abs(xx - 1), abs(xy), abs(yx), abs(yy - 1))
    return deformation > _MAX_DEFORMATION or abs(gain - 1) > _MAX_EXPOSURE_CHANGE


def _at_full_size(warp: np.ndarray, reduction: int) -> np.ndarray:
    enlarge, shrink = _scalings(reduction)
    warp = enlarge.dot(warp).dot(shrink)
    return warp / warp[2, 2]


@cache
def _scalings(reduction: int) -> tuple[np.ndarray, np.ndarray]:
    offset = (reduction - 1) / 2  # a reduced pixel lies at the centre of those that it stands for
    enlarge = np.array([[reduction, 0, offset], [0, reduction, offset], [0, 0, 1]])
    return enlarge, np.linalg.inv(enlarge)
