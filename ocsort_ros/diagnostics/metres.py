"""Says why a frame's tracks have no range, or a wrong one: which input it is, and what to set.

The findings' words go on from "12 frames".
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ocsort_ros.basics.limits import MAX_MEASUREMENTS
from ocsort_ros.diagnostics.finding import Finding
from ocsort_ros.diagnostics.health import Health
from ocsort_ros.frame_record import Depths, FrameRecord
from ocsort_ros.messages.message import Kind
from ocsort_ros.world.config import WorldConfig
from ocsort_ros.world.range import depth
from ocsort_ros.world.range.consistency import Conflict, ConsistencyCheck, Symptom
from ocsort_ros.world.range.ground_plane import GroundPlane
from ocsort_ros.world.range.measurement import BY_DEPTH, BY_DETECTOR, BY_FLOOR, FOOT, NO_RANGE
from ocsort_ros.world.range.size_priors import PERSON

TOO_MANY = Finding(
    "too_many",
    f"have no objects, as they hold more than the limit of {MAX_MEASUREMENTS} tracks and strong "
    "detections: raise the detector's threshold, or tracker.score_threshold",
)
_UNRANGED = Finding(
    "unranged",
    "have a track without a range, whose footprint is a cautious guess along its line of sight: "
    "give depth without holes and world.ground_frame, so that each can stand in for the other",
)
_WIDENED = "so their covariances are widened"
_OWN_SIZE = "give the camera_info of the images that the detector sees, or the images themselves"
_FAR_METRES = 2.0**17  # from its frame's origin, beyond which a float32 has steps of over 1 cm


class Inputs(NamedTuple):
    """What a camera has had so far.

    Attributes:
        has_source: Whether there has been a sign of anything that gives a range.
        has_depth: Whether there are depth images, or some are expected.
        camera_fault: Why there is no calibration, if there is none.
    """

    has_source: bool
    has_depth: bool
    camera_fault: str


def review(
    health: Health,
    record: FrameRecord,
    inputs: Inputs,
    check: ConsistencyCheck,
    floor: GroundPlane | None,
    config: WorldConfig,
) -> None:
    """Tell `health` what a frame in metres has lacked."""
    view = record.view
    if view.missing:
        words = f"lack a transform for tracks_3d: {view.missing}"
        health.lack(Finding("no_transform", words, lacks=Kind.TRANSFORMS), among="frames")
    if (
        view.viewpoint
        and (reach := max(map(abs, view.viewpoint.pose[:, 3].tolist()))) > _FAR_METRES
    ):
        step = math.ulp(reach) * 2**29
        words = (
            f"lie {reach / 1000:.0f} km from the origin of {view.frame_id[:60]!r}, so the states "
            f"tables round positions to {step:.2g} m: set world.frame to a frame near the robot, "
            "such as map, or read objects"
        )
        health.lack(Finding("far_origin", words), among="frames")
    if not record.has_tracks:
        return
    health.counts["frames_to_place"] += 1
    frame = _Frame(record, check, floor, config)
    found = [*frame.absences(inputs), *frame.faults()]
    for finding in found:
        health.lack(finding, among="frames_to_place")
    if NO_RANGE in frame.sources and not (found or view.missing):
        health.lack(_UNRANGED)


class _Frame:
    """The checks of one frame that has tracks."""

    def __init__(
        self,
        record: FrameRecord,
        check: ConsistencyCheck,
        floor: GroundPlane | None,
        config: WorldConfig,
    ) -> None:
        self._record, self._check, self._floor, self._config = record, check, floor, config
        self._tracked = [each for each in record.measurements or () if each.track_id]
        self.sources = {each.source for each in self._tracked}
        self._has_range = max(self.sources, default=NO_RANGE) >= BY_FLOOR

    def absences(self, inputs: Inputs) -> Iterator[Finding]:
        """Give the inputs that are not there, unless the detector's positions make up for them."""
        record, can_range = self._record, inputs.has_depth or bool(self._config.ground_frame)
        if record.positions is not None:
            return
        if not (inputs.has_source or can_range):
            words = "have no source of range: give depth images, or set world.ground_frame"
            yield Finding("no_range", words, lacks=Kind.DEPTH)
        elif not (can_range or self._has_range):
            words = "got no position from the detector: its objects may be out of range"
            yield Finding("no_range", words, lacks=Kind.DEPTH)
        if record.view.camera is None:
            yield Finding("no_camera", f"lack a calibration for tracks_3d: {inputs.camera_fault}")
        elif inputs.has_depth and record.depth is None:
            offset = record.depth_offset
            nearest = "none came" if offset is None else f"the nearest was {abs(offset):.3f} s off"
            words = (
                f"found no depth image, as {nearest}: stamp them like the camera's images, or "
                "raise world.wait_seconds if they come late"
            )
            yield Finding("no_depth", words)

    def faults(self) -> Iterator[Finding]:
        """Give the faults of the inputs that are there."""
        view, floor = self._record.view, self._floor
        if view.has_wrong_axes:
            yield Finding("optical_frame", self._wrong_axes())
        elif view.viewpoint and self._check.conflict:
            yield Finding("wrong_range", self._conflict(self._check.conflict))
        elif floor and (fitting := self._check.fitting_elevation(floor.elevation)):
            stature = PERSON.height * floor.elevation / fitting
            words = (
                f"show people about {stature:.1f} m tall, by the camera's height of "
                f"{floor.elevation:.2f} m in world.ground_frame: a height of {fitting:.2f} m would "
                "fit adults, so check its height and pitch in TF"
            )
            yield Finding("camera_height", words)
        if view.camera is None or view.missing or BY_DETECTOR in self.sources:
            return
        yield from self._of_depth(view.camera.frame_id, view.camera.size)
        if floor and not (self._has_range or view.has_wrong_axes):
            yield Finding("no_floor", self._no_floor(floor))

    def _wrong_axes(self) -> str:
        camera = self._record.view.camera
        frame = repr(camera.frame_id[:60]) if camera else "its frame"
        if self._config.camera_axes == "body":
            return (
                f"have a camera that lies on its side, {_WIDENED}; {frame} seems to be an optical "
                "frame: set world.camera_axes to optical"
            )
        return (
            f"have a camera that looks at the sky, {_WIDENED}; {frame} seems to be no optical "
            "frame: if its x points forward, set world.camera_axes to body; if it does look up, or "
            "is in a world.frame whose z is not up, set that to optical"
        )

    def _of_depth(self, camera_frame: str, size: tuple[int, int]) -> Iterator[Finding]:
        sent, depths, fault = self._record.depth, self._record.depths, self._record.depth_fault
        if sent and fault:
            words = (
                f"went without depth, which is in the frame {sent.frame_id[:60]!r} and so is not "
                f"registered to {camera_frame[:60]!r}; {fault}: give the depth's own camera_info "
                "and the camera's TF, or turn on the driver's alignment; if it is registered after "
                "all, set world.depth_registered"
            )
            yield Finding("depth_frame", words, lacks=Kind.DEPTH_INFO)
        if depths and depths.is_stretched:
            words = (
                "have depth of {1}x{0} pixels for an image of {2}x{3}, so it may show another "
                "view: give the depth's own camera_info, or set world.depth_registered if it is "
                "only stretched".format(*depths.sent.pixels.shape, *size)
            )
            yield Finding("depth_shape", words)
        if depths and BY_DEPTH not in self.sources:
            yield Finding("empty_depth", f"got no range from depth, as {self._empty(depths)}")

    def _empty(self, depths: Depths) -> str:
        units = depths.sent.typical_units()
        metres, (least, most) = units * depths.sent.metres_per_unit, depth.LIMITS
        if math.isnan(units):
            return "it is all zero, NaN or infinite: check the depth camera and its range"
        if not least < metres < most:
            name, unit = ("millimetres", 0.001) if units > most else ("metres", 1.0)
            return (
                f"it typically reads {metres:.5g} m, outside {least:g} to {most:g} m: it seems to "
                f"be in {name}, so set world.depth_unit_metres to {unit:g}"
            )
        return self._of_calibration() or (
            "it has holes where the boxes are: the objects may be beyond the depth camera's range "
            "or view"
        )

    def _no_floor(self, floor: GroundPlane) -> str:
        if floor.elevation <= 0:
            return (
                f"have the camera at z = {floor.elevation:.2f} m in world.ground_frame: "
                "name a frame that lies on the floor"
            )
        footed = [each for each in self._tracked if each.has_box and not each.is_at_border(FOOT)]
        if not footed:
            cause = self._of_calibration() or "the image's edge cuts off the foot of every box"
            return f"got no range from the floor, as {cause}"
        where = "above" if all(floor.fall(each, each.foot) <= 0 for each in footed) else "close to"
        remedy = "check the camera's pitch in TF, and that the objects stand on the floor"
        return (
            f"got no range from the floor, as the boxes end {where} the horizon; "
            f"{self._of_calibration() or remedy}"
        )

    def _of_calibration(self) -> str:
        """Blame the calibration's size, if the boxes give cause for that."""
        camera = self._record.view.camera
        if camera is None:
            return ""
        size = "{}x{}".format(*camera.size)
        if self._check.boxes_overflow():
            return (
                f"boxes lie outside the {size} pixels that the camera_info describes: {_OWN_SIZE}"
            )
        if self._check.boxes_keep_to_corner():
            return f"the boxes keep to a corner of the camera_info's {size} pixels: {_OWN_SIZE}"
        return ""

    def _conflict(self, conflict: Conflict) -> str:
        symptom, seen, metres, factor = conflict
        subject = f"a {seen.label[:40]!r}" if seen.label else "an object"
        what = {
            Symptom.TOO_TALL: f"{subject} comes out {metres:.1f} m tall",
            Symptom.TOO_SMALL: f"{subject} comes out {metres:.2f} m tall",
            Symptom.UNDERGROUND: f"the floor disagrees, with {subject} {metres:.1f} m under it",
            Symptom.ALOFT: f"the floor disagrees, with {subject} {metres:.1f} m above it",
            Symptom.OUTSIDE: "the calibration does not fit the boxes",
            Symptom.UNOUTLINED: "the boxes outline nothing in the depth image",
        }[symptom]
        suspects = {
            BY_DETECTOR: "check that the detector's positions are in metres",
            BY_DEPTH: "check that the depth is registered and the camera_info is the images'",
            BY_FLOOR: "check the camera's height and pitch in world.ground_frame",
        }[seen.source]
        if symptom in (Symptom.UNDERGROUND, Symptom.ALOFT):
            suspects += ", and the camera's height and pitch in world.ground_frame"
        suspects = self._of_calibration() or suspects
        if seen.source == BY_DEPTH and self._record.depths and factor != 1:
            unit = self._record.depths.sent.metres_per_unit
            suspects += (
                f"; or the depth's unit is about {unit * factor:.2g} m and not {unit:g}: set "
                "world.depth_unit_metres"
            )
        elif seen.source == BY_FLOOR and self._floor and factor != 1:
            suspects += f"; a height of about {self._floor.elevation * factor:.2g} m would fit"
        return f"have ranges that cannot be right, {_WIDENED}: {what}; {suspects}"
