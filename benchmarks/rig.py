"""A node in a process of its own, with the means to feed it and to watch what it costs."""

from __future__ import annotations

import ctypes
import itertools
import os
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from ocsort_ros.messages.cdr import read_stamp
from ocsort_ros.messages.message import Kind
from ocsort_ros.node.environment import for_this_host_only
from ocsort_ros.node.session import ros_session

OURS = ("ocsort_ros.node.main",)
ECHO, RECEIVER, TRACKFORGE = (
    ("benchmarks.plain_nodes", role) for role in ("echo", "receiver", "trackforge")
)
_numbers = itertools.count()


def resident_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def cpu_seconds(pid: int) -> float:
    """Return the CPU time of all of a process's threads."""
    clock = ctypes.c_int()
    ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock))
    return time.clock_gettime(clock.value)


def restamped(message: bytes, stamp_ns: int) -> bytes:
    """Return a message that begins with a time, with another one there."""
    stamp = struct.pack("<iI", *divmod(stamp_ns, 10**9))
    return b"".join([message[:4], stamp, memoryview(message)[12:]])


class Rig:
    """Publishes a node's inputs and times its answers.

    Attributes:
        sent: When each detections message went out, by its stamp.
        latencies: Seconds from detections to tracks.
    """

    def __init__(self, pid: int, namespace: str, camera: bool) -> None:
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        from ocsort_ros.node.inlet import message_class

        self.pid = pid
        self.sent: dict[int, float] = {}
        self.latencies: list[float] = []
        self.node = rclpy.create_node("rig", namespace=namespace)
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self.node)
        kind = message_class(Kind.DETECTIONS.type_name)
        self._detector = self.node.create_publisher(kind, "detections", 10)
        image = message_class(Kind.IMAGE.type_name)
        self.camera = self.node.create_publisher(image, "image", 10) if camera else None
        self.node.create_subscription(kind, "tracks", self._answered, 100, raw=True)

    def connect(self) -> None:
        deadline = time.monotonic() + 30
        while not self._detector.get_subscription_count():
            if time.monotonic() > deadline:
                raise TimeoutError("the node did not start")
            time.sleep(0.1)
        self.spin_until(time.monotonic() + 1)

    def send(self, detections: bytes) -> None:
        self.sent[read_stamp(detections)] = time.monotonic()
        self._detector.publish(detections)

    def spin_until(self, moment: float, *, or_answered: bool = False) -> None:
        while (left := moment - time.monotonic()) > 0 and (self.sent or not or_answered):
            self._spinner.spin_once(timeout_sec=left)

    def cpu_seconds(self) -> float:
        """Return the CPU time of all of the node's threads."""
        return cpu_seconds(self.pid)

    def diagnostics(self) -> dict[str, str]:
        """Return the figures of the node's next status."""
        from diagnostic_msgs.msg import DiagnosticArray

        arrays: list[DiagnosticArray] = []
        self.node.create_subscription(DiagnosticArray, "/diagnostics", arrays.append, 1)
        self.spin_until(time.monotonic() + 3)
        return {pair.key: pair.value for pair in arrays[-1].status[0].values}

    def viewer(self) -> AbstractContextManager[int]:
        """Subscribe to the overlay from another process."""
        return process(("benchmarks.plain_nodes", "viewer"), self.node.get_namespace())

    def _answered(self, tracks: bytes) -> None:
        self.latencies.append(time.monotonic() - self.sent.pop(read_stamp(tracks)))


@contextmanager
def session() -> Iterator[None]:
    """Run ROS on this host only, with the settings for large images that the launch file gives."""
    os.environ.update(for_this_host_only())
    with ros_session([]):
        yield


@contextmanager
def rigged(command: tuple[str, ...] = OURS, camera: bool = False) -> Iterator[Rig]:
    """Start a module as a node, in a new namespace."""
    namespace = f"/rig_{os.getpid()}_{next(_numbers)}"
    with process(command, namespace) as pid:
        rig = Rig(pid, namespace, camera)
        try:
            rig.connect()
            yield rig
        finally:
            rig.node.destroy_node()


@contextmanager
def process(command: tuple[str, ...], namespace: str, *settings: str) -> Iterator[int]:
    """Run a module as a node, with some parameters as NAME:=VALUE."""
    arguments = ["--ros-args", "-r", f"__ns:={namespace}", "--log-level", "error"]
    arguments += [word for each in settings for word in ("-p", each)]
    with subprocess.Popen([sys.executable, "-m", *command, *arguments]) as node:
        try:
            yield node.pid
        finally:
            node.terminate()
