"""Each detection's range, from the best source: the detector, else depth, else the floor."""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.world import depth, ground_plane, size_priors
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.frustums import FOOT, Frustums
from ocsort_ros.world.geometry.rig import View

_SENSOR_BIAS = 0.01  # of a depth camera's range
_BLIND_METRES = 0.5  # about the least range of depth cameras, for what is first seen nearer
_BLIND_BIAS = 0.4  # of the range of what is too near to measure
_MAX_FLOOR_BIAS = 0.35  # of a range; with more, the floor gives none
_MIN_RANGE, _MAX_RANGE = 1e-3, 1e4  # m


class Source(enum.IntEnum):
    """What gave a range."""

    NONE = 0
    SIZE = 1  # only a guess from the usual size of its class, where the floor tells nothing
    FLOOR = 2
    DEPTH = 3
    DETECTOR = 4


@dataclass(eq=False, slots=True)
class Ranges:
    """A frame's detections, each measured on its own. No track has a part in this.

    Attributes:
        view: The camera.
        frustums: Their boxes.
        kinds: Of their size priors.
        sources: A `Source` each.
        points: (N, 3) centres along the optical axes. They mean nothing without a source.
        centre_offsets: The metres from each object's front to its centre.
        biases: Each range's error that lasts, as a share of it.
        roundness: As `depth.Surface` has it, or NaN.
        stands_out: False where the depth beside a box is the same as inside.
        is_too_near: Where the sensor could not measure, so that the range is a guess.
        is_covered: (N, 4), where the depth shows something nearer at an edge.
    """

    view: View
    frustums: Frustums
    kinds: Indices
    sources: Indices
    points: Floats
    centre_offsets: Floats
    biases: Floats
    roundness: Floats
    stands_out: Mask
    is_too_near: Mask
    is_covered: Mask

    @classmethod
    def measure(
        cls,
        view: View,
        boxes: Floats,
        classes: Sequence[object],
        positions: Floats | None = None,
        depth_image: DepthImage | None = None,
    ) -> Ranges:
        """Measure (N, 4) boxes.

        Args:
            view: The camera at their time.
            boxes: In pixels.
            classes: One for each.
            positions: (N, 3) centres along the optical axes, if the detector gives any. Zeros or
                NaN stand for none.
            depth_image: The depths at that time.
        """
        count = len(boxes)
        ranges = cls(
            view,
            Frustums.of(view.camera, boxes),
            size_priors.kinds_of(classes),
            sources=np.zeros(count, np.intp),
            points=np.ones((count, 3)),
            centre_offsets=np.zeros(count),
            biases=np.full(count, _SENSOR_BIAS),
            roundness=np.full(count, math.nan),
            stands_out=np.ones(count, bool),
            is_too_near=np.zeros(count, bool),
            is_covered=np.zeros((count, 4), bool),
        )
        with np.errstate(all="ignore"):
            if positions is not None:
                ranges._take(np.ones(count, bool), Source.DETECTOR, positions)
            if depth_image is not None:
                for row in ranges._unranged.nonzero()[0].tolist():
                    ranges.by_depth(depth_image, row)
            if view.to_ground is not None and ranges._unranged.any():
                ranges._by_floor()
        return ranges

    def front(self, rows: Any) -> Any:
        """Return the depth of the front of one object, or of several."""
        return self.points[rows, 2] - self.view.origin[2] - self.centre_offsets[rows]

    def positions(self) -> Floats:
        """Return (N, 3) centres in a fixed frame, or else along the optical axes; NaN if unknown.

        The floor gives none for a box whose foot is cut off by the image.
        """
        view, by_floor = self.view, self.sources == Source.FLOOR
        is_known = (self.sources > Source.FLOOR) | by_floor & ~self.frustums.is_cut[:, FOOT]
        points = np.where(is_known[:, None], self.points, math.nan)
        if not view.is_fixed:
            return points
        if (pose := view.fixed_pose) is None:
            return points * math.nan
        return points.dot(pose[:, :3].T) + pose[:, 3]

    def by_depth(self, image: DepthImage, row: int, expected: float = math.nan) -> None:
        """Measure one box in the depths. `expected` is where its front was last, if known."""
        frustums = self.frustums
        width, height = frustums.widths[row].item(), frustums.heights[row].item()
        breadth = min(width, height)
        if not (surface := depth.measure(image, frustums.boxes[row].tolist(), breadth, expected)):
            return
        front, roundness = surface.front, surface.roundness
        if surface.is_too_near:
            front = min(front, _BLIND_METRES if math.isnan(expected) else expected)
        offset = breadth * front / 2 * (min(roundness, 1) if roundness > 0 else 0)
        aspect = np.array([width / height])
        if size_priors.priors_of(self.kinds[row], aspect).vehicle == 1:  # shows as no bulge
            offset = size_priors.centre_offsets(height * front, aspect, np.ones(1)).item()
        self.sources[row], self.centre_offsets[row] = Source.DEPTH, offset
        self.points[row] = self.view.origin + (front + offset) * frustums.centres[row]
        self.biases[row] = _BLIND_BIAS if surface.is_too_near else _SENSOR_BIAS
        self.roundness[row], self.is_covered[row] = roundness, surface.is_covered
        self.stands_out[row], self.is_too_near[row] = surface.stands_out, surface.is_too_near

    @property
    def _unranged(self) -> Mask:
        return self.frustums.is_valid & (self.sources == Source.NONE)

    def _by_floor(self) -> None:
        floor, frustums, wanted = self.view.floor, self.frustums, self._unranged
        assert floor is not None
        prior = size_priors.priors_of(self.kinds, frustums.widths / frustums.heights)
        depths, biases, offsets = ground_plane.measure(floor, frustums, prior)
        is_told = biases <= _MAX_FLOOR_BIAS
        # A part of a person still shows their width. It is a poor guide, but a planner needs one.
        is_guessed = ~is_told & (self.kinds == size_priors.PERSON)
        radii = np.exp(prior.log_height) * size_priors.SLENDER_ASPECT / 2
        depths = np.where(is_told, depths, 2 * radii / frustums.widths)
        points = self.view.origin + depths[:, None] * frustums.centres
        taken = self._take(wanted & is_told, Source.FLOOR, points)
        self.centre_offsets[taken], self.biases[taken] = offsets[taken], biases[taken]
        taken = self._take(wanted & is_guessed, Source.SIZE, points)
        self.centre_offsets[taken], self.biases[taken] = radii[taken], _MAX_FLOOR_BIAS

    def _take(self, wanted: Mask, source: Source, points: Floats) -> Mask:
        """Take some of (N, 3) points, unless they are zeros, NaN or nonsense. Return which."""
        squares = (points * points).sum(axis=1)
        taken = wanted & (squares > _MIN_RANGE**2) & (squares < _MAX_RANGE**2)
        self.sources[taken], self.points[taken] = source, points[taken]
        return taken
