"""Choosing a bag's topics by their types, and by flags where several fit."""

from __future__ import annotations

import itertools
import logging
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ocsort_ros.messages import depth
from ocsort_ros.messages.adapters import ADAPTERS, DETECTOR_TYPES
from ocsort_ros.messages.cdr import MessageError, Reader
from ocsort_ros.messages.message import TRACKER_OUTPUT, Kind, Message
from ocsort_ros.recordings.bags.contents import BagError, Record, Topic
from ocsort_ros.recordings.recording import NO_PICTURES

logger = logging.getLogger(__name__)

_DETECTIONS = (Kind.DETECTIONS.type_name,)
_IMAGES = (Kind.IMAGE.type_name, Kind.COMPRESSED_IMAGE.type_name)

_TRUTH = re.compile(r"truth|/gt$")
# What image_transport's plug-ins add to a camera's topic. Only the first can be decoded.
_TRANSPORT = re.compile(r"/(compressed|compressedDepth|zstd|theora|ffmpeg|foxglove)$")


def as_message(record: Record) -> Message:
    """Return a record of the detections or of the images as the tracker's input."""
    if record.topic.type in ADAPTERS:
        return Message(Kind.DETECTIONS, record.data, record.time_ns, record.topic.type)
    return Message(Kind(record.topic.type), record.data, record.time_ns)


class TopicChooser:
    """Every method raises BagError, with the bag's topics, if it cannot choose.

    Args:
        bag: Its path.
        counts: The number of messages on each topic.
        first: Reads a topic's first message, which is empty if the bag is damaged.
    """

    def __init__(
        self, bag: Path, counts: Mapping[Topic, int], first: Callable[[Topic], bytes]
    ) -> None:
        self._bag, self._first = bag, first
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
        depths = {topic.name for topic in self._depths()}
        cameras = [t for t in self._pictures() if _TRANSPORT.sub("", t.name) not in depths]
        best: dict[str, Topic] = {}
        for topic in cameras:  # by name, so that a camera's own topic comes first
            base = _TRANSPORT.sub("", topic.name)
            if topic.name in (base, f"{base}/compressed"):
                best.setdefault(base, topic)
        if cameras and not best:
            logger.warning("%s cannot be decoded: record raw or compressed images", cameras[0].name)
        cameras = list(best.values())
        return self._only(cameras, "image", "--image-topic (or 'none')") if cameras else None

    def world(
        self, anchor: str, frame_id: str, camera_info: str | None, depth_name: str | None
    ) -> dict[Topic, Kind]:
        """Return the calibration, depth and TF of the camera that has a topic and a frame.

        They are optional, so where several fit equally well there is only a warning.
        """
        transforms = self._of_type([Kind.TRANSFORMS.type_name])
        static = [topic for topic in transforms if topic.name.endswith("static")]
        found = {
            Kind.STATIC_TRANSFORMS: self._nearest(static, anchor),
            Kind.TRANSFORMS: self._nearest([t for t in transforms if t not in static], anchor),
        }
        for kind, name, flag in (
            (Kind.CAMERA_INFO, camera_info, "--camera-info-topic"),
            (Kind.DEPTH, depth_name, "--depth-topic"),
        ):
            if name:
                found[kind] = (
                    None if name == NO_PICTURES else self.named(name, flag, [kind.type_name])
                )
                continue
            every = self._depths() if kind is Kind.DEPTH else self._of_type([kind.type_name])
            own = [topic for topic in every if self._frame_id(topic) == frame_id]
            found[kind] = self._nearest(own or every, anchor, f"; choose one with {flag}")
        return {topic: kind for kind, topic in found.items() if topic}

    def _pictures(self) -> list[Topic]:
        return [topic for topic in self._of_type(_IMAGES) if not TRACKER_OUTPUT.search(topic.name)]

    def _depths(self) -> list[Topic]:
        """Return the topics of depths. A thermal camera has such encodings too, so names help."""
        pictures, depths = self._pictures(), []
        for topic in pictures:
            is_named = "depth" in topic.name.lower()
            has_company = any(not other.name.startswith(topic.name) for other in pictures)
            if topic.type == Kind.DEPTH.type_name and (is_named or has_company):
                encoding = depth.encoding_of(self._first(topic))
                if encoding in depth.ENCODINGS and (is_named or encoding != "mono16"):
                    depths.append(topic)
        return depths

    def _frame_id(self, topic: Topic) -> str | None:
        try:
            return Reader(self._first(topic)).header()[1]
        except MessageError:
            return None

    def _nearest(self, topics: list[Topic], anchor: str, remedy: str = "") -> Topic | None:
        """Return the topic that shares most of its namespace with `anchor`, and adds least."""
        own = anchor.strip("/").split("/")[:-1]

        def remoteness(topic: Topic) -> tuple[int, int]:
            parts = topic.name.strip("/").split("/")[:-1]
            shared = itertools.takewhile(bool, map(operator.eq, own, parts))
            return -sum(shared), len(parts)

        best = [topic for topic in topics if remoteness(topic) == min(map(remoteness, topics))]
        if len(best) > 1:
            names = ", ".join(topic.name for topic in best)
            logger.warning("%s: none of %s is used, as they fit alike%s", self._bag, names, remedy)
        return best[0] if len(best) == 1 else None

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
