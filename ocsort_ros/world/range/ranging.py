"""Makes a camera's measurements: each box's range before tracking, and its track's word after.

The range is from the best source: the detector, else depth, else the floor.
"""

from __future__ import annotations

import bisect
import math
from collections import deque
from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world.constants import DepthConstants, FloorConstants
from ocsort_ros.world.geometry.camera import Camera
from ocsort_ros.world.geometry.rig import View
from ocsort_ros.world.geometry.vectors import columns_of, length, minus, moved, out_of, scaled
from ocsort_ros.world.range import depth
from ocsort_ros.world.range.depth import DepthImage
from ocsort_ros.world.range.ground_plane import GroundPlane
from ocsort_ros.world.range.measurement import (
    AT_BORDER,
    BY_DEPTH,
    BY_DETECTOR,
    BY_FLOOR,
    COVERED,
    FOOT,
    NEAR_BORDER,
    NO_RANGE,
    TRUNCATED,
    Measurement,
)
from ocsort_ros.world.range.size_priors import prior_of

_BORDER: Final = 0.005  # of the image's height: detectors end a cut box about this near to the edge
_NEAR_BORDER: Final = 0.08  # of a box's size: its noise may leave a cut edge so far inside
_LEAST_LOSS: Final = 0.05  # of an object, from which an edge counts as truncated
_LEAST_SPAN: Final = 1e-6  # metres for each metre of depth: no lens sees a smaller box
_MOST_SPAN: Final = 1e3
_LEAST_RANGE: Final = 1e-3  # m
_MOST_RANGE: Final = 1e4
_REMEMBERED_SCORES: Final = 512
_SAME_SURFACE: Final = 0.15  # of a depth: a track whose front moves further is looked for again
_SETTLED_FRAMES: Final = 3  # of one surface, from which it may steer the search for the next


class Ranging:
    """Measures one camera's frames, in order."""

    def __init__(self) -> None:
        self._floor_constants = FloorConstants()
        self._depth_constants = DepthConstants()
        self._scores: deque[float] = deque(maxlen=_REMEMBERED_SCORES)
        self._surfaces: dict[int, tuple[float, int]] = {}  # by id: its depth, and for how long

    def floor_of(self, view: View) -> GroundPlane | None:
        """Return a camera's floor, if it has one."""
        if view.viewpoint is None or not view.viewpoint.ground_frame:
            return None
        return GroundPlane(view.viewpoint, self._floor_constants)

    def measure(
        self,
        view: View,
        boxes: Floats,
        classes: list[str],
        positions: Floats | None,
        image: DepthImage | None,
    ) -> list[Measurement]:
        """Return a measurement of each of (N, 4) boxes. No track has a part in this.

        Args:
            view: The camera at their time.
            boxes: In pixels.
            classes: One for each.
            positions: (N, 3) centres along the optical axes, if the detector gives any. Zeros or
                NaN stand for none.
            image: The depths at that time.
        """
        camera, floor = view.camera, self.floor_of(view)
        measurements = _unranged(camera, boxes, classes)
        if positions is not None:
            origin = (0.0, 0.0, 0.0) if camera is None else tuple(camera.origin.tolist())
            for seen, (x, y, z) in zip(measurements, positions.tolist(), strict=True):
                if _LEAST_RANGE < length((x, y, z)) < _MOST_RANGE:
                    seen.source = BY_DETECTOR
                    seen.point = minus((x, y, z), (origin[0], origin[1], origin[2]))
                    seen.bias = self._depth_constants.bias
        for row, seen in enumerate(measurements):
            if camera is None or not seen.has_box:
                continue
            if seen.source == NO_RANGE and image is not None:
                self._by_depth(seen, image, boxes[row] / (camera.size * 2), math.nan)
            if seen.source == NO_RANGE and floor is not None:
                floor.measure(seen)
                if not _LEAST_RANGE < length(seen.point) < _MOST_RANGE:
                    seen.source, seen.point, seen.centre_offset = NO_RANGE, seen.ray, 0.0
        return measurements

    def attribute(
        self,
        measurements: list[Measurement],
        scores: list[float],
        threshold: float,
        tracks: Tracks,
        truncations: list[tuple[float, float, float, float]],
    ) -> None:
        """Add what the tracker in pixels has made of a frame's measurements."""
        self._scores.extend([score for score in scores if math.isfinite(score)])
        known = sorted(self._scores)
        for seen, score in zip(measurements, scores, strict=True):
            lower = bisect.bisect_left(known, score) + bisect.bisect_right(known, score)
            seen.score = score
            seen.rank = lower / (2 * max(len(known), 1))
            seen.is_credible = score > threshold
        ids, labels = tracks.ids.tolist(), tracks.classes.tolist()
        for at, row in enumerate(tracks.detection_indices.tolist()):
            seen = measurements[row]
            seen.track_id = ids[at]
            seen.is_credible = True
            seen.label = labels[at] or ""
            seen.prior = prior_of(seen.label)
            for edge, loss in enumerate(truncations[at]):
                if loss > _LEAST_LOSS:
                    seen.signs[edge] |= TRUNCATED

    def follow_surfaces(
        self, measurements: list[Measurement], boxes: Floats, camera: Camera, image: DepthImage
    ) -> None:
        """Where a box holds several surfaces, favour the one that its track has had."""
        before, self._surfaces = self._surfaces, {}
        for row, seen in enumerate(measurements):
            if not seen.track_id or seen.source != BY_DEPTH:
                continue
            last, frames = before.get(seen.track_id, (math.nan, 0))
            is_other = frames >= _SETTLED_FRAMES and abs(seen.front() - last) > _SAME_SURFACE * last
            if is_other or (frames and seen.is_too_near):
                self._by_depth(seen, image, boxes[row] / (camera.size * 2), last)
            is_same = abs(seen.front() - last) <= _SAME_SURFACE * last
            self._surfaces[seen.track_id] = seen.front(), frames + 1 if is_same else 1

    def _by_depth(self, seen: Measurement, image: DepthImage, box: Floats, expected: float) -> None:
        """Range a box that runs from 0 to 1 across the depths. `expected` is its last front."""
        constants, breadth = self._depth_constants, min(seen.width, seen.height)
        surface = depth.measure(image, box.tolist(), breadth, expected, constants)
        if surface is None:
            return
        front: float = surface.front
        if surface.is_too_near:
            front = min(front, constants.blind_metres if math.isnan(expected) else expected)
        if seen.prior.is_vehicle:  # whose length shows as no bulge
            offset = seen.prior.centre_offset(seen.height * front, seen.width / seen.height)
        else:
            offset = breadth * front / 2 * min(surface.roundness, 1) if surface.roundness > 0 else 0
        seen.source = BY_DEPTH
        seen.point = scaled(seen.ray, front + offset)
        seen.centre_offset = offset
        seen.bias = constants.blind_bias if surface.is_too_near else constants.bias
        seen.roundness = surface.roundness
        seen.stands_out = surface.stands_out
        seen.is_too_near = surface.is_too_near
        for edge, is_covered in enumerate(surface.is_covered):
            seen.signs[edge] = seen.signs[edge] & ~COVERED | (COVERED if is_covered else 0)


