"""Building HTML and SVG such that text stays text: all is escaped unless it was built here."""

from __future__ import annotations

import html


class Markup(str):
    """Finished markup."""


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """Return an element. In attribute names, `_` stands for `-` and a trailing one is dropped."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escape(value)}"'
        for key, value in attributes.items()
    )
    if name in ("img", "meta"):
        return Markup(f"<{name}{pairs}>")
    return Markup(f"<{name}{pairs}>{''.join(map(_escape, children))}</{name}>")


def _escape(value: object) -> str:
    if isinstance(value, Markup):
        return value
    if isinstance(value, float):  # a coordinate
        return f"{value:.1f}"
    return html.escape("".join(c if c.isprintable() else " " for c in str(value)))
