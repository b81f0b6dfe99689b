"""Gives each detection its range before it is tracked, so that range can take part in matching.

A frame waits for its depth and its transforms no longer than it may wait for its image. Like the
pairing, this reads no clock.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator
from typing import Generic, TypeVar

from ocsort_ros.messages.cdr import MessageError, Reader
from ocsort_ros.messages.detections import Detections
from ocsort_ros.messages.message import TRANSFORM_KINDS, WORLD_KINDS, Kind, Message
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.stream.depth_reader import DepthMessage
from ocsort_ros.stream.health import Health
from ocsort_ros.stream.pairing import MAX_WAITING_DETECTIONS, Match, Pairer
from ocsort_ros.stream.range_inputs import RangeGatherer, RangeInputs
from ocsort_ros.stream.rig_reader import RigReader

T = TypeVar("T")  # what goes with some detections


class Ranger(Generic[T]):
    """Holds detections back, in order, while an input of their range is due.

    `add` and `add_depth` only queue: call `release` after them, and after a change to the rig.

    Attributes:
        gatherer: Looks the inputs up.
        has_depth: Whether there are depth images, or some are expected.
    """

    def __init__(self, pipeline: Pipeline, health: Health, rig_reader: RigReader) -> None:
        self.gatherer, self.has_depth = RangeGatherer(pipeline, health), False
        self._pipeline, self._health, self._rig_reader = pipeline, health, rig_reader
        self._depths: Pairer[tuple[Detections, int, T], DepthMessage]
        self._depths = Pairer(pipeline.settings.input, Counter())
        self._paired: deque[tuple[tuple[Detections, int, T], Match[DepthMessage]]] = deque()
        self._rig_keeps_up = True  # false after a wait in vain

    @property
    def has_source(self) -> bool:
        """Whether the settings or the inputs so far give a source of range."""
        has_sensor = self.has_depth or self.gatherer.has_positions
        return has_sensor or bool(self._pipeline.settings.world.ground_frame)

    @property
    def is_active(self) -> bool:
        """Whether there is a source, or a `world.frame` that shows one to be expected."""
        return self.has_source or bool(self._pipeline.settings.world.frame)

    @property
    def inputs(self) -> frozenset[Kind]:
        """The kinds of message that ranges can be had from."""
        world = self._pipeline.settings.world
        if world.frame or world.ground_frame or self.gatherer.needs_transforms:
            return WORLD_KINDS
        return WORLD_KINDS - TRANSFORM_KINDS

    @property
    def deadline_ns(self) -> int | None:
        """When the oldest waiting detections give up, if any wait."""
        return self._paired[0][0][1] if self._paired else self._depths.deadline_ns

    def reconfigure(self) -> None:
        """Follow the pipeline's new settings."""
        self._depths.config = self._pipeline.settings.input

    def expect_depth(self) -> None:
        """Say that there is a depth topic, so that even its first image is waited for."""
        self._depths.expect_images()
        self.has_depth = True

    def add_depth(self, message: Message) -> DepthMessage | None:
        """Queue a depth image and return it, unless it is malformed. It is not decoded yet."""
        try:
            stamp_ns, frame_id = Reader(message.data).header()
        except MessageError as error:
            self._health.refuse("bad_depths", error)
            return None
        self.has_depth, depth = True, DepthMessage(message, frame_id, stamp_ns)
        self.gatherer.expect_depth_in(frame_id)
        self._depths.add_image(stamp_ns, depth, len(message.data))
        return depth

    def add(self, detections: Detections, item: T, time_ns: int) -> None:
        """Queue detections that arrived at `time_ns`."""
        self.gatherer.expect_positions(detections)
        job = detections, time_ns + self._patience_ns, item
        self._depths.add_detections(detections.stamp_ns, job, time_ns)

    def release(self, time_ns: float = math.inf) -> Iterator[tuple[T, RangeInputs | None]]:
        """Give what has all of its inputs at this time, or waits no longer, with those inputs."""
        self._paired += self._depths.release(time_ns)
        while self._paired:
            (detections, deadline_ns, item), match = self._paired[0]
            self._rig_reader.note_stamp(detections.stamp_ns)
            inputs = self._gather(detections, match.picture) if self.has_source else None
            if inputs and not inputs.is_complete and self._is_due(inputs, detections):
                if time_ns <= deadline_ns and len(self._paired) <= MAX_WAITING_DETECTIONS:
                    return
                self._rig_keeps_up = False
            self._paired.popleft()
            yield item, inputs

    @property
    def _patience_ns(self) -> int:
        return round(self._pipeline.settings.input.image_wait_seconds * 1e9)

    def _gather(self, detections: Detections, depth: DepthMessage | None) -> RangeInputs:
        self._rig_reader.update()
        return self.gatherer.gather(detections, depth)

    def _is_due(self, inputs: RangeInputs, detections: Detections) -> bool:
        """Tell whether what a frame lacks is worth waiting for."""
        world, rig = self._pipeline.settings.world, self._pipeline.rig
        if not self._rig_keeps_up and inputs.view.missing:
            camera_frame = (rig.camera and rig.camera.frame_id) or detections.frame_id
            earlier = rig.view(world, camera_frame, detections.stamp_ns - self._patience_ns)
            self._rig_keeps_up = inputs._replace(view=earlier).is_complete
        return self._rig_keeps_up
