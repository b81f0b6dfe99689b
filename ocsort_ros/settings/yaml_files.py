"""Reading a user's YAML file, with errors that name the line."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import yaml

from ocsort_ros.errors import ConfigError

MAX_NUMBER = 1e9  # the Earth's frames need a hundredth of that in metres
_MAX_NAMES = 100_000  # far above any robot's file; YAML's aliases can make a small one endless

T = TypeVar("T")


class RepeatedKeyError(ConfigError):
    """A file gives a key twice. ROS reads it all the same, and keeps the later of two values."""


class EntryError(Exception):
    """What is wrong, and the keys and list indices that lead to it."""

    def __init__(self, cause: str, *keys: object) -> None:
        super().__init__(cause)
        self.keys = keys


def read_mapping(path: str | Path, loader: Any = yaml.SafeLoader) -> Mapping[Any, Any]:
    """Return the mapping that a YAML file holds.

    Raises:
        RepeatedKeyError: It gives a key twice.
        ConfigError: It cannot be read, or holds something else.
    """
    try:
        text = Path(path).read_bytes()
        _refuse_repeats(yaml.compose(text, yaml.SafeLoader), "", {})
        document = _load(text, loader) or {}
        if not isinstance(document, Mapping):
            raise ConfigError("expected a mapping of names to values")
        return document
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from error
    except RepeatedKeyError as error:
        raise RepeatedKeyError(f"{path}: {error}") from error
    except (yaml.YAMLError, ValueError, RecursionError) as error:  # ValueError: a date like 1-13-1
        raise ConfigError(f"{path}: {' '.join(str(error).split())}") from error


def read_entries(path: str | Path, interpret: Callable[[Mapping[Any, Any]], T]) -> T:
    """Read a YAML file, and interpret its mapping.

    Every value is left as text, as YAML would take a zone `no` for false, and 010 for 8.

    Raises:
        ConfigError: It cannot be read, or `interpret` has raised an EntryError.
    """
    path = Path(path).expanduser()
    document = read_mapping(path, yaml.BaseLoader)
    try:
        return interpret(document)
    except EntryError as error:
        raise ConfigError(f"{path}: line {_line_of(path, error.keys)}: {error}") from error


def as_name(value: object) -> str:
    """Return a frame's name as TF takes it, or "" if the value is none."""
    is_name = isinstance(value, str) and value not in ("~", "null")
    return str(value).strip().lstrip("/") if is_name else ""


def as_number(value: Any) -> float:
    """Return a number, or NaN."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def as_numbers(values: object, what: str, *names: str) -> list[float]:
    """Return one number for each of some names.

    Raises:
        EntryError: They are not that. `what` names them.
    """
    if not isinstance(values, list) or len(values) != len(names):
        raise EntryError(f"{what} must be a list of {len(names)} numbers, [{', '.join(names)}]")
    for value in values:
        if not abs(as_number(value)) < MAX_NUMBER:
            shown = repr(value[:40]) if isinstance(value, str) else "a value"
            raise EntryError(f"{what} holds {shown} that is no usable number")
    return [as_number(value) for value in values]


def _load(text: bytes, loader: Any) -> Any:
    try:
        return yaml.load(text, loader)
    except (LookupError, AttributeError, TypeError) as error:  # PyYAML trusts a tag such as !!bool
        raise ConfigError(f"a value does not fit the tag before it ({error!r})") from error


def _refuse_repeats(tree: yaml.Node | None, prefix: str, lines: dict[str, int]) -> None:
    """Make sure that no name is given twice, of which YAML would silently keep the last."""
    for key, value in tree.value if isinstance(tree, yaml.MappingNode) else ():
        name, line = f"{prefix}{key.value}", key.start_mark.line + 1
        if name in lines:
            raise RepeatedKeyError(
                f"line {line}: {key.value!r} was already given on line {lines[name]}; merge the two"
            )
        if len(lines) >= _MAX_NAMES:
            raise ConfigError(f"it holds more than {_MAX_NAMES} names")
        lines[name] = line
        _refuse_repeats(value, f"{name}.", lines)


def _line_of(path: Path, keys: tuple[object, ...]) -> int:
    """Return the line of the last of some nested keys that a file has."""
    node, line = yaml.compose(path.read_bytes(), yaml.SafeLoader), 1
    for wanted in keys:
        if isinstance(node, yaml.SequenceNode) and isinstance(wanted, int):
            node = node.value[wanted]
            line = node.start_mark.line + 1
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            if key.value == wanted:
                node, line = value, key.start_mark.line + 1
                break
    return line
