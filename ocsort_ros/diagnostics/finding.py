"""The one form in which a fault is reported, live and offline."""

from __future__ import annotations

import enum
from typing import NamedTuple

from ocsort_ros.messages.message import Kind

_HOLD_SECONDS = 5.0  # for which a fault that comes and goes stays shown
_REPEAT_SECONDS = 60.0  # a fault is news again only if it was gone for this long


class Level(enum.IntEnum):
    """How bad a finding is."""

    NOTE = 0  # no mistake, but worth hearing once
    WARNING = 1
    ERROR = 2


class Finding(NamedTuple):
    """A fault.

    Attributes:
        key: A fixed name for its kind.
        text: One line that names its cause and its remedy.
        level: How bad it is.
        camera: Whose it is, where there are several.
        lacks: The input for want of which it arises, so that topics can be suggested.
    """

    key: str
    text: str
    level: Level = Level.WARNING
    camera: str = ""
    lacks: Kind | None = None

    def advised(self, remark: str) -> Finding:
        """Return it with a remark added, if there is one."""
        return self._replace(text=f"{self.text}; {remark}") if remark else self


class FaultLog:
    """Remembers when each fault was last found. Times are in seconds, on any clock."""

    def __init__(self) -> None:
        self._latest: dict[tuple[str, str], tuple[Finding, float, bool]] = {}

    def note(self, finding: Finding, now: float, is_held: bool = True) -> bool:
        """Take a finding, and tell whether it is news. One that is not held ends at once."""
        known = self._latest.get((finding.key, finding.camera))
        self._latest[finding.key, finding.camera] = finding, now, is_held
        return known is None or now - known[1] > _REPEAT_SECONDS

    def held(self, now: float) -> list[Finding]:
        """Return the faults that were found in the last few seconds."""
        latest = self._latest.values()
        return [each for each, when, is_held in latest if is_held and now - when < _HOLD_SECONDS]

    def ever(self) -> list[Finding]:
        """Return the latest finding of each fault."""
        return [each for each, _, _ in self._latest.values()]
