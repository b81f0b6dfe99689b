"""What can give a frame's detections their ranges: the camera's pose, depth, their own positions.

Gathering these needs no tracks and never waits, so it can be done before or after tracking.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.errors import InputError
from ocsort_ros.messages.detections import Detections
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.stream.depth_reader import DepthMessage, DepthReader, Depths
from ocsort_ros.stream.health import EVERY_TIME, Health
from ocsort_ros.world.blindness import RepeatWatch
from ocsort_ros.world.geometry.rig import View
from ocsort_ros.world.geometry.transforms import TransformError
from ocsort_ros.world.ranging import Ranges

_FROZEN = (
    "went without depth, which is frozen: the same image comes under fresh stamps, so restart the "
    "depth camera's driver"
)


class RangeInputs(NamedTuple):
    """What has arrived for one frame.

    Attributes:
        view: The camera at its stamp.
        positions: (N, 3) along the optical axes, one for each detection, if the detector gives any.
        depth: The depth message of that time, still to be read.
        depth_pose: 3x4, of the depth's camera in the image's, if they are two.
        depth_missing: What it would take to register the depth, or "".
    """

    view: View
    positions: Floats | None
    depth: DepthMessage | None = None
    depth_pose: Floats | None = None
    depth_missing: str = ""

    @property
    def is_complete(self) -> bool:
        """Whether no calibration or transform is worth waiting for."""
        has_range = self.positions is not None or not (
            self.view.camera is None or self.depth_missing
        )
        return has_range and not self.view.missing


class Ranged(NamedTuple):
    """A frame's detections, measured.

    Attributes:
        inputs: What they were measured with.
        depths: Its depth, if that was read.
        ranges: Theirs.
    """

    inputs: RangeInputs
    depths: Depths | None
    ranges: Ranges


class RangeGatherer:
    """Looks a frame's inputs up in a pipeline's rig.

    Attributes:
        has_positions: Whether the detector has ever given positions.
        needs_transforms: Whether an input has been in another frame than the camera's.
    """

    def __init__(self, pipeline: Pipeline, health: Health) -> None:
        self.has_positions = self.needs_transforms = False
        self._health = health
        self._pipeline, self._depth_reader = pipeline, DepthReader(pipeline)
        self._repeats = RepeatWatch()

    def expect_depth_in(self, frame_id: str) -> None:
        """Take note of a depth image's frame, so that TF is asked for before it is needed."""
        self.needs_transforms |= self._depth_reader.is_apart(frame_id)

    def expect_positions(self, detections: Detections) -> None:
        """Take note of whether the detector measures positions."""
        self.has_positions = self.has_positions or detections.has_positions

    def gather(self, detections: Detections, depth: DepthMessage | None) -> RangeInputs:
        """Return what is known by now of some detections, given the depth of their stamp."""
        rig, stamp_ns = self._pipeline.rig, detections.stamp_ns
        camera_frame = (rig.camera and rig.camera.frame_id) or detections.frame_id
        view = rig.view(self._pipeline.settings.world, camera_frame, stamp_ns)
        try:
            positions = self._positions(detections, camera_frame)
        except TransformError as error:
            positions, view = None, view._replace(missing=view.missing or str(error))
        if depth is None or view.camera is None:
            return RangeInputs(view, positions)
        self.expect_depth_in(depth.frame_id)
        try:
            pose = self._depth_reader.pose(depth, view.camera, stamp_ns)
        except InputError as error:
            return RangeInputs(view, positions, depth, depth_missing=str(error))
        return RangeInputs(view, positions, depth, pose)

    def measure(self, inputs: RangeInputs, detections: Detections) -> Ranged:
        """Give each detection its range. This is the costly part."""
        view, given = inputs.view, inputs.positions
        all_given = given is not None and given.any(axis=1).all()
        depths = None if all_given or view.to_world is None else self._depths(inputs, detections)
        image = depths.registered if depths else None
        ranges = Ranges.measure(view, detections.boxes, detections.classes, given, image)
        return Ranged(inputs, depths, ranges)

    def _depths(self, inputs: RangeInputs, detections: Detections) -> Depths | None:
        """Decode and register a frame's depth, if it can be used."""
        if inputs.depth is None or inputs.view.camera is None or inputs.depth_missing:
            return None
        try:
            depths = self._depth_reader.read(inputs.depth, inputs.view.camera, inputs.depth_pose)
        except InputError as error:
            self._health.refuse("bad_depths", error)
            return None
        repeats, stamp = self._repeats, inputs.depth.stamp_ns / 1e9
        boxes = detections.boxes[detections.scores > self._pipeline.tracker.score_threshold]
        repeats.observe(stamp, depths.sent.pixels, inputs.view.fixed_pose, boxes)
        is_frozen = repeats.is_stuck or repeats.have_boxes_moved
        if is_frozen and math.isfinite(depths.sent.typical_units()):  # else it is merely empty
            self._health.lack("frozen_depth", _FROZEN, among=EVERY_TIME)
            return None
        return depths

    def _positions(self, detections: Detections, camera_frame: str) -> Floats | None:
        if not self.has_positions or not (positions := detections.positions).any():
            return None
        rig, config = self._pipeline.rig, self._pipeline.settings.world
        frames, known = np.array(detections.position_frames), positions.any(axis=1)
        for frame in set(frames[known].tolist()):
            self.needs_transforms |= frame not in (camera_frame, "")
            pose = rig.transforms.lookup(camera_frame, frame or camera_frame, detections.stamp_ns)
            pose, at = rig.into_camera(config, pose), known & (frames == frame)
            with np.errstate(all="ignore"):  # what is not finite counts as no position
                positions[at] = positions[at] @ pose[:, :3].T + pose[:, 3]
        return positions
