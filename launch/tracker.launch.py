"""Starts the tracker. `ros2 launch ocsort_ros tracker.launch.py --show-args` lists the options."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch_ros.actions import Node

from ocsort_ros.node.launching import TRACKER_ARGUMENTS, tracker_options


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the node once their values are known."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in TRACKER_ARGUMENTS.items()
    ]
    # The group keeps our defaults from becoming those of a file that includes this one.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=_tracker)])])


def _tracker(context: LaunchContext) -> list[Node]:
    return [Node(**tracker_options(context.launch_configurations, context.environment))]
