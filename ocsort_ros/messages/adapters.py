"""Other detectors' message types, rewritten as vision_msgs/Detection2DArray.

An adapter reads the detections from the bytes, so none of those detectors' packages is needed.
To support another type, add its adapter to ADAPTERS, and its layout to `detector_types`.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from ocsort_ros.messages import detections
from ocsort_ros.messages.cdr import MessageError, Reader
from ocsort_ros.messages.definitions import DETECTIONS_3D_TYPE, DETECTIONS_TYPE
from ocsort_ros.messages.detections import Detection, Hypothesis
from ocsort_ros.messages.message import Message

_DOUBLE_BYTES = 8
_DEPTHAI_THICKNESS = 0.01  # the size.z that depthai-ros gives every box of pixels


class MetricBoxesError(MessageError):
    """A Detection3DArray holds what its name says: boxes in space, not in an image."""


class DetectionsReader(Reader):
    """Tells a detection's id from other strings, so that `tracks/source` can replace it."""

    def track_id(self) -> str:
        """Take the id. An adapter calls this once for each detection."""
        return self.string()


def _from_vision_msgs(reader: DetectionsReader) -> list[Detection]:
    """Read a Detection2DArray. Tracking has a faster way, in `detections.decode`."""
    found = []
    for _ in range(detections.read_count(reader)):
        reader.header()
        found.append(Detection(_hypotheses(reader), reader.numbers("ddddd"), reader.track_id()))
    return found


def _from_yolo_ros(reader: DetectionsReader) -> list[Detection]:
    """Read a DetectionArray. The centre of a 3D box is kept, in the frame that the box names."""
    found = []
    for _ in range(detections.read_count(reader)):
        (number,), name, (score,) = reader.numbers("i"), reader.string(), reader.numbers("d")
        track_id, box = reader.track_id(), reader.numbers("ddddd")
        position, frame_id = reader.numbers("ddd56x"), reader.string()
        _, _, outline_points = reader.numbers("iiI")
        if outline_points:
            reader.skip(2 * _DOUBLE_BYTES * outline_points, _DOUBLE_BYTES)
        for coordinates in (2, 3):  # of the keypoints, which each have an id and a score as well
            for _ in range(*reader.numbers("I")):
                reader.skip(4, 4)
                reader.skip(_DOUBLE_BYTES * (coordinates + 1), _DOUBLE_BYTES)
        reader.blob()  # the 3D keypoints' frame
        hypothesis = Hypothesis(name or str(number), score, position)
        found.append(Detection([hypothesis], box, track_id, frame_id))
    return found


def _from_ultralytics_ros(reader: DetectionsReader) -> list[Detection]:
    """Read a YoloResult: a Detection2DArray whose own header is left blank, and masks."""
    reader.header()
    found = _from_vision_msgs(reader)
    for _ in range(*reader.numbers("I")):  # each mask is a sensor_msgs/Image
        reader.header()
        reader.numbers("II")
        reader.blob()
        reader.numbers("B")
        reader.numbers("I")
        reader.blob()
    return found


def _from_depthai_ros(reader: DetectionsReader) -> list[Detection]:
    """Read a Detection3DArray whose boxes are in pixels, and whose hypotheses hold positions."""
    found = []
    for _ in range(detections.read_count(reader)):
        reader.header()
        hypotheses = _hypotheses(reader)
        x, y, z, width, height, thickness = reader.numbers("ddd32xddd")
        if z or not math.isclose(thickness, _DEPTHAI_THICKNESS, rel_tol=1e-6):
            raise MetricBoxesError(
                f"the Detection3DArray holds boxes in metres (one is {width:.3g} x {height:.3g} x "
                f"{thickness:.3g}), but the tracker needs boxes in an image, as depthai-ros puts "
                "in this type: use the detector's 2D output"
            )
        # The camera's y points up, although the header names an optical frame, where it is down.
        upright = [
            Hypothesis(name, score, (right, -up, ahead))
            for name, score, (right, up, ahead) in hypotheses
        ]
        found.append(Detection(upright, (x, y, 0.0, width, height), reader.track_id()))
    return found


def _hypotheses(reader: Reader) -> list[Hypothesis]:
    """Read a sequence of ObjectHypothesisWithPose, without orientations and covariances."""
    found = []
    for _ in range(*reader.numbers("I")):
        name, (score, x, y, z) = reader.string(), reader.numbers("dddd320x")
        found.append(Hypothesis(name, score, (x, y, z)))
    return found


# By type, what reads the rest of a message after its header.
ADAPTERS: dict[str, Callable[[DetectionsReader], list[Detection]]] = {
    "yolo_msgs/msg/DetectionArray": _from_yolo_ros,
    "ultralytics_ros/msg/YoloResult": _from_ultralytics_ros,
    DETECTIONS_3D_TYPE: _from_depthai_ros,
}
DETECTOR_TYPES = (DETECTIONS_TYPE, *ADAPTERS)


def to_standard(message: Message) -> bytes:
    """Return a detections message of any of the DETECTOR_TYPES as a Detection2DArray.

    Raises:
        MessageError: It is malformed, has too many detections, or holds boxes in metres.
    """
    if message.foreign_type is None:
        return message.data
    return detections.encode_each(*read_all(DetectionsReader(message.data), message.foreign_type))


def read_all(reader: DetectionsReader, type_name: str) -> tuple[int, str, list[Detection]]:
    """Take every field of one of the DETECTOR_TYPES. Return its stamp, frame and detections.

    Raises:
        MessageError: As `to_standard`.
    """
    stamp_ns, frame_id = reader.header()
    found = ADAPTERS.get(type_name, _from_vision_msgs)(reader)
    if not reader.is_at_end:
        raise MessageError(
            f"the {type_name} has more fields than we know: it may be of another release"
        )
    return stamp_ns, frame_id, found


def decode(message: Message) -> detections.Detections:
    """Read a detections message of any of the DETECTOR_TYPES.

    Raises:
        MessageError: As `to_standard`.
    """
    if message.foreign_type is None:
        return detections.decode(message.data)
    return detections.of_each(*read_all(DetectionsReader(message.data), message.foreign_type))
