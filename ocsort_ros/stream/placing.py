"""Gives tracked frames their places in metres, once what that takes has arrived.

It runs behind the tracks in pixels, so its waiting never holds them up. Like the pairing, it reads
no clock.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ocsort_ros.messages.detections import Detections
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.settings import InputConfig
from ocsort_ros.stream import range_faults
from ocsort_ros.stream.depth_reader import DepthMessage
from ocsort_ros.stream.health import EVERY_TIME, Health
from ocsort_ros.stream.pairing import MAX_WAITING_DETECTIONS, Match, Pairer
from ocsort_ros.stream.range_faults import Faults, Outcome
from ocsort_ros.stream.range_inputs import Ranged
from ocsort_ros.stream.ranger import Ranger
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.vision.picture import ImageError, Picture, reduction_for
from ocsort_ros.world.blindness import RepeatWatch, is_blank
from ocsort_ros.world.locator import Locator
from ocsort_ros.world.objects.report import Objects
from ocsort_ros.world.observer import Observer
from ocsort_ros.world.ranging import Source
from ocsort_ros.world.sightings import CameraFrame
from ocsort_ros.world.target import Target
from ocsort_ros.world.tracks import Tracks3D

_GLANCE_SIDE = 160  # pixels, which are plenty to tell a blank or frozen picture
_BLANK = "its pictures are black or blank: check its lens, the light and its exposure"
_FROZEN = "its pictures are frozen, and only their stamps change: restart its driver"
_UNCALIBRATED = "a detection has no position, and there is no camera_info to give its bearing"


class Placed(NamedTuple):
    """One detections message in metres.

    Attributes:
        stamp_ns: Its stamp.
        time_ns: When it arrived.
        frame: What a fusion needs of it, if there is a source of range and the camera sees, from a
            known pose.
        tracks: Those of its tracks that have a range, if objects are followed.
        objects: What is around the robot then, seen or not. Likewise.
    """

    stamp_ns: int
    time_ns: int
    frame: CameraFrame | None
    tracks: Tracks3D | None = None
    objects: Objects | None = None


class _Job(NamedTuple):
    detections: Detections
    tracks: Tracks
    time_ns: int
    ranged: Ranged | None
    glance: np.ndarray | None  # its picture, small and grey
    score_threshold: float


class Placer:
    """Answers every frame that it is given, in order, and tells `health` what a frame lacked.

    `add` and `add_depth` only queue: call `release` after them, and after a change to the rig.

    Args:
        pipeline: Its rig and settings are used.
        health: Hears of the faults.
        ranger: That of the tracks in pixels, whose ranges serve again if they lacked nothing.
        target: Is shown the objects of every frame.
        optional: Whether nobody has asked for metres, so that it is no fault to have none.

    Attributes:
        has_source: Whether there has been a sign of anything that gives a range.
        follows_objects: False if only a fusion listens, which follows them itself.
    """

    def __init__(
        self, pipeline: Pipeline, health: Health, ranger: Ranger, target: Target, optional: bool
    ) -> None:
        self.has_source, self.follows_objects, self._is_optional = False, True, optional
        self._pipeline, self._health = pipeline, health
        self._ranger, self._gatherer, self._locator = ranger, ranger.gatherer, Locator()
        self._observer, self._target = Observer(), target
        self._pictures, self._is_blank = RepeatWatch(), False
        self._depths: Pairer[_Job, DepthMessage] = Pairer(self._pairing(), Counter())
        self._paired: deque[tuple[_Job, Match[DepthMessage]]] = deque()
        if ranger.has_depth:
            self.expect_depth()

    @property
    def is_waiting(self) -> bool:
        """Whether a frame is still to be released."""
        return bool(self._paired) or self._depths.deadline_ns is not None

    @property
    def _can_range(self) -> bool:
        """Whether there is depth or a floor, which give a range with a calibration."""
        return self._ranger.has_depth or bool(self._pipeline.settings.world.ground_frame)

    def reset(self) -> None:
        """Forget all objects."""
        self._locator.reset()

    def reconfigure(self) -> None:
        """Follow the pipeline's new settings."""
        self._depths.config = self._pairing()

    def expect_depth(self) -> None:
        """Say that there is a depth topic, so that even its first image is waited for."""
        self._depths.expect_images()

    def add_depth(self, depth: DepthMessage) -> None:
        """Queue a depth image."""
        self._depths.add_image(depth.stamp_ns, depth, len(depth.message.data))

    def add(
        self,
        detections: Detections,
        tracks: Tracks,
        time_ns: int,
        ranged: Ranged | None,
        picture: Picture | None,
    ) -> None:
        """Queue the tracks of detections that arrived at `time_ns`, and were measured so."""
        glance, threshold = None, self._pipeline.tracker.score_threshold
        with suppress(ImageError):
            glance = picture.glance(reduction_for(picture.size, _GLANCE_SIDE)) if picture else None
        job = _Job(detections, tracks, time_ns, ranged, glance, threshold)
        self._depths.add_detections(detections.stamp_ns, job, time_ns)

    def release(self, time_ns: float = math.inf) -> Iterator[Placed]:
        """Give the frames that, at this time, have all that they need or wait no longer."""
        self._paired += self._depths.release(time_ns)
        patience_ns = self._pipeline.settings.world.wait_seconds * 1e9
        while self._paired:
            job, match = self._paired[0]
            ranged = job.ranged
            if not (ranged and ranged.inputs.is_complete and _has(ranged, match.picture)):
                inputs = self._gatherer.gather(job.detections, match.picture)
                has_room = len(self._paired) <= MAX_WAITING_DETECTIONS
                if not inputs.is_complete and time_ns <= job.time_ns + patience_ns and has_room:
                    return
                ranged = self._gatherer.measure(inputs, job.detections)
            self._paired.popleft()
            placed, outcome = self._place(job, ranged)
            self._report(outcome, match)
            yield placed

    def _pairing(self) -> InputConfig:
        settings = self._pipeline.settings
        return replace(settings.input, image_wait_seconds=settings.world.wait_seconds)

    def _place(self, job: _Job, ranged: Ranged) -> tuple[Placed, Outcome]:
        (inputs, depths, ranges), (detections, tracks, time_ns, *_) = ranged, job
        self.has_source |= self._gatherer.has_positions
        self.has_source |= self._can_range and inputs.view.camera is not None
        observer, image = self._observer, depths.registered if depths else None
        seen = detections.scores, detections.classes, tracks
        frame = observer.observe(detections.stamp_ns, ranges, image, *seen, job.score_threshold)
        if self.has_source and (cause := self._blindness(job, ranged)):
            frame, words = None, f"have no objects/footprints, as the camera is blind; {cause}"
            self._health.lack("blind", words, among=EVERY_TIME)
        sources = ranges.sources[tracks.detection_indices]
        sources = sources[sources >= Source.FLOOR]
        placed = Placed(detections.stamp_ns, time_ns, frame if self.has_source else None)
        if self.follows_objects:
            self._locator.config, stamp = self._pipeline.settings.objects, placed.stamp_ns / 1e9
            found, objects = self._locator.update(stamp, placed.frame, ranges, tracks)
            objects.target = self._target.find(stamp, objects)
            placed = placed._replace(tracks=found, objects=objects)
        self._health.counts["placed_tracks"] += len(
            sources if placed.tracks is None else placed.tracks
        )
        verdict = observer.conflict, observer.check.extent
        has_unranged = bool((ranges.sources[tracks.detection_indices] == Source.NONE).any())
        found_sources = set(map(Source, sources.tolist()))
        return placed, Outcome(inputs, tracks.boxes, depths, found_sources, *verdict, has_unranged)

    def _blindness(self, job: _Job, ranged: Ranged) -> str:
        """Say why a frame does not show all that is in the camera's view, if it does not."""
        view, detections = ranged.inputs.view, job.detections
        is_credible = detections.scores > job.score_threshold
        is_credible[job.tracks.detection_indices] = True
        if view.camera is None and (ranged.ranges.sources[is_credible] == Source.NONE).any():
            return _UNCALIBRATED
        if job.glance is not None:
            boxes = detections.boxes[is_credible]
            self._pictures.observe(detections.stamp_ns / 1e9, job.glance, view.fixed_pose, boxes)
            self._is_blank = is_blank(job.glance)
        # A detector that finds things, or finds them elsewhere, has other pictures than these.
        if self._is_blank:
            return "" if len(job.tracks) else _BLANK
        return _FROZEN if self._pictures.is_stuck and not self._pictures.have_boxes_moved else ""

    def _report(self, outcome: Outcome, match: Match[DepthMessage]) -> None:
        world, health = self._pipeline.settings.world, self._health
        if self._is_optional and not (self.has_source or self._can_range or world.frame):
            return
        if missing := outcome.inputs.view.missing:
            health.lack("no_transform", f"lack a transform for tracks_3d: {missing}")
        if len(outcome.boxes):
            health.counts["frames_to_place"] += 1
            faults = [*self._absences(outcome, match), *range_faults.explain(outcome, world)]
            for key, words in faults:
                health.lack(key, words, among="frames_to_place")
            if outcome.has_unranged and not (faults or missing):
                health.lack("unranged", range_faults.UNRANGED, among=EVERY_TIME)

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
        elif self._ranger.has_depth and outcome.inputs.depth is None:
            yield "no_depth", range_faults.late_depth(match.offset_seconds)


def _has(ranged: Ranged, depth: DepthMessage | None) -> bool:
    """Tell whether a frame was measured with some depth image, if there is one for it."""
    return depth is None or ranged.inputs.depth is depth
