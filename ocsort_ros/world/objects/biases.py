"""The errors of a position that last. Time does not average them away, but other cameras do."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices
from ocsort_ros.world.objects.batch import Batch
from ocsort_ros.world.objects.table import POSITION, ObjectTable
from ocsort_ros.world.sightings import HEIGHT, WIDTH

_BOX = 0.55  # of the noise of a box's sides: a detector that jitters has lasting errors too
_BEARING, _FAR_BEARING = 0.002, 0.0006  # rad, and rad for each metre of range
_WIDE, _WIDE_FROM = 0.1, 0.5  # of a width beyond so many metres, by which a box misses the centre
_LENGTH, _TALL = 0.08, 0.03  # of the centre offset; and of the height, upwards
_SURVEY = 0.03  # m, of the cameras' places, which limits what several of them can add
_TOGETHER_SECONDS = 0.5  # within which cameras count as seeing an object together
_GROWTH = 0.2  # of the variance of an earlier and better view, each time that it stands in


def update(table: ObjectTable, rows: Indices, batch: Batch, seen: Indices, noise: Floats) -> None:
    """Work out those of some rows from a sighting each, whose sides have some variance."""
    sights = table.states[rows, POSITION] - batch.places[seen]
    squares = (sights * sights).sum(axis=1) + TINY
    across = (
        _BOX**2 * noise * table.areas[rows] + (_BEARING**2 + _FAR_BEARING**2 * squares) * squares
    )
    across += (_WIDE * np.maximum(table.states[rows, WIDTH] - _WIDE_FROM, 0)) ** 2
    along = across + (_LENGTH * table.centre_offsets[rows]) ** 2
    along += batch.sightings.biases[seen] ** 2 * squares
    lines = sights * ((1 / along - 1 / across) / squares)[:, None]
    precisions = np.zeros((len(table), 3, 3))
    np.add.at(
        precisions, rows, sights[:, :, None] * lines[:, None] + np.eye(3) / across[:, None, None]
    )

    rows = np.unique(rows)
    views = (table.seen_by[rows] > batch.now - _TOGETHER_SECONDS).sum(axis=1)
    biases, earlier = np.linalg.inv(precisions[rows]), table.biases[rows] * (1 + _GROWTH)
    biases += np.eye(3) * (_SURVEY**2 * (views > 1))[:, None, None]
    up = batch.setting.up
    biases += (_TALL * table.states[rows, HEIGHT, None, None]) ** 2 * up[:, None] * up
    # A box that has lost its foot tells little, but the object's size is known from before.
    variances = earlier.trace(0, 1, 2)
    was_better = (
        (variances > 0)
        & (table.sensed_at[rows] < batch.now)
        & (2 * variances < biases.trace(0, 1, 2))
    )
    table.biases[rows] = np.where(was_better[:, None, None], earlier, biases)
