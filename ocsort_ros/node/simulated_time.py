"""`use_sim_time` at little cost: /clock is read only when there is something to stamp."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import cast

from rclpy.clock import ROSClock
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ocsort_ros.node.backlog import Backlog

_NEWEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_MIN_FRAMES = 5  # between two calls, lest a slow detector make the subscription come and go
_MAX_LAG_NS = 250_000_000  # of a frame's stamp behind the clock
_MAX_STEP_NS = 20 * 10**9  # between two calls; a longer one may be to another clock


class SimulatedTime:
    """Sets a node's clock in rclpy's place. One thread at a time may use it.

    Even unread, a 1 kHz clock costs more than tracking does. So it is subscribed to only while
    the time is `wanted`, and no steady stream of frames that agreed with it tells that time.
    """

    def __init__(self, node: Node, wanted: Callable[[], bool]) -> None:
        self._node, self._wanted = node, wanted
        self._ticks: Backlog | None = None
        self._follows_frames = False

    def catch_up(self, stamps_ns: Sequence[int] = ()) -> bool:
        """Bring the clock up to date, given the stamps of the frames since the last call.

        Returns:
            False if it has only just subscribed, and has no time to tell.
        """
        clock = cast(ROSClock, self._node.get_clock())
        followed, self._follows_frames = self._follows_frames, False
        if not (clock.ros_time_is_active and self._wanted()):
            self._unsubscribe()
        elif self._ticks is not None:
            for tick in self._ticks.take():
                now = Time.from_msg(deserialize_message(tick, Clock).clock)
                clock.set_ros_time_override(now)
                steady = len(set(stamps_ns)) >= _MIN_FRAMES
                self._follows_frames = steady and abs(now.nanoseconds - stamps_ns[-1]) < _MAX_LAG_NS
            if self._follows_frames:
                self._unsubscribe()
        elif followed and stamps_ns and 0 < stamps_ns[-1] - clock.now().nanoseconds < _MAX_STEP_NS:
            clock.set_ros_time_override(Time(nanoseconds=stamps_ns[-1]))
            self._follows_frames = True
        else:
            self._ticks = Backlog(self._node, Clock, "/clock", _NEWEST_ONLY)
            return followed
        return True

    def _unsubscribe(self) -> None:
        if self._ticks is not None:
            self._ticks.close()
        self._ticks = None
