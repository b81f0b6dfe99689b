"""Where the things may be that are detected, but that no object stands for.

An object may take a few frames to be confirmed, and needs a range. Until then, a planner is given
the stretch of its line of sight on which the thing may lie.
"""

from __future__ import annotations

from typing import Final

from ocsort_ros.world.geometry.vectors import Vector, cross, moved, out_of, scaled, unit
from ocsort_ros.world.objects.scan import Observation, Scan
from ocsort_ros.world.range.measurement import FOOT, NO_RANGE, TOP

_HOLD_SECONDS: Final = 1.5
_NEAREST: Final = 0.25  # m of depth, from which an unknown range is looked for
_FARTHEST: Final = 10.0
_SHORTEST: Final = 0.55  # of the usual height of a class, so that a child counts
_TALLEST: Final = 1.25
_LEAST_SIDE: Final = 0.2  # m: the longer side of something whose class tells no size
_MOST_SIDE: Final = 4.0


class Hazards:
    """The regions of the cameras' latest frames. That of a track outlasts a missed detection."""

    def __init__(self) -> None:
        # By camera and track, with 0 for what has none: when it was seen, and the regions.
        self._regions: dict[tuple[int, int], tuple[float, list[list[Vector]]]] = {}

    def add(self, scan: Scan, unexplained: list[Observation], now: float) -> None:
        """Take a camera's frame, and those of its observations that no object stands for."""
        camera = scan.camera.index
        self._regions.pop((camera, 0), None)
        for each in scan.observations if self._regions else []:
            self._regions.pop((camera, each.seen.track_id), None)
        for each in unexplained:
            corners = _wedge(each) if each.seen.source == NO_RANGE else _square(each)
            regions = self._regions.setdefault((camera, each.seen.track_id), (now, []))[1]
            regions.append([moved(scan.place, corner, 1.0) for corner in corners])

    def current(self, now: float) -> list[list[Vector]]:
        """Return the four corners of each region, having dropped those that are too old."""
        recent = now - _HOLD_SECONDS
        self._regions = {key: each for key, each in self._regions.items() if each[0] >= recent}
        return [corners for _, regions in self._regions.values() for corners in regions]


def _square(seen: Observation) -> list[Vector]:
    """Return the corners around an observation that has a range, from the camera's place."""
    right, half = unit(cross(seen.sight, seen.scan.up)), seen.width / 2
    ahead = scaled(cross(seen.scan.up, right), max(seen.seen.centre_offset, half))
    near, far = moved(seen.sight, ahead, -1.0), moved(seen.sight, ahead, 1.0)
    return [
        moved(near, right, -half),
        moved(near, right, half),
        moved(far, right, half),
        moved(far, right, -half),
    ]


def _wedge(seen: Observation) -> list[Vector]:
    """Return the corners of the part of its sight in which it would have a likely size."""
    box = seen.seen
    near, far = _SHORTEST * box.prior.height / box.height, _TALLEST * box.prior.height / box.height
    if not box.prior.is_named:
        side = max(box.right - box.left, box.height)
        near, far = _LEAST_SIDE / side, _MOST_SIDE / side
    # What the picture's border cuts is larger than it seems, and may be right at the camera.
    near = _NEAREST if box.is_at_border(TOP) or box.is_at_border(FOOT) else max(near, _NEAREST)
    far = max(min(far, _FARTHEST), near)
    left = out_of(seen.scan.axes, (box.left, box.ray[1], 1.0))
    right = out_of(seen.scan.axes, (box.right, box.ray[1], 1.0))
    return [scaled(left, near), scaled(right, near), scaled(right, far), scaled(left, far)]
