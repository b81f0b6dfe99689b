"""`ocsort track`: tracks to text, and to a bag, a video and CVAT."""

from __future__ import annotations

import argparse
import logging
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocsort_ros.cli import detecting, options, progress
from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.recordings.safe_output import check_output, staged
from ocsort_ros.settings import Settings

if TYPE_CHECKING:
    from ocsort_ros.recordings.recording import Source

logger = logging.getLogger(__name__)


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "track",
        help="track a recording and write the tracks",
        description="Track each recording into DIR/<name>.txt, in MOTChallenge format. The bag "
        "and the video show the tracks as the node gives them, without post-processing.",
    )
    options.add_input_options(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="where the results go"
    )
    parser.add_argument(
        "--bag",
        action="store_true",
        help="also write the bag DIR/<name>_tracks, with /tracks_3d, /objects and their "
        "footprints if there is a source of range",
    )
    parser.add_argument(
        "--video",
        action="store_true",
        help="also write DIR/<name>.mp4, with any objects seen from above beside the picture",
    )
    parser.add_argument(
        "--all-cameras",
        action="store_true",
        help="track every detections topic of a bag, and fuse them into DIR/<name>_objects.csv; "
        "it needs --set world.frame=FRAME",
    )
    parser.add_argument(
        "--cvat",
        action="store_true",
        help="also write DIR/<name>_cvat.zip and <name>_frames.zip, to correct in CVAT",
    )
    options.add_post_option(parser)
    options.add_bag_options(parser)
    options.add_settings_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Track every input, having checked all the outputs first.

    Raises:
        InputError: An input or a setting is bad, or an output would destroy something.
    """
    settings = Settings.build(options.explicit_settings(args))
    post = Post.parse(",".join(args.post))
    if args.output.exists() and not args.output.is_dir():
        raise InputError(f"{args.output} is a file, but -o takes a folder")
    if args.all_cameras:
        from ocsort_ros.cli import track_cameras

        track_cameras.run(args, settings, post)
        return
    sources = options.open_inputs(args)
    inputs = options.input_files(args, sources, settings)
    targets = [_targets(args, source, inputs) for source in sources]
    detecting.detect(args, sources)
    for source, paths in zip(sources, targets, strict=True):
        if "detections" in paths:
            _write_detections(source, paths["detections"])
        _track(source, settings, post, paths, args.storage or "mcap")
        print(*paths.values(), sep="\n", flush=True)


def _targets(args: argparse.Namespace, source: Source, inputs: list[Path]) -> dict[str, Path]:
    paths = {"text": args.output / f"{source.name}.txt"}
    if args.detector:
        paths["detections"] = args.output / f"{source.name}_detections.csv"
    paths |= options.bag_and_video(args, source.name, inputs)
    if args.cvat:
        paths["cvat"] = args.output / f"{source.name}_cvat.zip"
    if args.cvat and source.has_pictures:
        paths["frames"] = args.output / f"{source.name}_frames.zip"
    for kind in paths.keys() - {"bag", "video"}:
        check_output(paths[kind], inputs)
    return paths


def _write_detections(source: Source, path: Path) -> None:
    from ocsort_ros.recordings.footage import Footage
    from ocsort_ros.recordings.mot_format import write_detections

    if isinstance(source, Footage) and source.detected:
        with staged(path) as draft:
            write_detections(draft, source.detected.rows)


def _track(
    source: Source, settings: Settings, post: Post, paths: dict[str, Path], storage: str
) -> None:
    from ocsort_ros.evaluation import track_writers
    from ocsort_ros.evaluation.tracking_run import Run

    pictures, bag = "video" in paths or "frames" in paths, "bag" in paths
    steps = Run(source, settings, pictures, skip_pauses=not (pictures or bag))
    with ExitStack() as stack:
        sinks = [stack.enter_context(track_writers.text_output(paths["text"], steps, post))]
        if "video" in paths:
            sinks.append(stack.enter_context(track_writers.video_output(paths["video"], steps)))
        if bag:
            sinks.append(
                stack.enter_context(track_writers.bag_output(paths["bag"], steps, storage))
            )
        if "cvat" in paths:
            sinks.append(stack.enter_context(track_writers.cvat_output(paths["cvat"], steps, post)))
        if "frames" in paths:
            sinks.append(stack.enter_context(track_writers.frames_output(paths["frames"], steps)))
        with progress.bar(source.name, source.length) as advance:
            for step in steps:
                for sink in sinks:
                    sink(step)
                advance()
    for finding in steps.health.findings():
        logger.warning("%s: %s", source.name, finding.text)
    if bag and steps.target.fault:
        logger.warning("%s: at the end, %s", source.name, steps.target.fault)
