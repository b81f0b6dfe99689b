"""The subscriptions by which a click in an image viewer, or in RViz, chooses the target."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import Point, PointStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from ocsort_ros.events.target import Click
from ocsort_ros.node import qos
from ocsort_ros.node.topics import POINT_CLICKS

Choose = Callable[[Click], None]


def subscribe_to_points(node: Node, choose: Choose) -> Subscription:
    """Take clicks in metres."""

    def take(message: PointStamped) -> None:
        point = message.point
        choose(Click(point.x, point.y, point.z, message.header.frame_id.lstrip("/")))

    return _subscribe(node, PointStamped, POINT_CLICKS, take)


def subscribe_to_pixels(
    node: Node, choose: Choose, scales: dict[str, Callable[[], int]]
) -> list[Subscription]:
    """Take clicks on some topics. Each one's scale tells the image's pixels in one of its own."""

    def take(scale: Callable[[], int], message: Point) -> None:
        choose(Click(message.x * scale(), message.y * scale()))

    return [_subscribe(node, Point, name, partial(take, scale)) for name, scale in scales.items()]


def _subscribe(node: Node, kind: type, topic: str, take: Callable[..., None]) -> Subscription:
    profile = qos.overridden(QoSProfile(depth=1), qos.overrides_of(node, topic, qos.SUBSCRIPTION))
    return node.create_subscription(kind, topic, take, profile)
