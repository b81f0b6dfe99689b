"""The settings as ROS parameters, whose values are always the effective ones."""

from __future__ import annotations

import array
import itertools
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from ocsort_ros.errors import ConfigError
from ocsort_ros.node import qos, rclpy_internals
from ocsort_ros.parameter_spec import Spec
from ocsort_ros.settings import SPECS, Settings
from ocsort_ros.settings.catalogue import is_ours, near_misses
from ocsort_ros.settings.files import OWNED_BY_ROS, missed_sections
from ocsort_ros.settings.yaml_files import RepeatedKeyError

_OFFLINE_ONLY = "file"
_LISTS = list, array.array


def live_settings(explicit: Mapping[str, Any]) -> Settings:
    """Build the settings of a node.

    Raises:
        ConfigError: A name is unknown, or a value is not valid or works only offline.
    """
    settings = Settings.build(explicit)
    for name, value in explicit.items():
        if SPECS[name].choices and value == _OFFLINE_ONLY:
            raise ConfigError(
                f"{name} {value!r} reads a sequence's files, so it works only offline; "
                f"the node takes {_accepts(SPECS[name])}"
            )
    return settings


def take_overrides(node: Node) -> dict[str, Any]:
    """Return the values that a node was started with, without those meant for other nodes."""
    given = rclpy_internals.overrides(node)
    names = [name for name in given if not OWNED_BY_ROS.fullmatch(name)]
    for name in filter(node.has_parameter, names):
        node.undeclare_parameter(name)
    for text in near_misses(names):
        node.get_logger().warning(text)
    return {name: given[name] for name in names if is_ours(name)}


def check_files(node: Node) -> None:
    """Warn of what a tracker's parameter files seem to mean, and do not."""
    for text in _file_surprises(node.get_fully_qualified_name()):
        node.get_logger().warning(text)


def declare_qos(node: Node, outputs: Collection[str], inputs: Collection[str]) -> None:
    """Declare the `qos_overrides` that a node was started with, before it makes any topic.

    Raises:
        ConfigError: One of them is not valid.
    """
    own = {qos.PUBLISHER: outputs, qos.SUBSCRIPTION: inputs}
    qos.declare_overrides(node, rclpy_internals.overrides(node), own)


def declare_shared_qos(node: Node, outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Declare the `qos_overrides` for some topics. The others are taken to be the tracker's.

    Raises:
        ConfigError: One of them is not valid.
    """
    given = rclpy_internals.overrides(node)
    for role, names in ((qos.PUBLISHER, outputs), (qos.SUBSCRIPTION, inputs)):
        for topic in map(node.resolve_topic_name, names):
            own = {name: each for name, each in given.items() if f".{topic}.{role}." in name}
            qos.declare_overrides(node, own, {role: [topic]})


def declare_fixed(node: Node, specs: Iterable[Spec]) -> dict[str, Any]:
    """Declare parameters that are read only at the start, and return their values.

    Raises:
        ConfigError: A value is not valid.
    """
    given, values = rclpy_internals.overrides(node), {}
    for spec in specs:
        value = given.get(spec.name, spec.default)
        if spec.type is str:  # YAML makes a number or a list of what is meant as text
            value = ",".join(map(str, value)) if isinstance(value, _LISTS) else str(value)
        values[spec.name] = spec.check(value)
        descriptor = ParameterDescriptor(description=spec.help, read_only=True)
        node.declare_parameter(spec.name, values[spec.name], descriptor, ignore_override=True)
    return values


def _file_surprises(node_name: str) -> Iterator[str]:
    """Say where ROS has read the node's parameter files otherwise than `ocsort eval` would."""
    for path in (path for flag, path in itertools.pairwise(sys.argv) if flag == "--params-file"):
        try:
            missed = missed_sections(path, node_name)
        except RepeatedKeyError as error:
            yield f"{error}, as ROS keeps only the last value of a parameter"
        except ConfigError:  # ROS has read the file, and its verdict stands
            continue
        else:
            if missed:
                yield (
                    f"{path}: the section {missed[0]} does not apply to this node, {node_name}; "
                    f"name it /**/{node_name.rpartition('/')[2]} to apply in any namespace"
                )


def declare(node: Node, settings: Settings, names: Iterable[str]) -> None:
    """Declare some parameters with their descriptors, at their values in `settings`."""
    values = settings.values()
    declarations = [(name, values[name], _describe(SPECS[name])) for name in names]
    node.declare_parameters("", declarations, ignore_override=True)


def _accepts(spec: Spec) -> str:
    return spec.accepts.replace(f", {_OFFLINE_ONLY}", "")


def _describe(spec: Spec) -> ParameterDescriptor:
    when = "" if spec.live else "; can change only while the node is unconfigured"
    descriptor = ParameterDescriptor(
        description=spec.help, additional_constraints=_accepts(spec) + when
    )
    if spec.low is not None:
        bounds = {"from_value": spec.type(spec.low), "to_value": spec.type(spec.high)}
        if spec.type is int:
            descriptor.integer_range = [IntegerRange(**bounds)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(**bounds)]
    return descriptor
