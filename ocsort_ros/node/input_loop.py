"""The thread that waits for the inputs of an active node.

An rclpy executor builds a new wait set over all of a node's services, and several tasks, for each
message. So the inputs have this loop and one lasting wait set, and the executor is left with the
services.
"""

from __future__ import annotations

import threading
import traceback
from abc import ABC, abstractmethod
from collections.abc import Sequence

from rclpy.node import Node

from ocsort_ros.diagnostics.finding import Finding, Level
from ocsort_ros.node.inlet import Inlet
from ocsort_ros.node.rclpy_internals import WaitSet
from ocsort_ros.node.status import Status


class InputLoop(ABC):
    """Serves some inlets from `start` until `stop`, and holds a lock whenever it does."""

    def __init__(
        self, node: Node, status: Status, awaited: Sequence[Inlet], lock: threading.Lock
    ) -> None:
        self._node, self._status, self._awaited, self._lock = node, status, awaited, lock
        self._wait_set, self._stopping = WaitSet(node, len(awaited)), False
        self._thread = threading.Thread(target=self._run, name="inputs", daemon=True)

    def start(self) -> None:
        """Start the thread."""
        self._thread.start()

    def stop(self) -> None:
        """Answer what has been taken, end the thread and unsubscribe."""
        self._stopping = True
        self._wait_set.wake()
        self._thread.join()
        self._wait_set.close()
        for inlet in self._awaited:
            inlet.close()

    def _run(self) -> None:
        context = self._node.context
        while not self._stopping and context.ok():
            subscriptions = [inlet.subscription for inlet in self._awaited if inlet.subscription]
            self._wait_set.wait(subscriptions, self._patience_ns())
            with self._lock:
                try:
                    self._serve()
                except Exception:  # one bad frame must not end a robot's tracking
                    if context.ok():
                        text = f"internal error, please report it: {traceback.format_exc()}"
                        self._status.note(Finding("internal_error", text, Level.ERROR))

    @abstractmethod
    def _patience_ns(self) -> int:
        """Return how long to wait for a message."""

    @abstractmethod
    def _serve(self) -> None:
        """Take what has come, and answer it."""
