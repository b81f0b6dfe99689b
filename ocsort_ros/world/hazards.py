"""Where the things may be that are detected, but that no object stands for.

An object takes a few frames to be confirmed, and needs a range. Until then, a planner is given the
stretch of its line of sight on which the thing may lie.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices, Mask
from ocsort_ros.world import size_priors
from ocsort_ros.world.frustums import FOOT, LEFT, RIGHT, TOP
from ocsort_ros.world.ranging import Source
from ocsort_ros.world.sightings import CUT_BY_IMAGE, CameraFrame

_NONE = np.empty((0, 4, 3))
_HOLD_SECONDS = 1.5
_NEAREST, _FARTHEST = 0.25, 10.0  # m of depth, between which an unknown range is looked for
_SHORTEST, _TALLEST = 0.55, 1.25  # of the usual height of a class, so that a child counts
_ANY_SIZES = 0.2, 4.0  # m: the longer side of something whose class tells no size


class Hazards:
    """The regions of the cameras' latest frames. That of a track outlasts a missed detection."""

    def __init__(self) -> None:
        # By camera and track, with 0 for what has none: when it was seen, and (N, 4, 3) corners.
        self._regions: dict[tuple[int, int], tuple[float, Floats]] = {}

    def add(self, camera: int, frame: CameraFrame, is_accounted_for: Mask, now: float) -> None:
        """Take a camera's frame, and which of its sightings have an object to stand for them."""
        seen, place = frame.sightings, frame.viewpoint.pose[:, 3]
        for track in {0, *seen.ids.tolist()}:
            self._regions.pop((camera, track), None)
        rows = np.flatnonzero(seen.is_credible & ~is_accounted_for)
        if not len(rows):
            return
        is_ranged = seen.sources[rows, None, None] > Source.NONE
        corners = place + np.where(is_ranged, _around(frame, rows), _along(frame, rows))
        for track in set(seen.ids[rows].tolist()):
            self._regions[camera, track] = now, corners[seen.ids[rows] == track]

    def current(self, now: float) -> Floats:
        """Return the (N, 4, 3) corners of all regions, having dropped those that are too old."""
        recent = now - _HOLD_SECONDS
        self._regions = {key: each for key, each in self._regions.items() if each[0] >= recent}
        return np.concatenate([_NONE, *(corners for _, corners in self._regions.values())])


def _around(frame: CameraFrame, rows: Indices) -> Floats:
    """Return a square around each of some sightings that have a range, from the camera's place."""
    seen, up = frame.sightings, frame.viewpoint.up
    centres = seen.points[rows]
    right = np.cross(centres, up)
    right /= np.linalg.norm(right, axis=1, keepdims=True) + TINY
    half_width = seen.sizes[rows, 1:2] / 2
    across = right * half_width
    along = np.cross(up, right) * np.maximum(seen.sizes[rows, 2:], half_width)
    offsets = -along - across, -along + across, along + across, along - across
    return centres[:, None] + np.stack(offsets, axis=1)


def _along(frame: CameraFrame, rows: Indices) -> Floats:
    """Return the wedge of sight in which each of some sightings would have a likely size."""
    seen = frame.sightings
    boxes, kinds = seen.boxes[rows], seen.kinds[rows]
    widths, heights = (boxes[:, 2:] - boxes[:, :2]).T + TINY
    usual = np.exp(size_priors.priors_of(kinds, np.zeros(len(rows))).log_height) / heights
    is_named, sides = kinds != size_priors.UNNAMED, np.maximum(widths, heights)
    near = np.where(is_named, _SHORTEST * usual, _ANY_SIZES[0] / sides)
    far = np.where(is_named, _TALLEST * usual, _ANY_SIZES[1] / sides)
    # What the picture's border cuts is larger than it seems, and may be right at the camera.
    is_cut = seen.cut_chances[rows][:, [TOP, FOOT]].max(axis=1) >= CUT_BY_IMAGE
    near = np.where(is_cut, _NEAREST, np.maximum(near, _NEAREST))
    far = np.maximum(np.minimum(far, _FARTHEST), near)

    rays = np.ones((len(rows), 4, 3))
    rays[..., 0] = boxes[:, [LEFT, RIGHT, RIGHT, LEFT]]
    rays[..., 1] = boxes[:, [TOP, FOOT]].mean(axis=1, keepdims=True)
    depths = np.stack([near, near, far, far], axis=1)
    return (rays * depths[..., None]) @ frame.viewpoint.pose[:, :3].T
