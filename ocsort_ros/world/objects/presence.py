"""Whether an object is real, and still there: the log odds of integrated track existence (IPDA).

A camera that should have seen an object and did not counts against it. But a pillar or a wall that
nobody has told us of may hide it, and then goes on doing so. So each camera's first miss counts for
much, and the following ones for little. Several cameras settle at once what one needs seconds for.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices, Mask
from ocsort_ros.world.objects import visibility
from ocsort_ros.world.objects.batch import Batch
from ocsort_ros.world.objects.cameras import CameraModels
from ocsort_ros.world.objects.table import POSITION, SIZE, ObjectTable

# Log odds.
ESTABLISHED = 3.0
_AT_BIRTH = -2.0  # before its first sighting counts
_HIT, _SUREST = -1.2, 0.95  # what a sighting adds, besides its odds of being real; and their limit
_TRACKED = 0.5  # the least that one adds which has a track in pixels
_UNCHECKED = 1.2  # and more for a new one, where no other camera could bear it out
_AGREEMENT = 0.6  # for each further camera that sees it
_CROWDED = -7.0  # for the weaker of two objects in one place
_MOST = 12.0

_LIFE_SECONDS = 50.0  # in which an object may leave unnoticed
_COVER_SECONDS = 1.5  # for which something unknown goes on hiding it, or not
_USUAL_EXPOSURE, _PARTLY_HIDDEN = 0.8, 0.5  # and that of what was last seen with an edge cut off
_DETECTION = 0.9  # the chance that a detector finds what is in plain view
_UNPROVEN = 0.25  # how much the coverage learns from missing what has a track and little presence
_ROOM = 0.25  # of its width, which an object shares with no other of its class


def start(table: ObjectTable, first: int) -> None:
    """Set up the new objects, from some row on."""
    table.presence[first:], table.exposure[first:] = _AT_BIRTH, _USUAL_EXPOSURE


def note_hits(
    table: ObjectTable,
    rows: Indices,
    cameras: Indices,
    real: Floats,
    is_tracked: Mask,
    is_cut: Mask,
) -> None:
    """Take note of sightings, each of which is real with some chance, until the next `count`."""
    real = np.minimum(real, _SUREST)
    table.support[rows, cameras] = np.maximum(
        _HIT + np.log(real / (1 - real)), _TRACKED * is_tracked
    )
    table.exposure[rows, cameras] = np.where(is_cut, _PARTLY_HIDDEN, 1)


def let_pass(table: ObjectTable, seconds: float) -> None:
    """Let time pass."""
    staying, kept = np.exp(-seconds / np.array([_LIFE_SECONDS, _COVER_SECONDS])) + TINY
    table.presence = np.log(staying / (np.exp(-table.presence) + 1 - staying + TINY))
    table.exposure = _USUAL_EXPOSURE + kept * (table.exposure - _USUAL_EXPOSURE)


def count(
    table: ObjectTable,
    batch: Batch,
    owners: Indices,
    models: CameraModels,
    is_hit: Mask,
    is_open: Mask,
) -> Floats:
    """Credit and debit the objects with what a batch's cameras have lately seen, and missed.

    Args:
        table: The objects.
        batch: The cameras' latest frames.
        owners: (M,), the object of each of its sightings, or -1.
        models: Of the cameras. Their coverage is updated.
        is_hit: (N, F), whether a frame's camera has seen an object since it was last counted.
        is_open: (N,), which objects are looked for.

    Returns:
        For each object, the sum of the proven chances that the cameras which missed it had.
    """
    cameras, places = batch.frame_cameras, table.states[:, POSITION]
    is_elsewhere = table.seen_at[:, None] > table.seen_by[:, cameras]
    support = (table.support[:, cameras] * is_hit).dot(~models.is_outvoted[cameras])
    table.presence += support + _AGREEMENT * np.maximum(
        is_hit.dot(1.0 - models.disagrees[cameras]) - 1, 0
    )
    _crowd_out(table, is_hit.sum(axis=1))
    views, proven = np.zeros((2, *is_hit.shape))
    rows, frames = (is_open[:, None] & ~is_hit).nonzero()
    if len(rows):
        shown, is_empty = visibility.look(table, batch, rows, frames, owners)
        least, most = models.coverage.chances(cameras[frames], places[rows])
        # Only what another camera claims is held to the coverage. All may lose it behind a person.
        least *= is_elsewhere[rows, frames]
        views[rows, frames], proven[rows, frames] = shown, shown * least
        chances = _DETECTION * shown * ~models.disagrees[cameras[frames]]
        exposure = np.where(is_empty, 1, table.exposure[rows, cameras[frames]])
        table.presence += np.bincount(
            rows, np.log1p(-chances * exposure.clip(least, most)), len(table)
        )
        table.exposure[rows, cameras[frames]] = exposure * (1 - chances) / (1 - chances * exposure)
    checks = np.minimum(is_hit.sum(axis=1) - 1 + 2 * views.sum(axis=1), 1)
    table.presence += _UNCHECKED * ((support >= _TRACKED) & (table.ids == 0)) * (1 - checks)
    table.presence = table.presence.clip(-_MOST, _MOST)
    if len(models) > 1:
        weights = np.where(table.presence > ESTABLISHED, 1, _UNPROVEN * table.links.any(axis=1))
        found, missed = is_hit * (weights == 1)[:, None], views * is_elsewhere * weights[:, None]
        rows, frames = (found + missed).nonzero()
        is_shared = is_hit.sum(axis=1)[rows] > is_hit[rows, frames]
        counts = np.array([found[rows, frames], missed[rows, frames]])
        models.coverage.add(cameras[frames], places[rows], counts, is_shared)
    return proven.dot(~models.is_outvoted[cameras])


def _crowd_out(table: ObjectTable, hits: Indices) -> None:
    """Debit the weaker of two objects that are in one place, as after a duplicate box."""
    radii = _ROOM * table.states[:, SIZE].min(axis=1)
    rows = (table.presence > _AT_BIRTH).nonzero()[0]
    first, second = table.neighbours(rows, 2 * radii[rows])
    if len(first):
        squares = ((table.states[first, POSITION] - table.states[second, POSITION]) ** 2).sum(
            axis=1
        )
        overlaps = np.exp(-squares / (radii[first] + radii[second]) ** 2)
        strengths, worst = hits + table.presence / (4 * _MOST), np.zeros(len(table))
        weaker = np.where(strengths[first] < strengths[second], first, second)
        is_alike = table.classes[first] == table.classes[second]
        are_two = table.serials[first] != table.serials[second]  # and not two guesses at one
        np.maximum.at(worst, weaker, overlaps * (is_alike & are_two))
        table.presence += _CROWDED * worst
