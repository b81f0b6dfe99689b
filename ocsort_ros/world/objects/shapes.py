"""How far an object's centre is behind the front that a camera sees."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices
from ocsort_ros.world import size_priors
from ocsort_ros.world.objects.table import POSITION, ObjectTable
from ocsort_ros.world.sightings import HEIGHT, WIDTH

_MAX_VIEWS = 30  # so that the mean roundness follows an object that turns
_GUESSING_SECONDS = 0.3  # a centre that leapt with each new guess at a length would fit no box


def add_roundness(table: ObjectTable, rows: Indices, shown: Floats) -> None:
    """Take in what depth has shown of some objects' bulges."""
    means, views = table.roundness[rows].T
    views = np.minimum(views + 1, _MAX_VIEWS)
    table.roundness[rows, 0], table.roundness[rows, 1] = means + (shown - means) / views, views


def reshape(table: ObjectTable, seconds: float) -> None:
    """Bring the centre offsets up to date with the sizes, the kinds and the roundness.

    The fronts stay where they are, so that this does not look like motion.
    """
    heights, (roundness, views) = table.states[:, HEIGHT], table.roundness.T
    aspects, is_measured = table.states[:, WIDTH] / heights, views > 0
    vehicle = size_priors.priors_of(table.kinds, aspects).vehicle
    vehicle[is_measured & np.isnan(vehicle)] = 0  # the depth's word counts for more than size
    implied = size_priors.centre_offsets(heights, aspects, vehicle, np.minimum(roundness, 1))
    shares = np.where(is_measured & (vehicle == 0), 1, min(seconds / _GUESSING_SECONDS, 0.5))
    changes = shares * (implied - table.centre_offsets)
    table.centre_offsets += changes
    sights = table.states[:, POSITION] - table.viewed_from
    moves = (
        sights * (is_measured * changes / np.sqrt((sights * sights).sum(axis=1) + TINY))[:, None]
    )
    table.states[:, POSITION] += moves
    table.mode_states[..., POSITION] += moves[:, None]
