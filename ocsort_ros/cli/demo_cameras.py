"""`ocsort demo --two-cameras`: two real trackers and the fusion, on the generated street."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ocsort_ros.cli import progress
from ocsort_ros.cli.demo_nodes import Screen, connect, next_message, node_process, ros_arguments
from ocsort_ros.demo.scene import STREET_FRAME, Scene
from ocsort_ros.messages import clouds, sightings
from ocsort_ros.messages.message import RIG_KINDS
from ocsort_ros.messages.topic_names import CLOUD_TYPE
from ocsort_ros.node.player import Player
from ocsort_ros.recordings.video_writer import VideoWriter
from ocsort_ros.vision.plan_view import PlanView

_CAMERAS = "panning", "fixed"


def record(path: Path, values: dict[str, Any], frames: int) -> None:
    """Write both overlays, with the fused objects beside them.

    Raises:
        InputError: A node does not answer.
    """
    street = {"world.frame": STREET_FRAME, "world.ground_frame": STREET_FRAME}
    values = street | values | {"autostart": True}
    fusion = values | {"fusion.cameras": ", ".join(_CAMERAS), "fusion.wait_seconds": 1.0}
    scenes = [Scene(frames, has_returner=True, is_fixed=name == "fixed") for name in _CAMERAS]
    compressed = values.get("image_transport") == "compressed"
    plan, tables = PlanView(False, "from above, with the fusion's ids"), list[bytes]()
    screens = [Screen(Player(world=RIG_KINDS, arguments=ros_arguments(each))) for each in _CAMERAS]
    first = screens[0].player
    namespace = first.get_namespace().rpartition("/")[0]
    first.listen(CLOUD_TYPE, f"{namespace}/objects/states", tables.append)
    with ExitStack() as stack:
        video = stack.enter_context(VideoWriter(path, scenes[0].fps))
        stack.enter_context(node_process("fusion_node", fusion, ros_arguments()))
        for name in _CAMERAS:
            stack.enter_context(node_process("tracker_node", values, ros_arguments(name)))
        connect(screens, listeners=2)  # the fusion too
        advance = stack.enter_context(progress.bar("two cameras", frames))
        plays = (
            screen.play(each for truth in scene for each in truth.messages(compressed))
            for screen, scene in zip(screens, scenes, strict=True)
        )
        for pictures in zip(*plays, strict=True):
            stamp_ns, _, table = clouds.decode(
                next_message(first, tables, "the fusion's table of objects")
            )
            views = (sightings.decode(s.sightings[-1]).viewpoint for s in screens if s.sightings)
            lenses = [(each.pose, each.field_of_view) for each in views]
            video.write(plan.beside(pictures, stamp_ns / 1e9, table, lenses))
            advance()
