"""The paths of a recording's objects, as seen from above."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ocsort_ros.stream.outputs import Placed
from ocsort_ros.vision.plan_view import page_axes

_SAMPLE_NS = 200_000_000  # between a path's points
CAMERA = 0  # the id of its path


@dataclass
class Paths:
    """Where each object was while it was seen, and the camera too: stamps, and places on a page."""

    frame_id: str = ""
    points: dict[int, list[tuple[int, float, float]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    stamp_ns: int = 0

    def add(self, placed: Placed) -> None:
        """Take the next frame in metres."""
        objects = placed.objects
        if (
            not objects
            or not objects.viewpoint
            or 0 <= placed.stamp_ns - self.stamp_ns < _SAMPLE_NS
        ):
            return
        self.frame_id, self.stamp_ns = objects.frame_id, placed.stamp_ns
        view, is_seen = objects.viewpoint, objects.seconds_unseen == 0
        places = np.vstack([view.pose[:, 3], objects.positions[is_seen]]) @ page_axes(
            view.is_optical
        )
        for number, (x, y) in zip(
            [CAMERA, *objects.ids[is_seen].tolist()], places.tolist(), strict=True
        ):
            self.points[number].append((placed.stamp_ns, x, y))

    def longest(self, count: int) -> dict[int, list[tuple[int, float, float]]]:
        """Return the points of so many paths at most."""
        return dict(sorted(self.points.items(), key=lambda item: -len(item[1]))[:count])
