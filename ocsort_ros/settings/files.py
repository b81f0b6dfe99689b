"""Reading ROS 2 parameter files without ROS."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ocsort_ros.errors import ConfigError
from ocsort_ros.settings.catalogue import SPECS, find_spec, is_ours, near_misses
from ocsort_ros.settings.yaml_files import read_mapping

logger = logging.getLogger(__name__)

NODE_NAME, FUSION_NAME = "ocsort_tracker", "ocsort_fusion"
SECTION = "ros__parameters"
OWNED_BY_ROS = re.compile(r"use_sim_time|start_type_description_service|qos_overrides\..*")

Sections = dict[str, dict[str, Any]]  # values by dotted name, by node; "" outside any section


def read_parameter_file(path: str | Path) -> dict[str, Any]:
    """Return the values that a YAML file sets, by dotted name.

    The file is a ROS 2 parameter file, or just the mapping that would stand under
    `ros__parameters`. Of the former, the wildcard sections and the tracker's own count, and
    other nodes' parameters in them are ignored.

    Raises:
        ConfigError: The file cannot be read, or holds an unknown name or an invalid value.
    """
    sections = _read_sections(path)
    try:
        values: dict[str, Any] = {}
        for node in _for_tracker(sections):
            for name, value in sections[node].items():
                if is_ours(name) or not (node or OWNED_BY_ROS.fullmatch(name)):
                    values[name] = _typed(name, value)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from error
    for text in _surprises(sections):
        logger.warning("%s: %s", path, text)
    return values


def missed_sections(path: str | Path, node_name: str) -> list[str]:
    """Return a file's sections for a tracker, if none of them applies to a node's full name.

    Raises:
        RepeatedKeyError: The file gives a key twice.
        ConfigError: It cannot be read.
    """
    sections = _read_sections(path)
    meant = _own_sections(sections)
    applied = [node for node in sections if _applies(node, node_name) and not _is_shared(node)]
    return [] if applied else meant


def _read_sections(path: str | Path) -> Sections:
    document, sections = read_mapping(path), Sections()
    try:
        for key, value in _flatten(document):
            node, _, name = key.rpartition(f"{SECTION}.")
            sections.setdefault(node.rstrip("."), {})[name] = value
    except RecursionError as error:
        raise ConfigError(f"{path}: {error}") from error
    return sections


def _flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value is not None:  # a group with all its lines commented out
            yield f"{prefix}{key}", value


def _is_shared(node: str) -> bool:
    return not node or node.endswith("*")


def _applies(node: str, full_name: str) -> bool:
    """Tell whether ROS gives a section to a node. A name without a namespace is in the root."""
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = filter(None, re.split(r"[./]", node))
    pattern = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in parts)
    return re.fullmatch(pattern, full_name) is not None


def _own_sections(sections: Sections) -> list[str]:
    named = [node for node in sections if not _is_shared(node)]
    own = [node for node in named if re.split(r"[./]", node)[-1] == NODE_NAME]
    # A renamed tracker is known by its parameters, but not by such common ones as `autostart`.
    telling = {name for name in SPECS if "." in name}
    others = [node for node in named if not node.endswith(FUSION_NAME)]
    return own or [node for node in others if telling & sections[node].keys()]


def _for_tracker(sections: Sections) -> list[str]:
    """Return the sections to apply, in order."""
    shared, own = list(filter(_is_shared, sections)), _own_sections(sections)
    if not own and len(sections) == 1:
        return list(sections)
    if len(own) > 1:
        raise ConfigError(f"cannot tell which of {', '.join(own)} to use; keep one in the file")
    return shared + own


def _surprises(sections: Sections) -> Iterator[str]:
    """Say what is ignored although it looks meant for us, and what a node would read otherwise."""
    used, order = _for_tracker(sections), list(sections)
    for_others = not any(_is_shared(node) or any(map(is_ours, sections[node])) for node in used)
    if sections and for_others:
        yield f"it sets nothing, as it has no parameters of ours under /** or {NODE_NAME}"
    for node in used:
        yield from near_misses(sections[node])
    for own in (node for node in used if not _is_shared(node)):
        for later in filter(_is_shared, order[order.index(own) :]):
            for name, value in sections[own].items():
                if is_ours(name) and sections[later].get(name, value) != value:
                    yield (
                        f"{name} is taken from {own}, but a node may take it from {later}, which "
                        "comes later: move that section to the top"
                    )


def _typed(name: str, value: Any) -> Any:
    # YAML 1.1 leaves 1e-3 as text, where ROS reads a number.
    spec = find_spec(name)
    return spec.parse(value) if isinstance(value, str) else spec.check(value)
