"""A frame as the messages that a camera and a detector would publish."""

from __future__ import annotations

from ocsort_ros.messages import detections, images
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.pipeline import Frame
from ocsort_ros.vision.picture import EncodedPicture

FRAME_ID = "camera"  # a frame names none


def frame_messages(
    frame: Frame, compressed: bool | None = None, frame_id: str = FRAME_ID
) -> list[Message]:
    """Make a frame's image message, if it has a picture, and then its detections.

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
        messages.append(Message(kind, encode(stamp_ns, frame_id, frame.picture), stamp_ns))
    data = detections.encode(stamp_ns, frame_id, frame.boxes, frame.scores, frame.classes)
    return [*messages, Message(Kind.DETECTIONS, data, stamp_ns)]