def positions_of(measurements: list[Measurement], view: View) -> Floats:
    """Return (N, 3) centres in a fixed frame, or else along the optical axes; NaN if unknown.

    The floor gives none for a box whose foot is cut off by the image.
    """
    if view.viewpoint is None:
        return np.full((len(measurements), 3), math.nan)
    pose = view.viewpoint.steady_pose
    axes, place = columns_of((np.eye(3, 4) if pose is None else pose).tolist())
    numbers: list[float] = []
    for seen in measurements:
        if seen.source > BY_FLOOR or (seen.source == BY_FLOOR and not seen.is_at_border(FOOT)):
            numbers.extend(moved(place, out_of(axes, seen.point), 1.0))
        else:
            numbers.extend((math.nan, math.nan, math.nan))
    return np.array(numbers).reshape(-1, 3)


def _unranged(camera: Camera | None, boxes: Floats, classes: list[str]) -> list[Measurement]:
    if camera is None or not classes:
        return [_without_box(label) for label in classes]
    columns, rows = camera.size
    measurements = []
    for label, box, edges in zip(classes, boxes.tolist(), camera.edges(boxes), strict=True):
        left, top, right, foot = edges
        if not (_is_visible(left, right) and _is_visible(top, foot)):
            measurements.append(_without_box(label))
            continue
        seen = Measurement(label, left, top, right, foot)
        x1, y1, x2, y2 = box
        margins: list[float] = [x1, y1, columns - 1 - x2, rows - 1 - y2]
        for edge, margin in enumerate(margins):
            if margin <= _BORDER * rows:
                seen.signs[edge] = AT_BORDER
            elif margin < _NEAR_BORDER * (y2 - y1 if edge % 2 else x2 - x1):
                seen.signs[edge] = NEAR_BORDER
        measurements.append(seen)
    return measurements


def _is_visible(start: float, end: float) -> bool:
    return _LEAST_SPAN < end - start < _MOST_SPAN and abs(start) < _MOST_SPAN


def _without_box(label: str) -> Measurement:
    seen = Measurement(label, -0.1, -0.1, 0.1, 0.1)
    seen.has_box = False
    return seen
