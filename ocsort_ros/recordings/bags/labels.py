"""Reading a topic of boxes with ids, such as ground truth, against the frames of the detections."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ocsort_ros.messages import adapters, detections
from ocsort_ros.messages.cdr import MessageError, read_stamp
from ocsort_ros.messages.class_bytes import ClassBytes
from ocsort_ros.recordings.bags.contents import BagError, Record, Topic
from ocsort_ros.recordings.bags.topics import as_message
from ocsort_ros.recordings.box_table import Labelled, Rows

logger = logging.getLogger(__name__)


def read_labels(records: Iterable[Record], topic: Topic, frames_topic: Topic) -> Labelled:
    """Return the boxes on `topic`, numbered by the messages on `frames_topic` with their stamps.

    Raises:
        BagError: A box has no id or repeats one, or no stamps match.
    """
    frame_stamps: list[int] = []
    stamps: list[int] = []
    parts: list[Rows] = []
    ids: dict[str, int] = {}
    class_bytes = ClassBytes()
    for record in records:
        if record.topic == frames_topic:
            frame_stamps.append(_stamp(record.data))
        if record.topic == topic:
            try:
                message = class_bytes.as_numbers(adapters.decode(as_message(record)))
            except MessageError as error:
                logger.warning("skipped a message on %s: %s", topic.name, error)
                continue
            stamps.append(message.stamp_ns)
            parts.append(_to_rows(message, ids, f"message {len(stamps)} on {topic.name}"))

    partners = _partners(np.array(stamps), np.array(frame_stamps))
    if not partners:
        raise BagError(f"no stamp on {topic.name} matches one on {frames_topic.name}")
    if len(partners) < len(stamps):
        logger.warning(
            "%d of the %d messages on %s have no detections at their stamp, and are left out",
            *(len(stamps) - len(partners), len(stamps), topic.name),
        )
    rows = Rows.join(
        replace(parts[index], frames=np.full(len(parts[index]), frame))
        for frame, index in partners.items()
    )
    if all(name.isdecimal() and str(int(name[:15])) == name for name in ids):
        # Plain numbers stay as they are, so that a report shows the ids that the user knows.
        rows = replace(rows, ids=np.array(list(map(int, ids)), np.int64)[rows.ids])
    return Labelled(rows, np.array(sorted(partners)))


def _stamp(data: bytes) -> int:
    try:
        return read_stamp(data)
    except MessageError:
        return -(2**62)  # still a frame, but one that nothing pairs with


def _to_rows(message: detections.Detections, ids: dict[str, int], place: str) -> Rows:
    names = list(message.ids)
    if "" in names:
        raise BagError(f"{place} has a box without an id")
    if len(set(names)) < len(names):
        raise BagError(f"{place} has two boxes with the same id")
    if not np.isfinite(message.boxes).all():
        raise BagError(f"{place} has a box that is not finite")
    numbers = [ids.setdefault(name, len(ids)) for name in names]
    return Rows.of_frame(0, numbers, message.boxes, message.scores, message.classes)


def _partners(stamps: np.ndarray, frame_stamps: np.ndarray) -> dict[int, int]:
    """Return, by frame number, the index of the stamp that is under half a frame from it."""
    if np.array_equal(stamps, frame_stamps):  # even if they are all zero, or loop
        return {index + 1: index for index in range(len(stamps))}
    if not len(stamps):
        return {}
    steps = np.diff(np.unique(frame_stamps))
    tolerance = np.median(steps) / 2 if len(steps) else 1
    order = np.argsort(stamps, kind="stable")
    ordered = stamps[order]
    nearest = np.searchsorted(ordered[:-1] + np.diff(ordered) // 2, frame_stamps)
    near = np.abs(ordered[nearest] - frame_stamps) < tolerance
    return {int(frame) + 1: int(order[nearest[frame]]) for frame in np.flatnonzero(near)}
