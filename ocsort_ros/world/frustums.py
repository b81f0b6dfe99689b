"""Boxes as the camera sees them: rays and angles instead of pixels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats, Mask
from ocsort_ros.world.geometry.camera import Camera

LEFT, TOP, RIGHT, FOOT = range(4)  # a box's edges, in the order of its corners' coordinates

# From x1, y1, x2, y2 to the x of each edge's middle and of the centre, and then to their y.
_POINTS = np.array(
    [
        *([1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0, 1, 0], [0.5, 0, 0.5, 0], [0.5, 0, 0.5, 0]),
        *([0, 0.5, 0, 0.5], [0, 1, 0, 0], [0, 0.5, 0, 0.5], [0, 0, 0, 1], [0, 0.5, 0, 0.5]),
    ]
)
_BORDER = 0.005  # of the image's height: detectors end a cut box about this near to the edge
_MIN_SIZE, _MAX_SIZE = 1e-6, 1e3  # metres for each metre of depth: beyond these, no lens saw it
_STAND_IN = np.array([[-0.1, 0, 1], [0, -0.1, 1], [0.1, 0, 1], [0, 0.1, 1], [0, 0, 1]])


class Frustums(NamedTuple):
    """The parts of a camera's view that some boxes cover. Every ray has z = 1.

    Attributes:
        is_valid: False for a box that cannot be in the view. Its other numbers mean nothing.
        boxes: (N, 4) as x1, y1, x2, y2, from 0 to 1 across the image.
        edges: (N, 4, 3) rays through the middle of each edge.
        centres: (N, 3) rays through the centres.
        widths: In metres for each metre of depth, square to the line of sight.
        heights: In metres for each metre of depth.
        is_cut: (N, 4), whether an edge is the image's and not the object's.
    """

    is_valid: Mask
    boxes: Floats
    edges: Floats
    centres: Floats
    widths: Floats
    heights: Floats
    is_cut: Mask

    @classmethod
    def of(cls, camera: Camera | None, boxes: Floats) -> Frustums:
        """Look at (N, 4) boxes in pixels. Without a camera, none is valid."""
        columns, rows = camera.size if camera else (1, 1)
        with np.errstate(all="ignore"):
            pixels = _POINTS.dot(boxes.T).reshape(2, -1)
            rays = camera.rays(pixels) if camera else np.ones((3, pixels.shape[1]))
            rays = rays.reshape(3, 5, -1).T
            sizes = rays[:, [RIGHT, FOOT], [0, 1]] - rays[:, [LEFT, TOP], [0, 1]]
            is_valid = np.all((sizes > _MIN_SIZE) & (sizes < _MAX_SIZE), axis=1)
        shares = boxes / (columns, rows, columns, rows)
        if not is_valid.all():
            rays[~is_valid], sizes[~is_valid], shares[~is_valid] = _STAND_IN, 0.2, (0, 0, 1, 1)
        border = _BORDER * rows
        is_cut = boxes * (1, 1, -1, -1) <= (border, border, border + 1 - columns, border + 1 - rows)
        widths = sizes[:, 0] / np.hypot(rays[:, 4, 0], 1)
        return cls(is_valid, shares, rays[:, :4], rays[:, 4], widths, sizes[:, 1], is_cut)

    @property
    def tangents(self) -> Floats:
        """(N, 4) corners on the plane z = 1."""
        return self.edges[:, [LEFT, TOP, RIGHT, FOOT], [0, 1, 0, 1]]
