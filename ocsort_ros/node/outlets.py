"""The output topics. All but `tracks` are computed only while someone subscribes."""

from __future__ import annotations

from rclpy.node import Node
from rclpy.publisher import Publisher
from sensor_msgs.msg import PointCloud2
from vision_msgs.msg import Detection2DArray, Detection3DArray
from visualization_msgs.msg import MarkerArray

from ocsort_ros.messages import detections, markers, sightings, states, tracks_3d
from ocsort_ros.node import qos
from ocsort_ros.node.inlet import message_class
from ocsort_ros.node.object_outlets import MIN_DEPTH, ObjectOutlets
from ocsort_ros.node.painter import Painter
from ocsort_ros.settings import Settings
from ocsort_ros.stream.message_tracker import MessageTracker, Step
from ocsort_ros.stream.placing import Placed
from ocsort_ros.tracking.tracks import TrackState


class Outlets:
    """The publishers. Being reliable by default, they suit subscribers of either reliability."""

    def __init__(self, node: Node, input_depth: int) -> None:
        self._node = node
        # A burst that gets in must also get out.
        depth = self._depth = max(input_depth, MIN_DEPTH)
        self._source: Publisher | None = None
        self._tracks = qos.publisher(node, Detection2DArray, "tracks", depth)
        self._predicted = qos.publisher(node, Detection2DArray, "tracks/predicted", depth)
        self._states = qos.publisher(node, PointCloud2, "tracks/states", depth)
        self._tracks_3d = qos.publisher(node, Detection3DArray, "tracks_3d", depth)
        self._states_3d = qos.publisher(node, PointCloud2, "tracks_3d/states", depth)
        self._markers = qos.publisher(node, MarkerArray, "tracks_3d/markers", depth)
        self._metric = self._tracks_3d, self._states_3d, self._markers
        self._sightings = qos.publisher(node, PointCloud2, "sightings", depth)
        self._objects, self.painter = ObjectOutlets(node, depth), Painter(node)

    @property
    def metres_watched(self) -> bool:
        """Whether anyone subscribes to the tracks in metres, or to the objects."""
        return any(each.get_subscription_count() for each in self._metric) or any(
            self._objects.watched
        )

    @property
    def sightings_watched(self) -> bool:
        """Whether a fusion subscribes."""
        return self._sightings.get_subscription_count() > 0

    def offer_source(self, type_name: str) -> Publisher:
        """Make sure that `tracks/source` has the type of the detector's messages."""
        kind = message_class(type_name)
        if self._source is None or self._source.msg_type is not kind:
            self._close_source()
            self._source = qos.publisher(self._node, kind, "tracks/source", self._depth)
        return self._source

    def publish_tracks(self, step: Step) -> None:
        """Answer a detections message."""
        self._tracks.publish(detections.encode_tracks(step.detections, step.result.tracks))

    def publish_extras(self, step: Step, stream: MessageTracker) -> None:
        """Serve the other topics that have subscribers, for the stream's latest step."""
        source = self.offer_source(step.message.foreign_type or step.message.kind.type_name)
        if source.get_subscription_count():
            source.publish(step.source_with_ids().data)
        predicted = self._predicted.get_subscription_count()
        table = self._states.get_subscription_count()
        overlay = self.painter.watched
        if not overlay:
            self.painter.forget()
        if not (predicted or table or overlay):
            return
        live = stream.live_tracks()
        header = step.detections.stamp_ns, step.detections.frame_id
        if predicted:
            lost = live.states == TrackState.LOST
            columns = live.boxes[lost], live.scores[lost], live.classes[lost], live.ids[lost]
            self._predicted.publish(detections.encode(*header, *columns))
        if table:
            self._states.publish(states.encode(*header, live))
        if overlay:
            self.painter.submit(step, live, stream.settings)

    def publish_placed(self, placed: Placed, settings: Settings) -> None:
        """Serve the topics in metres that have subscribers."""
        stamp_ns, _, frame, tracks, objects = placed
        if frame is not None and self.sightings_watched:
            self._sightings.publish(sightings.encode(frame))
        if tracks is None or objects is None:
            return
        self._objects.publish(stamp_ns, objects, settings)
        if self._tracks_3d.get_subscription_count():
            self._tracks_3d.publish(tracks_3d.encode(stamp_ns, tracks))
        if self._states_3d.get_subscription_count():
            self._states_3d.publish(states.encode_3d(stamp_ns, tracks))
        if self._markers.get_subscription_count():
            self._markers.publish(markers.encode(stamp_ns, tracks, settings.overlay.arrow_seconds))

    def close(self) -> None:
        """Destroy the publishers."""
        self.painter.close()
        self._close_source()
        self._objects.close()
        in_pixels = self._tracks, self._predicted, self._states
        for publisher in (*in_pixels, *self._metric, self._sightings):
            self._node.destroy_publisher(publisher)

    def _close_source(self) -> None:
        if self._source is not None:
            self._node.destroy_publisher(self._source)
        self._source = None
