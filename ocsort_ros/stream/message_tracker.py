"""Serialised messages in, tracked frames out: the one path of the live node and of bags."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ocsort_ros.errors import InputError
from ocsort_ros.messages import adapters, images, source_ids
from ocsort_ros.messages.cdr import MessageError, Reader
from ocsort_ros.messages.class_bytes import ClassBytes
from ocsort_ros.messages.detections import Detections
from ocsort_ros.messages.frames import frame_messages
from ocsort_ros.messages.message import RIG_KINDS, WORLD_KINDS, Kind, Message
from ocsort_ros.pipeline import Frame, Pipeline, Result
from ocsort_ros.settings import Settings
from ocsort_ros.stream.fitting import BoxFitter, Size
from ocsort_ros.stream.health import Health
from ocsort_ros.stream.pairing import Match, Pairer
from ocsort_ros.stream.placing import Placed, Placer
from ocsort_ros.stream.range_inputs import RangeInputs
from ocsort_ros.stream.ranger import Ranger
from ocsort_ros.stream.rig_reader import RigReader
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.vision.picture import Picture
from ocsort_ros.world.target import Target


class Step(NamedTuple):
    """One tracked detections message.

    Attributes:
        number: Its place among the detection messages, from 1. Skipped ones count too.
        detections: The message, with its boxes in the image's pixels.
        result: What the pipeline made of it.
        message: The same as it came.
    """

    number: int
    detections: Detections
    result: Result
    message: Message

    @property
    def time_ns(self) -> int:
        """When the message arrived."""
        return self.message.time_ns

    def source_with_ids(self) -> Message:
        """Return the message as it came, but with the tracks' ids."""
        data = source_ids.with_ids(self.message, len(self.detections), self.result.tracks)
        return self.message._replace(data=data)


_Pending = tuple[int, Detections, Message]  # a Step without its result
_Paired = tuple[_Pending, Match[Picture]]


