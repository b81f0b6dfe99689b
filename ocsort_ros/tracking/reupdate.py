"""ORU, observation-centric re-update: undo the error that a filter gathers while it coasts."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking import kalman
from ocsort_ros.tracking.box_models import BoxModel
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import EXTENTS
from ocsort_ros.tracking.table import TrackTable
from ocsort_ros.tracking.virtual_paths import PATHS, TRAIL_LENGTH, Gaps


def reupdate(
    table: TrackTable,
    tracks: Indices,
    extents: Floats,
    clock: Clock,
    model: BoxModel,
    config: TrackerConfig,
) -> None:
    """Rewind the filters of refound tracks, and lead them along a virtual path to `extents`.

    As in the paper, the path has a point for each frame, this one included. A gap of more frames
    than `reupdate_points` gets that many, spread evenly between its ends.
    """
    state = table.saved_filter.take(tracks, 2)
    gaps = Gaps(
        table.latest[EXTENTS].take(tracks, 1),
        extents,
        clock.now - table.seen_at[tracks],
        state[kalman.RATE, :2],
        table.trails.take(tracks, 2).transpose(2, 0, 1),
    )
    steps = np.minimum(clock.frame - table.seen_frame[tracks], config.reupdate_points + 1)
    counted = np.arange(1.0, max(steps.tolist()) + 1)[:, None]
    virtual = model.encode(PATHS[config.reupdate_path](gaps, np.minimum(counted / steps, 1.0)))

    # All tracks step together; one that has arrived stands still and measures nothing.
    under_way = counted <= steps
    seconds = under_way * (gaps.seconds / steps)
    for step in range(len(counted)):
        kalman.predict(state, seconds[step], model.noise)
        if step < config.reupdate_points:
            kalman.correct(state, virtual[:, step], model.noise.measurement, under_way[step])
    table.filter[:, :, tracks] = state


def extend_trails(table: TrackTable, seen: Mask, extents: Floats, now: float) -> None:
    """Add this frame's observations to the history that the fitted paths need."""
    if not len(table.trails):
        table.trails = np.zeros((TRAIL_LENGTH, 5, len(table)))
    table.trails[:-1, :, seen] = table.trails[1:, :, seen]
    table.trails[-1, 0, seen] = now
    table.trails[-1, 1:][:, seen] = extents[:, seen]
