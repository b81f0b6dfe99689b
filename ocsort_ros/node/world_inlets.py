"""The inputs of range and of camera motion from TF, each only while it has a use."""

from __future__ import annotations

import time
from collections.abc import Iterator

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.node.backlog import Backlog
from ocsort_ros.node.inlet import Inlet, message_class
from ocsort_ros.node.topics import camera_info_topic, depth_info_topic
from ocsort_ros.settings import InputConfig

# A lost transform is interpolated over, and best effort hears publishers of either reliability.
_MOVING = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TRANSFORM_TOPICS = {
    Kind.STATIC_TRANSFORMS: ("/tf_static", _LATCHED),
    Kind.TRANSFORMS: ("/tf", _MOVING),
}


class WorldInlets:
    """Only depth images are worth waking for. The others wait in the middleware until `take`.

    Attributes:
        camera_info: That input.
        depth: Likewise.
        depth_info: Likewise. It is subscribed to only while the depth has a publisher.
        lacks_tf2_msgs: Whether transforms are wanted, but their type cannot be loaded.
        changed_ns: The monotonic time at which other kinds were last wanted.
    """

    def __init__(self, node: Node, config: InputConfig) -> None:
        self._node = node
        self.camera_info = Inlet(node, Kind.CAMERA_INFO, camera_info_topic(node), config)
        self.depth = Inlet(node, Kind.DEPTH, "depth", config)
        self.depth_info = Inlet(node, Kind.DEPTH_INFO, depth_info_topic(node), config)
        self.lacks_tf2_msgs = False
        self.changed_ns = 0
        self._wanted: frozenset[Kind] = frozenset()
        self._transforms: dict[Kind, Backlog] = {}

    @property
    def hears_transforms(self) -> bool:
        """Whether /tf is subscribed to."""
        return bool(self._transforms)

    def follow(self, wanted: frozenset[Kind]) -> None:
        """Subscribe to these kinds, and to no others."""
        if wanted != self._wanted:
            self._wanted, self.changed_ns = wanted, time.monotonic_ns()
        for inlet in (self.camera_info, self.depth, self.depth_info):
            if inlet.kind in wanted and (inlet is not self.depth_info or self.depth.sources):
                inlet.follow()
            else:
                inlet.close()
        self.lacks_tf2_msgs = False
        for kind, (topic, qos) in TRANSFORM_TOPICS.items():
            if kind not in wanted:
                if kind in self._transforms:
                    self._transforms.pop(kind).close()
            elif message_class(kind.type_name) is None:
                self.lacks_tf2_msgs = True
            elif kind not in self._transforms:
                backlog = Backlog(self._node, message_class(kind.type_name), topic, qos)
                self._transforms[kind] = backlog

    def take(self, time_ns: int) -> Iterator[Message]:
        """Give the newest of each CameraInfo, and the transforms and depths that have come."""
        for inlet in (self.camera_info, self.depth_info):
            for data in inlet.take()[-1:]:
                yield Message(inlet.kind, data, time_ns)
        for kind, backlog in self._transforms.items():
            for data in backlog.take():
                yield Message(kind, data, time_ns)
        for data in self.depth.take():
            yield Message(Kind.DEPTH, data, time_ns, self.depth.foreign_type)
