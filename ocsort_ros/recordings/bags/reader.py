"""A ROS 2 bag as a recording."""

from __future__ import annotations

import contextlib
import itertools
import logging
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.messages import adapters, images, video
from ocsort_ros.messages.adapters import DETECTOR_TYPES
from ocsort_ros.messages.cdr import MessageError, Reader
from ocsort_ros.messages.definitions import DETECTIONS_3D_TYPE
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings.bags.cameras import share_out
from ocsort_ros.recordings.bags.contents import BagError, Record, Topic
from ocsort_ros.recordings.bags.labels import read_labels
from ocsort_ros.recordings.bags.storage import StorageFile
from ocsort_ros.recordings.bags.topics import TopicChooser, as_message
from ocsort_ros.recordings.box_table import Labelled
from ocsort_ros.recordings.recording import DEFAULT_FPS, NO_PICTURES, InputOptions, Source
from ocsort_ros.vision.picture import ImageError

logger = logging.getLogger(__name__)

_SAMPLE = 30  # detection messages from which the layout and the rate are judged


class BagSource(Source):
    """A bag's detections and images, streamed from its storage files in turn.

    With `only`, it reads just those topics, which are one camera's among several.

    Raises:
        BagError: It cannot be read, or it is not clear which topic holds the detections.
    """

    def __init__(
        self,
        path: Path,
        name: str,
        storages: Sequence[StorageFile],
        options: InputOptions,
        only: Collection[Topic] | None = None,
    ) -> None:
        self.path, self.name, self.options = path, name, options
        if options.fps is not None:
            logger.warning("--fps is ignored for %s: a bag's time comes from its stamps", path)
        self.files = [path, *(file.path for file in storages)]
        self._storages = storages
        counts = sum((file.counts for file in self._storages), Counter[Topic]())
        own = {topic: count for topic, count in counts.items() if only is None or topic in only}
        self._chooser = TopicChooser(path, own, self._first)
        self._frames = self._frames_topic()
        self.length = counts[self._frames]

        sample = list(itertools.islice(self._records(self._frames), _SAMPLE))
        self._check_layout(sample)
        span_ns = np.ptp([record.time_ns for record in sample])
        self.fps = float(1e9 * (len(sample) - 1) / span_ns) if span_ns else DEFAULT_FPS

    @property
    def has_pictures(self) -> bool:
        """Whether there is an image topic."""
        return self._images is not None

    @property
    def detections_topic(self) -> str:
        """The topic whose messages are its frames, unless those are images."""
        return self._frames.name if self._frames.type in DETECTOR_TYPES else ""

    @property
    def camera_topic(self) -> str:
        """The image topic, if it is clear which that is, and whether or not it is used."""
        name = self.options.image_topic
        with contextlib.suppress(BagError):
            if topic := self._chooser.images(None if name == NO_PICTURES else name):
                return topic.name
        return ""

    def advise(self, lacking: Kind) -> str:
        """Return the flag that would bring in an input that a finding says is lacking, if any."""
        return self._chooser.advise(lacking, self._world)

    @property
    def world_topics(self) -> dict[Kind, str]:
        """The topics of the calibration, depth and TF, as far as there are any."""
        return {kind: topic.name for topic, kind in self._world.items()}

    def messages(
        self, compressed: bool | None = None, pictures: bool = True, world: Collection[Kind] = ()
    ) -> Iterator[Message]:
        """Yield the messages with the times at which they were recorded."""
        camera = self._images if pictures else None
        kinds = {t: kind for t, kind in self._world.items() if kind in world} if world else {}
        footage = self._video_of(camera) if camera else None
        for record in self._records(self._frames, *filter(None, [camera]), *kinds):
            if record.topic != camera:
                yield as_message(record, kinds.get(record.topic))
                continue
            _, time_ns, data = record
            try:
                for image in footage.decode(data, time_ns) if footage else [as_message(record)]:
                    yield from in_kind(image, compressed)
            except ImageError as error:
                raise InputError(f"{self.path}, {record.topic.name}: {error}") from error
        if camera and footage and not footage.pictures:
            logger.warning(
                "no picture of %s could be decoded: it may lack a key frame", camera.name
            )

    def truth(self) -> Labelled | None:
        """Return the file or topic that the options name, or else a topic named like truth."""
        place = self.options.truth
        if place and Path(place).exists():
            return self._truth_from(place)
        topic = self._chooser.named(place, "--truth") if place else None
        topic = topic or self._chooser.truth(self._frames)
        return self._labels(topic) if topic else None

    def results(self, place: str) -> Labelled:
        """Return a tracker's results from a file, a folder, or a topic of this bag."""
        if Path(place).exists():
            return super().results(place)
        return self._labels(self._chooser.named(place, "--results"))

    @cached_property
    def _images(self) -> Topic | None:
        name = self.options.image_topic
        topic = None if name == NO_PICTURES else self._chooser.images(name)
        try:
            if topic:
                self._video_of(topic)
        except InputError as error:
            logger.warning("%s: its video is left out, as %s", self.path, error)
            return None
        return topic

    @cached_property
    def _world(self) -> dict[Topic, Kind]:
        frame_id = ""
        with contextlib.suppress(MessageError):
            frame_id = Reader(self._first(self._frames)).header()[1]
        beside = self.camera_topic or self._frames.name
        return self._chooser.world(beside, frame_id, self.options)

    def _frames_topic(self) -> Topic:
        """Return the topic that has a message for each frame."""
        return self._chooser.detections(self.options.detections_topic, self.options.truth)

    def _video_of(self, topic: Topic) -> video.VideoDecoder | None:
        """Return a new decoder, if a camera's topic needs one."""
        if topic.type == Kind.IMAGE.type_name:
            return None
        try:
            return video.decoder_for(topic.type, self._first(topic))
        except InputError as error:
            raise BagError(f"{topic.name} cannot be decoded: {error}") from error

    def _first(self, topic: Topic) -> bytes:
        return next((record.data for record in self._records(topic)), b"")

    def _records(self, *topics: Topic) -> Iterator[Record]:
        for file in self._storages:
            yield from file.records(set(topics))

    def _labels(self, topic: Topic) -> Labelled:
        return read_labels(self._records(topic, self._frames), topic, self._frames)

    def _check_layout(self, sample: list[Record]) -> None:
        # Only a Detection3DArray with a box in it shows whether that is in pixels or in metres.
        needs_box = self._frames.type == DETECTIONS_3D_TYPE
        problem = None if sample else "the bag is damaged"
        for record in self._records(self._frames) if needs_box else sample:
            try:
                if len(adapters.decode(as_message(record))) or not needs_box:
                    return
            except MessageError as error:
                problem = str(error)
                if isinstance(error, adapters.MetricBoxesError):
                    break
        if problem:
            raise BagError(f"{self.path}: cannot read {self._frames.name}: {problem}")


