"""A node's output topics. Most are computed only while someone subscribes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from rclpy.node import Node
from rclpy.publisher import Publisher

from ocsort_ros.node import qos
from ocsort_ros.node.inlet import message_class
from ocsort_ros.settings import Settings
from ocsort_ros.stream.outputs import LATCHED_TOPICS, Changes, News, Output

_MIN_DEPTH = 10
_EVENTS_DEPTH = 1000  # one frame may bring many, and a consumer needs every one


class Outlets:
    """Publishers of some types, by topic. Being reliable by default, they suit any subscriber."""

    def __init__(self, node: Node, types: Mapping[str, str], input_depth: int) -> None:
        self._node = node
        self._depth = max(input_depth, _MIN_DEPTH)  # a burst that gets in must also get out
        self._publishers: dict[str, Publisher] = {}
        self._changes = Changes()
        for topic, type_name in types.items():
            self.offer(topic, type_name)

    def __contains__(self, topic: object) -> bool:
        """Tell whether a topic is to be served."""
        publisher = self._publishers.get(str(topic))
        return publisher is not None and (
            topic == "tracks" or publisher.get_subscription_count() > 0
        )

    def serves_any(self, topics: Iterable[str]) -> bool:
        """Tell whether one of some topics is."""
        return any(topic in self for topic in topics)

    def offer(self, topic: str, type_name: str) -> None:
        """Make sure that a topic is there, with some type."""
        kind, old = message_class(type_name), self._publishers.get(topic)
        if old is None or old.msg_type is not kind:
            if old is not None:
                self._node.destroy_publisher(old)
            is_latched = topic in LATCHED_TOPICS
            depth = 1 if is_latched else _EVENTS_DEPTH if topic == "events" else self._depth
            self._publishers[topic] = qos.publisher(self._node, kind, topic, depth, is_latched)

    def publish(self, output: Output | News, settings: Settings) -> None:
        """Publish the messages of a stream's output."""
        for topic, data in self._changes(output.encode(self, settings)):
            self._publishers[topic].publish(data)

    def close(self) -> None:
        """Destroy the publishers."""
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)
