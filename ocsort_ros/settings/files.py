"""Reading ROS 2 parameter files without ROS."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ocsort_ros.errors import ConfigError
from ocsort_ros.settings.catalogue import find_spec

NODE_NAME = "ocsort_tracker"
_SECTION = "ros__parameters"
OWNED_BY_ROS = re.compile(r"use_sim_time|start_type_description_service|qos_overrides\..*")


def read_parameter_file(path: str | Path) -> dict[str, Any]:
    """Return the values that a YAML file sets, by dotted name.

    The file is a ROS 2 parameter file, or just the mapping that would stand under
    `ros__parameters`. Where it configures several nodes, the wildcard sections and the
    tracker's own count.

    Raises:
        ConfigError: The file cannot be read, or holds an unknown name or an invalid value.
    """
    try:
        document = yaml.safe_load(Path(path).read_bytes()) or {}
        if not isinstance(document, Mapping):
            raise ConfigError("expected a mapping of parameter names to values")
        values = _values_for_tracker(dict(_flatten(document)))
        return {
            name: _typed(name, value)
            for name, value in values.items()
            if not OWNED_BY_ROS.fullmatch(name)
        }
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from error
    except (yaml.YAMLError, ConfigError, RecursionError) as error:
        raise ConfigError(f"{path}: {' '.join(str(error).split())}") from error


def _flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value is not None:  # a group with all its lines commented out
            yield f"{prefix}{key}", value


def _values_for_tracker(flat: dict[str, Any]) -> dict[str, Any]:
    sections: dict[str, dict[str, Any]] = {}
    for key, value in flat.items():
        node, _, name = key.rpartition(f"{_SECTION}.")
        sections.setdefault(node.rstrip("."), {})[name] = value

    shared = [node for node in sections if not node or node.endswith("*")]
    named = [node for node in sections if node not in shared]
    own = [node for node in named if re.split(r"[./]", node)[-1] == NODE_NAME]
    if not own and not shared:
        own = named  # the tracker has been renamed
    if len(own) > 1:
        raise ConfigError(f"cannot tell which of {', '.join(own)} to use; keep one in the file")
    return {name: value for node in shared + own for name, value in sections[node].items()}


def _typed(name: str, value: Any) -> Any:
    # YAML 1.1 leaves 1e-3 as text, where ROS reads a number.
    spec = find_spec(name)
    return spec.parse(value) if isinstance(value, str) else spec.check(value)
