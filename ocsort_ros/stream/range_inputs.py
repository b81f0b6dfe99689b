"""What can give a frame's detections their ranges: the camera's pose, depth, their own positions.

Gathering these needs no tracks and never waits, so it can be done before or after tracking.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.messages.detections import Detections
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.rig import View
from ocsort_ros.world.transforms import TransformError


class RangeInputs(NamedTuple):
    """What has arrived for one frame.

    Attributes:
        view: The camera at its stamp.
        positions: (N, 3) in the optical frame, one for each detection, if the detector gives any.
        depth_image: The depths at that time.
    """

    view: View
    positions: Floats | None
    depth_image: DepthImage | None

    @property
    def is_complete(self) -> bool:
        """Whether no calibration or transform is worth waiting for."""
        has_geometry = self.view.camera is not None or self.positions is not None
        return has_geometry and not self.view.missing


class RangeGatherer:
    """Looks a frame's inputs up in a pipeline's rig.

    Attributes:
        has_positions: Whether the detector has ever given positions.
        needs_transforms: Whether an input has been in another frame than the camera's.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self.has_positions = self.needs_transforms = False
        self._pipeline = pipeline

    def gather(self, detections: Detections, depth_image: DepthImage | None) -> RangeInputs:
        """Return what is known by now of some detections, given the depth image of their stamp."""
        rig = self._pipeline.rig
        optical_frame = (rig.camera and rig.camera.frame_id) or detections.frame_id
        view = rig.view(self._pipeline.settings.world, optical_frame, detections.stamp_ns)
        try:
            positions = self._positions(detections, optical_frame)
        except TransformError as error:
            positions, view = None, view._replace(missing=view.missing or str(error))
        return RangeInputs(view, positions, depth_image)

    def _positions(self, detections: Detections, optical_frame: str) -> Floats | None:
        if not (positions := detections.positions).any():
            return None
        self.has_positions = True
        frames, known = np.array(detections.position_frames), positions.any(axis=1)
        for frame in set(frames[known].tolist()) - {optical_frame, ""}:
            self.needs_transforms = True
            transforms, at = self._pipeline.rig.transforms, known & (frames == frame)
            pose = transforms.lookup(optical_frame, frame, detections.stamp_ns)
            with np.errstate(all="ignore"):  # what is not finite counts as no position
                positions[at] = positions[at] @ pose[:, :3].T + pose[:, 3]
        return positions
