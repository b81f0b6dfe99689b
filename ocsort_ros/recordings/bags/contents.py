"""What a bag holds."""

from __future__ import annotations

from typing import NamedTuple

from ocsort_ros.errors import InputError


class BagError(InputError):
    """A bag cannot be read or written."""


class Topic(NamedTuple):
    """A topic's name and the name of its message type."""

    name: str
    type: str


class Record(NamedTuple):
    """One serialised message, and when it was recorded."""

    topic: Topic
    time_ns: int
    data: bytes