def cameras_of(
    path: Path, storages: Sequence[StorageFile], options: InputOptions
) -> dict[str, BagSource]:
    """Return a recording for each topic of detections in a bag, by the name of its camera.

    Raises:
        BagError: There is none, or one cannot be read.
    """

    def first(topic: Topic) -> bytes:
        return next((each.data for file in storages for each in file.records({topic})), b"")

    counts = sum((file.counts for file in storages), Counter[Topic]())
    chooser = TopicChooser(path, counts, first)
    shares = share_out(sorted(counts), chooser.every_detections(), chooser.frame_id)
    return {name: BagSource(path, name, storages, options, own) for name, own in shares.items()}


def in_kind(message: Message, compressed: bool | None) -> Iterator[Message]:
    """Yield an image as a compressed or a raw one, or as it is; nothing if that fails."""
    if compressed in (None, message.kind.is_compressed):
        yield message
        return
    kind, encode = Kind.COMPRESSED_IMAGE, images.encode_compressed
    if message.kind.is_compressed:
        kind, encode = Kind.IMAGE, images.encode_raw
    with contextlib.suppress(InputError):
        stamp_ns, frame_id = Reader(message.data).header()
        yield Message(kind, encode(stamp_ns, frame_id, images.decode(message)), message.time_ns)
