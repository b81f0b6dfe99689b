"""Choosing a bag's topics by their types, and by flags where several fit."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from ocsort_ros.messages.adapters import ADAPTERS, DETECTOR_TYPES
from ocsort_ros.messages.message import TRACKER_OUTPUT, Kind, Message
from ocsort_ros.recordings.bags.contents import BagError, Record, Topic

logger = logging.getLogger(__name__)

_DETECTIONS = (Kind.DETECTIONS.type_name,)
_IMAGES = (Kind.IMAGE.type_name, Kind.COMPRESSED_IMAGE.type_name)

_TRUTH = re.compile(r"truth|/gt$")
# What image_transport's plug-ins add to a camera's topic. Only the first can be decoded.
_TRANSPORT = re.compile(r"/(compressed|compressedDepth|zstd|theora|ffmpeg|foxglove)$")


def as_message(record: Record) -> Message:
    """Return a record of one of the chosen topics as the tracker's input."""
    if record.topic.type in ADAPTERS:
        return Message(Kind.DETECTIONS, record.data, record.time_ns, record.topic.type)
    return Message(Kind(record.topic.type), record.data, record.time_ns)


class TopicChooser:
    """Every method raises BagError, with the bag's topics, if it cannot choose."""

    def __init__(self, bag: Path, counts: Mapping[Topic, int]) -> None:
        self._bag = bag
        self._counts = {topic: count for topic, count in sorted(counts.items()) if count}

    def named(self, name: str, flag: str, types: Sequence[str] = DETECTOR_TYPES) -> Topic:
        """Return the topic that a flag names."""
        for topic in self._of_type(types):
            if topic.name.lstrip("/") == name.lstrip("/"):
                return topic
        raise self._error(f"has no {' or '.join(types)} messages on {name} ({flag})")

    def detections(self, name: str | None, truth: str | None) -> Topic:
        """Return the tracker's input. Detectors' own types come second; truth and tracks last."""
        flag = "--detections-topic"
        if name:
            return self.named(name, flag)
        every = self._of_type(DETECTOR_TYPES)
        if not every:
            raise self._error(f"has no {_DETECTIONS[0]} messages for {flag} to choose from")
        likely = [
            topic
            for topic in every
            if not _TRUTH.search(topic.name)
            and not TRACKER_OUTPUT.search(topic.name)
            and topic.name.lstrip("/") != (truth or "").lstrip("/")
        ]
        standard = [topic for topic in likely if topic.type in _DETECTIONS]
        return self._only(standard or likely or every, "detection", flag)

    def truth(self, detections: Topic) -> Topic | None:
        """Return the topic whose name says that it is ground truth, if there is one."""
        found = [t for t in self._of_type(_DETECTIONS) if _TRUTH.search(t.name) and t != detections]
        return self._only(found, "ground-truth", "--truth") if found else None

    def images(self, name: str | None) -> Topic | None:
        """Return the camera's topic, if there is one. Raw goes before its compressed twins."""
        if name:
            return self.named(name, "--image-topic", _IMAGES)
        cameras = [t for t in self._of_type(_IMAGES) if not TRACKER_OUTPUT.search(t.name)]
        best: dict[str, Topic] = {}
        for topic in cameras:  # by name, so that a camera's own topic comes first
            base = _TRANSPORT.sub("", topic.name)
            if topic.name in (base, f"{base}/compressed"):
                best.setdefault(base, topic)
        if cameras and not best:
            logger.warning("%s cannot be decoded: record raw or compressed images", cameras[0].name)
        cameras = list(best.values())
        return self._only(cameras, "image", "--image-topic (or 'none')") if cameras else None

    def _of_type(self, types: Sequence[str]) -> list[Topic]:
        return [topic for topic in self._counts if topic.type in types]

    def _only(self, topics: list[Topic], what: str, flag: str) -> Topic:
        if len(topics) > 1:
            names = ", ".join(topic.name for topic in topics)
            raise self._error(f"has several {what} topics ({names}): choose one with {flag}")
        return topics[0]

    def _error(self, problem: str) -> BagError:
        listing = ", ".join(f"{t.name} ({t.type}, {n})" for t, n in self._counts.items())
        return BagError(f"{self._bag} {problem}. Its topics: {listing or 'none with messages'}")
