"""Starting and stopping rclpy, with one-line errors."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from contextlib import contextmanager

from ocsort_ros.errors import InputError


@contextmanager
def ros_session(arguments: list[str] | None = None) -> Iterator[None]:
    """Run rclpy's default context, leaving signals to the caller. Import nodes inside it.

    Raises:
        InputError: ROS 2 is not installed, or it refuses the command-line arguments.
    """
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions

        importlib.import_module("vision_msgs.msg")
    except ImportError as error:
        raise InputError(f"{error}: source a ROS 2 install that has vision_msgs") from error
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(" ".join(str(error).split())) from error
    try:
        yield
    finally:
        rclpy.try_shutdown()
