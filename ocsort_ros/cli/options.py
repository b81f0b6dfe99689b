"""The flags that several commands share."""

from __future__ import annotations

import argparse
import itertools
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocsort_ros.cli import detecting
from ocsort_ros.errors import ConfigError, InputError, import_extra
from ocsort_ros.recordings.safe_output import check_output
from ocsort_ros.settings import Settings, find_spec
from ocsort_ros.settings.files import read_parameter_file
from ocsort_ros.tracking.config import PRESETS

if TYPE_CHECKING:
    from ocsort_ros.recordings.recording import InputOptions, Source

_FOR_ONE_CAMERA = "detections_topic", "camera_info_topic", "detector", "pictures", "cvat", "grid"
_OFF_FOR_ALL = "image_topic", "depth_topic"


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    """Add --preset, --params-file, --zones, --poses and --set."""
    group = parser.add_argument_group("settings")
    group.add_argument(
        "--preset",
        action="append",
        default=[],
        choices=tuple(PRESETS),
        help="the defaults to start from (default: the parameter file's, or robot)",
    )
    group.add_argument(
        "--params-file",
        action="append",
        default=[],
        type=Path,
        metavar="YAML",
        help="a parameter file, as the node takes it",
    )
    group.add_argument("--zones", metavar="YAML", help="lines and zones, to count at or to ignore")
    group.add_argument(
        "--poses",
        metavar="YAML",
        help="the cameras' poses, from 'ocsort calibrate', in place of TF",
    )
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="one parameter, such as tracker.score_threshold=0.4; repeat it for more",
    )


