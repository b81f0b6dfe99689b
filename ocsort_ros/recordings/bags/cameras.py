"""Shares a bag's topics out among its cameras, of which each has one topic of detections."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from ocsort_ros.messages.message import Kind
from ocsort_ros.recordings.bags.contents import Topic
from ocsort_ros.recordings.bags.topics import CAMERA_TYPES, shared_namespaces

_OF_A_CAMERA = *CAMERA_TYPES, Kind.CAMERA_INFO.type_name


def share_out(
    topics: Sequence[Topic], detections: Sequence[Topic], frame_of: Callable[[Topic], str | None]
) -> dict[str, set[Topic]]:
    """Return each camera's topics by its name. TF belongs to all.

    An image or a calibration belongs to the cameras in its frame, or else to the one camera whose
    other topics share most of its namespace.
    """
    shares = {each: {each} for each in detections}
    rest = []
    for topic in (each for each in topics if each.type in _OF_A_CAMERA):
        owners = [
            each for each in detections if frame_of(each) and frame_of(each) == frame_of(topic)
        ]
        for owner in _nearest(topic, {each: {each} for each in owners}):
            shares[owner].add(topic)
        rest += [] if owners else [topic]
    anchors = {each: set(own) for each, own in shares.items()}
    for topic in rest:
        if len(owners := _nearest(topic, anchors)) == 1:
            shares[owners[0]].add(topic)
    transforms = {each for each in topics if each.type == Kind.TRANSFORMS.type_name}
    return {
        name: own | transforms
        for name, own in zip(_names(detections), shares.values(), strict=True)
    }


def _nearest(topic: Topic, anchors: dict[Topic, set[Topic]]) -> list[Topic]:
    depths = {
        owner: max(shared_namespaces(topic.name, each.name) for each in own)
        for owner, own in anchors.items()
    }
    return [owner for owner, depth in depths.items() if depth == max(depths.values())]


def _names(detections: Sequence[Topic]) -> list[str]:
    """Name each camera by as few of its topic's first words as tell all of them apart."""
    words = [re.findall(r"\w+", each.name) for each in detections]
    while len(words) > 1 and all(each[1:] and each[0] == words[0][0] for each in words):
        words = [each[1:] for each in words]
    for count in range(1, max(map(len, words)) + 1):
        if len(set(names := ["_".join(each[:count]) for each in words])) == len(words):
            return names
    return [f"camera_{number}" for number in range(1, len(words) + 1)]
