"""The `tracker_node` executable."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

from ocsort_ros.errors import InputError
from ocsort_ros.node.session import ros_session

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def main() -> int:
    """Run the node until Ctrl-C or SIGTERM. Return 0, or 2 for bad arguments or parameters."""
    return serve("tracker_node", _make_tracker)


def serve(name: str, make_node: Callable[[], Any]) -> int:
    """Be the executable of some name for a lifecycle node, and return its exit status."""
    # Before NumPy loads. Our matrices are small, and BLAS threads spin for 0.1 s after each use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Any thread may get a signal; each writes to this pipe, so one read waits for them all.
    stop_reader, stop_writer = os.pipe()
    os.set_blocking(stop_writer, False)
    signal.set_wakeup_fd(stop_writer)
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
    try:
        with ros_session():
            return _run(make_node, stop_reader, stop_writer)
    except InputError as error:
        print(f"{name}: error: {error}", file=sys.stderr)
        return 2
    finally:
        for number in _STOP_SIGNALS:  # `ros2 launch` repeats the terminal's Ctrl-C
            signal.signal(number, signal.SIG_IGN)


def _make_tracker() -> Any:
    from ocsort_ros.node.tracker_node import TrackerNode
    from ocsort_ros.vision import opencv

    opencv.limit_threads(1)  # on small images, a thread pool costs more CPU than it saves time
    return TrackerNode()


def _run(make_node: Callable[[], Any], stop_reader: int, stop_writer: int) -> int:
    # Imported only now, so that a signal during these slow imports is handled too.
    from rclpy.executors import SingleThreadedExecutor

    node = make_node()
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    gc.freeze()  # else each full collection walks all of the imports, and delays a frame

    def spin() -> None:
        try:
            executor.spin()
        finally:
            os.write(stop_writer, b"\x00")  # no signal has this number

    services = threading.Thread(target=spin, name="services", daemon=True)
    services.start()
    signalled = os.read(stop_reader, 1) != b"\x00"
    executor.shutdown()
    services.join()
    if not signalled:  # a crash, which must not be noted as an orderly end
        node.on_cleanup(None)
        return 1
    node.destroy_node()
    return 0


if __name__ == "__main__":
    sys.exit(main())
