"""Where the background's points went between two grey images."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ocsort_ros.vision.geometry import warp_points
from ocsort_ros.vision.opencv import cv2

_WINDOW = 8  # px, the side of the patch that is followed; OpenCV vectorises multiples of 8
_MARGIN = _WINDOW // 2 + 1  # px; a patch nearer to an edge or an object sees part of it
_PYRAMID_LEVELS = 4
_MAX_STEPS, _LAST_STEP = 10, 0.03  # of the flow at each level; px
_REFILL_BELOW = 0.7  # of the corners wanted
_MIN_CORRELATION = 0.7
_PATCH = np.mgrid[-4:5:2, -4:5:2].reshape(2, -1).astype(np.float32)  # px, around a point
_REMOVE_MEAN = np.eye(_PATCH.shape[1], dtype=np.float32) - 1 / _PATCH.shape[1]
_MAX_DISTANCE_RATIO = 0.8  # of a feature's best match to its second best


@dataclass(frozen=True)
class Matches:
    """The same (N, 2) points in an earlier and a later image."""

    before: np.ndarray
    after: np.ndarray

    def __len__(self) -> int:
        return len(self.before)

    def errors(self, warp: np.ndarray) -> np.ndarray:
        """Return how far, in pixels, each point ends from where the warp sends it."""
        return np.hypot(*(warp_points(warp, self.before) - self.after).T)


NO_POINTS = np.empty((0, 2), np.float32)
_NO_MATCHES = Matches(NO_POINTS, NO_POINTS)


def background_mask(gray: np.ndarray, boxes: list[list[float]], reduction: int) -> np.ndarray:
    """Return a reduced image's mask, which is set away from its edges and the full-size boxes."""
    mask = np.zeros(gray.shape, np.uint8)
    mask[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN] = 255
    pad = _MARGIN // 2
    for box in boxes:
        if math.isfinite(sum(box)):
            left, top, right, bottom = [round(side / reduction) if side > 0 else 0 for side in box]
            if right > left and bottom > top:
                mask[max(top - pad, 0) : bottom + pad, max(left - pad, 0) : right + pad] = 0
    return mask


def refill_corners(gray: np.ndarray, mask: np.ndarray, kept: np.ndarray, wanted: int) -> np.ndarray:
    """Return the kept corners that lie in the mask, or a new set once too few of them do."""
    x, y = kept.astype(int).T
    kept = kept.compress(mask[y, x], axis=0)
    if len(kept) >= _REFILL_BELOW * wanted:
        return kept
    # The search costs a quarter at half size, and a corner need only lie well within its window.
    half_mask = np.ascontiguousarray(mask[::2, ::2])
    spacing = max(0.55 * np.sqrt(cv2.countNonZero(half_mask) / wanted), 2.0)
    found = cv2.goodFeaturesToTrack(cv2.pyrDown(gray), wanted, 0.003, spacing, mask=half_mask)
    return NO_POINTS if found is None else 2 * found.reshape(-1, 2)


def follow_corners(
    before: np.ndarray, after: np.ndarray, corners: np.ndarray, guess: np.ndarray | None = None
) -> Matches:
    """Follow corners by pyramidal Lucas-Kanade flow, and keep those that still look the same.

    The flow assumes that patches only shift. Given a guess of the warp, it starts from the earlier
    image so warped and brought to the later one's brightness, which takes out rotation, zoom,
    exposure and shifts beyond the pyramid's reach.
    """
    height, width = after.shape
    start = corners
    if guess is not None:
        warped = cv2.warpPerspective(before, guess, (width, height), borderValue=0)
        overlap = cv2.threshold(warped, 0, 255, cv2.THRESH_BINARY)[1]
        gain = cv2.mean(after, overlap)[0] / max(cv2.mean(warped, overlap)[0], 1.0)
        # Filling what the warp leaves bare keeps a false edge out of the pyramid.
        before = cv2.copyTo(cv2.convertScaleAbs(warped, alpha=gain), overlap, after.copy())
        start = warp_points(guess, corners)
        visible = _is_inside(start, after)
        corners, start = corners[visible], start[visible]
    if not len(start):
        return _NO_MATCHES
    end, found, _ = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        start,
        start.copy(),
        winSize=(_WINDOW, _WINDOW),
        maxLevel=_PYRAMID_LEVELS,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, _MAX_STEPS, _LAST_STEP),
    )
    # The flow reports success even on a blank image, so compare what it found.
    alike = _correlations(_patches(before, start), _patches(after, end)) > _MIN_CORRELATION
    good = found.ravel().view(bool) & alike & _is_inside(end, after)
    return Matches(corners.compress(good, axis=0), end.compress(good, axis=0))


def match_features(before: np.ndarray, after: np.ndarray, mask: np.ndarray) -> Matches:
    """Match ORB features: several times slower than the flow and coarser, but of any reach."""
    orb = cv2.ORB.create(500, nlevels=3, edgeThreshold=16, patchSize=21, fastThreshold=7)
    points, descriptors = orb.detectAndCompute(before, mask)
    later_points, later_descriptors = orb.detectAndCompute(after, None)
    if min(len(points), len(later_points)) < 2:
        return _NO_MATCHES
    pairs = [
        (points[best.queryIdx].pt, later_points[best.trainIdx].pt)
        for best, second in cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(
            descriptors, later_descriptors, k=2
        )
        if best.distance < _MAX_DISTANCE_RATIO * second.distance
    ]
    ends = np.array(pairs, np.float32).reshape(-1, 2, 2)
    return Matches(ends[:, 0].copy(), ends[:, 1].copy())


def _is_inside(points: np.ndarray, gray: np.ndarray) -> np.ndarray:
    height, width = gray.shape
    low, high = (_MARGIN, _MARGIN), (width - _MARGIN, height - _MARGIN)
    return cv2.inRange(points[None], low, high)[0] > 0


def _patches(gray: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return a row of samples around each point, less their mean."""
    x, y = points[:, :1] + _PATCH[0], points[:, 1:] + _PATCH[1]
    return cv2.remap(gray, x, y, cv2.INTER_LINEAR) @ _REMOVE_MEAN


def _correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    dot = partial(np.einsum, "ij,ij->i")
    return dot(first, second) / np.sqrt(dot(first, first) * dot(second, second) + 1.0)
