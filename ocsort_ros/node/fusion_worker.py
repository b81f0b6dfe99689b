"""The loop of an active fusion node, and its account of the cameras."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterable, Iterator, Sequence

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from ocsort_ros.messages.message import Kind
from ocsort_ros.node.diagnostics import StatusPublisher, standing_faults
from ocsort_ros.node.id_record import IdRecord
from ocsort_ros.node.inlet import Inlet
from ocsort_ros.node.input_loop import InputLoop
from ocsort_ros.node.object_outlets import ObjectOutlets
from ocsort_ros.node.simulated_time import SimulatedTime
from ocsort_ros.node.topics import sightings_topic
from ocsort_ros.stream.health import Finding
from ocsort_ros.stream.message_fuser import Fused, MessageFuser

_REPORT_PERIOD_NS = 1_000_000_000
_REPEAT_SECONDS = 60.0  # a fault is logged again only if it was gone for this long
_ERROR_SECONDS = 5.0  # for which an internal error stays shown


class FusionWorker(InputLoop):
    """Fuses what the trackers publish."""

    def __init__(
        self,
        node: Node,
        fuser: MessageFuser,
        outlets: ObjectOutlets,
        status: StatusPublisher,
        simulated_time: SimulatedTime,
        lock: threading.Lock,
        ids: IdRecord,
    ) -> None:
        topics = map(sightings_topic, fuser.cameras)
        inlets = [Inlet(node, Kind.SIGHTINGS, topic, fuser.settings.input) for topic in topics]
        super().__init__(node, inlets, lock)
        self._fuser, self._outlets, self._ids = fuser, outlets, ids
        self._status, self._simulated_time = status, simulated_time
        self._logged: dict[str, tuple[Finding, float]] = {}  # by key, with when it was last seen
        self._results: list[tuple[int, int, int]] = []  # stamp, latency and count, since the report
        self._received = [0] * len(inlets)
        for inlet in inlets:
            inlet.follow()
        self._reported_ns = time.monotonic_ns()

    def _patience_ns(self) -> int:
        due_ns = self._reported_ns + _REPORT_PERIOD_NS
        return max(min(due_ns, self._fuser.rounds.deadline_ns or due_ns) - time.monotonic_ns(), 0)

    def _serve(self) -> None:
        fuser, now_ns = self._fuser, time.monotonic_ns()
        fuser.rounds.clock_ns = self._node.get_clock().now().nanoseconds - now_ns
        # If we woke late, no camera is to blame for the missed deadline.
        time_ns = min(now_ns, fuser.rounds.deadline_ns or now_ns)
        for camera, inlet in enumerate(self._awaited):
            for data in inlet.take():
                self._answer(fuser.push(camera, data, time_ns))
        if time_ns < now_ns or self._stopping:
            self._answer(fuser.poll(math.inf if self._stopping else now_ns))
        if now_ns >= self._reported_ns + _REPORT_PERIOD_NS:
            self._report(now_ns)

    def _answer(self, results: Iterable[Fused]) -> None:
        for stamp_ns, time_ns, waited_ns, objects in results:
            self._ids.reserve(self._fuser.last_id)
            self._outlets.publish(stamp_ns, objects, self._fuser.settings)
            latency_ns = time.monotonic_ns() - time_ns + waited_ns
            self._results.append((stamp_ns, latency_ns, len(objects)))

    def _note(self, finding: Finding) -> None:
        now, known = time.monotonic(), self._logged.get(finding.key)
        self._logged[finding.key] = finding, now
        if known is None or now - known[1] > _REPEAT_SECONDS:
            self._node.get_logger().warning(finding.text)

    def _report(self, now_ns: int) -> None:
        seconds, self._reported_ns = (now_ns - self._reported_ns) / 1e9, now_ns
        for inlet in self._awaited:
            inlet.follow()
        findings = [self._with_topic(each) for each in self._fuser.findings(now_ns)]
        findings += standing_faults(self._fuser.target, self._ids)
        for finding in findings:
            self._note(finding)
        level = DiagnosticStatus.WARN if findings else DiagnosticStatus.OK
        error, when = self._logged.get("internal_error", (None, -math.inf))
        if error and time.monotonic() - when < _ERROR_SECONDS:
            level, findings = DiagnosticStatus.ERROR, [error, *findings]
        elif sum(each.key.startswith("silent ") for each in findings) == len(self._awaited):
            level = DiagnosticStatus.ERROR
        results, self._results = self._results, []
        if self._simulated_time.catch_up([each[0] for each in results]) and self._status.watched:
            calm = "fusing" if self._fuser.counts["rounds"] else "waiting for the cameras"
            text = " | ".join(each.text for each in findings) or calm
            self._status.publish(level, text, dict(self._figures(results, seconds, now_ns)))
        self._received = [inlet.received for inlet in self._awaited]

    def _with_topic(self, finding: Finding) -> Finding:
        """Add what the graph shows to a camera's silence."""
        kind, _, name = finding.key.partition(" ")
        if kind != "silent":
            return finding
        inlet = self._awaited[self._fuser.cameras.index(name)]
        shown = "has its publisher" if inlet.sources else "has no publisher"
        return finding._replace(text=f"{finding.text}; {inlet.topic} {shown}")

    def _figures(
        self, results: Sequence[tuple[int, int, int]], seconds: float, now_ns: int
    ) -> Iterator[tuple[str, object]]:
        fuser, latencies = self._fuser, [each[1] / 1e6 for each in results] or [0.0]
        yield "objects", results[-1][2] if results else ""
        yield "ids given", fuser.last_id
        yield "rate (Hz)", f"{len(results) / seconds:.1f}"
        yield "mean latency (ms)", f"{sum(latencies) / len(latencies):.2f}"
        yield "max latency (ms)", f"{max(latencies):.2f}"
        yield "time restarts", fuser.counts["restarts"]
        yield "malformed messages", fuser.counts["bad_messages"]
        agreements = fuser.fusion.filter.cameras.agreements
        for camera, (name, inlet) in enumerate(zip(fuser.cameras, self._awaited, strict=True)):
            channel, agreement = fuser.rounds.channels[camera], agreements[camera]
            lateness = fuser.rounds.lateness_ns(channel, now_ns) / 1e6
            yield f"{name} rate (Hz)", f"{(inlet.received - self._received[camera]) / seconds:.1f}"
            yield f"{name} lateness (ms)", f"{lateness:.0f}" if channel.heard_ns else ""
            yield f"{name} messages lost", inlet.lost
            yield f"{name} agreement", "" if math.isnan(agreement) else f"{agreement:.2f}"
