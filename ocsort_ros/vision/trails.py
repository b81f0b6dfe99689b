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

    def recent(self, live_ids: np.ndarray, stamp: float, seconds: float) -> Trails:
        """Return the points of live tracks from less than `seconds` before the stamp."""
        keep = (
            (np.abs(stamp - self.stamps) < seconds)
            & (self.ages < _MAX_FRAMES)
            & np.isin(self.ids, live_ids)
        )
        return Trails(self.ids[keep], self.points[keep], self.stamps[keep], self.ages[keep])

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

    def path(self, track_id: int) -> np.ndarray:
        """Return one track's smoothed (N, 2) path, whose two ends stay where they are."""
        points = self.points[self.ids == track_id]
        index = np.arange(len(points))
        reach = np.minimum(np.minimum(index, index[::-1]), _SMOOTHING)
        sums = np.vstack([(0.0, 0.0), np.cumsum(points, axis=0)])
        return (sums[index + reach + 1] - sums[index - reach]) / (2 * reach + 1)[:, None]
