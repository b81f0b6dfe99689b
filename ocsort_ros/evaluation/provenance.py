"""The settings that made a result, as a reader should see them."""

from __future__ import annotations

from typing import Any

from ocsort_ros.settings import SPECS, Settings
from ocsort_ros.tracking.config import LEARNED


def departures(settings: Settings) -> dict[str, Any]:
    """Return the preset, and the values that differ from its own, by dotted name."""
    values, named = settings.values(), {"preset": settings.preset}
    if settings.appearance.model:  # which changes a preset's appearance method
        named["appearance.model"] = settings.appearance.model
    defaults = Settings.build(named).values()
    return named | {name: value for name, value in values.items() if value != defaults[name]}


def is_learnable(name: str) -> bool:
    """Tell whether a parameter takes LEARNED. A similarity is negative in its own right."""
    spec = SPECS[name]
    return spec.low is not None and spec.high is not None and spec.low < 0 and spec.high > 1


def in_words(name: str, value: Any) -> str:
    """Return a parameter's value as a reader should see it."""
    if is_learnable(name) and value == LEARNED:
        return "learned"
    return f"{value:g}" if isinstance(value, float) else str(value)
