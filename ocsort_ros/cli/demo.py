"""`ocsort demo`: the real node, fed over DDS, with its overlay recorded."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import yaml

from ocsort_ros.cli import detecting, options, progress
from ocsort_ros.cli.replay import answerable
from ocsort_ros.errors import InputError
from ocsort_ros.node.environment import for_this_host_only
from ocsort_ros.node.session import ros_session
from ocsort_ros.recordings.safe_output import check_output

if TYPE_CHECKING:
    from ocsort_ros.messages.message import Kind, Message
    from ocsort_ros.node.player import Player

_START_SECONDS = 60.0
_OVERLAY_SECONDS = 5.0


class _Show(NamedTuple):
    name: str
    messages: Iterable[Message]
    length: int
    fps: float
    world: Collection[Kind]
    values: dict[str, Any]  # the parameters that it needs, unless the user sets them


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "demo",
        help="run the real node and record its overlay",
        description="Start the node, feed it INPUT or a generated street scene over DDS, and "
        "write its debug_image topic to DIR/<name>.mp4, with any tracks in metres seen from above. "
        "No traffic leaves this host.",
    )
    options.add_input_options(parser, optional=True)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("out"),
        metavar="DIR",
        help="where the video goes (default: out)",
    )
    options.add_settings_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Record each input with a node of its own.

    Raises:
        InputError: An input or a setting is bad, ROS 2 is missing, or the node does not answer.
    """
    values = options.explicit_settings(args)
    if args.detector and not args.input:
        raise InputError("--detector needs an INPUT: the generated scene has its own detections")
    compressed = values.get("image_transport") == "compressed"
    shows = _recordings(args, compressed) if args.input else [_generated_scene(compressed)]
    os.environ.update(for_this_host_only())
    ros_arguments = ["--ros-args", "-r", f"__ns:=/demo_{os.getpid()}"]
    ros_arguments += ["-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]
    with ros_session(ros_arguments):
        from ocsort_ros.node.player import Player
        from ocsort_ros.node.ros_parameters import live_settings
        from ocsort_ros.pipeline import Pipeline

        Pipeline(live_settings(values))  # refuses here, in one line, what the node would refuse
        for show in shows:
            path, player = args.output / f"{show.name}.mp4", Player(world=show.world)
            own = show.values | values | {"autostart": True}
            with _node_process(own, ros_arguments):
                _record(player, show, path, is_fixed=bool(own.get("world.frame")))
            print(
                f"The node answered {player.answers} frames. Its overlay is in {path}", flush=True
            )
            player.destroy_node()


def _recordings(args: argparse.Namespace, compressed: bool) -> list[_Show]:
    sources = options.open_inputs(args)
    for source in sources:
        check_output(args.output / f"{source.name}.mp4", source.files)
    detecting.detect(args, sources)
    shows = []
    for source in sources:
        world = source.world_kinds
        messages = answerable(source.messages(compressed, world=world))
        shows.append(_Show(source.name, messages, source.length, source.fps, world, {}))
    return shows


def _generated_scene(compressed: bool) -> _Show:
    from ocsort_ros.demo.scene import STREET_FRAME, Scene
    from ocsort_ros.messages.message import RIG_KINDS

    scene = Scene()
    messages = (each for truth in scene for each in truth.messages(compressed))
    values = {"world.frame": STREET_FRAME, "world.ground_frame": STREET_FRAME}
    return _Show("demo", messages, len(scene), scene.fps, RIG_KINDS, values)


@contextmanager
def _node_process(values: dict[str, Any], ros_arguments: list[str]) -> Iterator[None]:
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump({"/**": {"ros__parameters": values}}, file)
        file.flush()
        command = [sys.executable, "-m", "ocsort_ros.node.main", *ros_arguments]
        with subprocess.Popen([*command, "--params-file", file.name]) as process:
            try:
                yield
            finally:
                process.terminate()


def _record(player: Player, show: _Show, path: Path, is_fixed: bool) -> None:
    from ocsort_ros.demo.inset import Inset
    from ocsort_ros.messages import images, states
    from ocsort_ros.messages.message import Kind, Message
    from ocsort_ros.recordings.video_writer import VideoWriter

    overlays: list[bytes] = []
    tables: list[bytes] = []
    player.listen(Kind.IMAGE.type_name, "debug_image", overlays.append)
    if show.world:
        player.listen("sensor_msgs/msg/PointCloud2", "tracks_3d/states", tables.append)
    inset = Inset(optical=not is_fixed)
    with VideoWriter(path, show.fps) as video, progress.bar(show.name, show.length) as advance:
        if not player.connect(_START_SECONDS):
            raise InputError("the node did not start; its own messages above say why")
        for _ in player.play(show.messages, rate=None):
            # The node draws only its newest frame, so each is awaited before the next is sent.
            if not player.wait(_OVERLAY_SECONDS, lambda: overlays):
                raise InputError("the node has stopped publishing its overlay")
            picture = images.decode(Message(Kind.IMAGE, overlays.pop(), 0)).bgr().copy()
            if tables:  # the newest: the next may wait for a transform that is still to be played
                inset.draw(picture, states.decode_3d(tables[-1]))
                del tables[:-1]
            video.write(picture)
            advance()
