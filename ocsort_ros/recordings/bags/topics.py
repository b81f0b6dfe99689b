"""Choosing a bag's topics by their types, and by flags where several fit."""

from __future__ import annotations

import itertools
import logging
import operator
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path

from ocsort_ros.diagnostics.advice import advise
from ocsort_ros.messages import depth, topic_names
from ocsort_ros.messages.adapters import ADAPTERS, DETECTOR_TYPES
from ocsort_ros.messages.cdr import MessageError, Reader
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.messages.topic_names import TRANSPORT, VIDEO_TYPES, is_our_output
from ocsort_ros.recordings.bags.contents import BagError, Record, Topic
from ocsort_ros.recordings.recording import NO_PICTURES, InputOptions

logger = logging.getLogger(__name__)

_DETECTIONS = (Kind.DETECTIONS.type_name,)
_IMAGES = (Kind.IMAGE.type_name, Kind.COMPRESSED_IMAGE.type_name)
CAMERA_TYPES = *_IMAGES, *VIDEO_TYPES

_TRUTH = re.compile(r"truth|/gt$")
# The endings of image_transport's copies that can be read, the best first.
_PICTURE_ENDINGS = "", "/compressed"
_VIDEO_ENDINGS = "", "/ffmpeg", "/foxglove", "/compressed", "/theora"
_DEPTH_ENDINGS = "", "/compressedDepth", "/compressed"


