"""Objects as points on their outlines, which is the form in which Nav2 takes obstacles."""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.limits import TINY
from ocsort_ros.world.geometry.rig import Viewpoint
from ocsort_ros.world.objects.report import Objects

_HEIGHT = 0.25  # m: the collision monitor keeps what is from 0.05 to 0.5 m above the floor
_SPACING = 0.03  # m: under a costmap's usual cell of 5 cm, so that an outline has no gap
_POINTS = 16, 600  # the least and the most for one object
_MIN_RADIUS = 0.05  # m
_SQUARENESS = 2.0, 6.0  # of a superellipse: for what is as long as wide, and for a vehicle
_RING_METRES, _RING_POINTS = 10.0, 1600


def outlines(objects: Objects, viewpoint: Viewpoint) -> tuple[str, Floats]:
    """Return a frame that is on the robot, and (N, 3) points in it around objects and hazards."""
    up, radii = viewpoint.up, np.maximum(objects.sizes[:, :2] / 2, _MIN_RADIUS)
    owners, shares = _spread(np.ceil(8 * radii.max(axis=1, initial=0) / _SPACING).clip(*_POINTS))
    angles = math.tau * shares
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    powers = np.where(
        objects.sizes[:, :2].max(axis=1, initial=0) > objects.sizes[:, 2], *_SQUARENESS[::-1]
    )
    powers = powers[owners, None]
    rim = (
        circle / (abs(circle) ** powers).sum(axis=1, keepdims=True) ** (1 / powers) * radii[owners]
    )

    aheads = _level(_x_axes(objects.orientations), up)
    centres = objects.positions + np.outer(_HEIGHT - _elevations(objects, viewpoint), up)
    points = (
        centres[owners] + rim[:, :1] * aheads[owners] + rim[:, 1:] * np.cross(up, aheads)[owners]
    )
    rims = _rims(np.reshape(objects.hazards, (-1, 4, 3)), viewpoint)
    return _on_the_robot(np.concatenate([points, rims]), viewpoint)


def ring(viewpoint: Viewpoint) -> tuple[str, Floats]:
    """Return the same frame, and points far around its origin, to which a costmap can clear."""
    up, centre = viewpoint.up, _origin(viewpoint)[1][:, 3]
    if viewpoint.ground_frame or viewpoint.is_fixed:
        centre = centre + up * (_HEIGHT - (centre - viewpoint.ground[:, 3]).dot(up))
    first = _level(np.eye(3)[[abs(up).argmin()]], up)[0]
    angles = math.tau * np.arange(_RING_POINTS)[:, None] / _RING_POINTS
    around = np.cos(angles) * first + np.sin(angles) * np.cross(up, first)
    return _on_the_robot(centre + _RING_METRES * around, viewpoint)


def _rims(corners: Floats, viewpoint: Viewpoint) -> Floats:
    """Return points along the sides of (N, 4, 3) polygons, at the height of the outlines."""
    up = viewpoint.up
    if viewpoint.ground_frame or viewpoint.is_fixed:
        corners = corners + (_HEIGHT - (corners - viewpoint.ground[:, 3]) @ up)[..., None] * up
    starts = corners.reshape(-1, 3)
    sides = np.roll(corners, -1, axis=1).reshape(-1, 3) - starts
    counts = np.ceil(np.linalg.norm(sides, axis=1) / _SPACING)
    owners, shares = _spread(counts.clip(_POINTS[0] / 4, _POINTS[1] / 2))
    return starts[owners] + shares[:, None] * sides[owners]


def _spread(counts: Floats) -> tuple[Indices, Floats]:
    """Put so many points on each line. Return each point's line, and its place from 0 to 1."""
    whole = counts.astype(np.intp)
    owners = np.arange(len(whole)).repeat(whole)
    return owners, (np.arange(len(owners)) - (whole.cumsum() - whole)[owners]) / whole[owners]


def _elevations(objects: Objects, viewpoint: Viewpoint) -> Floats:
    """Return how far the centres are above the floor, or else above the objects' own feet."""
    if viewpoint.ground_frame or viewpoint.is_fixed:  # whose z = 0 then stands in for it
        return (objects.positions - viewpoint.ground[:, 3]).dot(viewpoint.up)
    return objects.sizes[:, 2] / 2


def _x_axes(quaternions: Floats) -> Floats:
    x, y, z, w = quaternions.T
    return np.stack([1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)], axis=1)


def _level(directions: Floats, up: Floats) -> Floats:
    directions = directions - np.outer(directions.dot(up), up)
    return directions / (np.linalg.norm(directions, axis=1, keepdims=True) + TINY)


def _origin(viewpoint: Viewpoint) -> tuple[str, Floats]:
    if viewpoint.ground_frame:
        return viewpoint.ground_frame, viewpoint.ground
    return viewpoint.camera_frame, viewpoint.mount


def _on_the_robot(points: Floats, viewpoint: Viewpoint) -> tuple[str, Floats]:
    """A costmap measures range from the origin of a cloud's frame, so that must not be odom."""
    frame_id, pose = _origin(viewpoint)
    return frame_id, (points - pose[:, 3]).dot(pose[:, :3])
