"""Tells which views the fusion has lost, so that it never calls an unseen floor clear."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from statistics import median

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.stream.rounds import Channel
from ocsort_ros.world.sightings import Viewpoint

_PATIENCE_NS, _PATIENCE_FRAMES = 500_000_000, 2.5  # for a camera's next frame
_GRID = (np.arange(7) + 0.5) / 7  # across a view, and down it
_DEPTHS = np.arange(1.0, 6.5)  # m
_HEIGHTS = 0.0, 2.0  # m above the floor, between which obstacles matter
_COVERED = 0.95  # of the points of a view


class BlindSides:
    """Knows when each camera last took part, and what all of them saw then."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self._latest: dict[int, tuple[int, Mapping[int, Viewpoint]]] = {}

    def note(self, cameras: Iterable[int], stamp_ns: int, views: Mapping[int, Viewpoint]) -> None:
        """Take note of the cameras in a round, and of every camera's latest view."""
        self._latest |= dict.fromkeys(cameras, (stamp_ns, dict(views)))

    def uncovered(self, stamp_ns: int) -> list[int]:
        """Return the cameras that are overdue, unless the others are known to cover their views."""
        working = [
            camera
            for camera, (latest_ns, _) in self._latest.items()
            if stamp_ns - latest_ns <= _patience_ns(self._channels[camera])
        ]
        return [
            camera
            for camera in range(len(self._channels))
            if camera not in working and not self._is_covered(camera, working)
        ]

    def _is_covered(self, camera: int, working: Collection[int]) -> bool:
        """Compare the views as they last were together, since a robot has moved on since."""
        if camera not in self._latest:
            return False
        views = self._latest[camera][1]
        points = _points_in(views[camera])
        is_seen = np.zeros(len(points), bool)
        for other in views.keys() & working:
            is_seen |= _sees(views[other], points)
        return bool(len(points) and is_seen.mean() >= _COVERED)


def _patience_ns(channel: Channel) -> float:
    return max(_PATIENCE_NS, _PATIENCE_FRAMES * median(channel.intervals or [0]))


def _points_in(view: Viewpoint) -> Floats:
    """Return (N, 3) points all over the nearer part of a view, at the heights of obstacles."""
    left, top, right, bottom = view.field_of_view
    x, y, z = np.meshgrid(left + _GRID * (right - left), top + _GRID * (bottom - top), _DEPTHS)
    points = np.stack([x * z, y * z, z], axis=-1).reshape(-1, 3) @ view.pose[:, :3].T
    points += view.pose[:, 3]
    heights = (points - view.ground[:, 3]) @ view.up
    return points[(heights >= _HEIGHTS[0]) & (heights <= _HEIGHTS[1]) & (right > left)]


def _sees(view: Viewpoint, points: Floats) -> np.ndarray:
    left, top, right, bottom = view.field_of_view
    x, y, z = ((points - view.pose[:, 3]) @ view.pose[:, :3]).T
    return (z > 0) & (left * z <= x) & (x <= right * z) & (top * z <= y) & (y <= bottom * z)
