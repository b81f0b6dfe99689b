"""The node that gives one id to each object across cameras."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from typing import Any

from rclpy.exceptions import InvalidTopicNameException

from ocsort_ros.diagnostics.finding import Finding
from ocsort_ros.errors import ConfigError
from ocsort_ros.messages.message import Kind
from ocsort_ros.node import ros_parameters
from ocsort_ros.node.inlet import Inlet
from ocsort_ros.node.input_loop import InputLoop
from ocsort_ros.node.status import latency_figures
from ocsort_ros.node.stream_node import SILENCE_NS, StreamNode
from ocsort_ros.node.topics import POINT_CLICKS, sightings_topic
from ocsort_ros.settings import SPECS
from ocsort_ros.settings.files import FUSION_NAME
from ocsort_ros.stream.fusion import FusionStream
from ocsort_ros.stream.outputs import FUSION_TOPICS, Placed

_REPORT_PERIOD_NS = 1_000_000_000
_GROUPS = "objects.", "target.", "events.", "fusion."
_SHARED = (
    "autostart",
    "world.frame",
    "input.reliability",
    "input.queue_depth",
    "overlay.arrow_seconds",
)


class FusionNode(StreamNode[FusionStream]):
    """Configuring makes the fusion and the outputs; activating subscribes to the trackers.

    Keyword arguments are those of `rclpy.node.Node`.

    Raises:
        InputError: A parameter is unknown or not valid, or `autostart` has failed.
    """

    def __init__(self, **options: Any) -> None:
        own = [name for name in SPECS if name in _SHARED or name.startswith(_GROUPS)]
        super().__init__(FUSION_NAME, "fusion", own, FUSION_TOPICS, **options)

    def _read_overrides(self) -> dict[str, Any]:
        given = ros_parameters.take_overrides(self)
        cameras = ros_parameters.live_settings(self._own(given)).fusion.camera_names
        outputs = [*FUSION_TOPICS, "/diagnostics"]
        ros_parameters.declare_shared_qos(self, outputs, [*self._inputs(cameras), POINT_CLICKS])
        return given

    def _make_stream(self) -> FusionStream:
        cameras = self.settings.fusion.camera_names
        self._inputs(cameras)
        return FusionStream(self.settings, cameras, self.ids.last_id, self.target)

    def _make_loop(self, stream: FusionStream) -> InputLoop:
        return _Loop(self, stream)

    def _describe_work(self) -> str:
        cameras = ", ".join(self.settings.fusion.camera_names)
        return f"fusing {cameras} to {self.resolve_topic_name('objects')}"

    def _inputs(self, cameras: list[str]) -> list[str]:
        try:
            topics = [self.resolve_topic_name(sightings_topic(each)) for each in cameras]
        except (RuntimeError, ValueError, InvalidTopicNameException):
            raise ConfigError(f"fusion.cameras must be ROS namespaces, not {cameras}") from None
        if len(set(topics)) < len(topics):
            raise ConfigError(f"fusion.cameras names one tracker twice: {', '.join(cameras)}")
        return topics


class _Loop(InputLoop):
    """Fuses what the trackers publish."""

    def __init__(self, node: FusionNode, stream: FusionStream) -> None:
        assert node.outlets is not None
        topics = map(sightings_topic, stream.cameras)
        self._inlets = [Inlet(node, Kind.SIGHTINGS, name, stream.settings.input) for name in topics]
        super().__init__(node, node.status, self._inlets, node.lock)
        self._fusion_node, self._stream, self._outlets = node, stream, node.outlets
        self._stamps_ns: list[int] = []  # since the last report
        self._latencies_ns: list[int] = []
        self._object_count: int | None = None
        self._received = [0] * len(self._inlets)
        for inlet in self._inlets:
            inlet.follow()
        self._reported_ns = time.monotonic_ns()

    def _patience_ns(self) -> int:
        due_ns = self._reported_ns + _REPORT_PERIOD_NS
        return max(min(due_ns, self._stream.rounds.deadline_ns or due_ns) - time.monotonic_ns(), 0)

    def _serve(self) -> None:
        stream, now_ns = self._stream, time.monotonic_ns()
        stream.rounds.clock_ns = self._node.get_clock().now().nanoseconds - now_ns
        # If we woke late, no camera is to blame for the missed deadline.
        time_ns = min(now_ns, stream.rounds.deadline_ns or now_ns)
        for camera, inlet in enumerate(self._inlets):
            for data in inlet.take():
                self._answer(stream.push(camera, data, time_ns))
        if time_ns < now_ns or self._stopping:
            self._answer(stream.poll(math.inf if self._stopping else now_ns))
        if now_ns >= self._reported_ns + _REPORT_PERIOD_NS:
            self._report(now_ns)

    def _answer(self, outputs: Iterable[Placed]) -> None:
        for placed in outputs:
            self._fusion_node.ids.reserve(self._stream.last_id)
            self._outlets.publish(placed, self._stream.settings)
            self._stamps_ns.append(placed.stamp_ns)
            self._latencies_ns.append(time.monotonic_ns() - placed.time_ns + placed.waited_ns)
            self._object_count = len(placed.objects or ())

    def _report(self, now_ns: int) -> None:
        node, stream = self._fusion_node, self._stream
        for inlet in self._inlets:
            inlet.follow()
        node.announce(now_ns - max(inlet.heard_ns for inlet in self._inlets) < SILENCE_NS)
        if node.simulated_time.catch_up(self._stamps_ns):
            faults = [*map(self._with_topic, stream.findings(now_ns)), *node.standing_faults()]
            calm = "fusing" if stream.counts["rounds"] else "waiting for the cameras"
            self._status.report(faults, calm, self._figures(now_ns))
        self._reported_ns, self._received = now_ns, [inlet.received for inlet in self._inlets]
        self._stamps_ns, self._latencies_ns, self._object_count = [], [], None

    def _with_topic(self, finding: Finding) -> Finding:
        """Add what the graph shows to a camera's silence."""
        if finding.lacks is None:
            return finding
        inlet = self._inlets[self._stream.cameras.index(finding.camera)]
        return finding.advised(f"{inlet.topic} has {'its' if inlet.sources else 'no'} publisher")

    def _figures(self, now_ns: int) -> Iterator[tuple[str, object]]:
        stream, seconds = self._stream, (now_ns - self._reported_ns) / 1e9
        yield "objects", "" if self._object_count is None else self._object_count
        yield "ids given", stream.last_id
        yield "rate (Hz)", f"{len(self._stamps_ns) / seconds:.1f}"
        yield from latency_figures(self._latencies_ns)
        yield from stream.narrator.figures()
        yield "time restarts", stream.counts["restarts"]
        yield "malformed messages", stream.counts["bad_messages"]
        for camera, timing in enumerate(stream.rounds.timings(now_ns)):
            name, inlet = stream.cameras[camera], self._inlets[camera]
            agreement = stream.tracker.cameras[camera].agreement()
            yield f"{name} rate (Hz)", f"{(inlet.received - self._received[camera]) / seconds:.1f}"
            yield f"{name} lateness (ms)", f"{timing.lateness * 1e3:.0f}" if timing.heard_ns else ""
            yield f"{name} messages lost", inlet.lost
            yield f"{name} agreement", "" if math.isnan(agreement) else f"{agreement:.2f}"
