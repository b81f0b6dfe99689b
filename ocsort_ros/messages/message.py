"""A serialised input message, whether it came from the network, a bag or a sequence."""

from __future__ import annotations

import enum
from typing import NamedTuple

from ocsort_ros.messages import detections, images
from ocsort_ros.messages.definitions import DETECTIONS_TYPE
from ocsort_ros.pipeline import Frame
from ocsort_ros.vision.picture import EncodedPicture

FRAME_ID = "camera"  # of the messages made from frames, which name none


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
    """CDR bytes, and when they arrived or were recorded. Only differences of that time matter."""

    kind: Kind
    data: bytes
    time_ns: int


def frame_messages(frame: Frame, compressed: bool | None = None) -> list[Message]:
    """Make what a camera and a detector would publish for a frame: any image, then detections.

    With `compressed` None, an encoded picture stays as it is and any other is sent raw.

    Raises:
        ImageError: The picture cannot be read.
    """
    stamp_ns = round(frame.stamp * 1e9)
    messages = []
    if frame.picture is not None:
        if isinstance(frame.picture, EncodedPicture) if compressed is None else compressed:
            kind, encode = Kind.COMPRESSED_IMAGE, images.encode_compressed
        else:
            kind, encode = Kind.IMAGE, images.encode_raw
        messages.append(Message(kind, encode(stamp_ns, FRAME_ID, frame.picture), stamp_ns))
    data = detections.encode(stamp_ns, FRAME_ID, frame.boxes, frame.scores, frame.classes)
    return [*messages, Message(Kind.DETECTIONS, data, stamp_ns)]
