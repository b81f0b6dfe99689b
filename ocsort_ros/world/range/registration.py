"""Depth registration: one camera's depth image, as another camera would have seen it.

Each sample becomes a point, which is projected into the other camera, where the nearest point in
each cell wins. A box is judged by some hundred samples, so a coarse result is enough.
"""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.geometry.camera import Camera
from ocsort_ros.world.range.depth import TOO_NEAR, DepthImage

_MAX_SAMPLES = 50_000  # of a depth image: every third pixel each way, at VGA
_CELL = 1.05  # in the samples' spacing, so that no background shows between those of a surface
_MAX_CELLS = 512  # along a side
_MAX_SLOPE = 4.0  # of a ray: 76 degrees off the axis
_TOO_NEAR_METRES = 0.3  # only tells where in the image such a sample belongs


class Registration:
    """From the depth images of one camera and shape to the image of another camera."""

    def __init__(self, depth_camera: Camera, shape: tuple[int, ...], camera: Camera) -> None:
        self.basis = depth_camera, shape, camera
        stride = math.ceil(math.sqrt(shape[0] * shape[1] / _MAX_SAMPLES))
        self._picked = tuple(slice(min(stride, side) // 2, None, stride) for side in shape)
        rows, columns = ((np.arange(side) + 0.5) / side for side in shape)
        rays = _rays(depth_camera, rows[self._picked[0]], columns[self._picked[1]])
        self._rays = rays.astype(np.float32)

        # Points are gathered on a grid without distortion, which the result then looks up.
        cell = _CELL * stride * depth_camera.size[0] / shape[1] / depth_camera.focal_length
        counts = np.ceil(np.array(camera.size) / camera.focal_length / cell).clip(1, _MAX_CELLS)
        columns, rows = ((np.arange(count) + 0.5) / count for count in counts)
        slopes = np.nan_to_num(_rays(camera, rows, columns)[:2]).clip(-_MAX_SLOPE, _MAX_SLOPE)
        self._cell = max(cell, np.ptp(slopes, axis=1).max() / _MAX_CELLS)
        self._corner = slopes.min(axis=1) - self._cell / 2
        x, y = ((slopes - self._corner[:, None]) / self._cell).astype(np.intp)
        self._grid_size = int(x.max()) + 1, int(y.max()) + 1
        self._lookup = (y * self._grid_size[0] + x).reshape(len(rows), len(columns))

    def apply(self, image: DepthImage, pose: Floats) -> DepthImage:
        """Register an image, given the 3x4 pose of its optical frame in the other camera's."""
        depth_camera, _, camera = self.basis
        shift = pose[:, :3] @ depth_camera.origin + pose[:, 3] - camera.origin
        to_cells = np.eye(3) / [[self._cell], [self._cell], [1]]
        to_cells[:2, 2] = -self._corner / self._cell
        projection = (to_cells @ np.c_[pose[:, :3], shift]).astype(np.float32)

        depths = image.metres(self._picked).astype(np.float32).ravel()
        too_near = depths == np.float32(TOO_NEAR)
        depths[too_near] = _TOO_NEAR_METRES
        width, height = self._grid_size
        with np.errstate(all="ignore"):
            rays = np.einsum("ij,jn->in", projection[:, :3], self._rays)  # `@` would start threads
            x, y, z = rays * depths + projection[:, 3:]
            x, y = x / z, y / z
            shown = (depths > 0) & (z > 0) & (x >= 0) & (x < width) & (y >= 0) & (y < height)
        z[too_near] = -np.inf
        cells = y[shown].astype(np.intp) * width + x[shown].astype(np.intp)
        return DepthImage(_nearest(cells, z[shown], width * height)[self._lookup], 1.0)


def _rays(camera: Camera, rows: Floats, columns: Floats) -> Floats:
    """Return the (3, N) rays of a grid that runs from 0 to 1 across the image, row by row."""
    pixels = np.meshgrid(columns * camera.size[0], rows * camera.size[1])
    with np.errstate(all="ignore"):
        return camera.rays(np.reshape(pixels, (2, -1)))


def _nearest(cells: np.ndarray, depths: np.ndarray, count: int) -> np.ndarray:
    """Return the least depth in each of `count` cells, or infinity."""
    nearest = np.full(count, np.inf, np.float32)
    nearest[cells] = depths
    # Before NumPy 1.25, this takes milliseconds for all, so it is left the few that were hidden.
    hidden = depths < nearest[cells]
    np.minimum.at(nearest, cells[hidden], depths[hidden])
    return nearest
