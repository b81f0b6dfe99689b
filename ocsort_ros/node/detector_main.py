"""The `detector_node` executable."""

from __future__ import annotations

import signal
import sys
from typing import NoReturn

from ocsort_ros.errors import InputError
from ocsort_ros.node.session import ros_session

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def main() -> int:
    """Run the node until Ctrl-C or SIGTERM. Return 0, or 2 for a bad parameter or model."""
    stopped = False

    def stop(*_: object) -> NoReturn:
        nonlocal stopped
        stopped = True
        for number in _STOP_SIGNALS:  # `ros2 launch` repeats the terminal's Ctrl-C
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt  # which also ends a download

    for number in _STOP_SIGNALS:
        signal.signal(number, stop)
    try:
        with ros_session():
            _run()
    except BaseException as error:
        # A library that is interrupted while it loads may raise any error in the interrupt's place.
        if stopped:
            return 0
        if not isinstance(error, InputError | OSError):
            raise
        print(f"detector_node: error: {error}", file=sys.stderr)
    return 2


def _run() -> NoReturn:
    from rclpy.executors import SingleThreadedExecutor

    from ocsort_ros.node.detector_node import DetectorNode
    from ocsort_ros.vision import opencv

    opencv.limit_threads(1)  # the cores are the network's
    node, executor = DetectorNode(), SingleThreadedExecutor()
    executor.add_node(node)
    while True:
        node.serve()
        executor.spin_once(timeout_sec=0)  # the parameter services


if __name__ == "__main__":
    sys.exit(main())
