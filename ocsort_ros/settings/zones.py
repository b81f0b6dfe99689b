"""The zones file: lines and polygons, in pixels or on the floor."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from ocsort_ros.errors import ConfigError
from ocsort_ros.events.zones import Point, Zone
from ocsort_ros.parameter_spec import check_name
from ocsort_ros.settings.yaml_files import EntryError, as_name, as_numbers, read_entries

_KEYS = "line", "polygon", "frame", "classes", "ignore"
_MAX_ZONES, _MAX_POINTS = 256, 256
_EXAMPLE = "door: {line: [[320, 480], [320, 0]]}"


def read_zones(path: str | Path) -> list[Zone]:
    """Read a zones file.

    Raises:
        ConfigError: It cannot be read or is malformed. The message has the line and the cause.
    """
    return read_entries(path, _zones)


def _zones(document: Mapping[Any, Any]) -> list[Zone]:
    if not 0 < len(document) <= _MAX_ZONES:
        raise EntryError(f"expected from 1 to {_MAX_ZONES} lines and zones, such as '{_EXAMPLE}'")
    zones = []
    for name, entry in document.items():
        try:
            zones.append(_zone(name, entry))
        except EntryError as error:
            raise EntryError(f"{name}: {error}", name, *error.keys) from error
    return zones


def _zone(name: str, entry: object) -> Zone:
    if not isinstance(entry, Mapping):
        raise EntryError(f"expected a 'line' or a 'polygon', as in '{_EXAMPLE}'")
    for key in entry:
        try:
            check_name(key, _KEYS, "key")
        except ConfigError as error:
            raise EntryError(str(error), key) from error
    if ("line" in entry) == ("polygon" in entry):
        raise EntryError("give either a 'line' or a 'polygon'")
    frame, ignore = as_name(entry.get("frame")), entry.get("ignore", "false")
    if "frame" in entry and not frame:
        raise EntryError("'frame' must name a frame, such as map; leave it out for pixels", "frame")
    if str(ignore).lower() not in ("true", "false"):
        raise EntryError("'ignore' must be true or false", "ignore")
    is_ignored = ignore.lower() == "true"
    if is_ignored and "line" in entry:
        raise EntryError("only a polygon can be ignored", "ignore")
    points = _line(entry["line"]) if "line" in entry else _polygon(entry["polygon"])
    return Zone(name, points, frame, _classes(entry), is_ignored)


def _classes(entry: Mapping[Any, Any]) -> frozenset[str]:
    given = entry.get("classes", [])
    names = [given] if isinstance(given, str) else given
    is_list = isinstance(names, list) and all(name and isinstance(name, str) for name in names)
    if not is_list or ("classes" in entry and not names):
        raise EntryError(
            "'classes' must list names, as in [person]; leave it out for all", "classes"
        )
    return frozenset(names)


def _points(given: object, key: str) -> list[Point]:
    if not isinstance(given, list) or len(given) > _MAX_POINTS:
        raise EntryError(f"'{key}' must be a list of up to {_MAX_POINTS} points, each [x, y]", key)
    points = []
    for at, each in enumerate(given):
        try:
            x, y = as_numbers(each, f"point {at + 1}", "x", "y")
        except EntryError as error:
            raise EntryError(str(error), key, at) from error
        points.append((x, y))
    return points


def _line(given: object) -> list[Point]:
    points = _points(given, "line")
    if len(points) != 2 or points[0] == points[1]:
        raise EntryError("a line needs two different points", "line")
    return points


def _polygon(given: object) -> list[Point]:
    listed = _points(given, "polygon")
    points = [each for at, each in enumerate(listed) if each != listed[at - 1]]
    outline = Zone("", points)
    if any(_cross(*first, *second) for first, second in combinations(outline.edges, 2)):
        raise EntryError("its edges cross: list the corners in order, around it", "polygon")
    if len(points) < 3 or not outline.area:
        raise EntryError("a polygon needs three points or more, not all on one line", "polygon")
    return points


def _cross(a: Point, b: Point, c: Point, d: Point) -> bool:
    def turn(p: Point, q: Point, r: Point) -> float:
        return (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])

    return turn(a, b, c) * turn(a, b, d) < 0 and turn(c, d, a) * turn(c, d, b) < 0
