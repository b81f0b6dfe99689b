"""`ocsort track`: tracks to text, and to a bag, a video and CVAT."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocsort_ros.cli import detecting, options, progress
from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.recordings.safe_output import check_output, staged
from ocsort_ros.settings import Settings
from ocsort_ros.settings.zones import read_zones

if TYPE_CHECKING:
    from ocsort_ros.recordings.recording import Source

logger = logging.getLogger(__name__)


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "track",
        help="track a recording and write the tracks",
        description="Track each recording into DIR/<name>.txt, in MOTChallenge format, and into "
        "DIR/<name>_tracks.csv. --zones adds the events and the counts, and --poses the objects "
        "in metres. The bag and the video show the tracks as the node gives them, "
        "without post-processing.",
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
    options.add_cameras_option(parser, "and fuse them into DIR/<name>_objects.csv")
    parser.add_argument(
        "--cvat",
        action="store_true",
        help="also write DIR/<name>_cvat.zip and <name>_frames.zip, to correct in CVAT",
    )
    parser.add_argument(
        "--grid",
        action="store_true",
        help="also write DIR/<name>_grid.png, with a grid of pixels to read zones' points from",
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
    if settings.events.zones_file:
        read_zones(settings.events.zones_file)  # before a detector has run for an hour
    if args.output.exists() and not args.output.is_dir():
        raise InputError(f"{args.output} is a file, but -o takes a folder")
    recordings = options.open_recordings(args)
    sources = [source for _, cameras in recordings for source in cameras.values()]
    inputs = options.input_files(args, sources, settings)
    targets = [_targets(args, settings, name, cameras, inputs) for name, cameras in recordings]
    detecting.detect(args, sources)
    for (name, cameras), (texts, paths) in zip(recordings, targets, strict=True):
        if "detections" in paths:
            _write_detections(cameras[""], paths["detections"])
        _track(name, cameras, settings, post, texts, paths, args.storage or "mcap")
        print(*texts.values(), *paths.values(), sep="\n", flush=True)


def _targets(
    args: argparse.Namespace,
    settings: Settings,
    name: str,
    cameras: dict[str, Source],
    inputs: list[Path],
) -> tuple[dict[str, Path], dict[str, Path]]:
    """Return the path of each camera's text file, and those of the other outputs by kind."""
    texts = {each: args.output / f"{'_'.join(filter(None, (name, each)))}.txt" for each in cameras}
    endings = {
        "detections": args.detector and "_detections.csv",
        "objects": (args.all_cameras or settings.world.poses_file) and "_objects.csv",
        "paths": settings.world.poses_file and "_paths.png",
        "events": settings.events.zones_file and "_events.jsonl",
        "counts": settings.events.zones_file and "_counts.json",
        "grid": args.grid and "_grid.png",
        "cvat": args.cvat and "_cvat.zip",
        "frames": args.cvat and cameras[""].has_pictures and "_frames.zip",
    }
    paths = {kind: args.output / f"{name}{ending}" for kind, ending in endings.items() if ending}
    for path in (*texts.values(), *map(_table_beside, texts.values()), *paths.values()):
        check_output(path, inputs)
    return texts, paths | options.bag_and_video(args, name, inputs)


def _table_beside(text: Path) -> Path:
    return text.with_name(f"{text.stem}_tracks.csv")


def _write_detections(source: Source, path: Path) -> None:
    from ocsort_ros.recordings.footage import Footage
    from ocsort_ros.recordings.mot_format import write_detections

    if isinstance(source, Footage) and source.detected:
        with staged(path) as draft:
            write_detections(draft, source.detected.rows)


def _track(
    name: str,
    cameras: dict[str, Source],
    settings: Settings,
    post: Post,
    texts: dict[str, Path],
    paths: dict[str, Path],
    storage: str,
) -> None:
    from ocsort_ros.evaluation import writers
    from ocsort_ros.evaluation.run import Run

    pictures = "video" in paths or "frames" in paths
    steps = Run(cameras, settings, pictures, skip_pauses=not (pictures or "bag" in paths))
    outputs: dict[str, Callable[[Path], AbstractContextManager[writers.Sink]]] = {
        "objects": lambda path: writers.objects_output(path, steps),
        "paths": lambda path: writers.paths_output(path, steps),
        "events": lambda path: writers.events_output(path, steps),
        "counts": lambda path: writers.counts_output(path, steps),
        "grid": lambda path: writers.grid_output(path, steps),
        "video": lambda path: writers.video_output(path, steps),
        "bag": lambda path: writers.bag_output(path, steps, storage),
        "cvat": lambda path: writers.cvat_output(path, post),
        "frames": lambda path: writers.frames_output(path, cameras[""]),
    }
    with ExitStack() as stack:
        own = {
            each: stack.enter_context(
                writers.text_output(texts[each], _table_beside(texts[each]), post)
            )
            for each in texts
        }
        sinks = [
            stack.enter_context(outputs[kind](paths[kind])) for kind in outputs if kind in paths
        ]
        with progress.bar(name, sum(each.length for each in cameras.values())) as advance:
            for step in steps:
                for sink in (own[step.camera], *sinks):
                    sink(step)
                advance()
    for camera, stream in steps.streams.items():
        for finding in stream.health.findings():
            logger.warning("%s: %s", camera or name, finding.text)
    for finding in steps.fusion_findings():
        logger.warning("%s", finding.text)
    for finding in steps.last_findings():
        logger.warning("%s: at the end, %s", name, finding.text)
    for mark in (*steps.narrator.marks, *steps.narrator.floor_marks()):
        logger.info("%s: %s", mark.name, mark.summary)
