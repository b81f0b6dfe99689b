"""Keeps an object from holding on to a wrong size by dropping the edges that disagree with it."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Indices
from ocsort_ros.world.objects import births, motion
from ocsort_ros.world.objects.association import Association
from ocsort_ros.world.objects.batch import Batch
from ocsort_ros.world.objects.measurement import Measurements
from ocsort_ros.world.objects.standing import Expectations
from ocsort_ros.world.objects.table import POSITION, SIZE, STATES, ObjectTable
from ocsort_ros.world.sightings import KNOWN_CUT, RANGE
from ocsort_ros.world.size_priors import PERSON

_GROWTH = 0.3  # of a stray edge's squared error, which its object may grow by in the next frame
_STRAIN_SECONDS = 0.5
_OTHER_RANGE = 0.15  # as a share: a fresh look that differs by less is no better


def grow(table: ObjectTable, batch: Batch, association: Association, matched: Indices) -> None:
    """Let objects grow to the dropped edges that lay beyond them, with no change of velocity.

    An object reaches at least to where it is known to be cut. Any other edge may be an error of
    the detector's, so the object is only made ready to find it there again.
    """
    at, edges = (association.errors[matched, :RANGE] < 0).nonzero()
    if not len(at):
        return
    seen, owners = matched[at], association.owners
    rows, constraints = owners[seen], batch.matrices[seen, edges]
    views = np.bincount(owners[matched])[rows]
    lacks = association.errors[seen, edges] * np.sqrt(table.areas[rows]) / views
    moves = np.zeros((len(rows), STATES))  # of the one edge, with the opposite one held
    moves[:, POSITION], moves[:, SIZE] = constraints[:, POSITION] / 2, 2 * constraints[:, SIZE]
    moves *= lacks[:, None]
    is_cut = batch.sightings.cut_chances[seen, edges] > KNOWN_CUT
    np.add.at(table.mode_states, rows, (is_cut[:, None] * moves)[:, None])
    more = (_GROWTH * ~is_cut / views)[:, None, None] * moves[:, :, None] * moves[:, None]
    np.add.at(table.mode_covariances, rows, more[:, None])


def reconsider(
    table: ObjectTable, measured: Measurements, association: Association, matched: Indices
) -> None:
    """Start an object afresh if its boxes have long fitted it only in part, and fit a new one."""
    batch, owners = measured.batch, association.owners
    is_dropped = (association.errors[:, :RANGE] != 0) & (batch.sightings.cut_chances < KNOWN_CUT)
    is_strained = is_dropped.any(axis=1) & ~batch.is_sensed
    table.fitted_at[owners[matched[~is_strained[matched]]]] = batch.now
    seen = matched[batch.now - table.fitted_at[owners[matched]] > _STRAIN_SECONDS]
    if not len(seen):
        return
    rows = owners[seen]
    table.fitted_at[rows] = batch.now
    # Someone of a usual height and width may well stand behind a counter for good.
    is_usual = Expectations.of(batch, seen, table.states[rows]).are_met()
    is_open = ~is_usual | (table.kinds[rows] != PERSON)
    if not is_open.any():
        return
    seen, rows = seen[is_open], rows[is_open]
    fresh, is_clean = births.objects_of(measured, seen, table.links.shape[1])
    apart = np.linalg.norm((fresh.states - table.states[rows])[:, POSITION], axis=1)
    ranges = np.linalg.norm(fresh.states[:, POSITION] - batch.places[seen], axis=1)
    if (is_better := is_clean & (apart > _OTHER_RANGE * ranges)).any():
        for column in ("mode_weights", "mode_states", "mode_covariances"):
            getattr(table, column)[rows[is_better]] = getattr(fresh, column)[is_better]
        motion.combine(table)