def settings_variants(args: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """Return the explicit values of each combination of a preset and a file, by a label.

    Raises:
        ConfigError: A file cannot be read, or a name or value is not valid.
    """
    overrides = dict(map(_assignment, args.set))
    files = {"events.zones_file": args.zones, "world.poses_file": args.poses}
    files = {name: path for name, path in files.items() if path}
    names_differ = len({path.name for path in args.params_file}) == len(args.params_file)
    variants = {}
    for preset, path in itertools.product(args.preset or [None], args.params_file or [None]):
        values = read_parameter_file(path) if path else {}
        values |= ({"preset": preset} if preset else {}) | files | overrides
        file = path and (path.name if names_differ else str(path))
        label = " + ".join(filter(None, (preset, file)))
        label = label or values.get("preset", find_spec("preset").default)
        changes = [f"{name}={value}" for name, value in overrides.items()]
        changes = [change for change in changes if change != f"preset={label}"]
        variants[" + ".join([label, *changes])] = values
    return variants


def explicit_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Return the parameters that the flags set, by dotted name.

    Raises:
        ConfigError: As `settings_variants`, or there are several presets or files.
    """
    values, *others = settings_variants(args).values()
    if others:
        raise ConfigError("give one --preset and one --params-file; only eval compares several")
    return values


def add_input_options(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    """Add INPUT, and the flags that say how to read it."""
    parser.add_argument(
        "input",
        type=Path,
        nargs="?" if optional else None,
        metavar="INPUT",
        help="a bag, a MOTChallenge sequence, a folder of those, or a detections file; with "
        "--detector, also a video or a folder of pictures",
    )
    group = parser.add_argument_group("input")
    group.add_argument(
        "--detections-topic",
        metavar="TOPIC",
        help="a bag's detections, where several topics fit; 'none' leaves out any input's own",
    )
    group.add_argument(
        "--image-topic",
        metavar="TOPIC",
        help="a bag's images, where several topics fit; 'none' leaves out any input's pictures",
    )
    for flag, what in (("--camera-info-topic", "calibration"), ("--depth-topic", "depth images")):
        group.add_argument(
            flag, metavar="TOPIC", help=f"a bag's {what}, where several topics fit, or 'none'"
        )
    group.add_argument(
        "--tf-topic",
        metavar="TOPIC",
        help="a bag's transforms, such as /robot1/tf, where several topics fit",
    )
    group.add_argument(
        "--fps",
        type=float,
        help="the frame rate of any input but a bag (default: seqinfo.ini's, the video's, or 30)",
    )
    group.add_argument(
        "--pictures",
        type=Path,
        metavar="VIDEO|DIR",
        help="the pictures of a sequence or detections file (default: img1/, or video.*)",
    )
    detecting.add_detector_options(parser)


def add_truth_options(parser: argparse.ArgumentParser) -> None:
    """Add --truth and --labelled-frames."""
    group = parser.add_argument_group("ground truth")
    group.add_argument(
        "--truth",
        metavar="FILE|DIR|TOPIC",
        help="MOTChallenge text, CVAT's MOT export or KITTI's labels (default: gt/gt.txt, or a "
        "topic named like /ground_truth)",
    )
    group.add_argument(
        "--labelled-frames",
        action="store_true",
        help="score only the frames that have a true box, as the others were not labelled",
    )


def add_jobs_option(parser: argparse._ActionsContainer) -> None:
    """Add --jobs."""
    parser.add_argument(
        "-j", "--jobs", type=count, default=1, metavar="N", help="processes to use (default: 1)"
    )


def count(text: str) -> int:
    """Return a flag's whole number.

    Raises:
        ArgumentTypeError: It is none, or is under 1.
    """
    if not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"must be at least 1, and whole, not {text!r}")
    return int(text)


def open_inputs(args: argparse.Namespace, truth: str | None = None) -> list[Source]:
    """Return the recordings that INPUT names. `detecting.detect` completes those of pictures.

    Raises:
        InputError: There are none, or one cannot be read.
    """
    from ocsort_ros.recordings.discovery import open_sources

    return open_sources(args.input, input_options(args, truth))


def add_cameras_option(parser: argparse.ArgumentParser, result: str) -> None:
    """Add --all-cameras, with the words for what the command makes of them."""
    parser.add_argument(
        "--all-cameras",
        action="store_true",
        help=f"track every detections topic of a bag, {result}; it needs --poses, or TF "
        "and --set world.frame=FRAME",
    )


def open_recordings(
    args: argparse.Namespace, truth: str | None = None
) -> list[tuple[str, dict[str, Source]]]:
    """Return the name and the cameras of each recording that INPUT names, as `Run` takes them.

    Raises:
        InputError: As `open_inputs`, or a flag does not go with --all-cameras.
    """
    from ocsort_ros.recordings.discovery import open_cameras
    from ocsort_ros.recordings.recording import NO_PICTURES

    if not args.all_cameras:
        return [(each.name, {"": each}) for each in open_inputs(args, truth)]
    for name in (*_FOR_ONE_CAMERA, *_OFF_FOR_ALL):
        value = getattr(args, name, None)
        if value and not (name in _OFF_FOR_ALL and value == NO_PICTURES):
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} is for one camera, so it cannot go with --all-cameras")
    return [open_cameras(args.input, replace(input_options(args, truth), fps=None))]


def input_options(args: argparse.Namespace, truth: str | None = None) -> InputOptions:
    """Return how the flags say to read INPUT.

    Raises:
        InputError: They contradict each other.
    """
    from ocsort_ros.recordings.footage import NO_DETECTIONS
    from ocsort_ros.recordings.recording import InputOptions

    has_detector = detecting.network_config(args) is not None
    if has_detector and args.detections_topic not in (None, NO_DETECTIONS):
        raise InputError("give either --detector or --detections-topic")
    labelled_only = getattr(args, "labelled_frames", False)
    return InputOptions(
        NO_DETECTIONS if has_detector else args.detections_topic,
        args.image_topic,
        truth,
        args.fps,
        args.pictures,
        labelled_only,
        args.camera_info_topic,
        args.depth_topic,
        args.tf_topic,
    )


def bag_and_video(args: argparse.Namespace, name: str, inputs: list[Path]) -> dict[str, Path]:
    """Return the paths that --bag and --video ask for, for a recording of some name.

    Raises:
        InputError: One would destroy something, or needs a package that is missing.
    """
    paths = {}
    if args.video:
        import_extra("av", "video")
        paths["video"] = args.output / f"{name}.mp4"
        check_output(paths["video"], inputs)
    if args.bag:
        paths["bag"] = args.output / f"{name}_tracks"
        check_output(paths["bag"], inputs, may_be_folder=True)
        import_extra("rosbags.rosbag2", "bags")
        from ocsort_ros.recordings.bags.writer import check_free

        check_free(paths["bag"], args.overwrite)
    return paths


def input_files(args: argparse.Namespace, sources: list[Source], *settings: Settings) -> list[Path]:
    """Return every file that a command reads, which no output may replace.

    Raises:
        InputError: One file of truth or results is given for several recordings.
    """
    files = [file for source in sources for file in (*source.files, source.path / "metadata.yaml")]
    truth = getattr(args, "truth", None)
    for place in (truth, *getattr(args, "results", ())):
        if place and Path(place).exists():
            own = {source.file_at(place, is_truth=place == truth) for source in sources}
            if len(own) < len(sources):
                raise InputError(
                    f"{place} fits one recording; give a folder of <name>.txt for several"
                )
            files += [*own, *(file.with_name("labels.txt") for file in own)]
    models = [Path(each.appearance.model) for each in settings if each.appearance.model]
    models += [Path(args.detector)] if args.detector else []
    for each in settings:
        files += map(Path, filter(None, (each.events.zones_file, each.world.poses_file)))
    return [*files, *getattr(args, "params_file", ()), *models]


def add_post_option(parser: argparse.ArgumentParser) -> None:
    """Add --post."""
    parser.add_argument(
        "--post",
        action="append",
        default=[],
        metavar="STEPS",
        help="post-process the tracks: linear, gp[:LENGTH] or smooth[:LENGTH] fills gaps, and "
        "head adds the frames before a track was confirmed; join them as head,linear",
    )


def add_images_option(parser: argparse.ArgumentParser, default: str) -> None:
    """Add --images, with the words that describe its default."""
    parser.add_argument(
        "--images",
        choices=("raw", "compressed"),
        help=f"the kind of image message (default: {default})",
    )


def wants_compressed(args: argparse.Namespace) -> bool | None:
    """Return whether --images asks for compressed images, or None if it was not given."""
    return args.images and args.images == "compressed"


def add_bag_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags of a command that writes bags."""
    parser.add_argument(
        "--storage", choices=("mcap", "sqlite3"), help="the format of a new bag (default: mcap)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace a bag that exists")


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = text.replace(":=", "=", 1).partition("=")  # ROS users type :=
    if not equals:
        raise ConfigError(f"--set takes NAME=VALUE, not {text!r}")
    return name.strip(), find_spec(name.strip()).parse(value.strip())
