"""Boxes as the camera sees them: rays and angles instead of pixels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.camera import Camera
from ocsort_ros.world.vectors import Vector

# From x1, y1, x2, y2 to the x of the centre and of each side's middle, and then to their y.
_POINTS = np.array(
    [
        *([0.5, 0, 0.5, 0], [1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0, 1, 0], [0.5, 0, 0.5, 0]),
        *([0, 0.5, 0, 0.5], [0, 0.5, 0, 0.5], [0, 1, 0, 0], [0, 0.5, 0, 0.5], [0, 0, 0, 1]),
    ]
)
_BORDER = 0.005  # of the image's height: detectors end a cut box about this near to the edge
_MIN_SIZE, _MAX_SIZE = 1e-6, 1e3  # metres for each metre of depth: beyond these, no lens saw it


class Frustum(NamedTuple):
    """The part of the camera's view that a box covers.

    Attributes:
        box: x1, y1, x2, y2, from 0 to 1 across the image.
        centre: The ray through its centre, with z = 1.
        top: And through the middle of its top.
        foot: And of its bottom.
        width: In metres for each metre of depth, square to the line of sight.
        height: In metres for each metre of depth.
        has_top: Whether the top is the object's own, and not the image's edge.
        has_foot: The same for the bottom.
    """

    box: tuple[float, float, float, float]
    centre: Vector
    top: Vector
    foot: Vector
    width: float
    height: float
    has_top: bool
    has_foot: bool


def frustums(camera: Camera, boxes: Floats) -> list[Frustum | None]:
    """Look at (N, 4) boxes through a camera. One that cannot be in its view gives None."""
    with np.errstate(all="ignore"):
        rays = camera.rays(_POINTS.dot(boxes.T).reshape(2, -1)).reshape(3, 5, -1).T.tolist()
    (columns, rows), found = camera.size, list[Frustum | None]()
    for (centre, left, top, right, foot), (x1, y1, x2, y2) in zip(
        rays, boxes.tolist(), strict=True
    ):
        width, height = (right[0] - left[0]) / math.hypot(centre[0], 1), foot[1] - top[1]
        if _MIN_SIZE < width < _MAX_SIZE and _MIN_SIZE < height < _MAX_SIZE:
            box = x1 / columns, y1 / rows, x2 / columns, y2 / rows
            has_top, has_foot = y1 > _BORDER * rows, y2 < (1 - _BORDER) * rows - 1
            found.append(Frustum(box, centre, top, foot, width, height, has_top, has_foot))
        else:
            found.append(None)
    return found
