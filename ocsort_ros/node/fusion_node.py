"""The node that gives one id to each object across cameras."""

from __future__ import annotations

from typing import Any

from rclpy.exceptions import InvalidTopicNameException

from ocsort_ros.errors import ConfigError
from ocsort_ros.messages.objects import TOPICS
from ocsort_ros.node import ros_parameters
from ocsort_ros.node.fusion_worker import FusionWorker
from ocsort_ros.node.object_outlets import ObjectOutlets
from ocsort_ros.node.stream_node import StreamNode
from ocsort_ros.node.topics import sightings_topic
from ocsort_ros.settings import SPECS
from ocsort_ros.settings.files import FUSION_NAME
from ocsort_ros.stream.message_fuser import MessageFuser

_GROUPS = "objects.", "target.", "fusion."
_SHARED = (
    "autostart",
    "world.frame",
    "input.reliability",
    "input.queue_depth",
    "overlay.arrow_seconds",
)


class FusionNode(StreamNode[MessageFuser, ObjectOutlets]):
    """Configuring makes the fusion and the outputs; activating subscribes to the trackers.

    Keyword arguments are those of `rclpy.node.Node`.

    Raises:
        InputError: A parameter is unknown or not valid, or `autostart` has failed.
    """

    def __init__(self, **options: Any) -> None:
        own = [name for name in SPECS if name in _SHARED or name.startswith(_GROUPS)]
        super().__init__(FUSION_NAME, "fusion", own, **options)

    def _read_overrides(self) -> dict[str, Any]:
        given = ros_parameters.take_overrides(self)
        cameras = ros_parameters.live_settings(self._own(given)).fusion.camera_names
        ros_parameters.declare_shared_qos(self, [*TOPICS, "/diagnostics"], self._inputs(cameras))
        return given

    def _make_parts(self) -> tuple[MessageFuser, ObjectOutlets]:
        cameras = self._settings.fusion.camera_names
        self._inputs(cameras)
        fuser = MessageFuser(self._settings, cameras, self._ids.last_id, self._target)
        return fuser, ObjectOutlets(self, self._settings.input.queue_depth)

    def _make_worker(self, stream: MessageFuser, outlets: ObjectOutlets) -> FusionWorker:
        return FusionWorker(self, stream, outlets, self._status, self._time, self._lock, self._ids)

    def _describe_work(self) -> str:
        cameras = ", ".join(self._settings.fusion.camera_names)
        return f"fusing {cameras} to {self.resolve_topic_name('objects')}"

    def _inputs(self, cameras: list[str]) -> list[str]:
        try:
            topics = [self.resolve_topic_name(sightings_topic(each)) for each in cameras]
        except (RuntimeError, ValueError, InvalidTopicNameException):
            raise ConfigError(f"fusion.cameras must be ROS namespaces, not {cameras}") from None
        if len(set(topics)) < len(topics):
            raise ConfigError(f"fusion.cameras names one tracker twice: {', '.join(cameras)}")
        return topics
