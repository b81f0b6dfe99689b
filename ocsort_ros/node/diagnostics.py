"""The node's account of itself: one status on /diagnostics, and one log line for each fault."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator, Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ocsort_ros.messages.message import Kind
from ocsort_ros.node import qos
from ocsort_ros.node.id_record import IdRecord
from ocsort_ros.node.inlet import Inlet
from ocsort_ros.node.silence import explain_silence, role_of
from ocsort_ros.node.topics import is_remapped
from ocsort_ros.node.world_inlets import WorldInlets
from ocsort_ros.stream.advice import advise
from ocsort_ros.stream.health import LARGE_IMAGES_REMEDY, Finding
from ocsort_ros.stream.message_tracker import MessageTracker
from ocsort_ros.tracking.tracks import TrackState
from ocsort_ros.world.target import Target

_SILENT_SECONDS = 3.0
_WINDOW_SECONDS = 10.0  # how much input the checks judge before they start afresh
_HOLD_SECONDS = 5.0  # how long a fault stays shown, which bridges the start of a window
_REPEAT_SECONDS = 60.0  # a fault is logged again only if it was gone for this long
_ROLES = "detections", "image", "camera_info", "depth"
_ERRORS = {
    "internal_error",
    "tf_type",
    *(f"{r}_{what}" for r in _ROLES for what in ("type", "qos")),
}
_NOTES = {"image_absent"}
_TOTALS = {
    "frames": "frames",
    "tracks started": "births",
    "tracks recovered": "recoveries",
    "returns recognised": "returns",
    "swaps undone": "corrections",
    "time restarts": "restarts",
    "rejected detections": "rejected_detections",
    "malformed messages": "bad_messages",
    "images paired": "pictures",
    "bad images": "bad_images",
    "crops embedded": "crops",
    "camera motion failures": "warp_failures",
    "tracks placed": "placed_tracks",
    "frames without a transform": "no_transform",
}


def standing_faults(target: Target, ids: IdRecord) -> list[Finding]:
    """Return what keeps a tracker or the fusion from naming objects as it should, just now."""
    faults = {"target": target.fault, "id_record": ids.fault}
    return [Finding(key, text) for key, text in faults.items() if text]


class StatusPublisher:
    """The node's one status on /diagnostics."""

    def __init__(self, node: Node, task: str = "tracking") -> None:
        self._node, self._task = node, task
        self._publisher = qos.publisher(node, DiagnosticArray, "/diagnostics", 10)

    @property
    def watched(self) -> bool:
        """Whether anyone subscribes."""
        return self._publisher.get_subscription_count() > 0

    def publish(self, level: bytes, text: str, values: Mapping[str, object]) -> None:
        """Publish the status, stamped by the node's clock."""
        name = self._node.get_fully_qualified_name()
        status = DiagnosticStatus(
            level=level, name=f"{name.lstrip('/')}: {self._task}", message=text, hardware_id=name
        )
        status.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)


