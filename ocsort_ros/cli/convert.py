"""`ocsort convert`: a sequence as a bag."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from ocsort_ros.cli import detecting, options, progress
from ocsort_ros.errors import InputError, import_extra
from ocsort_ros.recordings.safe_output import check_output


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "convert",
        help="turn a sequence into a bag",
        description="Write a sequence's detections, pictures and ground truth as a ROS 2 bag. "
        "With --detector, do so for a video, pictures or a bag of images. "
        "A folder of sequences gives one bag each, as BAG/<name>.",
    )
    options.add_input_options(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="BAG",
        help="a bag folder, or a bare file that ends in .mcap or .db3",
    )
    options.add_images_option(parser, "compressed for image files, raw for a video")
    options.add_bag_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Convert every input, having checked all the outputs first.

    Raises:
        InputError: An input is bad or is a bag of detections, or an output would destroy something.
    """
    import_extra("rosbags.rosbag2", "bags")
    from ocsort_ros.recordings.bags.writer import SUFFIXES, check_free, write_bag
    from ocsort_ros.recordings.footage import Footage
    from ocsort_ros.recordings.sequence import SequenceSource
    from ocsort_ros.recordings.to_bag import bag_frames

    by_suffix = {suffix: name for name, suffix in SUFFIXES.items()}.get(args.output.suffix)
    storage = args.storage or by_suffix or "mcap"
    if by_suffix not in (None, storage):
        raise InputError(f"--storage {storage} does not fit the name {args.output.name}")

    jobs = []
    sources = options.open_inputs(args)
    for source in sources:
        if not isinstance(source, SequenceSource | Footage):
            raise InputError(f"{source.path} is a bag already")
        is_alone = len(sources) == 1 and source.path == args.input
        if by_suffix and not is_alone:
            raise InputError(f"{args.input} is a folder of sequences, so -o must name a folder")
        path = args.output if is_alone else args.output / source.name
        check_output(path, options.input_files(args, sources), may_be_folder=True)
        check_free(path, args.overwrite)
        jobs.append((source, path))

    detecting.detect(args, sources)
    for source, path in jobs:
        with write_bag(path, storage) as write, progress.bar(source.name, source.length) as advance:
            for messages in bag_frames(source, options.wants_compressed(args)):
                for topic, message in messages:
                    write(topic, message)
                advance()
        print(path, flush=True)
