"""Says why a frame's tracks have no range, or a wrong one: which input it is, and what to set.

Each fault is a key, and words that go on from "12 frames".
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.stream.depth_reader import Depths
from ocsort_ros.stream.range_inputs import RangeInputs
from ocsort_ros.world import depth
from ocsort_ros.world.config import WorldConfig
from ocsort_ros.world.consistency import BoxExtent, Conflict, Symptom
from ocsort_ros.world.frustums import FOOT, Frustums
from ocsort_ros.world.ranging import Source

Faults = Iterator[tuple[str, str]]

UNRANGED = (
    "have a track without a range, whose footprint is a cautious guess along its line of sight: "
    "give depth without holes and world.ground_frame, so that each can stand in for the other"
)
_WIDENED = "so their covariances are widened"
_OWN_SIZE = "give the camera_info of the images that the detector sees, or the images themselves"


class Outcome(NamedTuple):
    """How a frame with tracks was placed.

    Attributes:
        inputs: What it had.
        boxes: Those of its tracks.
        depths: Its depth, if that was read.
        sources: Those that gave a track its range.
        conflict: What shows the ranges to be wrong, if most are.
        extent: Where the boxes have been in the calibrated image.
        has_unranged: Whether some track got no range.
    """

    inputs: RangeInputs
    boxes: Floats
    depths: Depths | None
    sources: set[Source]
    conflict: Conflict | None
    extent: BoxExtent
    has_unranged: bool


def explain(outcome: Outcome, config: WorldConfig) -> Faults:
    """Give the faults of the inputs that are there."""
    view = outcome.inputs.view
    if view.has_wrong_axes:
        yield "optical_frame", _wrong_axes(outcome, config)
    elif outcome.conflict:
        yield "wrong_range", _conflict(outcome.conflict, outcome)
    if view.camera is None or view.missing or Source.DETECTOR in outcome.sources:
        return
    yield from _of_depth(outcome)
    if not outcome.sources and view.to_ground is not None and not view.has_wrong_axes:
        yield "no_floor", _no_floor(outcome)


def late_depth(offset_seconds: float | None) -> str:
    """Return the words for a frame without a depth image, given how far off the nearest was."""
    nearest = "none came"
    if offset_seconds is not None:
        nearest = f"the nearest was {abs(offset_seconds):.3f} s off"
    return (
        f"found no depth image, as {nearest}: stamp them like the camera's images, or raise "
        "world.wait_seconds if they come late"
    )


def _wrong_axes(outcome: Outcome, config: WorldConfig) -> str:
    camera = outcome.inputs.view.camera
    frame = repr(camera.frame_id[:60]) if camera else "its frame"
    if config.camera_axes == "body":
        return (
            f"have a camera that lies on its side, {_WIDENED}; {frame} seems to be an optical "
            "frame: set world.camera_axes to optical"
        )
    return (
        f"have a camera that looks at the sky, {_WIDENED}; {frame} seems to be no optical frame: "
        "if its x points forward, set world.camera_axes to body; if it does look up, or is in a "
        "world.frame whose z is not up, set that to optical"
    )


def _of_depth(outcome: Outcome) -> Faults:
    (view, _, sent, _, missing), depths = outcome.inputs, outcome.depths
    assert view.camera is not None
    if sent and missing:
        yield (
            "depth_frame",
            f"went without depth, which is in the frame {sent.frame_id[:60]!r} and so is not "
            f"registered to {view.camera.frame_id[:60]!r}; {missing}: give the depth's own "
            "camera_info and the camera's TF, or turn on the driver's alignment; if it is "
            "registered after all, set world.depth_registered",
        )
    if depths is None:
        return
    if depths.is_stretched:
        yield (
            "depth_shape",
            "have depth of {1}x{0} pixels for an image of {2}x{3}, so it may show another view: "
            "give the depth's own camera_info, or set world.depth_registered if it is only "
            "stretched".format(*depths.sent.pixels.shape, *view.camera.size),
        )
    if Source.DEPTH not in outcome.sources:
        yield "empty_depth", f"got no range from depth, as {_empty_depth(depths, outcome)}"


def _empty_depth(depths: Depths, outcome: Outcome) -> str:
    units = depths.sent.typical_units()
    metres, (least, most) = units * depths.sent.metres_per_unit, depth.LIMITS
    if math.isnan(units):
        return "it is all zero, NaN or infinite: check the depth camera and its range"
    if not least < metres < most:
        name, unit = ("millimetres", 0.001) if units > most else ("metres", 1.0)
        return (
            f"it typically reads {metres:.5g} m, outside {least:g} to {most:g} m: it seems to be "
            f"in {name}, so set world.depth_unit_metres to {unit:g}"
        )
    return _of_calibration(outcome) or (
        "it has holes where the boxes are: the objects may be beyond the depth camera's range "
        "or view"
    )


def _no_floor(outcome: Outcome) -> str:
    view = outcome.inputs.view
    floor = view.floor
    assert floor is not None and view.camera is not None
    if floor.elevation <= 0:
        return (
            f"have the camera at z = {floor.elevation:.2f} m in world.ground_frame: "
            "name a frame that lies on the floor"
        )
    frustums = Frustums.of(view.camera, outcome.boxes)
    feet = frustums.edges[frustums.is_valid & ~frustums.is_cut[:, FOOT], FOOT]
    if not len(feet):
        cause = _of_calibration(outcome) or "the image's edge cuts off the foot of every box"
        return f"got no range from the floor, as {cause}"
    where = "above" if (floor.slopes(feet)[0] <= 0).all() else "close to"
    remedy = "check the camera's pitch in TF, and that the objects stand on the floor"
    return (
        f"got no range from the floor, as the boxes end {where} the horizon; "
        f"{_of_calibration(outcome) or remedy}"
    )


def _of_calibration(outcome: Outcome) -> str:
    """Blame the calibration's size, if the boxes give cause for that."""
    camera = outcome.inputs.view.camera
    if camera is None:
        return ""
    size = "{}x{}".format(*camera.size)
    if outcome.extent.overflows:
        return f"boxes lie outside the {size} pixels that the camera_info describes: {_OWN_SIZE}"
    if outcome.extent.is_in_corner:
        return f"the boxes keep to a corner of the camera_info's {size} pixels: {_OWN_SIZE}"
    return ""


