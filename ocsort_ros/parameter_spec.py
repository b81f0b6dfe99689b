"""Dataclass fields with bounds and help: the one definition of each parameter."""

from __future__ import annotations

import dataclasses
import difflib
import numbers
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from ocsort_ros.errors import ConfigError

T = TypeVar("T", bool, int, float, str)

_ACCEPTED: dict[type, type] = {bool: bool, int: numbers.Integral, float: numbers.Real, str: str}
_TRUTH = {"true": True, "false": False}


@dataclass(frozen=True)
class Spec:
    """What one parameter accepts and what it is for."""

    name: str
    default: bool | int | float | str
    help: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] | None = None
    live: bool = True  # whether a running tracker can take a new value

    @property
    def type(self) -> Any:
        """One of bool, int, float and str."""
        return self.default.__class__

    @property
    def accepts(self) -> str:
        """The valid values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        words = {bool: "true or false", int: "an integer", float: "a number", str: "text"}
        bounds = "" if self.low is None else f" from {self.low:g} to {self.high:.10g}"
        return words[self.type] + bounds

    def check(self, value: Any) -> Any:
        """Return the value as this parameter's type.

        Raises:
            ConfigError: The value has another type, or is out of range.
        """
        valid = (
            isinstance(value, _ACCEPTED[self.type])
            and isinstance(value, bool) == (self.type is bool)
            and (self.choices is None or value in self.choices)
            and (self.low is None or self.low <= cast(Any, value) <= self.high)
        )
        if not valid:
            raise ConfigError(f"{self.name} must be {self.accepts}, not {value!r}")
        return self.type(value)

    def parse(self, text: str) -> Any:
        """Return the value that a command line's text stands for.

        Raises:
            ConfigError: The text is no valid value.
        """
        try:
            value = _TRUTH[text.lower()] if self.type is bool else self.type(text)
        except (KeyError, ValueError):
            value = text
        return self.check(value)


def parameter(
    default: T,
    help: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: Iterable[str] | None = None,
    live: bool = True,
) -> T:
    """Declare a field of a `Parameters` class. A number takes both bounds."""
    spec = Spec("", default, help, low, high, tuple(choices) if choices else None, live)
    return dataclasses.field(default=default, metadata={"spec": spec})


@dataclass(frozen=True)
class Parameters:
    """A group of parameters, checked on construction.

    Raises:
        ConfigError: A value has the wrong type or is out of range.
    """

    def __post_init__(self) -> None:
        for spec in self.specs():
            object.__setattr__(self, spec.name, spec.check(getattr(self, spec.name)))

    @classmethod
    def specs(cls, prefix: str = "") -> list[Spec]:
        """Describe each parameter of the group, with `prefix` before its name."""
        return [
            dataclasses.replace(field.metadata["spec"], name=prefix + field.name)
            for field in dataclasses.fields(cls)
            if "spec" in field.metadata
        ]


def check_name(name: str, known: Collection[str], what: str = "parameter") -> None:
    """Make sure that `name` is among `known`.

    Raises:
        ConfigError: It is not. The message suggests the nearest name.
    """
    if name not in known:
        same_ending = [other for other in known if other.endswith(f".{name}")]
        nearest = same_ending or difflib.get_close_matches(str(name), known, n=1, cutoff=0)
        raise ConfigError(f"unknown {what} {name!r}; did you mean {nearest[0]!r}?")
