"""Starts a tracker for each camera in a file, and the fusion. docs/fusion.md describes the file."""

from launch import LaunchContext, LaunchDescription
from launch.actions import GroupAction, OpaqueFunction
from launch_ros.actions import Node

from ocsort_ros.node.camera_list import CAMERAS_ARGUMENTS, node_options
from ocsort_ros.node.launch_actions import declare


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes once their values are known."""
    actions = [*declare(CAMERAS_ARGUMENTS), OpaqueFunction(function=_nodes)]
    # The group keeps our defaults from becoming those of a file that includes this one.
    return LaunchDescription([GroupAction(actions)])


def _nodes(context: LaunchContext) -> list[Node]:
    return [
        Node(**each) for each in node_options(context.launch_configurations, context.environment)
    ]
