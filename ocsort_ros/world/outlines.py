"""Boxes as the camera sees them: rays and angles instead of pixels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocsort_ros.tracking.arrays import Floats, Mask
from ocsort_ros.world.camera import Camera

CENTRE, LEFT, TOP, RIGHT, FOOT = range(5)

# From x1, y1, x2, y2 to the x of the centre and of each side's middle, and then to their y.
_POINTS = np.array(
    [
        *([0.5, 0, 0.5, 0], [1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0, 1, 0], [0.5, 0, 0.5, 0]),
        *([0, 0.5, 0, 0.5], [0, 0.5, 0, 0.5], [0, 1, 0, 0], [0, 0.5, 0, 0.5], [0, 0, 0, 1]),
    ]
)
_BORDER = 0.005  # of the image's height: detectors end a cut box about this near to the edge


class Outlines(NamedTuple):
    """N boxes.

    Attributes:
        camera: What sees them.
        rays: (3, 5, N), with z = 1, through the CENTRE and the middle of each side.
        widths: In metres for each metre of depth, square to the line of sight.
        heights: In metres for each metre of depth.
        has_top: Whether the top is the object's own, and not the image's edge.
        has_foot: The same for the bottom.
    """

    camera: Camera
    rays: Floats
    widths: Floats
    heights: Floats
    has_top: Mask
    has_foot: Mask


def outline(camera: Camera, boxes: Floats) -> Outlines:
    """Look at (N, 4) boxes through a camera."""
    rays = camera.rays(_POINTS.dot(boxes.T).reshape(2, -1)).reshape(3, 5, -1)
    x, y, rows = rays[0], rays[1], camera.size[1]
    return Outlines(
        camera,
        rays,
        (x[RIGHT] - x[LEFT]) / np.hypot(x[CENTRE], 1),
        y[FOOT] - y[TOP],
        boxes[:, 1] > _BORDER * rows,
        boxes[:, 3] < (1 - _BORDER) * rows - 1,
    )
