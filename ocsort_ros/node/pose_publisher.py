"""Publishes the poses file on /tf_static, so that RViz agrees with the tracker."""

from __future__ import annotations

import time

from rclpy.node import Node
from rclpy.publisher import Publisher

from ocsort_ros.messages import transforms
from ocsort_ros.messages.message import Kind
from ocsort_ros.node import qos
from ocsort_ros.node.inlet import message_class
from ocsort_ros.world.geometry.transforms import Transform

_LISTENING_SECONDS = 1.5  # in which a tree that is there already is heard


class PosePublisher:
    """A frame has one parent in TF, so it listens first, lest it break another node's tree."""

    def __init__(self, node: Node) -> None:
        self._node, self._due = node, time.monotonic() + _LISTENING_SECONDS
        self._publisher: Publisher | None = None
        self._published: list[Transform] = []

    def offer(self, poses: list[Transform]) -> None:
        """Publish these, and no others, once it is time to."""
        kind = message_class(Kind.STATIC_TRANSFORMS.type_name)
        if poses == self._published or time.monotonic() < self._due or kind is None:
            return
        if self._publisher is None:
            self._publisher = qos.publisher(self._node, kind, "/tf_static", 1, is_latched=True)
        self._publisher.publish(transforms.encode(poses))
        self._published = poses

    def close(self) -> None:
        """Destroy the publisher."""
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
