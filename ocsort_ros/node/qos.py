"""ROS's `qos_overrides.TOPIC.publisher.POLICY` parameters, and those for subscriptions.

rclpy's own support fixes a subscription's policies when it is first made. Ours come and go, and
follow their publishers in whatever the user has left open, so the overrides are applied here.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Collection, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import (
    DurabilityPolicy,
    HistoryPolicy,
    LivelinessPolicy,
    QoSProfile,
    ReliabilityPolicy,
)

from ocsort_ros.errors import ConfigError

PUBLISHER, SUBSCRIPTION = "publisher", "subscription"

_PREFIX = "qos_overrides."
_NAME = re.compile(r"qos_overrides\.([^.]+)\.([^.]+)\.(.+)")
_CHOICES: dict[str, tuple[Any, tuple[str, ...]]] = {
    "reliability": (ReliabilityPolicy, ("reliable", "best_effort", "system_default")),
    "durability": (DurabilityPolicy, ("volatile", "transient_local", "system_default")),
    "history": (HistoryPolicy, ("keep_last", "keep_all", "system_default")),
    "liveliness": (LivelinessPolicy, ("automatic", "manual_by_topic", "system_default")),
}
_DURATIONS = "deadline", "lifespan", "liveliness_lease_duration"  # in nanoseconds
_MAX_DEPTH = 10_000


def declare_overrides(
    node: Node, given: Mapping[str, Any], topics: Mapping[str, Collection[str]]
) -> None:
    """Declare the overrides for a node's topics, which are given by PUBLISHER and SUBSCRIPTION.

    Those for other topics may be other nodes', and get a warning.

    Raises:
        ConfigError: One names no policy, or has a value that its policy does not take.
    """
    strays = set()
    for name, value in given.items():
        parts = _NAME.fullmatch(name)
        if parts and parts[1] in topics.get(parts[2], ()):
            _policy(name, parts[3], value)
            if not node.has_parameter(name):
                node.declare_parameter(name, value, ParameterDescriptor(read_only=True))
        elif name.startswith(_PREFIX):
            strays.add(name.rpartition(".")[0])
    for name in sorted(strays):
        node.get_logger().warning(
            f"{name} has no effect here: it must give one of the tracker's topics by its full "
            f"name, and then {PUBLISHER} or {SUBSCRIPTION}"
        )


def overrides_of(node: Node, topic: str, role: str) -> dict[str, Any]:
    """Return the policies that the user has set for a topic, as `QoSProfile` takes them."""
    prefix = f"{_PREFIX}{node.resolve_topic_name(topic)}.{role}"
    given = node.get_parameters_by_prefix(prefix)
    return {policy: _policy(prefix, policy, each.value) for policy, each in given.items()}


def overridden(qos: QoSProfile, overrides: Mapping[str, Any]) -> QoSProfile:
    """Return a profile with some policies replaced."""
    qos = copy.copy(qos)
    for policy, value in overrides.items():
        setattr(qos, policy, value)
    return qos


def publisher(
    node: Node, kind: type, topic: str, depth: int, is_latched: bool = False
) -> Publisher:
    """Make a reliable publisher. The user's overrides go before all else."""
    durability = DurabilityPolicy.TRANSIENT_LOCAL if is_latched else DurabilityPolicy.VOLATILE
    qos = overridden(
        QoSProfile(depth=depth, durability=durability), overrides_of(node, topic, PUBLISHER)
    )
    return node.create_publisher(kind, topic, qos)


def _policy(name: str, policy: str, value: Any) -> Any:
    if policy in _CHOICES:
        kind, choices = _CHOICES[policy]
        if value not in choices:
            raise ConfigError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        return kind[value.upper()]
    if policy == "depth":
        if type(value) is not int or not 1 <= value <= _MAX_DEPTH:
            raise ConfigError(f"{name} must be an integer from 1 to {_MAX_DEPTH}, not {value!r}")
        return value
    if policy in _DURATIONS:
        if type(value) is not int or value < 0:
            raise ConfigError(f"{name} must be a whole number of nanoseconds, not {value!r}")
        return Duration(nanoseconds=value)
    known = ", ".join([*_CHOICES, "depth", *_DURATIONS])
    raise ConfigError(f"{name} names no policy; there are {known}")
