"""A serialised input message, whether it came from the network, a bag or a sequence."""

from __future__ import annotations

import enum
import re
from typing import NamedTuple

from ocsort_ros.messages.definitions import DETECTIONS_TYPE

# The topics that hold a tracker's output in one of the types below, and so are no input to offer.
TRACKER_OUTPUT = re.compile(r"/(tracks(/predicted|_3d)?|debug_image(/compressed)?)$")


class Kind(enum.Enum):
    """The message types that the tracker takes."""

    DETECTIONS = DETECTIONS_TYPE
    IMAGE = "sensor_msgs/msg/Image"
    COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"

    @property
    def type_name(self) -> str:
        """The ROS type, as `package/msg/Name`."""
        return self.value

    @property
    def is_compressed(self) -> bool:
        """Whether the message holds an image file."""
        return self is Kind.COMPRESSED_IMAGE


class Message(NamedTuple):
    """A message as it came.

    Attributes:
        kind: What it is for.
        data: Its CDR bytes.
        time_ns: When it arrived or was recorded. Only differences of that time matter.
        foreign_type: Its type, where that is a detector's own and not the kind's.
    """

    kind: Kind
    data: bytes
    time_ns: int
    foreign_type: str | None = None
