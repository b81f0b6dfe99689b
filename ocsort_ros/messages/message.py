"""A serialised input message, whether it came from the network, a bag or a sequence."""

from __future__ import annotations

import enum
from typing import NamedTuple

from ocsort_ros.messages.definitions import DETECTIONS_TYPE


class Kind(enum.Enum):
    """What the nodes take. A value is the type, and a role where two kinds share one."""

    DETECTIONS = DETECTIONS_TYPE
    IMAGE = "sensor_msgs/msg/Image"
    COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
    CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
    DEPTH = "sensor_msgs/msg/Image of depths"
    DEPTH_INFO = "sensor_msgs/msg/CameraInfo of depths"
    TRANSFORMS = "tf2_msgs/msg/TFMessage"
    STATIC_TRANSFORMS = "tf2_msgs/msg/TFMessage that is latched"
    SIGHTINGS = "sensor_msgs/msg/PointCloud2 that a tracker sends to the fusion"

    @property
    def type_name(self) -> str:
        """The ROS type, as `package/msg/Name`."""
        return self.value.partition(" ")[0]

    @property
    def is_compressed(self) -> bool:
        """Whether the message holds an image file."""
        return self is Kind.COMPRESSED_IMAGE


IMAGE_KINDS = frozenset({Kind.IMAGE, Kind.COMPRESSED_IMAGE})
TRANSFORM_KINDS = frozenset({Kind.TRANSFORMS, Kind.STATIC_TRANSFORMS})
# What camera motion from TF takes, and what the tracks in metres can take.
RIG_KINDS = TRANSFORM_KINDS | {Kind.CAMERA_INFO}
WORLD_KINDS = RIG_KINDS | {Kind.DEPTH, Kind.DEPTH_INFO}


class Message(NamedTuple):
    """A message as it came.

    Attributes:
        kind: What it is for.
        data: Its CDR bytes.
        time_ns: When it arrived or was recorded. Only differences of that time matter.
        foreign_type: Its type, where that is not the kind's: a detector's own, or compressed depth.
    """

    kind: Kind
    data: bytes
    time_ns: int
    foreign_type: str | None = None
