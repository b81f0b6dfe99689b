"""What is reported of the objects."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.basics.clock import HIDDEN_SECONDS
from ocsort_ros.world.objects import motion
from ocsort_ros.world.objects.filter import ObjectFilter
from ocsort_ros.world.objects.table import MANOEUVRING, POSITION, VELOCITY
from ocsort_ros.world.sightings import HEIGHT, WIDTH, Viewpoint
from ocsort_ros.world.tracks import Tracks3D

_OPTICAL_TO_BODY = (0.5, -0.5, 0.5, 0.5)  # the quaternion that turns x forward and z up
# The filter is always ready for a change of speed, which most objects most often do not make. So a
# velocity is surer than the filter says, the more so the less the objects here manoeuvre.
_VELOCITY_SHARES = 0.15, 1.0  # by agility
_LEAST_SPEED = 0.01  # m/s, as a deviation
_HIDDEN_STIR = 0.01  # m²/s³, for what stood still too


@dataclass(eq=False, slots=True)
class Objects(Tracks3D):
    """A table with one row for each object around the robot, seen or not.

    Attributes:
        velocity_covariances: (N, 3, 3).
        centre_offsets: The metres from its front to its centre.
        seconds_unseen: Since any camera saw it.
        track_ids: (N, C), its id among the tracks in pixels of each camera that saw it last, or 0.
        viewpoint: Of the camera at this moment, if it sees and its pose is known.
        hazards: (K, 4, 3) corners around what is detected, and has no object to stand for it.
        correction: The 3x4 jump of the robot's localisation since the last moment, if any.
        has_blind_side: Whether a view that should be there is missing.
        target: The row of the object that the robot is to follow, if there is one.
    """

    velocity_covariances: Floats
    centre_offsets: Floats
    seconds_unseen: Floats
    track_ids: Indices
    viewpoint: Viewpoint | None
    hazards: Floats
    correction: Floats | None
    has_blind_side: bool = False
    target: int | None = None

    def row(self, number: int) -> int | None:
        """Return the row of the object that has an id, if one has."""
        rows = np.flatnonzero(self.ids == number)
        return int(rows[0]) if len(rows) else None


def describe(
    model: ObjectFilter, is_shown: Mask, frame_id: str, viewpoint: Viewpoint | None
) -> Objects:
    """Copy some of a filter's objects out, in the order of their ids."""
    table, rows = model.table, is_shown.nonzero()[0]
    rows = rows[table.ids[rows].argsort()]
    states, covariances = (each[rows] for each in motion.likely(table))
    sizes, offsets = states[:, [WIDTH, WIDTH, HEIGHT]], table.centre_offsets[rows]
    sizes[:, 0] = np.maximum(2 * offsets, sizes.min(axis=1))
    sights, unseen = states[:, POSITION] - table.viewed_from[rows], model.now - table.seen_at[rows]
    orientations = np.zeros((len(rows), 4))
    if viewpoint and viewpoint.is_optical:
        orientations[:] = _OPTICAL_TO_BODY
    else:
        half_yaws = np.arctan2(sights[:, 1], sights[:, 0]) / 2
        orientations[:, 2], orientations[:, 3] = np.sin(half_yaws), np.cos(half_yaws)
    of_positions = covariances[:, POSITION, POSITION] + table.biases[rows]
    of_positions += np.eye(3) * table.doubts[rows, None, None]
    change = (states[:, VELOCITY] - table.trends[rows]) * table.mode_weights[
        rows, MANOEUVRING, None
    ]
    of_velocities = (
        np.interp(model.agility, (0, 1), _VELOCITY_SHARES) * covariances[:, VELOCITY, VELOCITY]
    )
    of_velocities += change[:, :, None] * change[:, None]
    of_velocities += np.eye(3) * (_LEAST_SPEED**2 + _HIDDEN_STIR * unseen)[:, None, None]
    return Objects(
        frame_id,
        table.ids[rows],
        table.classes[rows],
        table.scores[rows],
        states[:, POSITION],
        states[:, VELOCITY],
        of_positions,
        orientations,
        sizes,
        of_velocities,
        offsets,
        unseen,
        table.links[rows] * (table.seen_by[rows] >= table.seen_at[rows, None] - HIDDEN_SECONDS),
        viewpoint,
        model.hazards.current(model.now),
        model.localisation.correction,
    )
