"""One input topic: a raw subscription whose type and reliability follow its publishers."""

from __future__ import annotations

import functools
import importlib
import time
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from rclpy.type_support import check_for_type_support

from ocsort_ros.messages import depth
from ocsort_ros.messages.adapters import DETECTOR_TYPES
from ocsort_ros.messages.message import Kind
from ocsort_ros.messages.topic_names import TRANSPORT
from ocsort_ros.node import qos, rclpy_internals
from ocsort_ros.settings import InputConfig

_TYPES = {Kind.DETECTIONS: DETECTOR_TYPES, Kind.DEPTH: depth.TYPES}
_CALIBRATIONS = Kind.CAMERA_INFO, Kind.DEPTH_INFO


@functools.cache
def message_class(type_name: str) -> Any:
    """Return the class of a `package/msg/Name`, or None if that package cannot be loaded."""
    module, _, name = type_name.rpartition("/")
    try:
        found = getattr(importlib.import_module(module.replace("/", ".")), name)
        check_for_type_support(found)
    except Exception:  # rosidl and rclpy each have errors of their own for a missing library
        return None
    return found


class Inlet:
    """A subscription that one thread keeps in step with the graph, and takes messages from.

    Attributes:
        topic: The resolved name.
        types: The types that can be read.
        type_name: The one of them that the publishers last had.
        publishers: What the graph last showed there, of any type.
        is_open: Whether messages are wanted.
        subscription: None while closed, or while the topic carries a type that we cannot take.
        heard_ns: The monotonic time of the last message, or else of opening or making it.
        received: How many messages were taken.
        lost: How many were not, where the middleware numbers them.
        overflows: How often the queue was found full, where it does not (as on Humble).
    """

    def __init__(self, node: Node, kind: Kind, name: str, config: InputConfig) -> None:
        self.kind = kind
        self.topic: str = node.resolve_topic_name(name)
        self.types = _TYPES.get(kind, (kind.type_name,))
        is_compressed = kind is Kind.DEPTH and TRANSPORT.search(self.topic)
        self.type_name = Kind.COMPRESSED_IMAGE.type_name if is_compressed else kind.type_name
        self.publishers: list[Any] = []
        self.is_open = False
        self.subscription: Subscription | None = None
        self.heard_ns = time.monotonic_ns()
        self.received = self.lost = self.overflows = 0
        self._node, self._name, self._config = node, name, config
        self._overrides = qos.overrides_of(node, name, qos.SUBSCRIPTION)
        self._queue_depth: int = self._overrides.get("depth", config.queue_depth)
        self._sequence: int | None = None
        self._skipped = 0  # numbers, since the last look at the graph

    @property
    def foreign_type(self) -> str | None:
        """The type of what is taken, where that is not the kind's."""
        return None if self.type_name == self.kind.type_name else self.type_name

    @property
    def sources(self) -> list[Any]:
        """The publishers of the right type."""
        return [info for info in self.publishers if info.topic_type == self.type_name]

    @property
    def has_best_effort_source(self) -> bool:
        """Whether a reliable subscription would miss one of the sources."""
        policies = [info.qos_profile.reliability for info in self.sources]
        return ReliabilityPolicy.BEST_EFFORT in policies

    def follow(self) -> None:
        """Look at the publishers, and subscribe, or subscribe again, so as to match them."""
        self._look()
        if not self.is_open:
            self.is_open, self.heard_ns = True, time.monotonic_ns()
        if self.publishers and not self.sources:
            self._unsubscribe()  # two types on a topic stop `ros2 topic echo` and the recorder
            offered = {info.topic_type for info in self.publishers}
            usable = [name for name in self.types if name in offered and message_class(name)]
            if not usable:
                return
            self.type_name = usable[0]
        # With no publisher yet, reliable is the safe guess: a best-effort one does not connect
        # until we switch, whereas switching away from a connected one could lose messages.
        policy = self._config.reliability
        if policy == "auto":
            policy = "best_effort" if self.has_best_effort_source else "reliable"
        reliability = self._overrides.get("reliability", ReliabilityPolicy[policy.upper()])
        durability = self._overrides.get("durability", self._durability())
        held = self.subscription.qos_profile if self.subscription else None
        if held and (held.reliability, held.durability) == (reliability, durability):
            return
        self._unsubscribe()
        own = QoSProfile(depth=self._queue_depth, reliability=reliability, durability=durability)
        self.subscription = rclpy_internals.passive_subscription(
            self._node,
            message_class(self.type_name),
            self._name,
            qos.overridden(own, self._overrides),
        )

    def close(self) -> None:
        """Want no more messages."""
        self.is_open = False
        self._unsubscribe()

    def take(self) -> list[bytes]:
        """Return the queued messages, oldest first; at most one queue's worth."""
        messages: list[bytes] = []
        subscription, room = self.subscription, self._queue_depth
        while subscription is not None and len(messages) < room:
            taken = rclpy_internals.take(subscription)
            if taken is None:
                break
            messages.append(taken[0])
            previous, self._sequence = self._sequence, taken[1]
            if previous and self._sequence:
                self._skipped += max(self._sequence - previous - 1, 0)
        if messages:
            self.heard_ns = time.monotonic_ns()
            self.received += len(messages)
            self.overflows += self._sequence is None and len(messages) == room > 1
        return messages

    def _durability(self) -> DurabilityPolicy:
        """Ask for the past only of a calibration, which may be published just once."""
        latched = DurabilityPolicy.TRANSIENT_LOCAL
        offered = {info.qos_profile.durability for info in self.sources}
        if self.kind in _CALIBRATIONS and offered == {latched}:
            return latched
        return DurabilityPolicy.VOLATILE

    def _look(self) -> None:
        known = {tuple(info.endpoint_gid) for info in self.publishers}
        self.publishers = self._node.get_publishers_info_by_topic(self._name)
        # Each publisher counts for itself, so only with a single one is a gap a loss.
        if len(known | {tuple(info.endpoint_gid) for info in self.publishers}) == 1:
            self.lost += self._skipped
        elif self._sequence:
            self._sequence = 0
        self._skipped = 0

    def _unsubscribe(self) -> None:
        if self.subscription is not None:
            self._node.destroy_subscription(self.subscription)
        self.subscription = self._sequence = None
