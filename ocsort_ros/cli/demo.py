"""`ocsort demo`: the real node, fed over DDS, with its overlay recorded."""

from __future__ import annotations

import argparse
import os
from collections import deque
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ocsort_ros.cli import detecting, options, progress
from ocsort_ros.cli.replay import answerable
from ocsort_ros.errors import InputError
from ocsort_ros.node.environment import for_this_host_only
from ocsort_ros.node.session import ros_session
from ocsort_ros.recordings.safe_output import check_output

if TYPE_CHECKING:
    from ocsort_ros.messages.message import Kind, Message
    from ocsort_ros.node.player import Player
    from ocsort_ros.world.config import WorldConfig

_FRAMES = 360  # of the generated scene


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
        "write its debug_image topic to DIR/<name>.mp4, beside any objects seen from above. "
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
    parser.add_argument(
        "--two-cameras",
        action="store_true",
        help="add a second camera to the generated scene, and fuse both into DIR/two_cameras.mp4",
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
    if args.two_cameras and args.input:
        raise InputError(
            "--two-cameras is for the generated scene; fuse a bag with track --all-cameras"
        )
    from ocsort_ros.cli.demo_nodes import node_process, ros_arguments

    compressed = values.get("image_transport") == "compressed"
    shows = _recordings(args, compressed) if args.input else [_generated_scene(compressed)]
    os.environ.update(for_this_host_only())
    with ros_session(ros_arguments()):
        from ocsort_ros.node.player import Player
        from ocsort_ros.node.ros_parameters import live_settings
        from ocsort_ros.pipeline import Pipeline

        Pipeline(live_settings(values))  # refuses here, in one line, what the node would refuse
        if args.two_cameras:
            from ocsort_ros.cli import demo_cameras

            demo_cameras.record(path := args.output / "two_cameras.mp4", values, _FRAMES)
            print(f"Two trackers and the fusion answered {_FRAMES} frames. The video is in {path}")
            return
        for show in shows:
            path, player = args.output / f"{show.name}.mp4", Player(world=show.world)
            own = show.values | values | {"autostart": True}
            with node_process("tracker_node", own, ros_arguments()):
                _record(player, show, path, live_settings(own).world)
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
    from ocsort_ros.demo.scene import STREET_FRAME, ZONES_FILE, Scene
    from ocsort_ros.messages.message import RIG_KINDS

    scene = Scene(_FRAMES, has_returner=True)
    messages = (each for truth in scene for each in truth.messages(compressed))
    values: dict[str, Any] = {"world.frame": STREET_FRAME, "world.ground_frame": STREET_FRAME}
    values |= {"events.zones_file": str(ZONES_FILE), "target.id": -1, "target.class_id": "person"}
    return _Show("demo", messages, len(scene), scene.fps, RIG_KINDS, values)


def _record(player: Player, show: _Show, path: Path, world: WorldConfig) -> None:
    from ocsort_ros.cli.demo_nodes import Screen, connect
    from ocsort_ros.evaluation.writers import promises_metres
    from ocsort_ros.messages import clouds, sightings, states
    from ocsort_ros.messages.topic_names import CLOUD_TYPE
    from ocsort_ros.recordings.video_writer import VideoWriter
    from ocsort_ros.vision.plan_view import PlanView

    has_metres, tables = promises_metres(world, show.world), deque[bytes](maxlen=1)
    screen, plan = Screen(player, has_metres), PlanView(world.is_optical)
    if has_metres:
        player.listen(CLOUD_TYPE, "objects/states", tables.append)
    nothing = 0, "", states.NO_OBJECTS
    with VideoWriter(path, show.fps) as video, progress.bar(show.name, show.length) as advance:
        connect([screen])
        for picture in screen.play(show.messages):
            if has_metres:  # the newest: the next may wait for a transform that is yet to be played
                stamp_ns, _, table = clouds.decode(tables[-1]) if tables else nothing
                views = (sightings.decode(each).viewpoint for each in screen.sightings)
                lenses = [(each.pose, each.field_of_view) for each in views]
                picture = plan.beside([picture], stamp_ns / 1e9, table, lenses)
            video.write(picture)
            advance()
