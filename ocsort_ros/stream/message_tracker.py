"""Serialised messages in, tracked frames out: the one path of the live node and of bags."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ocsort_ros.errors import InputError
from ocsort_ros.messages import detections, images
from ocsort_ros.messages.cdr import MessageError, read_stamp
from ocsort_ros.messages.detections import Detections
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.pipeline import Frame, Pipeline, Result
from ocsort_ros.settings import Settings
from ocsort_ros.stream.health import Health
from ocsort_ros.stream.pairing import Match, Pairer
from ocsort_ros.vision.picture import Picture


class Step(NamedTuple):
    """One tracked detections message.

    Attributes:
        number: Its place among the detection messages, from 1. Skipped ones count too.
        detections: The message.
        result: What the pipeline made of it.
        time_ns: When it arrived.
    """

    number: int
    detections: Detections
    result: Result
    time_ns: int


_Pending = tuple[int, Detections, int]  # a Step's number, detections and time


class MessageTracker:
    """Decodes, pairs and tracks. A bad message is counted in `health` and skipped.

    `push`, `poll` and `flush` track a frame only as its step is drawn from them, so that
    `pipeline.tracker.live_tracks()` belongs to the step in hand. Always draw them all.

    Raises:
        InputError: The appearance model is missing or unsuitable.
    """

    def __init__(self, settings: Settings) -> None:
        self.pipeline = Pipeline(settings)
        self.health = Health(self.pipeline)
        self._pairer: Pairer[_Pending] = Pairer(settings.input, self.health.counts)
        self._number = 0
        self._prepared: Picture | None = None

    @property
    def deadline_ns(self) -> int | None:
        """The time after which `poll` has a step to give, if detections wait for an image."""
        return self._pairer.deadline_ns

    def expect_images(self) -> None:
        """Say that there is an image topic, so that even its first image is waited for."""
        self._pairer.expect_images()

    def push(self, message: Message) -> Iterator[Step]:
        """Take a message, and give the steps that it or its time of arrival completes."""
        overdue = self._pairer.release(message.time_ns)
        if message.kind is Kind.DETECTIONS:
            self._add_detections(message)
        elif self.pipeline.settings.image_transport != "none":
            self._add_image(message)
        return self._track(overdue + self._pairer.release(message.time_ns))

    def poll(self, time_ns: int) -> Iterator[Step]:
        """Give the steps whose wait for an image is over at this time."""
        return self._track(self._pairer.release(time_ns))

    def flush(self) -> Iterator[Step]:
        """Give every step that still waits for an image."""
        return self._track(self._pairer.release())

    def prepare(self) -> None:
        """Use idle time on the next frame's camera motion. Results are the same without."""
        picture = self._pairer.likely_next()
        if picture is not None and picture is not self._prepared:
            self._prepared = picture
            self.pipeline.prepare(picture)

    def reset(self) -> None:
        """Forget all tracks. Ids keep counting up, and queued messages are still answered."""
        self.pipeline.reset()

    def reconfigure(self, settings: Settings) -> None:
        """Carry on under new settings.

        Raises:
            InputError: They cannot be applied. The running settings stay.
        """
        self.pipeline.reconfigure(settings)
        self._pairer.config = settings.input

    def _add_detections(self, message: Message) -> None:
        self._number += 1
        try:
            decoded = detections.decode(message.data)
        except MessageError as error:
            self.health.refuse("bad_messages", error)
        else:
            pending = (self._number, decoded, message.time_ns)
            self._pairer.add_detections(decoded.stamp_ns, pending, message.time_ns)

    def _add_image(self, message: Message) -> None:
        try:
            picture = images.decode(message)
            self.health.observe_image(picture.size)
        except InputError as error:
            self.health.refuse("bad_images", error)
        else:
            self._pairer.add_image(read_stamp(message.data), picture, len(message.data))

    def _track(self, released: list[tuple[_Pending, Match]]) -> Iterator[Step]:
        for (number, decoded, time_ns), (picture, offset_seconds) in released:
            stamp = decoded.stamp_ns / 1e9
            classes = decoded.classes if any(decoded.classes) else None
            frame = Frame(stamp, decoded.boxes, decoded.scores, classes, picture)
            result = self.pipeline.step(frame)
            self._prepared = picture
            self.health.observe(result, offset_seconds)
            yield Step(number, decoded, result, time_ns)
