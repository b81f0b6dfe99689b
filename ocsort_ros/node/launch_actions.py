"""The launch actions that the launch files share."""

from __future__ import annotations

import signal
from collections.abc import Iterable, Mapping

from launch.actions import DeclareLaunchArgument, EmitEvent
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch_ros.actions import Node


def declare(arguments: Mapping[str, tuple[str | None, str]]) -> list[DeclareLaunchArgument]:
    """Declare some arguments, given each one's default and description."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]


def stop(nodes: Iterable[Node]) -> list[EmitEvent]:
    """End some nodes as Ctrl-C would. `Shutdown` would end a parent's drivers and Nav2 too."""
    events = (
        SignalProcess(signal_number=signal.SIGINT, process_matcher=matches_action(node))
        for node in nodes
    )
    return [EmitEvent(event=event) for event in events]
