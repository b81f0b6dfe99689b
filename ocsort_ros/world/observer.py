"""Joins a frame's ranges with its tracks in pixels, into what the model of the objects is told."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world.consistency import Conflict, ConsistencyCheck
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.ranging import Ranges, Source
from ocsort_ros.world.sightings import CameraFrame, sightings_of, viewpoint_of

_REMEMBERED_SCORES = 512
_SAME_SURFACE = 0.15  # of a depth: a track whose front moves further is looked for again
_SETTLED = 3  # frames of one surface, from which it may steer the search for the next


class Observer:
    """One camera's frames, in order.

    Attributes:
        check: Judges their ranges.
        conflict: What showed the latest frame's ranges to be wrong, if most were.
    """

    def __init__(self) -> None:
        self.check = ConsistencyCheck()
        self.conflict: Conflict | None = None
        self._scores, self._frames = np.empty(0), 0
        self._surfaces: dict[int, tuple[float, int]] = {}  # by id: its depth, and for how long

    def observe(
        self,
        stamp_ns: int,
        ranges: Ranges,
        depth_image: DepthImage | None,
        scores: Floats,
        classes: Sequence[str],
        tracks: Tracks,
        score_threshold: float,
    ) -> CameraFrame | None:
        """Return the frame, unless the camera's pose is unknown. `ranges` may be changed."""
        self.conflict, self._frames = None, self._frames + 1
        self.check.extent.add(ranges.view.camera, tracks.boxes)
        if ranges.view.to_world is None:
            return None
        ids, names = np.zeros(len(scores), np.intp), np.array(classes, object)
        ids[tracks.detection_indices] = tracks.ids
        names[tracks.detection_indices] = [name or "" for name in tracks.classes.tolist()]
        if depth_image is not None:
            self._follow_surfaces(ranges, depth_image, ids)
        with np.errstate(all="ignore"):
            doubts, self.conflict = self.check.review(ranges, names, ids > 0)
            viewpoint = viewpoint_of(ranges, depth_image)
            is_credible = (ids > 0) | (scores > score_threshold)
            ranks = self._ranks(scores)
            seen = sightings_of(ranges, viewpoint, ids, is_credible, names, scores, ranks, doubts)
        return CameraFrame(stamp_ns, viewpoint, seen, self._frames)

    def _follow_surfaces(self, ranges: Ranges, image: DepthImage, ids: Indices) -> None:
        """Where a box holds several surfaces, favour the one that its track has had."""
        before, self._surfaces = self._surfaces, {}
        for row in ((ids > 0) & (ranges.sources == Source.DEPTH)).nonzero()[0].tolist():
            last, frames = before.get(int(ids[row]), (math.nan, 0))
            is_other = frames >= _SETTLED and abs(ranges.front(row) - last) > _SAME_SURFACE * last
            if is_other or (frames and ranges.is_too_near[row]):
                ranges.by_depth(image, row, last)
            is_same = abs(ranges.front(row) - last) <= _SAME_SURFACE * last
            self._surfaces[int(ids[row])] = ranges.front(row), frames * is_same + 1

    def _ranks(self, scores: Floats) -> Floats:
        self._scores = np.append(self._scores, scores)[-max(_REMEMBERED_SCORES, len(scores)) :]
        known = np.sort(self._scores)
        lower = known.searchsorted(scores) + known.searchsorted(scores, "right")
        return lower / (2 * max(len(known), 1))