def as_message(record: Record, kind: Kind | None = None) -> Message:
    """Return a record as the tracker's input. Only detections and images need no `kind`."""
    type_name = record.topic.type
    kind = kind or (Kind.DETECTIONS if type_name in ADAPTERS else Kind(type_name))
    foreign_type = None if type_name == kind.type_name else type_name
    return Message(kind, record.data, record.time_ns, foreign_type)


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
        self._frame_ids: dict[Topic, str | None] = {}

    def named(self, name: str, flag: str, types: Sequence[str] = DETECTOR_TYPES) -> Topic:
        """Return the topic that a flag names."""
        for topic in self._of_type(types):
            if topic.name.lstrip("/") == name.lstrip("/"):
                return topic
        problem = f"has no {' or '.join(types)} messages on {name} ({flag})"
        clouds = [topic.name.lstrip("/") for topic in self._of_type([topic_names.CLOUD_TYPE])]
        if types == depth.TYPES and name.lstrip("/") in clouds:
            problem += f"; {topic_names.CLOUD_REMEDY}"
        raise self.error(problem)

    def detections(self, name: str | None, truth: str | None) -> Topic:
        """Return the tracker's input. Detectors' own types come second; truth and tracks last."""
        flag = "--detections-topic"
        if name:
            return self.named(name, flag)
        return self._only(
            self.every_detections(truth),
            "detection",
            f"{flag}, or fuse them with track --all-cameras",
        )

    def every_detections(self, truth: str | None = None) -> list[Topic]:
        """Return the topics that could be a tracker's input."""
        every = self._of_type(DETECTOR_TYPES)
        if not every:
            raise self.error(
                f"has no {_DETECTIONS[0]} messages for --detections-topic to choose from"
            )
        likely = [
            topic
            for topic in every
            if not _TRUTH.search(topic.name)
            and not is_our_output(topic.name, topic.type)
            and topic.name.lstrip("/") != (truth or "").lstrip("/")
        ]
        return [topic for topic in likely if topic.type in _DETECTIONS] or likely or every

    def truth(self, detections: Topic) -> Topic | None:
        """Return the topic whose name says that it is ground truth, if there is one."""
        found = [t for t in self._of_type(_DETECTIONS) if _TRUTH.search(t.name) and t != detections]
        return self._only(found, "ground-truth", "--truth") if found else None

    def images(self, name: str | None) -> Topic | None:
        """Return the camera's topic, if there is one. Raw goes first, and a video last."""
        if name:
            return self.named(name, "--image-topic", CAMERA_TYPES)
        return self._camera

    def world(self, anchor: str, frame_id: str, options: InputOptions) -> dict[Topic, Kind]:
        """Return the calibrations, depth and TF of the camera that has a topic and a frame.

        They are optional, so where several fit equally well there is only a warning.
        """
        found = self._transforms(anchor, options.tf_topic)
        info = self._camera_info(anchor, frame_id, options.camera_info_topic)
        frame_id = (info and self.frame_id(info)) or frame_id
        depths = self._depth(anchor, frame_id, options.depth_topic)
        found |= {Kind.CAMERA_INFO: info, Kind.DEPTH: depths}
        found[Kind.DEPTH_INFO] = self._depth_info(depths, info) if depths else None
        return {topic: kind for kind, topic in found.items() if topic}

    def advise(self, lacking: Kind, in_use: Collection[Topic]) -> str:
        """Return the flag that would bring in an input that a finding says is lacking, if any."""
        return advise(
            lacking, self._counts, [topic.name for topic in in_use], "--{}-topic {}".format
        )

    def error(self, problem: str) -> BagError:
        """Return an error about the bag, which lists its topics."""
        listing = ", ".join(f"{t.name} ({t.type}, {n})" for t, n in self._counts.items())
        return BagError(f"{self._bag} {problem}. Its topics: {listing or 'none with messages'}")

    @cached_property
    def _camera(self) -> Topic | None:
        maps = {_base(topic) for topic in self._maps}
        cameras = [topic for topic in self._pictures() if _base(topic) not in maps]
        pictured = _best_of_twins(cameras, _PICTURE_ENDINGS)
        filmed = _best_of_twins(self._of_type(VIDEO_TYPES), _VIDEO_ENDINGS)
        if not (pictured or filmed):
            if cameras:
                name = cameras[0].name
                logger.warning("%s cannot be decoded: record raw or compressed images", name)
            return None
        chosen = self._only(pictured or filmed, "image", "--image-topic (or 'none')")
        for other in (topic.name for topic in filmed if _base(topic) != _base(chosen)):
            logger.warning("%s is used; give --image-topic for the video %s", chosen.name, other)
        return chosen

    def _transforms(self, anchor: str, name: str | None) -> dict[Kind, Topic | None]:
        every = self._of_type([Kind.TRANSFORMS.type_name])
        static = [topic for topic in every if topic.name.endswith("static")]
        moving = [topic for topic in every if topic not in static]
        if name:
            anchor = f"/{name.lstrip('/')}"
            if not any(topic.name == f"{anchor}_static" for topic in static):
                self.named(name, "--tf-topic", [Kind.TRANSFORMS.type_name])
            moving = [topic for topic in moving if topic.name.lstrip("/") == name.lstrip("/")]
            static = [topic for topic in static if topic.name == f"{anchor}_static"] or static
        return {
            Kind.STATIC_TRANSFORMS: self._nearest(static, anchor, "--tf-topic"),
            Kind.TRANSFORMS: self._nearest(moving, anchor, "--tf-topic"),
        }

    def _camera_info(self, anchor: str, frame_id: str, name: str | None) -> Topic | None:
        flag, types = "--camera-info-topic", [Kind.CAMERA_INFO.type_name]
        if name:
            return None if name == NO_PICTURES else self.named(name, flag, types)
        return self._nearest(self._preferring(frame_id, self._of_type(types)), anchor, flag)

    def _depth(self, anchor: str, frame_id: str, name: str | None) -> Topic | None:
        flag = "--depth-topic"
        if name:
            return None if name == NO_PICTURES else self.named(name, flag, depth.TYPES)
        every = [topic for topic in self._maps if not topic_names.is_other_map(topic.name)]
        every = [topic for topic in every if topic_names.is_named_depth(topic.name)] or every
        every = _best_of_twins(every, _DEPTH_ENDINGS)
        return self._nearest(self._preferring(frame_id, every), anchor, flag)

    def _depth_info(self, depths: Topic, camera_info: Topic | None) -> Topic | None:
        """Return the calibration in the depth's frame that is nearest to it, if it is its own."""
        frame_id, every = self.frame_id(depths), self._of_type([Kind.CAMERA_INFO.type_name])
        nearest = _nearest([t for t in every if self.frame_id(t) == frame_id], depths.name)
        return nearest[0] if nearest and camera_info not in nearest else None

    def _preferring(self, frame_id: str, topics: list[Topic]) -> list[Topic]:
        return [topic for topic in topics if self.frame_id(topic) == frame_id] or topics

    def _pictures(self) -> list[Topic]:
        return [
            topic for topic in self._of_type(_IMAGES) if not is_our_output(topic.name, topic.type)
        ]

    @cached_property
    def _maps(self) -> list[Topic]:
        """Return the topics in depth's encodings. A thermal camera has those too, so names help."""
        pictures, maps = self._pictures(), []
        bases = {_base(topic) for topic in pictures}
        for topic in pictures:
            is_named = "depth" in _base(topic).lower()
            if is_named or len(bases) > 1:
                first = as_message(Record(topic, 0, self._first(topic)), Kind.DEPTH)
                encoding = depth.encoding_of(first)
                if encoding in depth.ENCODINGS and (is_named or encoding != "mono16"):
                    maps.append(topic)
        return maps

    def frame_id(self, topic: Topic) -> str | None:
        """Return the frame in a topic's first message, if that can be read."""
        if topic not in self._frame_ids:  # a read opens the bag again
            try:
                self._frame_ids[topic] = Reader(self._first(topic)).header()[1]
            except MessageError:
                self._frame_ids[topic] = None
        return self._frame_ids[topic]

    def _nearest(self, topics: list[Topic], anchor: str, flag: str) -> Topic | None:
        best = _nearest(topics, anchor)
        if len(best) > 1:
            names = ", ".join(topic.name for topic in best)
            logger.warning(
                "%s: none of %s is used, as they fit alike; choose one with %s",
                self._bag,
                names,
                flag,
            )
        return best[0] if len(best) == 1 else None

    def _of_type(self, types: Sequence[str]) -> list[Topic]:
        return [topic for topic in self._counts if topic.type in types]

    def _only(self, topics: list[Topic], what: str, flag: str) -> Topic:
        if len(topics) > 1:
            names = ", ".join(topic.name for topic in topics)
            raise self.error(f"has several {what} topics ({names}): choose one with {flag}")
        return topics[0]


