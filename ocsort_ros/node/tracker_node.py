"""The node that tracks one camera's detections."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from typing import Any

from rclpy.subscription import Subscription

from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.node import clicks, ros_parameters, topics
from ocsort_ros.node.inlet import Inlet
from ocsort_ros.node.input_loop import InputLoop
from ocsort_ros.node.monitor import Monitor
from ocsort_ros.node.painter import Painter
from ocsort_ros.node.pose_publisher import PosePublisher
from ocsort_ros.node.stream_node import SILENCE_NS, StreamNode
from ocsort_ros.node.world_inlets import WorldInlets
from ocsort_ros.settings import SPECS
from ocsort_ros.settings.files import NODE_NAME
from ocsort_ros.stream.camera import CameraStream
from ocsort_ros.stream.metres import Demand
from ocsort_ros.stream.outputs import OBJECT_TOPICS, TRACK_3D_TOPICS, TRACKER_TOPICS, Output, Step
from ocsort_ros.vision import opencv

_GRAPH_PERIOD_NS = 250_000_000
_REPORT_PERIOD_NS = 1_000_000_000
_LOOK_PERIOD_NS = 5_000_000  # for a transform that is due: waking for each would cost far more


class TrackerNode(StreamNode[CameraStream]):
    """Configuring makes the tracker and the outputs; activating subscribes to the inputs.

    Keyword arguments are those of `rclpy.node.Node`.

    Raises:
        InputError: A parameter is unknown or not valid, or `autostart` has failed.
    """

    def __init__(self, **options: Any) -> None:
        self.painter: Painter | None = None
        own = [name for name in SPECS if not name.startswith("fusion.")]
        super().__init__(NODE_NAME, "tracking", own, TRACKER_TOPICS, **options)

    def stop_work(self) -> None:
        """End the node's threads, and let go of its stream and its topics."""
        super().stop_work()
        if self.painter is not None:
            self.painter.close()
        self.painter = None

    def _read_overrides(self) -> dict[str, Any]:
        ros_parameters.declare_qos(self, topics.outputs(self), topics.inputs(self))
        ros_parameters.check_files(self)
        return ros_parameters.take_overrides(self)

    def _make_stream(self) -> CameraStream:
        names = map(self.resolve_topic_name, ("image", "depth"))
        stream = CameraStream(self.settings, self.ids.last_id, self.target, *names)
        if stream.pipeline.notice:
            self.get_logger().info(stream.pipeline.notice)
        self.painter = Painter(self)
        return stream

    def _make_loop(self, stream: CameraStream) -> InputLoop:
        return _Loop(self, stream)

    def _listen_for_clicks(self) -> list[Subscription]:
        painter, compressed = self.painter, topics.compressed_topic(self, "debug_image")
        assert painter is not None
        scales = {
            topics.PIXEL_CLICKS: lambda: 1,
            topics.clicks_on(self, "debug_image"): lambda: 1,
            topics.clicks_on(self, compressed): lambda: painter.reduction,
        }
        return super()._listen_for_clicks() + clicks.subscribe_to_pixels(self, self._choose, scales)

    def _describe_work(self) -> str:
        ends = map(self.resolve_topic_name, ("detections", "tracks"))
        return "tracking {} to {} with the {} preset".format(*ends, self.settings.preset)


