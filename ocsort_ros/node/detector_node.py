"""The detector's node: the newest image in, its detections out."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from vision_msgs.msg import Detection2DArray

from ocsort_ros.errors import InputError
from ocsort_ros.messages.detecting import answer
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.node import qos, rclpy_internals, ros_parameters
from ocsort_ros.node.diagnostics import StatusPublisher
from ocsort_ros.node.inlet import Inlet
from ocsort_ros.node.silence import explain_silence
from ocsort_ros.node.topics import compressed_topic
from ocsort_ros.settings import SPECS, InputConfig
from ocsort_ros.stream.health import Finding
from ocsort_ros.vision.detection.config import DETECTOR_NAME, NetworkConfig
from ocsort_ros.vision.detection.detector import Detector

_DEPTH = 10
_GRAPH_SECONDS = 0.25
_REPORT_SECONDS = 1.0
_SILENT_SECONDS = 3.0
_REPEAT_SECONDS = 60.0  # a fault is logged again only if it was gone for this long


class DetectorNode(Node):
    """Call `serve` over and over. Keyword arguments are those of `rclpy.node.Node`.

    Raises:
        InputError: A parameter is not valid, or the model cannot be used.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(DETECTOR_NAME, **options)
        try:
            self._start()
        except InputError:
            self.destroy_node()
            raise
        self._graph_due = 0.0
        self._reported = time.monotonic()
        self._seconds: list[float] = []  # that each frame has taken since then
        self._failure: Finding | None = None  # of the latest frame
        self._last_seen: dict[str, float] = {}  # each fault, by its key

    def serve(self) -> None:
        """Answer the newest image, waiting a moment for one, and keep house."""
        if time.monotonic() >= self._graph_due:
            self._follow_camera()
            self._graph_due = time.monotonic() + _GRAPH_SECONDS
        subscriptions = filter(None, [self._camera.subscription])
        self._wait_set.wait(subscriptions, round(_GRAPH_SECONDS * 1e9))
        if queued := self._camera.take():
            self._answer(Message(self._camera.kind, queued[-1], 0))
        if time.monotonic() >= self._reported + _REPORT_SECONDS:
            self._report(is_silent=not queued)

    def _start(self) -> None:
        values = ros_parameters.declare_fixed(
            self, [*NetworkConfig.specs(), SPECS["image_transport"]]
        )
        # "none" keeps the images from the tracker, with which the parameter is shared.
        is_compressed = values.pop("image_transport") == "compressed"
        kind = Kind.COMPRESSED_IMAGE if is_compressed else Kind.IMAGE
        image = compressed_topic(self, "image") if is_compressed else "image"
        ros_parameters.declare_shared_qos(self, ["detections", "/diagnostics"], [image])
        config = NetworkConfig(**values)
        with self._relaying_logs():
            self._detector = Detector(config)
        # The topic appears only now, so that whoever waits for it can tell that we are ready.
        self._detections = qos.publisher(self, Detection2DArray, "detections", _DEPTH)
        self._status = StatusPublisher(self, "detecting")
        self._camera = Inlet(self, kind, image, InputConfig(queue_depth=1))
        self._wait_set = rclpy_internals.WaitSet(self, 1)
        self.get_logger().info(
            f"detecting in {self._camera.topic} to {self._detections.topic_name} with "
            f"{config.model}: {self._detector}"
        )

    def _follow_camera(self) -> None:
        """Take images only while their detections would reach someone."""
        if self._detections.get_subscription_count():
            self._camera.follow()
        else:
            self._camera.close()

    def _answer(self, image: Message) -> None:
        start = time.monotonic()
        try:
            self._detections.publish(answer(self._detector, image))
        except InputError as error:
            self._failure = Finding("bad_image", f"an image got no detections: {error}")
            self._log(self._failure)
        else:
            self._failure = None
            self._seconds.append(time.monotonic() - start)

    def _report(self, is_silent: bool) -> None:
        now, fault = time.monotonic(), self._failure
        if is_silent and now - self._camera.heard_ns / 1e9 > _SILENT_SECONDS:
            fault = self._explain_silence()
            self._log(fault)
        if self._status.watched:
            count = len(self._seconds)
            values = {
                "detections rate (Hz)": f"{count / (now - self._reported):.1f}",
                "time for a frame (ms)": f"{1e3 * sum(self._seconds) / max(count, 1):.0f}",
                "model": self._detector,
            }
            level = DiagnosticStatus.WARN if fault else DiagnosticStatus.OK
            self._status.publish(level, fault.text if fault else "detecting", values)
        self._reported, self._seconds = now, []

    def _explain_silence(self) -> Finding:
        if self._camera.is_open:
            return explain_silence(self, self._camera, is_required=True)
        topic = self._detections.topic_name
        return Finding("unheard", f"idle, as nothing subscribes to {topic}: start the tracker")

    def _log(self, fault: Finding) -> None:
        now = time.monotonic()
        if now - self._last_seen.get(fault.key, -_REPEAT_SECONDS) >= _REPEAT_SECONDS:
            self.get_logger().warning(fault.text)
        self._last_seen[fault.key] = now

    @contextmanager
    def _relaying_logs(self) -> Iterator[None]:
        """Show in the node's log what the package says meanwhile, as of a download."""
        logger, handler = logging.getLogger("ocsort_ros.vision"), _Relay(self)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            yield
        finally:
            logger.removeHandler(handler)


class _Relay(logging.Handler):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self._node = node

    def emit(self, record: logging.LogRecord) -> None:
        self._node.get_logger().info(record.getMessage())
