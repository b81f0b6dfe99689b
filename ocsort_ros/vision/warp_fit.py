"""Fitting a warp to matched points, and refusing one that no camera would make."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ocsort_ros.vision.flow import Matches
from ocsort_ros.vision.geometry import outline, warp_points
from ocsort_ros.vision.opencv import cv2

INLIER_PIXELS = 1.5  # at the reduced size
STILL_PIXELS = 0.25

_MIN_INLIERS = 10
_MIN_INLIER_SHARE = 0.25
_MIN_SIMILARITY_COVER = 0.02  # of the image, by the inliers' convex hull
_MIN_HOMOGRAPHY_COVER = 0.2  # perspective extrapolates badly
_MAX_STRETCH = 2.0  # in any direction, anywhere in the image
_ITERATIONS = 300


class Fit(NamedTuple):
    """A 3x3 warp, the matches that it was fitted to, and how many pixels each is off it."""

    warp: np.ndarray
    matches: Matches
    errors: np.ndarray

    @property
    def is_still(self) -> bool:
        """Whether the points moved so little that the warp only fits their noise."""
        moved = _median(np.hypot(*(self.matches.after - self.matches.before).T))
        return moved < STILL_PIXELS and moved < 1.5 * _median(self.errors) + 0.005


def fit_warp(matches: Matches, size: tuple[int, int], *, perspective: bool) -> Fit | None:
    """Return the most general plausible warp: a homography, else a similarity, else None."""
    if len(matches) < _MIN_INLIERS:
        return None
    if perspective:
        # As exact as cv2.RANSAC, at less than half the cost. cv2.RHO trusts the first points.
        warp, _ = cv2.findHomography(
            matches.before, matches.after, cv2.USAC_FAST, INLIER_PIXELS, maxIters=_ITERATIONS
        )
        if warp is not None and (fit := _if_plausible(warp, matches, size, _MIN_HOMOGRAPHY_COVER)):
            return fit
    affine, _ = cv2.estimateAffinePartial2D(
        matches.before, matches.after, ransacReprojThreshold=INLIER_PIXELS, maxIters=_ITERATIONS
    )
    if affine is None:
        return None
    warp = np.vstack([affine, (0.0, 0.0, 1.0)])
    return _if_plausible(warp, matches, size, _MIN_SIMILARITY_COVER)


def _median(values: np.ndarray) -> float:
    return sorted(values.tolist())[len(values) // 2]  # a tenth of the cost of np.median


def _if_plausible(
    warp: np.ndarray, matches: Matches, size: tuple[int, int], cover: float
) -> Fit | None:
    if not _keeps_shape(warp, size):
        return None
    errors = matches.errors(warp)
    inliers = matches.before.compress(errors < INLIER_PIXELS, axis=0)
    plausible = (
        len(inliers) >= max(_MIN_INLIERS, _MIN_INLIER_SHARE * len(matches))
        and cv2.contourArea(cv2.convexHull(inliers)) >= cover * size[0] * size[1]
    )
    return Fit(warp, matches, errors) if plausible else None


def _keeps_shape(warp: np.ndarray, size: tuple[int, int]) -> bool:
    """Tell whether the image stays convex, unmirrored and of much the same size."""
    corners = warp_points(warp, outline(size)).tolist()
    sides = [complex(*end) - complex(*start) for start, end in pairwise(corners + corners[:2])]
    return all(
        1 / _MAX_STRETCH < abs(side) / length < _MAX_STRETCH and (following / side).imag > 0
        for (side, following), length in zip(pairwise(sides), size + size, strict=True)
    )