class Monitor:
    """Gathers the faults and figures of an active node."""

    def __init__(
        self,
        node: Node,
        status: StatusPublisher,
        stream: MessageTracker,
        inlets: list[Inlet],
        world: WorldInlets,
    ) -> None:
        self._node, self._status, self._stream, self._inlets = node, status, stream, inlets
        self._world = world
        self._faults: dict[str, tuple[str, float]] = {}  # by key: the text, and when last seen
        self._latencies_ns: list[int] = []
        self._reported = self._window_start = time.monotonic()
        self._received: Counter[Kind] = Counter()
        self._losses: Counter[Kind] = Counter()
        stream.health.advisor = self._advise
        stream.health.forget()

    def answered(self, latency_ns: int) -> None:
        """Take note of the time from taking detections to publishing their tracks."""
        self._latencies_ns.append(latency_ns)

    def note(self, finding: Finding, now: float) -> None:
        """Show a fault in the status for a while, and log it if it is new."""
        known = self._faults.get(finding.key)
        self._faults[finding.key] = finding.text, now
        if known is None or now - known[1] > _REPEAT_SECONDS:
            # rclpy ties a severity to each line of source, so these cannot be one call.
            if finding.key in _ERRORS:
                self._node.get_logger().error(finding.text)
            elif finding.key in _NOTES:
                self._node.get_logger().info(finding.text)
            else:
                self._node.get_logger().warning(finding.text)

    def report(self, standing: list[Finding]) -> None:
        """Check the inputs, log what is new, and publish the status. Call it once a second.

        `standing` has more faults, which are shown only for as long as they are given.
        """
        now, health = time.monotonic(), self._stream.health
        if now - self._world.changed_ns / 1e9 < _SILENT_SECONDS:
            health.excuse()  # new subscriptions take a moment to connect
        for finding in (*health.findings(), *self._lost_messages()):
            self.note(finding, now)
        # A silence is known to be over at once, so it is not held.
        silences = [explain_silence(self._node, inlet) for inlet in self._silent_inlets(now)]
        if self._world.lacks_tf2_msgs:
            silences.append(Finding("tf_type", "/tf cannot be read: install tf2_msgs"))
        silences += standing
        for finding in silences:
            self.note(finding, now)
            self._faults[finding.key] = "", now
        if self._status.watched:
            held = [
                Finding(key, text)
                for key, (text, seen) in self._faults.items()
                if text and now - seen < _HOLD_SECONDS
            ]
            self._publish([*silences, *held], now - self._reported)

        if now - self._window_start >= _WINDOW_SECONDS:
            health.forget()
            self._window_start = now
        self._reported, self._latencies_ns = now, []
        self._received = Counter({inlet.kind: inlet.received for inlet in self._streams()})

    def _advise(self, key: str) -> str:
        """Say what the graph offers for an input that is lacking."""
        node, depth_info = self._node, self._world.depth_info
        if key == "depth_frame" and not depth_info.received:
            return f"nothing came on {depth_info.topic}: set depth_camera_info:=TOPIC"
        topics = (
            (name, type_name)
            for name, types in node.get_topic_names_and_types()
            for type_name in types
            if node.count_publishers(name)
        )
        in_use = [node.resolve_topic_name(name) for name in ("/tf", "/tf_static")]
        return advise(key, topics, in_use, "{}:={}".format)

    def _silent_inlets(self, now: float) -> list[Inlet]:
        info, depth, awaited = self._world.camera_info, self._world.depth, [*self._inlets]
        # One calibration is enough, and a detector that measures positions needs none.
        if not info.received and (self._stream.needs_rig or not self._has_placed()):
            awaited.append(info)
        if depth.publishers or depth.received or is_remapped(self._node, "depth"):
            awaited.append(depth)
        return [
            inlet
            for inlet in awaited
            if inlet.is_open and now - inlet.heard_ns / 1e9 > _SILENT_SECONDS
        ]

    def _has_placed(self) -> bool:
        return self._stream.has_positions or self._stream.health.counts["placed_tracks"] > 0

    def _streams(self) -> list[Inlet]:
        """Return the inlets of which every message counts."""
        return [*self._inlets, self._world.depth]

    def _lost_messages(self) -> Iterator[Finding]:
        for inlet in self._streams():
            before, self._losses[inlet.kind] = (
                self._losses[inlet.kind],
                inlet.lost + inlet.overflows,
            )
            if before == self._losses[inlet.kind]:
                continue
            what = f"{inlet.lost} messages were" if inlet.lost else "messages were probably"
            if inlet.kind is Kind.DETECTIONS:
                key = "lost_detections"
                remedy = (
                    "they come faster than they are tracked, or the network drops them: lower the "
                    "detector's rate, or raise input.queue_depth if they come in bursts"
                )
            else:
                key, remedy = "lost_images", f"if they are large, {LARGE_IMAGES_REMEDY}"
            yield Finding(key, f"{what} lost on {inlet.topic}; {remedy}")

    def _publish(self, findings: list[Finding], seconds: float) -> None:
        faults = [finding for finding in findings if finding.key not in _NOTES]
        level = DiagnosticStatus.WARN if faults else DiagnosticStatus.OK
        if any(fault.key in _ERRORS for fault in faults):
            level = DiagnosticStatus.ERROR
        calm = "tracking" if self._inlets[0].received else "waiting for detections"
        text = " | ".join(fault.text for fault in faults) or calm
        self._status.publish(level, text, dict(self._figures(seconds)))

    def _figures(self, seconds: float) -> Iterator[tuple[str, object]]:
        for inlet in self._streams():
            role = role_of(inlet)
            rate = (inlet.received - self._received[inlet.kind]) / seconds
            yield f"{role} topic", inlet.topic if inlet.is_open else "not subscribed"
            yield f"{role} rate (Hz)", f"{rate:.1f}"
            yield f"{role} messages lost", inlet.lost
        info = self._world.camera_info
        yield "camera_info topic", info.topic if info.is_open else "not subscribed"
        latencies = self._latencies_ns or [0]
        yield "mean latency (ms)", f"{sum(latencies) / len(latencies) / 1e6:.2f}"
        yield "max latency (ms)", f"{max(latencies) / 1e6:.2f}"
        tracker = self._stream.pipeline.tracker
        yield "score threshold", f"{tracker.score_threshold:.3g}"
        states = Counter(tracker.live_tracks().states.tolist())
        for state in TrackState:
            yield f"tracks {state.name.lower()}", states[state]
        totals = self._stream.health.totals()
        for label, key in _TOTALS.items():
            yield label, totals[key]
        offset = self._stream.health.offset_seconds
        yield "image stamp offset (ms)", "" if offset is None else f"{offset * 1e3:.1f}"
