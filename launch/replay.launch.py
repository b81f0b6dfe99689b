"""Plays a bag into the tracker on simulated time. It also takes tracker.launch.py's arguments."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from ocsort_ros.node.launching import REPLAY_ARGUMENTS, player_options


def generate_launch_description() -> LaunchDescription:
    """Start the tracker and the player, and stop both when the bag ends."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in REPLAY_ARGUMENTS.items()
    ]
    tracker = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(Path(__file__).with_name("tracker.launch.py"))),
        launch_arguments=[("use_sim_time", "true")],
    )
    return LaunchDescription([GroupAction([*arguments, tracker, OpaqueFunction(function=_player)])])


def _player(context: LaunchContext) -> list[Node]:
    options = player_options(context.launch_configurations, context.environment)
    return [Node(**options, on_exit=Shutdown())]
