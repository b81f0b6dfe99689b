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

from ocsort_ros.errors import InputError
from ocsort_ros.messages.cdr import MessageError, Reader
from ocsort_ros.messages.detections import Detections
from ocsort_ros.messages.message import TRANSFORM_KINDS, WORLD_KINDS, Kind, Message
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.settings import InputConfig
from ocsort_ros.stream import range_faults
from ocsort_ros.stream.depth_reader import DepthMessage, Depths
from ocsort_ros.stream.health import Health
from ocsort_ros.stream.pairing import MAX_WAITING_DETECTIONS, Match, Pairer
from ocsort_ros.stream.range_faults import Faults, Outcome
from ocsort_ros.stream.range_inputs import RangeGatherer, RangeInputs
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world.consistency import ConsistencyCheck
from ocsort_ros.world.locator import Locator
from ocsort_ros.world.tracks import Tracks3D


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
        self._check = ConsistencyCheck()
        self._depths: Pairer[_Job, DepthMessage] = Pairer(self._pairing(), Counter())
        self._has_depth = False  # or expects some
        self._paired: deque[tuple[_Job, Match[DepthMessage]]] = deque()

    @property
    def inputs(self) -> frozenset[Kind]:
        """The kinds of message that it has a use for."""
        world = self._pipeline.settings.world
        if world.frame or world.ground_frame or self._gatherer.needs_transforms:
            return WORLD_KINDS
        return WORLD_KINDS - TRANSFORM_KINDS

    @property
    def is_waiting(self) -> bool:
        """Whether a frame is still to be released."""
        return bool(self._paired) or self._depths.deadline_ns is not None

    @property
    def _can_range(self) -> bool:
        """Whether there is depth or a floor, which give a range with a calibration."""
        return self._has_depth or bool(self._pipeline.settings.world.ground_frame)

    def reconfigure(self) -> None:
        """Follow the pipeline's new settings."""
        self._depths.config = self._pairing()

    def expect_depth(self) -> None:
        """Say that there is a depth topic, so that even its first image is waited for."""
        self._depths.expect_images()
        self._has_depth = True

    def add_depth(self, message: Message) -> None:
        """Queue a depth image. It is decoded only if a track needs it."""
        try:
            stamp_ns, frame_id = Reader(message.data).header()
        except MessageError as error:
            self._health.refuse("bad_depths", error)
        else:
            self._has_depth = True
            self._gatherer.expect_depth_in(frame_id)
            self._depths.add_image(stamp_ns, DepthMessage(message, frame_id), len(message.data))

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
            tracks, outcome = self._place(job, inputs)
            self._report(outcome, match)
            yield Placed(job.detections.stamp_ns, tracks, job.time_ns)

    def _pairing(self) -> InputConfig:
        settings = self._pipeline.settings
        return replace(settings.input, image_wait_seconds=settings.world.wait_seconds)

    def _place(self, job: _Job, inputs: RangeInputs) -> tuple[Tracks3D, Outcome]:
        view, positions, check = inputs.view, inputs.positions, self._check
        positions = None if positions is None else positions[job.tracks.detection_indices]
        all_given = not len(job.tracks) or (positions is not None and positions.any(axis=1).all())
        depths = None if all_given or view.to_world is None else self._read_depths(inputs)
        stamp, image = job.detections.stamp_ns / 1e9, depths.registered if depths else None
        tracks = self._locator.update(job.tracks, stamp, view, positions, image)
        check.extent.add(view.camera, job.tracks.boxes)
        conflict = check.review(view, tracks, self._locator.sightings)
        self.has_source |= self._gatherer.has_positions
        self.has_source |= self._can_range and view.camera is not None
        self._health.counts["placed_tracks"] += len(tracks)
        sources = {each.measurement.source for each in self._locator.sightings}
        return tracks, Outcome(inputs, job.tracks.boxes, depths, sources, conflict, check.extent)

    def _read_depths(self, inputs: RangeInputs) -> Depths | None:
        try:
            return self._gatherer.depths(inputs)
        except InputError as error:
            self._health.refuse("bad_depths", error)
            return None

    def _report(self, outcome: Outcome, match: Match[DepthMessage]) -> None:
        world, health = self._pipeline.settings.world, self._health
        if self._is_optional and not (self.has_source or self._can_range or world.frame):
            return
        if missing := outcome.inputs.view.missing:
            health.lack("no_transform", f"lack a transform for tracks_3d: {missing}")
        if len(outcome.boxes):
            health.counts["frames_to_place"] += 1
            for faults in (self._absences(outcome, match), range_faults.explain(outcome, world)):
                for key, words in faults:
                    health.lack(key, words, among="frames_to_place")

    def _absences(self, outcome: Outcome, match: Match[DepthMessage]) -> Faults:
        """Give the inputs that are not there, unless the detector's positions make up for them."""
        if outcome.inputs.positions is not None:
            return
        if not (self.has_source or self._can_range):
            yield (
                "no_range",
                "have no source of range: give depth images, or set world.ground_frame",
            )
        elif not self._can_range and not outcome.sources:
            yield "no_range", "got no position from the detector: its objects may be out of range"
        if outcome.inputs.view.camera is None:
            fault = self._pipeline.rig.camera_fault
            yield "no_camera", f"lack a calibration for tracks_3d: {fault}"
        elif self._has_depth and match.picture is None:
            yield "no_depth", range_faults.late_depth(match.offset_seconds)
