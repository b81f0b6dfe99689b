"""Plays a bag into the tracker on simulated time. It also takes tracker.launch.py's arguments."""

from launch import LaunchContext, LaunchDescription
from launch.actions import GroupAction, OpaqueFunction
from launch_ros.actions import Node

from ocsort_ros.node import launching
from ocsort_ros.node.launch_actions import declare, stop

_FIXED = {"use_sim_time": "true", "respawn": "false"}


def generate_launch_description() -> LaunchDescription:
    """Start the tracker and the player, and stop both when the bag ends."""
    shared = {key: each for key, each in launching.TRACKER_ARGUMENTS.items() if key not in _FIXED}
    actions = [*declare(launching.REPLAY_ARGUMENTS | shared), OpaqueFunction(function=_nodes)]
    return LaunchDescription([GroupAction(actions)])


def _nodes(context: LaunchContext) -> list[Node]:
    nodes: list[Node] = []
    for make in (launching.tracker_options, launching.detector_options, launching.player_options):
        if options := make(context.launch_configurations | _FIXED, context.environment):
            nodes.append(Node(**options, on_exit=lambda *_: stop(nodes)))
    return nodes
