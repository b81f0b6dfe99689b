"""Truncation: boxes that an obstacle, or the picture's edge, has cut.

The object has kept its size and its speed. One edge of its box has stopped, and the other goes on.
"""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.tracking.detections import CENTRE, EXTENTS, SIZE
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.table import TrackTable

_RIGID = 0.024  # the noise of sizes; where they change more by themselves, no cut can be told
_SUDDEN = 6.0  # times the noise of centres, which cuts hardly swell: the least cut in one frame
_EXCUSED = 0.7  # times that change: how much of the centre's offset the cut accounts for
_VISIBLE = 0.75  # of its usual extent, under which a box that vanishes was being cut
_VISIBLE_PER_NOISE = 12.0  # the logarithm of that share must also be so many times the noise
_CUTTING_SECONDS = 3.0  # within which the object's own speed must explain what is missing


def sudden_changes(noise: Floats) -> Floats | None:
    """Return the (2, 1) changes of size that are cuts, if the usual innovations let any be told."""
    return _SUDDEN * noise[:2] if noise[2:].max() < _RIGID else None


def excused(offsets: Floats, sudden: Floats) -> Floats:
    """Return how much of the centres' offsets is the work of cuts, and no motion.

    Args:
        offsets: (4, N) innovations in box sizes.
        sudden: From `sudden_changes`.
    """
    change = np.abs(offsets[2:])
    change *= _EXCUSED * (change > sudden)
    return np.minimum(np.maximum(offsets[:2], -change), change)


def find_exit(table: TrackTable, track: int, noise: Floats) -> tuple[int, float, float] | None:
    """If a track's box was shrinking into an edge, return the axis, heading and whole size."""
    rates, aspect = table.filter[kalman.RATE, :, track], table.aspect.item(track)
    width, height = table.latest[SIZE, track].tolist()
    axis = int(width > aspect * height)
    side, whole = (height, width / aspect) if axis else (width, height * aspect)
    along, across = rates.item(axis), rates.item(1 - axis)
    visible = min(_VISIBLE, math.exp(-_VISIBLE_PER_NOISE * max(noise.item(2), noise.item(3))))
    explained = whole - side < abs(along) * _CUTTING_SECONDS and abs(along) > abs(across)
    return (axis, math.copysign(1, along), whole) if side < visible * whole and explained else None


def emerging(table: TrackTable, tracks: Indices, found: Floats) -> Floats:
    """Return the whole extents of tracks, if these detections are their fronts coming out again.

    They are NaN for a detection on the near side of the edge, which is a newcomer.
    """
    heading, last = table.exit.take(tracks, 1), table.latest.take(tracks, 1)
    along = np.abs(heading)
    beyond = ((found[CENTRE] - last[CENTRE]) * heading - along * last[SIZE] / 2).sum(0) > 0
    hidden = along * np.maximum(table.filter[kalman.VALUE, 2:].take(tracks, 1) - found[SIZE], 0)
    whole = found[EXTENTS] + np.concatenate([-heading * hidden / 2, hidden])
    return np.where(beyond, whole, np.nan)
