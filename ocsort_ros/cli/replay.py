"""`ocsort replay`: a recording on live topics."""

from __future__ import annotations

import argparse
import logging
import math
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from ocsort_ros.cli import detecting, options, progress
from ocsort_ros.errors import InputError
from ocsort_ros.node.environment import for_large_images
from ocsort_ros.node.session import ros_session

if TYPE_CHECKING:
    from ocsort_ros.messages.message import Message
    from ocsort_ros.node.player import Player
    from ocsort_ros.recordings.recording import Source

logger = logging.getLogger(__name__)

_CONNECT_SECONDS = 15.0


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "replay",
        help="publish a recording on live topics",
        description="Publish a recording on the topics detections and image, once something "
        "subscribes, with a bag's camera_info, depth and TF. The messages keep their stamps. "
        "A recording without detections is played as a bare camera.",
    )
    options.add_input_options(parser)
    parser.add_argument(
        "--rate", type=float, default=1.0, help="the speed, as a multiple of real time (default: 1)"
    )
    parser.add_argument(
        "--lockstep",
        action="store_true",
        help="wait for each frame's tracks instead of for the clock, so that none is lost",
    )
    parser.add_argument("--loop", action="store_true", help="start again at the end")
    parser.add_argument("--clock", action="store_true", help="also publish /clock")
    options.add_images_option(parser, "the one that has a subscriber")
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest goes to ROS, such as -r __ns:=/front or -r image:=/camera/image_raw",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Play every input in turn.

    Raises:
        InputError: An input is bad, ROS 2 is missing, or in lockstep no tracker answers.
    """
    from ocsort_ros.recordings.footage import Footage

    if not 0 < args.rate < math.inf:
        raise InputError("--rate must be a number above 0")
    sources = options.open_inputs(args)
    is_camera = not args.detector and all(isinstance(source, Footage) for source in sources)
    if not is_camera:
        detecting.detect(args, sources)
    os.environ.update(for_large_images(os.environ))
    with ros_session(["--ros-args", *args.ros_args]):
        from ocsort_ros.node.player import Player

        world = {kind for source in sources for kind in source.world_kinds}
        player = Player(args.clock, world, is_camera)
        if not player.connect(_CONNECT_SECONDS):
            lack = "no detector feeds a tracker on" if is_camera else "nothing subscribes to"
            problem = f"{lack} {player.resolve_topic_name('detections')}"
            if args.lockstep:
                raise InputError(f"{problem}: start the tracker first")
            logger.warning("%s; playing anyway", problem)
        while True:
            for source in sources:
                _play(player, source, args)
            if not args.loop:
                return


def answerable(messages: Iterable[Message], strict: bool = True) -> Iterator[Message]:
    """Give the messages in their standard types, without those that a tracker would skip.

    Without `strict`, a Detection2DArray is passed on unread, as its detector sent it.
    """
    from ocsort_ros.messages import adapters, depth, detections
    from ocsort_ros.messages.message import Kind, Message

    for message in messages:
        try:
            convert = depth.to_raw if message.kind is Kind.DEPTH else adapters.to_standard
            data = convert(message)
            if strict and message.kind is Kind.DETECTIONS:
                detections.decode(data)
        except InputError as error:
            logger.warning("skipped a message: %s", error)
        else:
            yield Message(message.kind, data, message.time_ns)


def _play(player: Player, source: Source, args: argparse.Namespace) -> None:
    from ocsort_ros.messages.message import Kind

    compressed = options.wants_compressed(args)
    if compressed is None:
        compressed = player.wants(Kind.COMPRESSED_IMAGE) and not player.wants(Kind.IMAGE)
    messages = answerable(source.messages(compressed, world=source.world_kinds), args.lockstep)
    rate = None if args.lockstep else args.rate
    before = player.answers
    with progress.bar(source.name, source.length) as advance:
        for _ in player.play(messages, rate):
            advance()
    answers = player.answers - before
    logger.info("%s: played %d frames, and %d were answered", source.name, source.length, answers)
