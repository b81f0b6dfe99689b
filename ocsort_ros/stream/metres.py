"""A camera's steps in metres: measuring before the tracks in pixels, and the objects after them."""

from __future__ import annotations

import enum
import math

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.limits import MAX_MEASUREMENTS
from ocsort_ros.diagnostics import metres as faults
from ocsort_ros.diagnostics.blindness import Eyesight
from ocsort_ros.diagnostics.health import Health
from ocsort_ros.errors import InputError
from ocsort_ros.frame_record import DepthMessage, FrameRecord
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.stream.narrator import Narrator
from ocsort_ros.stream.outputs import Placed
from ocsort_ros.stream.rig_reader import RigReader
from ocsort_ros.stream.synchroniser import ImageQueue
from ocsort_ros.world.objects.report import Objects, Reporter
from ocsort_ros.world.objects.tracker import ObjectTracker
from ocsort_ros.world.range.consistency import ConsistencyCheck
from ocsort_ros.world.range.measurement import (
    BY_DETECTOR,
    BY_FLOOR,
    DEPTH_COLUMNS,
    DEPTH_ROWS,
    CameraFrame,
    Measurement,
)
from ocsort_ros.world.range.ranging import Ranging, positions_of


class Demand(enum.Flag):
    """What is wanted besides the tracks in pixels."""

    NOTHING = 0
    MEASUREMENTS = enum.auto()  # for a fusion, which follows the objects itself
    OBJECTS = enum.auto()
    IF_POSSIBLE = enum.auto()  # it is no fault then to have no source of range


class Metres:
    """Answers every frame that it is given, and tells `health` what a frame lacked."""

    def __init__(
        self,
        pipeline: Pipeline,
        health: Health,
        rig_reader: RigReader,
        depths: ImageQueue[DepthMessage],
        narrator: Narrator,
    ) -> None:
        self._pipeline, self._health, self._rig_reader = pipeline, health, rig_reader
        self._depths, self._narrator = depths, narrator
        self._ranging, self._check, self._eyesight = Ranging(), ConsistencyCheck(), Eyesight()
        self._reporter: Reporter | None = None
        self._has_source = False  # whether there has been a sign of anything that gives a range
        self._frames = 0

    def forget_objects(self) -> None:
        """Start afresh with the next frame."""
        self._reporter = None

    def positions(self, record: FrameRecord) -> Floats:
        """Measure a frame's detections, and return their places for the tracker in pixels."""
        self._health.counts["frames_with_positions"] += self._rig_reader.has_positions
        return positions_of(self._measure(record), record.view)

    def place(self, record: FrameRecord, demand: Demand) -> Placed:
        """Return a tracked frame in metres."""
        world, counts = self._pipeline.settings.world, self._health.counts
        can_range = self._depths.exists or bool(world.ground_frame)
        self._has_source |= self._rig_reader.has_positions
        self._has_source |= can_range and record.view.camera is not None
        counts["frames_with_range"] += self._has_source
        if record.is_restart or Demand.OBJECTS not in demand:
            self._reporter = None

        placed = Placed(record.detections.stamp_ns, record.time_ns, self._frame_of(record, demand))
        if Demand.OBJECTS in demand:
            tracks, objects = self._follow(record, placed.frame)
            views = [objects.viewpoint] if objects.viewpoint else []
            placed = placed._replace(tracks=tracks, objects=objects, viewpoints=views)
            counts["placed_tracks"] += len(tracks)
        else:
            seen = record.measurements or ()
            counts["placed_tracks"] += sum(
                each.track_id and each.source >= BY_FLOOR for each in seen
            )

        if self._has_source or can_range or world.frame or Demand.IF_POSSIBLE not in demand:
            inputs = faults.Inputs(
                self._has_source, self._depths.exists, self._pipeline.rig.camera_fault
            )
            faults.review(
                self._health,
                record,
                inputs,
                self._check,
                self._ranging.floor_of(record.view),
                world,
            )
        return placed

    def _measure(self, record: FrameRecord) -> list[Measurement]:
        found, given = record.detections, record.positions
        record.depths = None
        if len(found) and (given is None or not given.any(axis=1).all()):
            self._read_depth(record)
        image = record.depths.registered if record.depths else None
        record.measurements = self._ranging.measure(
            record.view, found.boxes, found.classes, given, image
        )
        return record.measurements

    def _read_depth(self, record: FrameRecord) -> None:
        """Decode and register a frame's depth, if it can be used."""
        view = record.view
        if record.depth is None or record.depth_fault or not (view.camera and view.viewpoint):
            return
        try:
            depths = self._rig_reader.read_depth(record.depth, view.camera, record.depth_pose)
        except InputError as error:
            self._health.refuse("bad_depths", error)
            return
        threshold = self._pipeline.tracker.score_threshold
        if fault := self._eyesight.judge_depth(record, depths.sent, threshold):
            self._health.lack(fault)
        else:
            record.depths = depths

    def _frame_of(self, record: FrameRecord, demand: Demand) -> CameraFrame | None:
        """Return what the tracker of objects is told, unless the camera cannot tell."""
        assert record.result is not None
        found, view, tracks = record.detections, record.view, record.result.tracks
        seen = self._measure(record) if record.measurements is None else record.measurements
        self._frames += 1
        self._ranging.attribute(
            seen, found.scores.tolist(), record.score_threshold, tracks, record.truncations
        )
        self._check.note_boxes(view.camera, tracks.boxes.tolist())
        if view.viewpoint is None or not self._has_source:
            return None
        if record.depths and view.camera:
            self._ranging.follow_surfaces(seen, found.boxes, view.camera, record.depths.registered)
        self._check.review(seen, self._ranging.floor_of(view), view.has_wrong_axes)
        if fault := self._eyesight.judge_picture(record, seen):
            self._health.lack(fault)
            return None

        ignored = set(record.result.frame.ignored)
        seen = [each for row, each in enumerate(seen) if row not in ignored]
        seen = [each for each in seen if each.has_box or each.source == BY_DETECTOR]
        seen = [each for each in seen if math.isfinite(each.score)]
        if len(seen) > MAX_MEASUREMENTS:
            seen = [each for each in seen if each.is_credible]
        if len(seen) > MAX_MEASUREMENTS:
            self._health.lack(faults.TOO_MANY)
            return None

        # An empty frame's depth matters only to an object that might be in it.
        has_objects = self._reporter is not None and bool(self._reporter.tracker.bank.objects)
        if not len(found) and (has_objects or Demand.MEASUREMENTS in demand):
            self._read_depth(record)
        coarse = record.depths and record.depths.registered.coarse(DEPTH_ROWS, DEPTH_COLUMNS)
        frame = CameraFrame(found.stamp_ns, self._frames, view.viewpoint, seen, coarse)
        return self._narrator.screen(frame)

    def _follow(self, record: FrameRecord, frame: CameraFrame | None) -> tuple[Objects, Objects]:
        """Return those of a frame's tracks that have a range, and all objects."""
        config, frame_id = self._pipeline.settings.objects, record.view.frame_id
        if self._reporter is None or self._reporter.frame_id != frame_id:
            self._reporter = Reporter(ObjectTracker(1, config), frame_id, by_tracks=True)
        self._reporter.tracker.config = config
        self._reporter.tracker.update(record.seconds, {} if frame is None else {0: frame})
        objects = self._reporter.objects()
        assert record.result is not None
        return self._reporter.tracks(record.result.tracks.ids.tolist()), objects
