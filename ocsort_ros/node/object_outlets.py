"""The publishers of the objects, which are served only while someone subscribes."""

from __future__ import annotations

from rclpy.node import Node

from ocsort_ros.messages.objects import TOPICS, encode
from ocsort_ros.node import qos
from ocsort_ros.node.inlet import message_class
from ocsort_ros.settings import Settings
from ocsort_ros.world.objects.report import Objects

MIN_DEPTH = 10


class ObjectOutlets:
    """Being reliable by default, they suit subscribers of either reliability."""

    def __init__(self, node: Node, input_depth: int) -> None:
        self._node = node
        depth = max(input_depth, MIN_DEPTH)  # a burst that gets in must also get out
        self._publishers = {
            topic: qos.publisher(node, message_class(type_name), topic, depth)
            for topic, type_name in TOPICS.items()
        }

    @property
    def watched(self) -> list[str]:
        """The topics that have a subscriber."""
        return [topic for topic, each in self._publishers.items() if each.get_subscription_count()]

    def publish(self, stamp_ns: int, objects: Objects, settings: Settings) -> None:
        """Publish the objects of one moment."""
        for topic, data in encode(stamp_ns, objects, settings, self.watched):
            self._publishers[topic].publish(data)

    def close(self) -> None:
        """Destroy the publishers."""
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)