def _conflict(conflict: Conflict, outcome: Outcome) -> str:
    symptom, name, source, metres, factor = conflict
    subject = f"a {str(name)[:40]!r}" if name else "an object"
    what = {
        Symptom.TOO_TALL: f"{subject} comes out {metres:.1f} m tall",
        Symptom.TOO_SMALL: f"{subject} comes out {metres:.2f} m tall",
        Symptom.UNDERGROUND: f"the floor disagrees, with {subject} {metres:.1f} m under it",
        Symptom.ALOFT: f"the floor disagrees, with {subject} {metres:.1f} m above it",
        Symptom.OUTSIDE: "the calibration does not fit the boxes",
        Symptom.UNOUTLINED: "the boxes outline nothing in the depth image",
    }[symptom]
    suspects = {
        Source.DETECTOR: "check that the detector's positions are in metres",
        Source.DEPTH: "check that the depth is registered and the camera_info is the images'",
        Source.FLOOR: "check the camera's height and pitch in world.ground_frame",
    }[source]
    if symptom in (Symptom.UNDERGROUND, Symptom.ALOFT):
        suspects += ", and the camera's height and pitch in world.ground_frame"
    suspects = _of_calibration(outcome) or suspects
    if source is Source.DEPTH and outcome.depths and factor != 1:
        unit = outcome.depths.sent.metres_per_unit
        suspects += (
            f"; or the depth's unit is about {unit * factor:.2g} m and not {unit:g}: set "
            "world.depth_unit_metres"
        )
    return f"have ranges that cannot be right, {_WIDENED}: {what}; {suspects}"