class _Loop(InputLoop):
    """Tracks what the detector publishes."""

    def __init__(self, node: TrackerNode, stream: CameraStream) -> None:
        assert node.outlets is not None and node.painter is not None
        self._tracker_node, self._stream = node, stream
        self._outlets, self._painter = node.outlets, node.painter
        self._stamps_ns: list[int] = []  # of the frames since the last report
        settings = stream.settings
        self._detections = Inlet(node, Kind.DETECTIONS, "detections", settings.input)
        self._inlets = [self._detections]
        if settings.image_transport == "raw":
            self._inlets.append(Inlet(node, Kind.IMAGE, "image", settings.input))
        elif settings.image_transport == "compressed":
            name = topics.compressed_topic(node, "image")
            self._inlets.append(Inlet(node, Kind.COMPRESSED_IMAGE, name, settings.input))
        if self._inlets[1:] and topics.is_remapped(node, "image"):
            opencv.load()  # a camera is expected, and its first image should not hold up the tracks
        self._world = WorldInlets(node, settings.input)
        super().__init__(node, node.status, [*self._inlets, self._world.depth], node.lock)
        self._monitor = Monitor(node, node.status, stream, self._inlets, self._world)
        self._poses = PosePublisher(node)
        self._follow_graph()
        self._graph_due_ns = time.monotonic_ns() + _GRAPH_PERIOD_NS
        self._report_due_ns = time.monotonic_ns() + _REPORT_PERIOD_NS

    def stop(self) -> None:
        super().stop()
        with self._lock:
            self._follow_world(active=False)
        self._poses.close()

    def _patience_ns(self) -> int:
        deadline_ns = self._stream.deadline_ns
        patience_ns = max(min(self._graph_due_ns, deadline_ns or math.inf) - time.monotonic_ns(), 0)
        is_looking = deadline_ns is not None and self._world.camera_info.is_open
        return int(min(patience_ns, _LOOK_PERIOD_NS) if is_looking else patience_ns)

    def _serve(self) -> None:
        stream, now_ns = self._stream, time.monotonic_ns()
        was_silent = now_ns - self._detections.heard_ns > _GRAPH_PERIOD_NS
        is_first = not self._detections.received
        arrived = self._detections.take()
        if arrived and (was_silent or is_first):
            self._follow_world()
            self._follow_camera()  # it may have started together with the detector

        # If we woke late, no input is to blame for the missed deadline.
        time_ns = min(now_ns, stream.deadline_ns or now_ns)
        messages = list(self._world.take(time_ns))
        for inlet in self._inlets[1:]:
            messages += [Message(inlet.kind, data, time_ns) for data in inlet.take()]
        kind = self._detections.foreign_type
        messages += [Message(Kind.DETECTIONS, data, now_ns, kind) for data in arrived]
        if messages:
            self._answer(stream.push(*messages))
        if stream.deadline_ns is not None:
            # An image that only the overlay would show is not worth a late answer.
            until_ns = math.inf if self._stopping else now_ns
            self._answer(stream.poll(until_ns, wait_for_images=stream.pipeline.needs_pictures))
        stream.prepare()

        if now_ns >= min(self._graph_due_ns, self._report_due_ns):
            self._keep_house(now_ns)
        if arrived:  # a connection that works needs less watching
            self._graph_due_ns = now_ns + _GRAPH_PERIOD_NS

    def _answer(self, outputs: Iterable[Output]) -> None:
        for output in outputs:
            self._tracker_node.ids.reserve(self._stream.last_id)
            self._outlets.publish(output, self._stream.settings)
            if isinstance(output, Step):
                self._monitor.answered(time.monotonic_ns() - output.time_ns)
                self._stamps_ns.append(output.detections.stamp_ns)
                self._painter.offer(output, self._stream.settings)

    def _keep_house(self, now_ns: int) -> None:
        self._graph_due_ns = now_ns + _GRAPH_PERIOD_NS
        self._follow_graph()
        reader = self._stream.rig_reader
        self._poses.offer(
            [pose for name, pose in reader.poses.items() if name not in reader.clashes]
        )
        self._tracker_node.announce(now_ns - self._detections.heard_ns < SILENCE_NS)
        if now_ns >= self._report_due_ns:
            self._report_due_ns = max(self._report_due_ns + _REPORT_PERIOD_NS, now_ns)
            stamps_ns, self._stamps_ns = self._stamps_ns, []
            if self._tracker_node.simulated_time.catch_up(stamps_ns):
                self._monitor.report(self._tracker_node.standing_faults())

    def _follow_graph(self) -> None:
        self._follow_detector()
        self._follow_world()
        self._follow_camera()

    def _follow_detector(self) -> None:
        self._detections.follow()
        if self._detections.sources or self._detections.received:
            self._outlets.offer("tracks/source", self._detections.type_name)

    def _follow_world(self, active: bool = True) -> None:
        """Subscribe to the calibration, depth and TF only while they have a use."""
        stream, world, outlets = self._stream, self._world, self._outlets
        had_depth = world.depth.subscription is not None and bool(world.depth.sources)
        stream.demand = Demand.MEASUREMENTS if active and "sightings" in outlets else Demand.NOTHING
        if active and outlets.serves_any(TRACK_3D_TOPICS | OBJECT_TOPICS):
            stream.demand |= Demand.OBJECTS
        world.follow(stream.inputs if active else frozenset())
        if active and world.depth.sources and not had_depth:
            stream.expect(Kind.DEPTH)
            world.follow(stream.inputs)  # which now has the calibrations
            if world.depth.foreign_type:
                opencv.load()  # for PNG
        if not world.hears_transforms:  # lest the gap be interpolated over later
            stream.pipeline.rig.transforms.forget_motion()

    def _follow_camera(self) -> None:
        """Subscribe to the images only while they have a use."""
        for inlet in self._inlets[1:]:
            if inlet.kind not in self._stream.inputs and not self._painter.watched:
                inlet.close()
                continue
            had_camera = inlet.subscription is not None and bool(inlet.sources)
            inlet.follow()
            if inlet.sources and not had_camera:
                opencv.load()  # now, while there may be no frame to hold up
                self._stream.expect(inlet.kind)
