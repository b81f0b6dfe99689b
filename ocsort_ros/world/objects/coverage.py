"""Where each camera is known to see, and where a wall or the distance keeps it from seeing."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.world.objects.batch import Batch

_CELL = 1.5  # m
_CELLS = 96  # each way. A larger place wraps around, which no camera sees across
_RINGS = 1.3 ** np.arange(4, 20)  # m from the camera
_MOVED = 0.05  # m or rad
_HALF_SURE = 3.0  # sightings
_MISS = 0.8  # of a sighting: the object may be the other camera's mistake
_LIKE_ITS_RING = 0.4  # how far a cell that nobody has been to is taken to be seen like the others
_MEMORY = 100.0  # sightings and misses in a cell or a ring


class Coverage:
    """How often each camera has found and missed objects, by cell of its floor and by distance.

    A robot's floor moves with it, so the cells stay in their places in the cameras' views.
    """

    def __init__(self, cameras: int) -> None:
        self._poses, self._grounds = np.zeros((2, cameras, 3, 4))  # on the floor, and of the floor
        self._cells = np.zeros((2, cameras, _CELLS * _CELLS))
        self._rings = np.zeros((2, cameras, len(_RINGS) + 1))

    def follow(self, batch: Batch) -> Indices:
        """Forget what was learned of the cameras that have moved on their floors. Return which."""
        cameras, poses = batch.frame_cameras, np.array([each.pose for each in batch.viewpoints])
        poses[..., 3] -= batch.grounds[..., 3]
        poses, self._grounds[cameras] = batch.grounds[..., :3].swapaxes(1, 2) @ poses, batch.grounds
        has_moved = abs(poses - self._poses[cameras]).max(axis=(1, 2)) > _MOVED
        moved = cameras[has_moved]
        self._poses[moved], self._cells[:, moved], self._rings[:, moved] = poses[has_moved], 0, 0
        return moved

    def chances(self, cameras: Indices, places: Floats) -> tuple[Floats, Floats]:
        """Return the least and the most chance that cameras see what is at (P, 3) places."""
        cells, rings = self._locate(cameras, places)
        least, most = _bounds(self._rings[:, cameras, rings], 0.0, 1.0)
        return _bounds(self._cells[:, cameras, cells], _LIKE_ITS_RING * least, most)

    def add(self, cameras: Indices, places: Floats, counts: Floats, is_shared: Mask) -> None:
        """Take note of (2, P) weights of sightings and of misses.

        `is_shared` tells which of the objects another camera has seen, so that a miss would show.
        """
        cells, rings = self._locate(cameras, places)
        for table, at, weights in (
            (self._cells, cells, counts),
            (self._rings, rings, counts * is_shared),
        ):
            table[:, cameras, at] *= 1 - weights.sum(axis=0) / _MEMORY
            np.add.at(table.transpose(1, 2, 0), (cameras, at), weights.T)

    def _locate(self, cameras: Indices, places: Floats) -> tuple[Indices, Indices]:
        grounds = self._grounds[cameras]
        on_floor = ((places - grounds[..., 3])[:, None] @ grounds[..., :2])[:, 0]
        x, y = (np.floor(on_floor / _CELL).astype(np.intp) % _CELLS).T
        distances = np.hypot(*(on_floor - self._poses[cameras, :2, 3]).T)
        return x * _CELLS + y, np.digitize(distances, _RINGS)


def _bounds(counts: Floats, least: Floats | float, most: Floats | float) -> tuple[Floats, Floats]:
    """Narrow the bounds of a chance by (2, P) counts of sightings and misses."""
    found, total = counts[0], counts[0] + _MISS * counts[1] + _HALF_SURE
    return (found + _HALF_SURE * least) / total, (found + _HALF_SURE * most) / total