def _base(topic: Topic) -> str:
    return TRANSPORT.sub("", topic.name)


def _best_of_twins(topics: list[Topic], endings: Sequence[str]) -> list[Topic]:
    """Return one of image_transport's copies of each topic: by the first of some endings."""
    best: dict[str, Topic] = {}
    for ending in endings:
        for topic in topics:
            if topic.name == (base := _base(topic)) + ending:
                best.setdefault(base, topic)
    return sorted(best.values())


def _nearest(topics: list[Topic], anchor: str) -> list[Topic]:
    """Return the topics that share most of their namespace with `anchor`, and add least.

    Of those, the ones that are as rectified as it is come first.
    """

    def remoteness(topic: Topic) -> tuple[int, int, bool]:
        is_unlike = topic_names.is_rectified(topic.name) != topic_names.is_rectified(anchor)
        return -shared_namespaces(anchor, topic.name), len(_namespace(topic.name)), is_unlike

    return [topic for topic in topics if remoteness(topic) == min(map(remoteness, topics))]


def shared_namespaces(first: str, second: str) -> int:
    """Return how many of their leading namespaces two topics have in common."""
    return sum(itertools.takewhile(bool, map(operator.eq, _namespace(first), _namespace(second))))


def _namespace(name: str) -> list[str]:
    return TRANSPORT.sub("", name).strip("/").split("/")[:-1]
