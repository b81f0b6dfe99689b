"""Reading a busy topic without waking Python for each message.

A message costs an rclpy executor most of a millisecond, and the middleware's own thread a fortieth
of that. So the messages of a topic like /clock or /tf are left in the middleware's queue, and are
taken together when they are needed.
"""

from __future__ import annotations

from rclpy.node import Node
from rclpy.qos import QoSProfile

from ocsort_ros.node import qos, rclpy_internals


class Backlog:
    """The newest `profile.depth` messages of a topic. One thread at a time may use it."""

    def __init__(self, node: Node, kind: type, topic: str, profile: QoSProfile) -> None:
        profile = qos.overridden(profile, qos.overrides_of(node, topic, qos.SUBSCRIPTION))
        self._node, self._depth = node, profile.depth
        self.subscription = rclpy_internals.passive_subscription(node, kind, topic, profile)

    def take(self) -> list[bytes]:
        """Return what has come since the last call, serialised and oldest first. Never waits."""
        messages: list[bytes] = []
        while len(messages) < self._depth and (taken := rclpy_internals.take(self.subscription)):
            messages.append(taken[0])
        return messages

    def close(self) -> None:
        """Unsubscribe."""
        self._node.destroy_subscription(self.subscription)
