"""Turning a sequence into a bag that scores as the sequence does."""

from __future__ import annotations

from collections.abc import Iterator

from ocsort_ros.messages import detections
from ocsort_ros.messages.frames import FRAME_ID, frame_messages
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings.sequence import SequenceSource

TRUTH_TOPIC = "/ground_truth"
_TOPICS = {
    Kind.DETECTIONS: "/detections",
    Kind.IMAGE: "/image",
    Kind.COMPRESSED_IMAGE: "/image/compressed",
}


def bag_frames(
    source: SequenceSource, compressed: bool | None
) -> Iterator[list[tuple[str, Message]]]:
    """Yield each frame's messages with their topics: image, detections and ground truth.

    Truth that is not scored keeps its class "ignored" or "distractor", so that a benchmark's
    rules still hold once the bag has another name.

    Raises:
        InputError: The ground truth or a picture cannot be read.
    """
    truth = source.truth()
    rows = truth.rows.sorted() if truth else None
    for number, frame in enumerate(source.frames(), start=1):
        messages = [(_TOPICS[each.kind], each) for each in frame_messages(frame, compressed)]
        if rows is not None:
            real, stamp_ns = rows[rows.at(number)], messages[-1][1].time_ns
            data = detections.encode(
                stamp_ns, FRAME_ID, real.boxes, real.scores, real.classes, real.ids
            )
            messages.append((TRUTH_TOPIC, Message(Kind.DETECTIONS, data, stamp_ns)))
        yield messages
