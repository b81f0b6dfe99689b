"""The detector's node: the newest image in, its detections out."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rclpy.node import Node
from vision_msgs.msg import Detection2DArray

from ocsort_ros.diagnostics.finding import Finding
from ocsort_ros.errors import InputError
from ocsort_ros.messages.detecting import answer
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.node import qos, ros_parameters
from ocsort_ros.node.inlet import Inlet
from ocsort_ros.node.input_loop import InputLoop
from ocsort_ros.node.silence import explain_silence
from ocsort_ros.node.status import Status
from ocsort_ros.node.topics import compressed_topic
from ocsort_ros.settings import SPECS, InputConfig
from ocsort_ros.vision.detection.config import DETECTOR_NAME, NetworkConfig
from ocsort_ros.vision.detection.detector import Detector

_DEPTH = 10
_GRAPH_SECONDS = 0.25
_REPORT_SECONDS = 1.0
_SILENT_SECONDS = 3.0


class DetectorNode(Node):
    """Detects on a thread of its own. Keyword arguments are those of `rclpy.node.Node`.

    Raises:
        InputError: A parameter is not valid, or the model cannot be used.
    """

    def __init__(self, **options: Any) -> None:
        self._loop: _Loop | None = None
        super().__init__(DETECTOR_NAME, **options)
        try:
            self._loop = self._make_loop()
        except InputError:
            self.destroy_node()
            raise
        self._loop.start()

    def stop_work(self) -> None:
        """End the node's thread."""
        if self._loop is not None:
            self._loop.stop()
        self._loop = None

    def destroy_node(self) -> None:
        """End the node's thread, then destroy it."""
        self.stop_work()
        super().destroy_node()

    def _make_loop(self) -> _Loop:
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
            detector = Detector(config)
        camera = Inlet(self, kind, image, InputConfig(queue_depth=1))
        self.get_logger().info(
            f"detecting in {camera.topic} to {self.resolve_topic_name('detections')} with "
            f"{config.model}: {detector}"
        )
        return _Loop(self, detector, camera)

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


class _Loop(InputLoop):
    """Answers the newest image."""

    def __init__(self, node: Node, detector: Detector, camera: Inlet) -> None:
        super().__init__(node, Status(node, "detecting"), [camera], threading.Lock())
        self._detector, self._camera = detector, camera
        # The topic appears only now, so that whoever waits for it can tell that we are ready.
        self._detections = qos.publisher(node, Detection2DArray, "detections", _DEPTH)
        self._graph_due = 0.0
        self._reported = time.monotonic()
        self._seconds: list[float] = []  # that each frame has taken since then

    def _patience_ns(self) -> int:
        return max(round((self._graph_due - time.monotonic()) * 1e9), 0)

    def _serve(self) -> None:
        if queued := self._camera.take():
            self._answer(Message(self._camera.kind, queued[-1], 0))
        if time.monotonic() >= self._graph_due:
            self._follow_camera()
            self._graph_due = time.monotonic() + _GRAPH_SECONDS
        if time.monotonic() >= self._reported + _REPORT_SECONDS:
            self._report(is_silent=not queued)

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
            self._status.note(Finding("bad_image", f"an image got no detections: {error}"))
        else:
            self._seconds.append(time.monotonic() - start)

    def _report(self, is_silent: bool) -> None:
        now, count = time.monotonic(), len(self._seconds)
        is_silent &= now - self._camera.heard_ns / 1e9 > _SILENT_SECONDS
        figures = {
            "detections rate (Hz)": f"{count / (now - self._reported):.1f}",
            "time for a frame (ms)": f"{1e3 * sum(self._seconds) / max(count, 1):.0f}",
            "model": self._detector,
        }
        self._status.report([self._silence()] if is_silent else [], "detecting", figures.items())
        self._reported, self._seconds = now, []

    def _silence(self) -> Finding:
        if self._camera.is_open:
            return explain_silence(self._node, self._camera, is_required=True)
        topic = self._detections.topic_name
        return Finding("unheard", f"idle, as nothing subscribes to {topic}: start the tracker")


class _Relay(logging.Handler):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self._node = node

    def emit(self, record: logging.LogRecord) -> None:
        self._node.get_logger().info(record.getMessage())
