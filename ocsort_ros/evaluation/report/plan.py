"""The paths of a recording's objects, as seen from above."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ocsort_ros.basics.clock import HIDDEN_SECONDS
from ocsort_ros.stream.outputs import Placed
from ocsort_ros.vision.marks import Mark
from ocsort_ros.vision.plan_view import page_axes

_SAMPLE_NS = 200_000_000  # between a path's points
_MAX_PATHS = 150

Path = list[tuple[int, float, float]]  # stamps, and places on a page


@dataclass
class Paths:
    """Where each object was while it was seen, by its id, and each camera, by its frame."""

    frame_id: str = ""
    points: dict[int, Path] = field(default_factory=lambda: defaultdict(list))
    cameras: dict[str, Path] = field(default_factory=lambda: defaultdict(list))
    stamp_ns: int = 0
    marks: Sequence[Mark] = ()  # the latest, with their points on the page

    def add(self, placed: Placed) -> None:
        """Take the next moment in metres."""
        objects = placed.objects
        if objects is None or not objects.viewpoint:
            return
        axes = page_axes(objects.viewpoint.is_optical)
        self.marks = [each._replace(points=each.points @ axes) for each in placed.marks]
        if not objects or 0 <= placed.stamp_ns - self.stamp_ns < _SAMPLE_NS:
            return
        self.frame_id, self.stamp_ns = objects.frame_id, placed.stamp_ns
        is_seen = objects.seconds_unseen <= HIDDEN_SECONDS
        for view in placed.viewpoints:
            x, y = view.pose[:, 3] @ axes
            self.cameras[view.camera_frame].append((placed.stamp_ns, x, y))
        places = (objects.positions[is_seen] @ axes).tolist()
        for number, (x, y) in zip(objects.ids[is_seen].tolist(), places, strict=True):
            self.points[number].append((placed.stamp_ns, x, y))

    def longest(self) -> dict[int, Path]:
        """Return as many paths as one drawing can show."""
        return dict(sorted(self.points.items(), key=lambda item: -len(item[1]))[:_MAX_PATHS])
