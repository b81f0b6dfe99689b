"""Prints each passage, and keeps a list of who is there, from the events alone."""

from __future__ import annotations

import json
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from std_msgs.msg import String


class Counter(Node):
    """Listens to events."""

    def __init__(self) -> None:
        super().__init__("counter")
        self._present: set[int] = set()
        self.create_subscription(String, "events", self._on_event, 1000)

    def _on_event(self, message: String) -> None:
        event = json.loads(message.data)
        kind, who = event["event"], f"{event['class']} {event['id']}"
        if kind == "started":
            self._present.clear()
        elif kind == "gone":
            self._present.discard(event["id"])
        else:  # any event shows who is there, even to a consumer that has started late
            self._present.add(event["id"])

        if kind == "crossed":
            print(f"{who} crossed {event['zone']} in direction {event['direction']}", flush=True)
        elif kind == "left":
            print(f"{who} stayed in {event['zone']} for {event['seconds']:.1f} s", flush=True)
        elif kind in ("appeared", "gone"):
            print(f"present: {sorted(self._present)}", flush=True)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Counter())
