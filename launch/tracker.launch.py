"""Starts the tracker. `ros2 launch ocsort_ros tracker.launch.py --show-args` lists the options."""

from launch import LaunchContext, LaunchDescription
from launch.actions import EmitEvent, GroupAction, OpaqueFunction
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from ocsort_ros.node.launch_actions import declare, stop
from ocsort_ros.node.launching import TRACKER_ARGUMENTS, detector_options, tracker_options

_REFUSED = 2  # the exit status for a bad model or parameter


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes once their values are known."""
    actions = [*declare(TRACKER_ARGUMENTS), OpaqueFunction(function=_nodes)]
    # The group keeps our defaults from becoming those of a file that includes this one.
    return LaunchDescription([GroupAction(actions)])


def _nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations, context.environment
    tracker, options = Node(**tracker_options(*given)), detector_options(*given)

    def on_exit(event: ProcessExited, _: LaunchContext) -> list[EmitEvent]:
        """End the tracker too if its detector cannot start, so that the mistake is seen."""
        is_final = event.returncode == _REFUSED and not options.get("respawn")
        return stop([tracker]) if is_final else []

    return [tracker, Node(**options, on_exit=on_exit)] if options else [tracker]
