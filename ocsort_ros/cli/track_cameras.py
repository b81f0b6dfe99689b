"""`ocsort track --all-cameras`: each camera's tracks, and the objects that they see together."""

from __future__ import annotations

import argparse
import logging
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ocsort_ros.cli import options, progress
from ocsort_ros.errors import InputError
from ocsort_ros.evaluation import fusion_writers, track_writers
from ocsort_ros.evaluation.fusion_run import FusionRun
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.recordings.discovery import open_cameras
from ocsort_ros.recordings.recording import NO_PICTURES
from ocsort_ros.recordings.safe_output import check_output
from ocsort_ros.settings import Settings

logger = logging.getLogger(__name__)

_FOR_ONE_CAMERA = "detections_topic", "camera_info_topic", "detector", "pictures", "cvat"
_OFF_FOR_ALL = "image_topic", "depth_topic"


def run(args: argparse.Namespace, settings: Settings, post: Post) -> None:
    """Track and fuse the cameras of a bag, having checked all the outputs first.

    Raises:
        InputError: The input or a setting is bad, or an output would destroy something.
    """
    for name in (*_FOR_ONE_CAMERA, *_OFF_FOR_ALL):
        if (value := getattr(args, name)) and not (name in _OFF_FOR_ALL and value == NO_PICTURES):
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} is for one camera, so it cannot go with --all-cameras")
    bag_name, cameras = open_cameras(args.input, replace(options.input_options(args), fps=None))
    fusion = FusionRun(cameras, settings, pictures=args.video)
    inputs = options.input_files(args, list(cameras.values()), settings)
    texts = {name: args.output / f"{bag_name}_{name}.txt" for name in cameras}
    paths = {"table": args.output / f"{bag_name}_objects.csv"}
    for path in (*texts.values(), paths["table"]):
        check_output(path, inputs)
    paths |= options.bag_and_video(args, bag_name, inputs)
    _write(fusion, bag_name, post, texts, paths, args.storage or "mcap")
    for name, each in fusion.runs.items():
        for finding in each.health.findings():
            logger.warning("%s: %s", name, finding.text)
    for text in fusion.findings.values():
        logger.warning("%s", text)
    if fusion.fuser.target.fault:
        logger.warning("at the end, %s", fusion.fuser.target.fault)
    print(*texts.values(), *paths.values(), sep="\n", flush=True)


def _write(
    fusion: FusionRun,
    name: str,
    post: Post,
    texts: dict[str, Path],
    paths: dict[str, Path],
    storage: str,
) -> None:
    with ExitStack() as stack:
        own = {
            camera: stack.enter_context(track_writers.text_output(path, fusion.runs[camera], post))
            for camera, path in texts.items()
        }
        sinks = [stack.enter_context(fusion_writers.table_output(paths["table"], fusion))]
        if "video" in paths:
            sinks.append(stack.enter_context(fusion_writers.video_output(paths["video"], fusion)))
        if "bag" in paths:
            sinks.append(
                stack.enter_context(fusion_writers.bag_output(paths["bag"], fusion, storage))
            )
        with progress.bar(
            name, sum(each.source.length for each in fusion.runs.values())
        ) as advance:
            for camera, step in fusion:
                own[camera](step)
                for sink in sinks:
                    sink(camera, step)
                advance()
