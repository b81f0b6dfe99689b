"""A bag's camera as footage."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ocsort_ros.errors import InputError
from ocsort_ros.messages import detections, images
from ocsort_ros.messages.adapters import DETECTOR_TYPES
from ocsort_ros.messages.cdr import MessageError, Reader
from ocsort_ros.messages.message import IMAGE_KINDS, Kind, Message
from ocsort_ros.recordings.bags.contents import Record, Topic
from ocsort_ros.recordings.bags.labels import read_labels
from ocsort_ros.recordings.bags.reader import BagSource, in_kind
from ocsort_ros.recordings.bags.storage import StorageFile
from ocsort_ros.recordings.bags.topics import CAMERA_TYPES
from ocsort_ros.recordings.box_table import Labelled
from ocsort_ros.recordings.footage import NO_DETECTIONS, Footage, Shot
from ocsort_ros.recordings.recording import InputOptions


def open_bag(path: Path, name: str, files: Sequence[Path], options: InputOptions) -> BagSource:
    """Open a bag: as footage if it has images and no detections, or if the options say so.

    Raises:
        BagError: It cannot be read, or it is not clear which topic is meant.
    """
    storages = [StorageFile(file) for file in files]
    types = {topic.type for file in storages for topic in +file.counts}
    has_only_images = types.isdisjoint(DETECTOR_TYPES) and not types.isdisjoint(CAMERA_TYPES)
    named = options.detections_topic
    is_footage = named == NO_DETECTIONS if named else has_only_images
    return (BagFootage if is_footage else BagSource)(path, name, storages, options)


class BagFootage(BagSource, Footage):
    """Its frames are its images. Each one's detections follow it, with its header."""

    @property
    def picture_files(self) -> list[Path]:
        """The storage files."""
        return [file.path for file in self._storages]

    @property
    def lack(self) -> str:
        """The same with the bag's topics, as a detector's may be there in an unknown type."""
        return str(self._chooser.error("has no detections for --detections-topic to choose from"))

    def shots(self) -> Iterator[Shot]:
        """Yield the images, with their stamps."""
        for image in super().messages():
            picture = None
            with suppress(InputError):  # tracking meets the same image, and reports it
                picture = images.decode(image)
            yield Shot(_header(image)[0], picture)

    def messages(
        self, compressed: bool | None = None, pictures: bool = True, world: Collection[Kind] = ()
    ) -> Iterator[Message]:
        """Yield the messages with the times at which they were recorded."""
        number = 0
        for message in super().messages(world=world):
            if message.kind not in IMAGE_KINDS:
                yield message
                continue
            yield from in_kind(message, compressed) if pictures else ()
            number += 1
            if self.detected:
                found = self.detected.rows[self.detected.rows.at(number)]
                data = detections.encode(
                    *_header(message), found.boxes, found.scores, found.classes
                )
                yield Message(Kind.DETECTIONS, data, message.time_ns)

    def _frames_topic(self) -> Topic:
        if self._images is None:
            raise self._chooser.error("has no images for a detector")
        return self._images

    def _check_layout(self, sample: list[Record]) -> None:
        if not sample:
            raise self._chooser.error("is damaged")

    def _labels(self, topic: Topic) -> Labelled:
        # A video's packets are not its frames, so those are taken from the decoded images.
        frames = (Record(self._frames, each.time_ns, each.data) for each in super().messages())
        return read_labels(itertools.chain(frames, self._records(topic)), topic, self._frames)


def _header(image: Message) -> tuple[int, str]:
    try:
        return Reader(image.data).header()
    except MessageError:
        return image.time_ns, ""
