"""Finds the pairs of an object and a sighting that are worth a closer look."""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import Indices
from ocsort_ros.world.frustums import LEFT, RIGHT, TOP
from ocsort_ros.world.objects.batch import Batch
from ocsort_ros.world.objects.table import ObjectTable, position_variances
from ocsort_ros.world.sightings import RANGE

_DEVIATIONS, _SIZES = 3.0, 0.4  # by which a box may reach beyond its object
_SELDOM = 0.1  # an edge that has a lower chance of being cut must lie near to its object's
_MOST = 8  # objects for each sighting
_BLOCK = 200_000  # pairs that are tested at once


def pairs(
    table: ObjectTable, rows: Indices, batch: Batch, seen: Indices
) -> tuple[Indices, Indices]:
    """Return the pairs, of some rows and some sightings, in which the box lies within the object.

    A sighting is always paired with the object that its track in pixels has had.
    """
    found = [(rows[:0], seen[:0])]
    if not len(rows):
        return found[0]
    states, links = table.states[rows].T, table.links[rows].T
    deviations = np.sqrt(position_variances(table.covariances)[rows])
    slack = _DEVIATIONS * deviations + _SIZES * np.sqrt(table.areas[rows])
    slack += np.maximum(table.centre_offsets[rows] - slack / 2, 0)
    step = _BLOCK // len(rows) + 1
    for block in (seen[at : at + step] for at in range(0, len(seen), step)):
        matrices = batch.matrices[block, :RANGE].transpose(1, 0, 2)
        reaches = (matrices @ states - batch.values[block, :RANGE].T[..., None]) / slack
        has_top = batch.sightings.cut_chances[block, TOP, None] < _SELDOM
        is_near = (reaches.max(axis=0) < 1) & (reaches[TOP] * has_top > -1)
        ids = batch.sightings.ids[block, None]
        is_linked = (links[batch.cameras[block]] == ids) & (ids > 0)
        is_near |= is_linked
        if len(rows) > _MOST and is_near.sum(axis=1).max() > _MOST:
            misfits = np.where(is_near, abs(reaches[LEFT] - reaches[RIGHT]), math.inf)
            misfits[is_linked] = -1
            is_near &= misfits < np.partition(misfits, _MOST, axis=1)[:, _MOST, None]
        in_block, in_rows = is_near.nonzero()
        found.append((rows[in_rows], block[in_block]))
    rows, seen = map(np.concatenate, zip(*found, strict=True))
    return rows, seen
