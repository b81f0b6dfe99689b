"""Whether a camera could have seen an object that it has not reported."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.basics.overlap import coverage
from ocsort_ros.world.objects.batch import Batch
from ocsort_ros.world.objects.table import POSITION, SIZE, VELOCITY, ObjectTable
from ocsort_ros.world.sightings import HEIGHT, WIDTH

_NEAREST = 0.1  # m in front of a camera
_IN_VIEW = 0.4, 0.8  # the shares of an object between which a detector begins to find it
_UNCOVERED = 0.0, 0.7  # likewise, of what nearer boxes leave of it
_DEPTH_MARGIN = 0.3, 0.05  # m, and m for each metre of range, beyond an object's own thickness
_OCCUPIED = 0.3  # how much a miss counts where the depth shows something of the right range
_SAMPLES = np.array([[x, y] for x in (-1, 0, 1) for y in (-0.7, -0.2)])  # on the upper half


def look(
    table: ObjectTable, batch: Batch, rows: Indices, frames: Indices, owners: Indices
) -> tuple[Floats, Mask]:
    """Return how well some frames show some objects, and whether the depth finds the place empty.

    Args:
        table: The objects.
        batch: The frames.
        rows: (P,), which objects.
        frames: (P,), in which frames.
        owners: (M,), the object of each of the batch's sightings, or -1.
    """
    states, poses = table.states[rows], batch.poses[frames]
    lags = batch.frame_lags[frames]
    offsets = states[:, POSITION] - lags[:, None] * states[:, VELOCITY] - poses[:, :, 3]
    local = (offsets[:, None] @ poses[:, :, :3])[:, 0]
    depths = np.maximum(local[:, 2:], _NEAREST)
    centres, halves = local[:, :2] / depths, states[:, [WIDTH, HEIGHT]] / (2 * depths)
    right = poses[:, None, :, 0]
    doubts = right @ table.covariances[rows, POSITION, POSITION] @ right.transpose(0, 2, 1)
    halves[:, 0] += np.sqrt(doubts[:, 0, 0]) / depths[:, 0]
    boxes = np.hstack([centres - halves, centres + halves])

    fields = np.array([each.field_of_view for each in batch.viewpoints])[frames]
    views = np.interp(coverage(boxes.T, fields.T), _IN_VIEW, (0, 1)) * (local[:, 2] > _NEAREST)
    is_empty = np.zeros(len(rows), bool)
    if not len(shown := views.nonzero()[0]):
        return views, is_empty
    if len(batch):
        places = np.where(
            owners[:, None] >= 0,
            table.states[owners, POSITION] - batch.places,
            batch.sightings.points,
        )
        is_nearer = (places * places).sum(axis=1) < (offsets[shown] ** 2).sum(axis=1)[:, None]
        at, seen = (is_nearer & (batch.frames == frames[shown, None])).nonzero()
        covers = np.minimum(coverage(boxes[shown[at]].T, batch.sightings.boxes[seen].T), 0.999)
        left = np.exp(np.bincount(at, np.log1p(-covers), len(shown)))
        views[shown] *= np.interp(left, _UNCOVERED, (0, 1))
    for frame, viewpoint in enumerate(batch.viewpoints):
        if viewpoint.depths.size and len(at := shown[frames[shown] == frame]):
            points = centres[at, None] + halves[at, None] * _SAMPLES
            field, shape = viewpoint.field_of_view, viewpoint.depths.shape[::-1]
            cells = ((points - field[:2]) / (field[2:] - field[:2]) * shape).astype(int)
            cells = cells.clip(0, np.subtract(shape, 1))
            found = viewpoint.depths[cells[..., 1], cells[..., 0]]
            margins = _DEPTH_MARGIN[0] + _DEPTH_MARGIN[1] * depths[at]
            margins += states[at, SIZE].min(axis=1, keepdims=True) / 2
            nearer, further = (
                (found > 0) & (found < depths[at] - margins),
                found > depths[at] + margins,
            )
            is_hidden = nearer.reshape(len(at), 3, 2).all(axis=2).any(axis=1)
            is_there = ((found > 0) & ~nearer & ~further).any(axis=1)
            views[at] *= ~is_hidden * np.where(is_there, _OCCUPIED, 1)
            is_empty[at] = ~is_hidden & ~is_there & (further.sum(axis=1) >= len(_SAMPLES) / 2)
    return views, is_empty
