"""Telling from a few thousand pixels that a camera still stands where it stood."""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.vision.warp_fit import STILL_PIXELS

_MAX_PATCHES = 30
_SIDE = 8  # px
_OFFSETS = np.indices((_SIDE, _SIDE)).reshape(2, -1) - _SIDE // 2
_MAX_CHANGE = 0.6  # of a patch's variance; with more, something else is there


class Standstill:
    """The patches around some background corners, as a still camera saw them."""

    def __init__(self, gray: np.ndarray, corners: np.ndarray) -> None:
        """Take the patches from a picture. Its (N, 2) corners must be clear of the edges."""
        x, y = corners[:: math.ceil(len(corners) / _MAX_PATCHES)].astype(int).T
        self._pixels = y[:, None] + _OFFSETS[0], x[:, None] + _OFFSETS[1]
        self._patches = gray[self._pixels].astype(np.float32)
        self._max_change = (_MAX_CHANGE * self._patches.var(axis=1)).tolist()
        # One step of Lucas-Kanade: a patch's change, as a shift along each axis and a brightening.
        slopes = np.gradient(self._patches.reshape(-1, _SIDE, _SIDE), axis=(1, 2))
        causes = np.stack([*slopes, np.ones_like(slopes[0])], axis=-1).reshape(len(x), -1, 3)
        mean = np.full((len(x), 1, _SIDE**2), 1 / _SIDE**2)
        self._to_figures = np.hstack([np.linalg.pinv(causes)[:, :2], mean]).astype(np.float32)

    def holds(self, gray: np.ndarray) -> bool:
        """Tell whether most of the patches are in their places in a later picture."""
        change = (gray[self._pixels] - self._patches)[:, :, None]
        figures = (self._to_figures @ change)[:, :, 0].tolist()
        squares = (change.swapaxes(1, 2) @ change).ravel().tolist()
        # The shift means nothing unless the patch is still much the same.
        stayed = [
            math.hypot(down, right) < STILL_PIXELS and square / _SIDE**2 - mean**2 < limit
            for (down, right, mean), square, limit in zip(
                figures, squares, self._max_change, strict=True
            )
        ]
        return 2 * sum(stayed) > len(stayed)
