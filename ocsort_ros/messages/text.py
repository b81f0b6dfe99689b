"""std_msgs/String, which carries the events, the counts and the target's state as JSON."""

from __future__ import annotations

import json

from ocsort_ros.messages.cdr import Writer

STRING_TYPE = "std_msgs/msg/String"


def encode(text: str) -> bytes:
    """Make the message."""
    writer = Writer()
    writer.string(text)
    return writer.finish()


def of_event(stamp_ns: int, event: dict[str, object]) -> str:
    """Return an event as one line of JSON."""
    return json.dumps({"stamp": stamp_ns / 1e9} | event, ensure_ascii=False)
