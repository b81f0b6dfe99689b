"""The one record of a frame, which is filled in on its way from the detections to the objects."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.messages.detections import Detections
from ocsort_ros.messages.message import Message
from ocsort_ros.pipeline import Frame, Result
from ocsort_ros.tracking.census import Census
from ocsort_ros.vision.picture import Picture
from ocsort_ros.world.geometry.rig import View
from ocsort_ros.world.range.depth import DepthImage
from ocsort_ros.world.range.measurement import Measurement

_NO_VIEW = View(None, "", None, "nothing was looked up")


class DepthMessage(NamedTuple):
    """A depth message that is not decoded yet, and its header."""

    message: Message
    frame_id: str
    stamp_ns: int


class Depths(NamedTuple):
    """A decoded depth message.

    Attributes:
        sent: The depths as they came.
        registered: As the camera sees them.
        is_stretched: Whether they count as registered although their shape is not the camera's.
    """

    sent: DepthImage
    registered: DepthImage
    is_stretched: bool = False


@dataclass(eq=False, slots=True)
class FrameRecord:
    """One detections message, and all that belongs to it."""

    # As it came
    number: int  # its place among the detection messages, from 1. Skipped ones count too
    detections: Detections
    time_ns: int  # when it arrived
    message: Message | None = None
    stored: Frame | None = None  # in place of a message, for a frame that needs no pairing

    # What the synchroniser has found
    seconds: float = 0.0  # its time, on a clock that only moves on
    is_restart: bool = False  # whether time has jumped back before it
    picture: Picture | None = None
    image_offset: float | None = None  # its stamp less the nearest image's, in seconds
    depth: DepthMessage | None = None
    depth_offset: float | None = None
    view: View = _NO_VIEW
    positions: Floats | None = None  # (N, 3) along the optical axes, if the detector gives any
    depth_pose: Floats | None = None  # 3x4, of the depth's camera in the image's, if they are two
    depth_fault: str = ""  # what it would take to register the depth

    # What has been made of it
    depths: Depths | None = None
    measurements: list[Measurement] | None = None  # one for each detection
    score_threshold: float = 0.0
    truncations: list[tuple[float, float, float, float]] = field(default_factory=list)
    result: Result | None = None
    census: Census | None = None

    @property
    def has_tracks(self) -> bool:
        """Whether any track was seen in it."""
        return self.result is not None and len(self.result.tracks) > 0

    @property
    def is_complete(self) -> bool:
        """Whether no calibration or transform is worth waiting for."""
        has_range = self.view.camera is not None and not self.depth_fault
        return (has_range or self.positions is not None) and not self.view.missing
