"""A node's account of itself: one status on /diagnostics, and one log line for each fault."""

from __future__ import annotations

import time
from collections.abc import Iterable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ocsort_ros.diagnostics.finding import FaultLog, Finding, Level
from ocsort_ros.node import qos

_LEVELS = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR  # by `Level`


class Status:
    """`task` is what the status is called, after the node's name."""

    def __init__(self, node: Node, task: str) -> None:
        self._node, self._task, self._log = node, task, FaultLog()
        self._publisher = qos.publisher(node, DiagnosticArray, "/diagnostics", 10)

    @property
    def watched(self) -> bool:
        """Whether anyone subscribes."""
        return self._publisher.get_subscription_count() > 0

    def note(self, finding: Finding, is_held: bool = True) -> None:
        """Log a fault if it is news. One that is held stays in the status for a few seconds."""
        if not self._log.note(finding, time.monotonic(), is_held):
            return
        # rclpy ties a severity to each line of source, so these cannot be one call.
        if finding.level is Level.ERROR:
            self._node.get_logger().error(finding.text)
        elif finding.level is Level.WARNING:
            self._node.get_logger().warning(finding.text)
        else:
            self._node.get_logger().info(finding.text)

    def report(
        self, standing: list[Finding], calm: str, figures: Iterable[tuple[str, object]]
    ) -> None:
        """Log and publish the faults that stand just now, and those that are held.

        Args:
            standing: Those faults.
            calm: What to say if there are none.
            figures: Names and values. They are drawn only if someone subscribes.
        """
        for finding in standing:
            self.note(finding, is_held=False)
        if self.watched:
            findings = [*standing, *self._log.held(time.monotonic())]
            faults = [each for each in findings if each.level is not Level.NOTE]
            level = max((each.level for each in faults), default=Level.NOTE)
            self.publish(level, " | ".join(each.text for each in faults) or calm, figures)

    def publish(self, level: Level, text: str, figures: Iterable[tuple[str, object]] = ()) -> None:
        """Publish the status, stamped by the node's clock."""
        name = self._node.get_fully_qualified_name()
        status = DiagnosticStatus(
            level=_LEVELS[level],
            name=f"{name.lstrip('/')}: {self._task}",
            message=text,
            hardware_id=name,
            values=[KeyValue(key=key, value=str(value)) for key, value in figures],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)


def latency_figures(latencies_ns: list[int]) -> list[tuple[str, object]]:
    """Return the figures of the times that a node took to answer."""
    mean, most = sum(latencies_ns) / max(len(latencies_ns), 1), max(latencies_ns, default=0)
    return [("mean latency (ms)", f"{mean / 1e6:.2f}"), ("max latency (ms)", f"{most / 1e6:.2f}")]
