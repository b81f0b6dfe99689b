"""Turning a sequence, or footage with its detections, into a bag that scores as it does."""

from __future__ import annotations

from collections.abc import Iterator

from ocsort_ros.messages import detections
from ocsort_ros.messages.cdr import Reader
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.messages.topic_names import TRANSPORT
from ocsort_ros.recordings.recording import Source

TRUTH_TOPIC = "/ground_truth"


def bag_frames(source: Source, compressed: bool | None) -> Iterator[list[tuple[str, Message]]]:
    """Yield each frame's messages with their topics: up to its detections, and its ground truth.

    A camera's topics keep their names. Truth that is not scored keeps its class "ignored" or
    "distractor", so that a benchmark's rules still hold once the bag has another name.

    Raises:
        InputError: The ground truth or a picture cannot be read.
    """
    image = TRANSPORT.sub("", source.camera_topic) or "/image"
    topics = {Kind.IMAGE: image, Kind.COMPRESSED_IMAGE: f"{image}/compressed"}
    topics |= {Kind.DETECTIONS: "/detections", **source.world_topics}
    truth = source.truth()
    rows = truth.rows.sorted() if truth else None
    number, messages = 0, []
    for message in source.messages(compressed, world=source.world_kinds):
        messages.append((topics[message.kind], message))
        if message.kind is not Kind.DETECTIONS:
            continue
        number += 1
        if rows is not None:
            real, header = rows[rows.at(number)], Reader(message.data).header()
            data = detections.encode(*header, real.boxes, real.scores, real.classes, real.ids)
            messages.append((TRUTH_TOPIC, message._replace(data=data)))
        yield messages
        messages = []
    if messages:
        yield messages
