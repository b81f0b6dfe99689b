"""The node that tracks one camera's detections."""

from __future__ import annotations

from typing import Any

from ocsort_ros.node import ros_parameters, topics
from ocsort_ros.node.outlets import Outlets
from ocsort_ros.node.stream_node import StreamNode
from ocsort_ros.node.worker import Worker
from ocsort_ros.settings import SPECS
from ocsort_ros.settings.files import NODE_NAME
from ocsort_ros.stream.message_tracker import MessageTracker


class TrackerNode(StreamNode[MessageTracker, Outlets]):
    """Configuring makes the tracker and the outputs; activating subscribes to the inputs.

    Keyword arguments are those of `rclpy.node.Node`.

    Raises:
        InputError: A parameter is unknown or not valid, or `autostart` has failed.
    """

    def __init__(self, **options: Any) -> None:
        own = [name for name in SPECS if not name.startswith("fusion.")]
        super().__init__(NODE_NAME, "tracking", own, **options)

    def _read_overrides(self) -> dict[str, Any]:
        ros_parameters.declare_qos(self, topics.outputs(self), topics.inputs(self))
        ros_parameters.check_files(self)
        return ros_parameters.take_overrides(self)

    def _make_parts(self) -> tuple[MessageTracker, Outlets]:
        stream = MessageTracker(self._settings, self._ids.last_id, self._target)
        if stream.pipeline.notice:
            self.get_logger().info(stream.pipeline.notice)
        return stream, Outlets(self, self._settings.input.queue_depth)

    def _make_worker(self, stream: MessageTracker, outlets: Outlets) -> Worker:
        return Worker(self, stream, outlets, self._status, self._time, self._lock, self._ids)

    def _describe_work(self) -> str:
        ends = map(self.resolve_topic_name, ("detections", "tracks"))
        return "tracking {} to {} with the {} preset".format(*ends, self._settings.preset)
