"""ORU, observation-centric re-update: undo the error that a filter gathers while it coasts."""

from __future__ import annotations

import numpy as np

from ocsort_ros.tracking import kalman
from ocsort_ros.tracking.arrays import Floats, Indices, Mask
from ocsort_ros.tracking.box_models import BoxModel
from ocsort_ros.tracking.table import TrackTable
from ocsort_ros.tracking.virtual_paths import PATHS, TRAIL_LENGTH, Gaps

_MAX_STEPS = 32  # a longer gap is crossed in longer steps


def reupdate(
    table: TrackTable, tracks: Indices, extents: Floats, now: float, model: BoxModel, path: str
) -> None:
    """Rewind the filters of refound tracks, and lead them along a virtual path to `extents`."""
    state = table.saved_filter.take(tracks, 2)
    gaps = Gaps(
        table.last_extents.take(tracks, 1),
        extents,
        now - table.seen_at[tracks],
        state[kalman.RATE, :2],
        table.trails[tracks],
    )
    steps = np.minimum(table.misses[tracks] + 1, _MAX_STEPS)
    counted = np.arange(1, steps.max() + 1)[:, None]
    virtual = model.encode(PATHS[path](gaps, np.minimum(counted / steps, 1.0)))

    # All tracks step together; one that has arrived stands still and measures nothing.
    for step, under_way in enumerate(counted <= steps):
        kalman.predict(state, under_way * gaps.seconds / steps, model.noise)
        kalman.correct(state, virtual[:, step], model.noise.measurement, under_way)
    table.filter[:, :, tracks] = state


def extend_trails(table: TrackTable, seen: Mask, extents: Floats, now: float) -> None:
    """Add this frame's observations to the history that the fitted paths need."""
    if not table.trails.shape[1]:
        table.trails = np.zeros((len(table), TRAIL_LENGTH, 5))
    table.trails[table.born_at == now, :, 0] = -np.inf
    table.trails[seen, :-1] = table.trails[seen, 1:]
    table.trails[seen, -1, 0] = now
    table.trails[seen, -1, 1:] = extents.T[seen]
