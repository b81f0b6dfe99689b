"""The executables of the nodes. `python -m ocsort_ros.node.main [NAME]` runs one too."""

from __future__ import annotations

import gc
import importlib
import os
import signal
import sys
import threading
from functools import partial
from typing import Any

from ocsort_ros.errors import InputError
from ocsort_ros.node.session import ros_session

_CLASSES = {
    "tracker_node": "TrackerNode",
    "fusion_node": "FusionNode",
    "detector_node": "DetectorNode",
}
_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM
_CRASH = b"\x00"  # no signal has this number


def serve(name: str) -> int:
    """Run a node until Ctrl-C or SIGTERM. Return 0, or 2 for a bad argument, parameter or model."""
    # Before NumPy loads. Our matrices are small, and BLAS threads spin for 0.1 s after each use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Any thread may get a signal; each writes to this pipe, so one read waits for them all.
    stop_reader, stop_writer = os.pipe()
    os.set_blocking(stop_writer, False)
    signal.set_wakeup_fd(stop_writer)
    may_download, was_interrupted = name == "detector_node", False

    def stop(*_: object) -> None:
        nonlocal was_interrupted
        if may_download and not was_interrupted:  # `ros2 launch` repeats the terminal's Ctrl-C
            was_interrupted = True
            raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        signal.signal(number, stop)
    try:
        with ros_session():
            node = _make(name)
            may_download = False
            return _spin(node, stop_reader, stop_writer)
    except BaseException as error:
        # A library that is interrupted while it loads may raise any error in the interrupt's place.
        if was_interrupted:
            return 0
        if not isinstance(error, InputError | OSError):
            raise
        print(f"{name}: error: {error}", file=sys.stderr)
        return 2
    finally:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)


tracker_node, fusion_node, detector_node = (partial(serve, name) for name in _CLASSES)


def _make(name: str) -> Any:
    """Import and make a node. That is slow, and so comes only after the signals are handled."""
    from ocsort_ros.vision import opencv

    opencv.limit_threads(1)  # on small images, a thread pool costs more CPU than it saves time
    return getattr(importlib.import_module(f"ocsort_ros.node.{name}"), _CLASSES[name])()


def _spin(node: Any, stop_reader: int, stop_writer: int) -> int:
    from rclpy.executors import SingleThreadedExecutor

    executor = SingleThreadedExecutor()
    executor.add_node(node)
    gc.freeze()  # else each full collection walks all of the imports, and delays a frame

    def spin() -> None:
        try:
            executor.spin()
        finally:
            os.write(stop_writer, _CRASH)

    services = threading.Thread(target=spin, name="services", daemon=True)
    services.start()
    has_crashed = os.read(stop_reader, 1) == _CRASH
    executor.shutdown()
    services.join()
    if has_crashed:  # which must not be noted as an orderly end
        node.stop_work()
        return 1
    node.destroy_node()
    return 0


if __name__ == "__main__":
    sys.exit(serve(next((each for each in sys.argv[1:2] if each in _CLASSES), "tracker_node")))
