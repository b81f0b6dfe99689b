"""`ocsort calibrate`: the poses of fixed cameras, from the people who walk by."""

from __future__ import annotations

import argparse
import logging
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocsort_ros.cli import detecting, options, progress
from ocsort_ros.errors import InputError
from ocsort_ros.recordings.safe_output import check_output, staged
from ocsort_ros.settings.poses import CameraPose, Poses, format_poses
from ocsort_ros.world.geometry.transforms import pose_of

if TYPE_CHECKING:
    from ocsort_ros.recordings.recording import Source
    from ocsort_ros.recordings.walkers import CameraRecord
    from ocsort_ros.world.calibration.solver import Estimate

logger = logging.getLogger(__name__)

_NOTABLE_DELAY = 0.05  # s, in which a walker covers more than a box's noise


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "calibrate",
        help="find fixed cameras' poses from the people who walk by",
        description="Find the pose of each fixed camera in a bag, or of a video's, and draw a "
        "picture to check them by. The origin is on the floor under the first camera; z is up, "
        "and x points to the right of that camera's picture.",
    )
    options.add_input_options(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="YAML",
        help="the poses file; the picture gets its name, with .png",
    )
    group = parser.add_argument_group("calibration")
    group.add_argument(
        "--fov",
        type=_number(1, 170, "degrees"),
        metavar="DEGREES",
        help="the picture's horizontal field of view, in place of camera_info",
    )
    group.add_argument(
        "--rectified",
        action="store_true",
        help="the boxes are from rectified images (default: if the image topic's name says so)",
    )
    scale = group.add_mutually_exclusive_group()
    scale.add_argument(
        "--person-height",
        type=_number(0.5, 2.5, "metres"),
        metavar="METRES",
        help="the mean height of the people, which sets the scale (default: 1.72)",
    )
    scale.add_argument(
        "--camera-height",
        type=_named_height,
        metavar="[CAMERA=]METRES",
        help="one camera's measured height above the floor, which then sets the scale",
    )
    group.add_argument(
        "--cameras",
        type=_names,
        default=[],
        metavar="NAMES",
        help="the cameras to calibrate, with commas between (default: all, by their topics' order)",
    )
    group.add_argument(
        "--classes",
        type=_names,
        default=[],
        metavar="NAMES",
        help="the people's classes (default: person or pedestrian, or else the commonest number "
        "among upright boxes)",
    )
    group.add_argument("--frame", default="map", help="the name of the poses' frame (default: map)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Calibrate, having checked the outputs first.

    Raises:
        InputError: The input is bad or does not determine the poses, or an output would destroy
            something.
    """
    from ocsort_ros.cli.calibration_picture import draw
    from ocsort_ros.recordings.walkers import open_rig, read_camera, views_of
    from ocsort_ros.world.calibration.solver import calibrate

    sources = open_rig(args.input, options.input_options(args))
    sources = {name: sources[_known(name, sources)] for name in args.cameras or sources}
    camera_height = args.camera_height and _measured(sources, *args.camera_height)
    picture = _check_outputs(args, list(sources.values()))
    _check_lenses(args, sources)
    detecting.detect(args, list(sources.values()))

    with progress.bar("reading", sum(source.length for source in sources.values())) as advance:
        records = [
            read_camera(name, source, args.fov, args.rectified, advance)
            for name, source in sources.items()
        ]
    frame = args.frame.strip().lstrip("/")
    _check_frames(records, frame)
    with progress.bar("calibrating", 2 * len(records)) as advance:
        views = views_of(records, args.classes)
        estimates = calibrate(views, args.person_height, camera_height, advance)

    with staged(args.output) as text_draft, staged(picture) as picture_draft:
        text_draft.write_text(_poses_text(frame, records, estimates), "utf-8")
        picture_draft.write_bytes(draw(records, estimates))
    _print_poses(estimates)
    _print_differences_from_tf(records, estimates)
    print(args.output, picture, sep="\n")


def _number(least: float, most: float, unit: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(f"must be {least} to {most} {unit}, not {text!r}")
        return value

    return parse


def _named_height(text: str) -> tuple[str, float]:
    name, _, metres = text.rpartition("=")
    return name, _number(0.05, 100, "metres")(metres)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _known(name: str, sources: Mapping[str, Source]) -> str:
    if name not in sources:
        raise InputError(f"there is no camera {name!r}, only {', '.join(sources)}")
    return name


def _measured(sources: Mapping[str, Source], name: str, metres: float) -> tuple[str, float]:
    first = next(iter(sources))
    if not name and len(sources) > 1:
        raise InputError(f"say which camera was measured: --camera-height {first}={metres:g}")
    return _known(name or first, sources), metres


def _check_outputs(args: argparse.Namespace, sources: list[Source]) -> Path:
    """Return the picture's path."""
    inputs = options.input_files(args, sources)
    check_output(args.output, inputs)
    picture = args.output.with_suffix(".png")
    if picture == args.output:
        raise InputError(f"-o names the poses file, such as {picture.with_suffix('.yaml')}")
    check_output(picture, inputs)
    return picture


def _check_lenses(args: argparse.Namespace, sources: Mapping[str, Source]) -> None:
    """Refuse before a detector has run for an hour."""
    from ocsort_ros.messages.message import Kind

    for name, source in sources.items():
        if not args.fov and Kind.CAMERA_INFO not in source.world_kinds:
            raise InputError(
                f"{name} has no camera_info: give its horizontal field of view as --fov DEGREES"
            )


def _check_frames(records: Sequence[CameraRecord], frame: str) -> None:
    if not frame:
        raise InputError("--frame needs a name, such as map")
    owners = {frame: "the poses (--frame)"}
    for record in records:
        if not record.frame:
            raise InputError(f"the messages of {record.name} have no frame_id to name its pose by")
        if record.frame in owners:
            raise InputError(
                f"{record.name} has the same frame as {owners[record.frame]}, {record.frame!r}: "
                "give each camera a frame_id of its own, or choose among them with --cameras"
            )
        owners[record.frame] = record.name


def _poses_text(
    frame: str, records: Sequence[CameraRecord], estimates: Mapping[str, Estimate]
) -> str:
    cameras, notes = {}, {}
    for record in records:
        estimate = estimates[record.name]
        rotation, centre, _ = estimate.pose
        pose = pose_of(rotation, centre - rotation @ record.camera.origin)
        cameras[record.frame] = CameraPose(pose, record.stand_in, record.topics)
        bounds = {"metres": round(estimate.metres, 2), "degrees": round(estimate.degrees, 1)}
        notes[record.frame] = {"uncertainty": bounds}
    return format_poses(Poses(frame, cameras), notes)


def _print_poses(estimates: Mapping[str, Estimate]) -> None:
    width = max(len(name) for name in ("camera", *estimates))
    print(f"{'camera':{width}}       x       y       z     yaw   pitch    roll  uncertainty")
    for name, estimate in estimates.items():
        rotation, centre, _ = estimate.pose
        right_z, down_z, ahead_z = rotation[2]
        yaw = math.atan2(rotation[1, 2], rotation[0, 2])
        angles = yaw, math.asin(-ahead_z), math.atan2(-right_z, -down_z)
        cells = [f"{each:8.2f}" for each in centre]
        cells += [f"{math.degrees(each):8.1f}" for each in angles]
        bounds = f"{estimate.metres:.2f} m, {estimate.degrees:.1f} degrees"
        print(f"{name:{width}}{''.join(cells)}  {bounds}")
    first = next(iter(estimates))
    for name, estimate in estimates.items():
        if abs(delay := estimate.pose.delay) > _NOTABLE_DELAY:
            order = "later" if delay > 0 else "earlier"
            logger.info("%s stamps an event %.2f s %s than %s", name, abs(delay), order, first)


def _print_differences_from_tf(
    records: Sequence[CameraRecord], estimates: Mapping[str, Estimate]
) -> None:
    from ocsort_ros.world.calibration.comparison import differences
    from ocsort_ros.world.calibration.view import Extrinsics

    trees: dict[str, dict[str, Extrinsics]] = {}
    for record in records:
        if in_tf := record.pose_in_tf():
            root, matrix = in_tf
            centre = matrix[:, 3] + matrix[:, :3] @ record.camera.origin
            trees.setdefault(root, {})[record.name] = Extrinsics(matrix[:, :3], centre)
    for root, given in trees.items():
        apart = differences([estimates[name].pose for name in given], list(given.values()))
        for name, (metres, degrees) in zip(given, apart, strict=True):
            print(
                f"{name}: its pose in TF is {metres:.2f} m and {degrees:.1f} degrees from this "
                f"one, if z = 0 of {root!r} is the floor"
            )
