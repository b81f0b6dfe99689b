"""Gives tracked frames their places in metres, once what that takes has arrived.

It runs behind the tracks in pixels, so its waiting never holds them up. Like the pairing, it reads
no clock.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ocsort_ros.messages import depth
from ocsort_ros.messages.cdr import MessageError, Reader
from ocsort_ros.messages.detections import Detections
from ocsort_ros.messages.message import WORLD_KINDS, Kind, Message
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.settings import InputConfig
from ocsort_ros.stream.health import Health
from ocsort_ros.stream.pairing import MAX_WAITING_DETECTIONS, Match, Pairer
from ocsort_ros.stream.range_inputs import RangeGatherer, RangeInputs
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.locator import Locator
from ocsort_ros.world.rig import View
from ocsort_ros.world.tracks import Tracks3D

_SKYWARD = 0.95  # of the optical axis: no camera that tracks things on a floor looks so far up


class Placed(NamedTuple):
    """The tracks in metres of one detections message, with its stamp and time of arrival."""

    stamp_ns: int
    tracks: Tracks3D
    time_ns: int


class _Job(NamedTuple):
    detections: Detections
    tracks: Tracks
    time_ns: int


class Placer:
    """Answers every frame that it is given, in order, and tells `health` what a frame lacked.

    `add` and `add_depth` only queue: call `release` after them, and after a change to the rig.

    Args:
        pipeline: Its rig and settings are used.
        health: Hears of the faults.
        optional: Whether nobody has asked for metres, so that it is no fault to have none.

    Attributes:
        has_source: Whether there has been a sign of anything that gives a range.
    """

    def __init__(self, pipeline: Pipeline, health: Health, optional: bool) -> None:
        self.has_source, self._is_optional = False, optional
        self._pipeline, self._health = pipeline, health
        self._gatherer, self._locator = RangeGatherer(pipeline), Locator()
        self._depths: Pairer[_Job, DepthImage] = Pairer(self._pairing(), Counter())
        self._depth_frame: str | None = None  # of the latest depth image; "" if one is expected
        self._paired: deque[tuple[_Job, Match[DepthImage]]] = deque()

    @property
    def inputs(self) -> frozenset[Kind]:
        """The kinds of message that it has a use for."""
        world = self._pipeline.settings.world
        if world.frame or world.ground_frame or self._gatherer.needs_transforms:
            return WORLD_KINDS
        return frozenset({Kind.CAMERA_INFO, Kind.DEPTH})

    @property
    def is_waiting(self) -> bool:
        """Whether a frame is still to be released."""
        return bool(self._paired) or self._depths.deadline_ns is not None

    @property
    def _can_range(self) -> bool:
        """Whether there is depth or a floor, which give a range with a calibration."""
        return self._depth_frame is not None or bool(self._pipeline.settings.world.ground_frame)

    def reconfigure(self) -> None:
        """Follow the pipeline's new settings."""
        self._depths.config = self._pairing()

    def expect_depth(self) -> None:
        """Say that there is a depth topic, so that even its first image is waited for."""
        self._depths.expect_images()
        self._depth_frame = self._depth_frame or ""

    def add_depth(self, message: Message) -> None:
        """Queue a depth image."""
        try:
            image = depth.decode(message.data)
        except MessageError as error:
            self._health.refuse("bad_depths", error)
        else:
            stamp_ns, self._depth_frame = Reader(message.data).header()
            self._depths.add_image(stamp_ns, image, len(message.data))

    def add(self, detections: Detections, tracks: Tracks, time_ns: int) -> None:
        """Queue the tracks of detections that arrived at `time_ns`."""
        self._depths.add_detections(detections.stamp_ns, _Job(detections, tracks, time_ns), time_ns)

    def release(self, time_ns: float = math.inf) -> Iterator[Placed]:
        """Give the frames that, at this time, have all that they need or wait no longer."""
        self._paired += self._depths.release(time_ns)
        patience_ns = self._pipeline.settings.world.wait_seconds * 1e9
        while self._paired:
            job, match = self._paired[0]
            inputs = self._gatherer.gather(job.detections, match.picture)
            may_wait = time_ns <= job.time_ns + patience_ns
            if not inputs.is_complete and may_wait and len(self._paired) <= MAX_WAITING_DETECTIONS:
                return
            self._paired.popleft()
            yield self._place(job, inputs, match)

    def _pairing(self) -> InputConfig:
        settings = self._pipeline.settings
        return replace(settings.input, image_wait_seconds=settings.world.wait_seconds)

    def _place(self, job: _Job, inputs: RangeInputs, match: Match[DepthImage]) -> Placed:
        stamp_ns, (view, positions, depth_image) = job.detections.stamp_ns, inputs
        positions = None if positions is None else positions[job.tracks.detection_indices]
        tracks = self._locator.update(job.tracks, stamp_ns / 1e9, view, positions, depth_image)
        self.has_source |= self._gatherer.has_positions
        self.has_source |= self._can_range and view.camera is not None
        self._health.counts["placed_tracks"] += len(tracks)
        world = self._pipeline.settings.world
        if self._is_optional and not (self.has_source or world.frame or world.ground_frame):
            return Placed(stamp_ns, tracks, job.time_ns)
        if view.missing:
            self._health.lack("no_transform", f"lack a transform for tracks_3d: {view.missing}")
        if positions is None and len(job.tracks):
            for key, cause in self._faults(view, match, len(tracks)):
                self._health.lack(key, cause)
        return Placed(stamp_ns, tracks, job.time_ns)

    def _faults(
        self, view: View, match: Match[DepthImage], placed: int
    ) -> Iterator[tuple[str, str]]:
        """Tell what is wrong with the sources of range, in a frame without positions."""
        if not (self.has_source or self._can_range):
            yield (
                "no_range",
                "have no source of range: give depth images, or set world.ground_frame",
            )
        if view.camera is None:
            yield (
                "no_camera",
                f"lack a calibration for tracks_3d: {self._pipeline.rig.camera_fault}",
            )
            return
        frame = view.camera.frame_id
        if self._depth_frame is not None and match.picture is None:
            offset = match.offset_seconds
            nearest = "none came" if offset is None else f"the nearest was {abs(offset):.3f} s off"
            yield (
                "no_depth",
                f"found no depth image, as {nearest}: stamp them like the camera's images, or "
                "raise world.wait_seconds if they come late",
            )
        elif self._depth_frame and frame and self._depth_frame.lstrip("/") != frame.lstrip("/"):
            yield (
                "depth_frame",
                f"have depth in the frame {self._depth_frame[:60]!r}, but the camera's is "
                f"{frame[:60]!r}: make sure that the depth is registered to the image",
            )
        upright = view.to_world if view.to_ground is None and view.is_fixed else view.to_ground
        if upright is not None and upright[2, 2] > _SKYWARD:
            yield (
                "optical_frame",
                f"have a camera that looks straight up, so {frame[:60]!r} seems to be no optical "
                "frame: give the camera_info one with z forward and y down",
            )
        elif view.to_ground is not None and view.to_ground[2, 3] <= 0 and not placed:
            yield (
                "no_floor",
                f"have the camera at z = {view.to_ground[2, 3]:.2f} m in world.ground_frame: "
                "name a frame that lies on the floor",
            )
