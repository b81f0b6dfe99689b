"""Where tracks have been, kept on the ground as the camera moves."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ocsort_ros.vision.geometry import warp_points

_MAX_FRAMES = 600  # bounds a trail when stamps stand still
_SMOOTHING = 4  # points on either side; a detector's boxes jitter
_LIMIT = 1e6  # px; a point beyond has gone over a homography's horizon


@dataclass(frozen=True)
class Trails:
    """The points of all trails, oldest first. Never changed, so threads can share it.

    Attributes:
        ids: Each point's track.
        points: (N, 2), in the latest frame's pixels.
        stamps: When each was seen, in seconds.
        ages: How many frames ago that was.
    """

    ids: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    stamps: np.ndarray = field(default_factory=lambda: np.empty(0))
    ages: np.ndarray = field(default_factory=lambda: np.empty(0, int))

    def recent(self, stamp: float, seconds: float) -> Trails:
        """Return the points from less than `seconds` before the stamp."""
        keep = (np.abs(stamp - self.stamps) < seconds) & (self.ages < _MAX_FRAMES)
        points = self.points.compress(keep, axis=0)
        return Trails(self.ids[keep], points, self.stamps[keep], self.ages[keep])

    def extended(
        self, ids: np.ndarray, points: np.ndarray, stamp: float, warp: np.ndarray | None
    ) -> Trails:
        """Return these points warped into a new frame, followed by that frame's own."""
        earlier = self.points
        if warp is not None:
            earlier = np.fmax(np.fmin(warp_points(warp, earlier), _LIMIT), -_LIMIT)
        return Trails(
            np.concatenate([self.ids, ids]),
            np.concatenate([earlier, points]),
            np.concatenate([self.stamps, np.full(len(ids), stamp)]),
            np.concatenate([self.ages + 1, np.zeros(len(ids), int)]),
        )

    def paths(self) -> tuple[np.ndarray, dict[int, slice]]:
        """Return the smoothed (N, 2) points, track by track, and each track's span of them.

        The two ends of a path stay where they are.
        """
        order = self.ids.argsort(kind="stable")
        ids, index = self.ids[order], np.arange(len(order))
        starts, ends = ids.searchsorted(ids), ids.searchsorted(ids, "right")
        reach = np.minimum(np.minimum(index - starts, ends - 1 - index), _SMOOTHING)
        sums = np.zeros((len(ids) + 1, 2))
        self.points.take(order, axis=0).cumsum(axis=0, out=sums[1:])
        windows = sums.take(index + reach + 1, axis=0) - sums.take(index - reach, axis=0)
        firsts = (index == starts).nonzero()[0]
        spans = map(slice, firsts.tolist(), ends[firsts].tolist())
        return windows / (2 * reach + 1)[:, None], dict(
            zip(ids[firsts].tolist(), spans, strict=True)
        )
