"""`use_sim_time` at little cost: /clock is read only when there is something to stamp."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

from rclpy.clock import ROSClock
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ocsort_ros.node.backlog import Backlog

_NEWEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def drop_clock_callback(node: Node) -> None:
    """End the subscription that rclpy makes as `use_sim_time` turns on, which wakes for every tick.

    Call it before an executor has seen that subscription.
    """
    for subscription in list(node.subscriptions):
        if subscription.msg_type is Clock and not subscription.raw:
            node.destroy_subscription(subscription)


class SimulatedTime:
    """Sets a node's clock from /clock in rclpy's place. One thread at a time may use it.

    Even unread, a 1 kHz clock costs half as much as tracking does. So it is subscribed to only
    while the stamps are `wanted`.
    """

    def __init__(self, node: Node, wanted: Callable[[], bool]) -> None:
        self._node, self._wanted = node, wanted
        self._ticks: Backlog | None = None

    def catch_up(self) -> bool:
        """Bring the clock up to date. Return False if it has only just subscribed, and cannot."""
        clock = cast(ROSClock, self._node.get_clock())
        if not (clock.ros_time_is_active and self._wanted()):
            if self._ticks is not None:
                self._ticks.close()
            self._ticks = None
        elif self._ticks is None:
            self._ticks = Backlog(self._node, Clock, "/clock", _NEWEST_ONLY)
            return False
        else:
            for tick in self._ticks.take():
                clock.set_ros_time_override(Time.from_msg(deserialize_message(tick, Clock).clock))
        return True