class MessageTracker:
    """Decodes, pairs and tracks. A bad message is counted in `health` and skipped.

    The methods that give steps track a frame only as its step is drawn from them, so that
    `live_tracks()` belongs to the step in hand. Always draw them all.

    Args:
        settings: Those to begin with.
        last_id: Ids are counted on from this one.
        target: One that outlasts this stream, in place of the one that the settings name.

    Raises:
        InputError: The appearance model is missing or unsuitable.
    """

    def __init__(self, settings: Settings, last_id: int = 0, target: Target | None = None) -> None:
        self.pipeline = Pipeline(settings, last_id)
        self.target = target or Target(settings.target)
        self.health = Health(self.pipeline)
        self._rig_reader = RigReader(self.pipeline, self.health)
        self._ranger: Ranger[_Paired] = Ranger(self.pipeline, self.health, self._rig_reader)
        self._placer: Placer | None = None
        self._pairer: Pairer[_Pending, Picture] = Pairer(settings.input, self.health.counts)
        self._fitter = BoxFitter(self.health.counts)
        self._class_bytes = ClassBytes()
        self._number = 0
        self._prepared: Picture | None = None

    @property
    def settings(self) -> Settings:
        """Those in force."""
        return self.pipeline.settings

    @property
    def last_id(self) -> int:
        """The highest id so far."""
        return self.pipeline.tracker.last_id

    @property
    def image_size(self) -> Size | None:
        """The latest image's. Set it where it is known without one."""
        return self._rig_reader.image_size

    @image_size.setter
    def image_size(self, size: Size | None) -> None:
        self._rig_reader.image_size = size

    @property
    def needs_pictures(self) -> bool:
        """Whether images can change the tracks."""
        return self.pipeline.needs_pictures

    @property
    def needs_rig(self) -> bool:
        """Whether the calibration and TF can, so that they should come before the detections."""
        return self.pipeline.needs_rig

    @property
    def deadline_ns(self) -> int | None:
        """The time after which `poll` has a step to give, if any detections wait."""
        return self._ranger.deadline_ns or self._pairer.deadline_ns

    @property
    def world_inputs(self) -> frozenset[Kind]:
        """The kinds of message, besides detections and images, that now have a use.

        Depth always has one, as it takes part in matching.
        """
        wanted = self._ranger.inputs if self._placer or self._ranger.is_active else {Kind.DEPTH}
        return frozenset(wanted | RIG_KINDS if self.pipeline.needs_rig else wanted)

    @property
    def has_positions(self) -> bool:
        """Whether the detector has given positions of its own."""
        return self._ranger.gatherer.has_positions

    @property
    def wants_metres(self) -> bool:
        """Whether the tracked frames are kept for `place`."""
        return self._placer is not None

    @property
    def awaits_world(self) -> bool:
        """Whether a frame waits for one of the `world_inputs`, to be tracked or to be placed."""
        is_placing = self._placer is not None and self._placer.is_waiting
        return is_placing or self._ranger.deadline_ns is not None

    @property
    def has_range(self) -> bool:
        """Whether metres are wanted, and there has been a sign of anything that gives them."""
        return self._placer is not None and self._placer.has_source

    def want_metres(self, wanted: bool, optional: bool = False, objects: bool = True) -> None:
        """Start or stop keeping frames for `place`.

        Args:
            wanted: Which of the two.
            optional: Whether it is no fault to have no range.
            objects: False if the sightings alone are wanted.
        """
        if not wanted:
            self._placer = None
            return
        self._placer = self._placer or Placer(
            self.pipeline, self.health, self._ranger, self.target, optional
        )
        self._placer.follows_objects = objects

    def name_camera(self, image_topic: str, depth_topic: str = "") -> None:
        """Give the topics of the images and the depth, whose names tell if they are rectified."""
        self._rig_reader.image_topic, self._rig_reader.depth_topic = image_topic, depth_topic

    def expect_images(self) -> None:
        """Say that there is an image topic, so that even its first image is waited for."""
        self._pairer.expect_images()

    def expect_depth(self) -> None:
        """Say the same of a depth topic."""
        self._ranger.expect_depth()
        if self._placer:
            self._placer.expect_depth()

    def forget_motion(self) -> None:
        """Say that TF goes unheard, lest the gap be interpolated over later."""
        self.pipeline.rig.transforms.forget_motion()

    def receive(self, message: Message) -> None:
        """Take a message of one of the `world_inputs`. `poll` gives the steps that it completes."""
        if message.kind is not Kind.DEPTH:
            self._rig_reader.add(message)
        elif (depth := self._ranger.add_depth(message)) and self._placer:
            self._placer.add_depth(depth)

    def push(self, message: Message) -> Iterator[Step]:
        """Take any message, and give the steps that it or its time of arrival completes."""
        if (self.deadline_ns or math.inf) < message.time_ns:  # too late for these
            yield from self.poll(message.time_ns)
        if message.kind is Kind.DETECTIONS:
            self._add_detections(message)
        elif message.kind in WORLD_KINDS:
            self.receive(message)
        elif self.settings.image_transport != "none":
            self._add_image(message)
        yield from self.poll(message.time_ns)

    def poll(self, time_ns: float, wait_for_images: bool = True) -> Iterator[Step]:
        """Give the steps that have their inputs at this time, or whose wait is over."""
        for paired in self._pairer.release(time_ns if wait_for_images else math.inf):
            _, decoded, message = paired[0]
            self._ranger.add(decoded, paired, message.time_ns)
        for (pending, match), inputs in self._ranger.release(time_ns):
            decoded, picture = pending[1], match.picture
            classes = decoded.classes if any(decoded.classes) else None
            frame = Frame(decoded.stamp_ns / 1e9, decoded.boxes, decoded.scores, classes, picture)
            self._prepared = picture
            yield from self._step(pending, frame, match.offset_seconds, inputs)

    def flush(self) -> Iterator[Step]:
        """Give every step that still waits."""
        return self.poll(math.inf)

    def track_frame(self, number: int, frame: Frame) -> Iterator[Step]:
        """Give the step of a frame that needs no pairing, unless it is refused."""
        # By way of a message, the boxes are to the last bit those of the frame's bag.
        (message,) = frame_messages(replace(frame, picture=None))
        if frame.picture is not None:
            try:
                self._observe_image(frame.picture)
            except InputError as error:
                self.health.refuse("bad_images", error)
                frame = replace(frame, picture=None)
        elif self.image_size:
            self.health.observe_size(self.image_size)
        if (decoded := self._decode(message)) is not None:
            yield from self._step((number, decoded, message), frame)

    def place(self, time_ns: float = math.inf) -> Iterator[Placed]:
        """Give the tracks in metres of the steps so far, but for those that still wait then."""
        if self._placer:
            self._rig_reader.update()
            yield from self._placer.release(time_ns)

    def live_tracks(self) -> Tracks:
        """Return the tentative and lost tracks too, as they are after the latest step."""
        return self.pipeline.tracker.live_tracks()

    def prepare(self) -> None:
        """Use idle time on the next frame's camera motion. Results are the same without."""
        picture = self._pairer.likely_next()
        if picture is not None and picture is not self._prepared:
            self._prepared = picture
            self.pipeline.prepare(picture)

    def reset(self) -> None:
        """Forget all tracks. Ids keep counting up, and queued messages are still answered."""
        self.pipeline.reset()
        self.target.interrupt("the tracker was reset")
        if self._placer:
            self._placer.reset()

    def reconfigure(self, settings: Settings) -> None:
        """Carry on under new settings.

        Raises:
            InputError: They cannot be applied. The running settings stay.
        """
        self.pipeline.reconfigure(settings)
        self._pairer.config = settings.input
        self._ranger.reconfigure()
        if self._placer:
            self._placer.reconfigure()

    def _decode(self, message: Message) -> Detections | None:
        try:
            return adapters.decode(message)
        except MessageError as error:
            self.health.refuse("bad_messages", error)
            return None

    def _add_detections(self, message: Message) -> None:
        self._number += 1
        if (decoded := self._decode(message)) is not None:
            decoded = self._class_bytes.as_numbers(decoded)
            self.health.observe_frame_id("detections", decoded.frame_id)
            pending = (self._number, decoded, message)
            self._pairer.add_detections(decoded.stamp_ns, pending, message.time_ns)

    def _add_image(self, message: Message) -> None:
        try:
            picture = images.decode(message)
            self._observe_image(picture)
        except InputError as error:
            self.health.refuse("bad_images", error)
        else:
            stamp_ns, frame_id = Reader(message.data).header()
            self.health.observe_frame_id("images", frame_id)
            self._pairer.add_image(stamp_ns, picture, len(message.data))

    def _observe_image(self, picture: Picture) -> None:
        self.image_size = picture.size
        self.health.observe_image(self.image_size)

    def _step(
        self,
        pending: _Pending,
        frame: Frame,
        offset_seconds: float | None = None,
        inputs: RangeInputs | None = None,
    ) -> Iterator[Step]:
        number, decoded, message = pending
        decoded, frame = self._in_image_pixels(decoded, frame)
        if self.needs_rig:
            self._rig_reader.update()
        ranged = self._ranger.gatherer.measure(inputs, decoded) if inputs else None
        if ranged:
            frame = replace(frame, positions=ranged.ranges.positions())
        if (result := self._tracked(frame, offset_seconds)) is not None:
            if self._placer:
                self._placer.add(decoded, result.tracks, message.time_ns, ranged, frame.picture)
            yield Step(number, decoded, result, message)

    def _in_image_pixels(self, decoded: Detections, frame: Frame) -> tuple[Detections, Frame]:
        config, picture = self.settings.detector, frame.picture
        size = picture.size if picture and config.has_own_size else self.image_size
        decoded, pixels_changed = self._fitter.apply(decoded, config, size)
        if pixels_changed:  # the tracks are in other pixels than the boxes from now on
            self.pipeline.reset()
        if frame.boxes is not decoded.boxes:
            frame = replace(frame, boxes=decoded.boxes)
        return decoded, frame

    def _tracked(self, frame: Frame, offset_seconds: float | None) -> Result | None:
        """Track a frame unless it is refused, and tell `health` either way."""
        try:
            result = self.pipeline.step(frame)
        except InputError as error:
            self.health.refuse("bad_messages", error)
            return None
        self.health.observe(result, offset_seconds)
        return result
