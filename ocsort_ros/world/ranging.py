"""Each track's range, from the best source: the detector, else depth, else the floor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocsort_ros.tracking.arrays import Floats, Mask
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world import depth, floor, kalman, shapes
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.outlines import CENTRE, Outlines
from ocsort_ros.world.table import (
    FILTER,
    MEMORY,
    ROUNDNESS,
    ROUNDNESS_VIEWS,
    SEEN_AT,
    SENSED_AT,
    SETBACK,
    SIZE,
)

_SENSOR_NOISE, _SENSOR_DOUBT = 0.006, 0.015  # of a depth camera's range
_FLOOR_NOISE = 0.025
_MAX_ROUNDNESS_VIEWS = 30  # so that the mean follows an object that turns
_SIZE_SECONDS = 1.0  # in which a box's new size becomes its usual one


class Fixes(NamedTuple):
    """One measurement for each of N tracks.

    Attributes:
        points: (3, N) centres in the optical frame, or NaN for none.
        noises: Each range's deviation from frame to frame, as a share of it.
        doubts: Its error that lasts, likewise.
        setbacks: The metres from the object's front to its centre.
        slips: The variance, in m², that a change in the box's size adds to the bearing.
    """

    points: Floats
    noises: Floats
    doubts: Floats
    setbacks: Floats
    slips: Floats


class Evidence(NamedTuple):
    """What a frame has to tell the ranges by. Whatever is None is missing.

    Attributes:
        tracks: The tracks seen in it.
        seen: Their boxes, through the camera.
        positions: (N, 3) centres that the detector gave. Zeros or NaN stand for none.
        depth_image: The depths at that time.
        to_world: 3x4, from the optical frame to the filter's.
        to_ground: 3x4, from the optical frame to one whose z = 0 is the floor.
    """

    tracks: Tracks
    seen: Outlines | None
    positions: Floats | None
    depth_image: DepthImage | None
    to_world: Floats
    to_ground: Floats | None


def measure(evidence: Evidence, table: Floats, now: float, horizon: float) -> Fixes:
    """Return the fixes, given the tracks' predicted columns, whose memory is updated.

    A range from before `horizon` is too old to go by.
    """
    tracks, seen, positions, image, _, to_ground = evidence
    rows = np.empty((7, len(tracks)))
    rows.T[:] = np.nan, np.nan, np.nan, _SENSOR_NOISE, _SENSOR_DOUBT, 0.0, 0.0
    fixes = Fixes(rows[:3], *rows[3:])

    if positions is not None:
        np.copyto(fixes.points, positions.T, where=positions.any(axis=1))
    if seen is not None and image is not None:
        fronts = _expected_fronts(evidence.to_world, table, horizon)
        _fill_by_depth(fixes, tracks, seen, image, table, fronts)
    if positions is not None or image is not None:
        sensed = np.isfinite(fixes.points.sum(0))
        if seen is not None:
            _fill_slips(fixes, seen, table, now, sensed)
        table[SENSED_AT, sensed] = now

    if seen is not None and to_ground is not None:
        seconds = now - table[SEEN_AT]
        depths, *errors = floor.ranges(seen, tracks.classes, to_ground, table[MEMORY], seconds)
        guesses = np.empty_like(rows[:6])
        guesses[:3] = seen.camera.origin[:, None] + seen.rays[:, CENTRE] * depths
        guesses[3], guesses[4], guesses[5] = _FLOOR_NOISE, *errors
        # Over a short gap in a sensor's ranges, the prediction is better than the floor.
        np.copyto(rows[:6], guesses, where=table[SENSED_AT] < horizon)
    return fixes


def _fill_by_depth(
    fixes: Fixes, tracks: Tracks, seen: Outlines, image: DepthImage, table: Floats, fronts: Floats
) -> None:
    boxes = tracks.boxes / np.tile(seen.camera.size, 2)
    for at in np.flatnonzero(~np.isfinite(fixes.points.sum(0))):
        width, height, column = seen.widths[at], seen.heights[at], table[:, at]
        front, roundness = depth.measure(image, boxes[at], min(width, height), fronts[at])
        if np.isfinite(roundness):
            column[ROUNDNESS_VIEWS] = min(column[ROUNDNESS_VIEWS] + 1, _MAX_ROUNDNESS_VIEWS)
            column[ROUNDNESS] += (roundness - column[ROUNDNESS]) / column[ROUNDNESS_VIEWS]
        setback = min(max(column[ROUNDNESS], 0), 1) * min(width, height) * front / 2
        if shapes.is_vehicle(tracks.classes[at]):  # whose length does not show as a bulge
            setback = shapes.setbacks(height * front, width / height, 1.0)
        fixes.points[:, at] = seen.camera.origin + seen.rays[:, CENTRE, at] * (front + setback)
        fixes.setbacks[at] = setback


def _fill_slips(fixes: Fixes, seen: Outlines, table: Floats, now: float, sensed: Mask) -> None:
    """Doubt the centre of a box that is being cut or hidden: it moves, and the object does not."""
    change = np.array([seen.widths, seen.heights]) * fixes.points[2] - table[SIZE]
    np.copyto(fixes.slips, (change * change).sum(0) / 4, where=sensed & (table[SENSED_AT] > 0))
    gain = -np.expm1((table[SENSED_AT] - now) / _SIZE_SECONDS)
    np.add(table[SIZE], gain * change, out=table[SIZE], where=sensed)


def _expected_fronts(to_world: Floats, table: Floats, horizon: float) -> Floats:
    """Return the depths at which the filter has the objects' fronts, where a sensor backs it."""
    depths = to_world[:, 2].dot(table[FILTER][kalman.POSITION] - to_world[:, 3:])
    return np.where(table[SENSED_AT] < horizon, np.nan, depths - table[SETBACK])
