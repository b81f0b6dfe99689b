"""Starts the tracker. `ros2 launch ocsort_ros tracker.launch.py --show-args` lists the options."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from ocsort_ros.node.launching import TRACKER_ARGUMENTS, detector_options, tracker_options


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes once their values are known."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in TRACKER_ARGUMENTS.items()
    ]
    # The group keeps our defaults from becoming those of a file that includes this one.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=_nodes)])])


def _nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations, context.environment
    nodes = [Node(**tracker_options(*given))]
    if options := detector_options(*given):
        nodes.append(Node(**options, on_exit=Shutdown()))
    return nodes
