"""Fitting a warp to matched points, and refusing one that no camera would make."""

from __future__ import annotations

from itertools import pairwise

import cv2
import numpy as np

from ocsort_ros.vision.flow import Matches
from ocsort_ros.vision.geometry import outline, warp_points

INLIER_PIXELS = 1.5  # at the reduced size

_MIN_INLIERS = 10
_MIN_INLIER_SHARE = 0.25
_MIN_SIMILARITY_COVER = 0.02  # of the image, by the inliers' convex hull
_MIN_HOMOGRAPHY_COVER = 0.2  # perspective extrapolates badly
_MAX_STRETCH = 2.0  # in any direction, anywhere in the image
_STILL_PIXELS = 0.25
_ITERATIONS = 300


def fit_warp(matches: Matches, size: tuple[int, int], *, perspective: bool) -> np.ndarray | None:
    """Return the most general plausible 3x3 warp: a homography, else a similarity, else None."""
    if len(matches) < _MIN_INLIERS:
        return None
    if perspective:
        warp, _ = cv2.findHomography(
            matches.before, matches.after, cv2.RANSAC, INLIER_PIXELS, maxIters=_ITERATIONS
        )
        if warp is not None and _is_plausible(warp, matches, size, _MIN_HOMOGRAPHY_COVER):
            return warp
    affine, _ = cv2.estimateAffinePartial2D(
        matches.before, matches.after, ransacReprojThreshold=INLIER_PIXELS, maxIters=_ITERATIONS
    )
    if affine is None:
        return None
    warp = np.vstack([affine, (0.0, 0.0, 1.0)])
    return warp if _is_plausible(warp, matches, size, _MIN_SIMILARITY_COVER) else None


def is_still(matches: Matches, warp: np.ndarray) -> bool:
    """Tell whether the points moved so little that the warp only fits their noise."""
    moved = _median(np.hypot(*(matches.after - matches.before).T))
    return moved < _STILL_PIXELS and moved < 1.5 * _median(matches.errors(warp)) + 0.005


def _median(values: np.ndarray) -> float:
    return float(np.sort(values)[len(values) // 2])  # a tenth of the cost of np.median


def _is_plausible(warp: np.ndarray, matches: Matches, size: tuple[int, int], cover: float) -> bool:
    if not _keeps_shape(warp, size):
        return False
    inliers = matches.before[matches.errors(warp) < INLIER_PIXELS]
    return (
        len(inliers) >= max(_MIN_INLIERS, _MIN_INLIER_SHARE * len(matches))
        and cv2.contourArea(cv2.convexHull(inliers)) >= cover * size[0] * size[1]
    )


def _keeps_shape(warp: np.ndarray, size: tuple[int, int]) -> bool:
    """Tell whether the image stays convex, unmirrored and of much the same size."""
    corners = warp_points(warp, outline(size)).tolist()
    sides = [complex(*end) - complex(*start) for start, end in pairwise(corners + corners[:2])]
    return all(
        1 / _MAX_STRETCH < abs(side) / length < _MAX_STRETCH and (following / side).imag > 0
        for (side, following), length in zip(pairwise(sides), size + size, strict=True)
    )
