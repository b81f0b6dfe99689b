"""The loop of an active tracker node: it takes the inputs, and answers them."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterable

from rclpy.node import Node

from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.node.diagnostics import Monitor, StatusPublisher, standing_faults
from ocsort_ros.node.id_record import IdRecord
from ocsort_ros.node.inlet import Inlet
from ocsort_ros.node.input_loop import InputLoop
from ocsort_ros.node.outlets import Outlets
from ocsort_ros.node.simulated_time import SimulatedTime
from ocsort_ros.node.topics import compressed_topic, is_remapped
from ocsort_ros.node.world_inlets import WorldInlets
from ocsort_ros.stream.health import Finding
from ocsort_ros.stream.message_tracker import MessageTracker, Step
from ocsort_ros.vision import opencv

_GRAPH_PERIOD_NS = 250_000_000
_REPORT_PERIOD_NS = 1_000_000_000
_LOOK_PERIOD_NS = 5_000_000  # for a transform that is due: waking for each would cost far more


class Worker(InputLoop):
    """Tracks what the detector publishes."""

    def __init__(
        self,
        node: Node,
        stream: MessageTracker,
        outlets: Outlets,
        status: StatusPublisher,
        simulated_time: SimulatedTime,
        lock: threading.Lock,
        ids: IdRecord,
    ) -> None:
        self._stream, self._outlets, self._ids = stream, outlets, ids
        self._simulated_time = simulated_time
        self._stamps_ns: list[int] = []  # of the frames since the last report
        settings = stream.settings
        self._detections = Inlet(node, Kind.DETECTIONS, "detections", settings.input)
        self._inlets = [self._detections]
        if settings.image_transport == "raw":
            self._inlets.append(Inlet(node, Kind.IMAGE, "image", settings.input))
        elif settings.image_transport == "compressed":
            name = compressed_topic(node, "image")
            self._inlets.append(Inlet(node, Kind.COMPRESSED_IMAGE, name, settings.input))
        if self._inlets[1:] and is_remapped(node, "image"):
            opencv.load()  # a camera is expected, and its first image should not hold up the tracks
        self._world = WorldInlets(node, settings.input)
        stream.name_camera(node.resolve_topic_name("image"), self._world.depth.topic)
        super().__init__(node, [*self._inlets, self._world.depth], lock)
        self._monitor = Monitor(node, status, stream, self._inlets, self._world)
        self._follow_graph()
        self._graph_due_ns = time.monotonic_ns() + _GRAPH_PERIOD_NS
        self._report_due_ns = time.monotonic_ns() + _REPORT_PERIOD_NS

    def stop(self) -> None:
        """Answer what has been taken, end the thread and unsubscribe."""
        super().stop()
        with self._lock:
            self._follow_world(active=False)

    def _note(self, finding: Finding) -> None:
        self._monitor.note(finding, time.monotonic())

    def _patience_ns(self) -> int:
        due_ns = min(self._graph_due_ns, self._stream.deadline_ns or self._graph_due_ns)
        patience_ns = max(due_ns - time.monotonic_ns(), 0)
        return min(patience_ns, _LOOK_PERIOD_NS) if self._stream.awaits_world else patience_ns

    def _serve(self) -> None:
        stream, now_ns = self._stream, time.monotonic_ns()
        was_silent = now_ns - self._detections.heard_ns > _GRAPH_PERIOD_NS
        first = not self._detections.received
        arrived = self._detections.take()
        if arrived and (was_silent or first):
            self._follow_world()
            self._follow_camera()  # it may have started together with the detector
        self._read_world(now_ns)
        for inlet in self._inlets[1:]:
            for data in inlet.take():
                # If we woke late, the image is not to blame for the missed deadline.
                time_ns = min(now_ns, stream.deadline_ns or now_ns)
                self._answer(stream.push(Message(inlet.kind, data, time_ns)))
        for data in arrived:
            message = Message(Kind.DETECTIONS, data, now_ns, self._detections.foreign_type)
            self._answer(stream.push(message))
        until_ns = math.inf if self._stopping else now_ns
        if stream.deadline_ns is not None:
            # An image that only the overlay would show is not worth a late answer.
            self._answer(stream.poll(until_ns, wait_for_images=stream.needs_pictures))
        for placed in stream.place(until_ns):
            self._outlets.publish_placed(placed, stream.settings)
        stream.prepare()
        if now_ns >= min(self._graph_due_ns, self._report_due_ns):
            self._keep_house(now_ns)
        if arrived:  # a connection that works needs less watching
            self._graph_due_ns = now_ns + _GRAPH_PERIOD_NS

    def _answer(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self._ids.reserve(self._stream.last_id)
            self._outlets.publish_tracks(step)
            self._monitor.answered(time.monotonic_ns() - step.time_ns)
            self._stamps_ns.append(step.detections.stamp_ns)
            self._outlets.publish_extras(step, self._stream)

    def _read_world(self, now_ns: int) -> None:
        for message in self._world.take(now_ns):
            self._stream.receive(message)

    def _keep_house(self, now_ns: int) -> None:
        self._graph_due_ns = now_ns + _GRAPH_PERIOD_NS
        self._follow_graph()
        if now_ns >= self._report_due_ns:
            self._report_due_ns = max(self._report_due_ns + _REPORT_PERIOD_NS, now_ns)
            stamps_ns, self._stamps_ns = self._stamps_ns, []
            if self._simulated_time.catch_up(stamps_ns):
                self._monitor.report(standing_faults(self._stream.target, self._ids))

    def _follow_graph(self) -> None:
        self._detections.follow()
        if self._detections.sources:  # before its first message, so that listeners can connect
            self._outlets.offer_source(self._detections.type_name)
        self._follow_world()
        self._follow_camera()

    def _follow_world(self, active: bool = True) -> None:
        """Subscribe to the calibration, depth and TF only while they have a use."""
        stream, world = self._stream, self._world
        had_depth = world.depth.subscription is not None and bool(world.depth.sources)
        # A target is chosen and followed whoever listens, so that no subscriber changes who it is.
        objects = self._outlets.metres_watched or stream.target.is_wanted
        sightings = self._outlets.sightings_watched
        stream.want_metres(active and (objects or sightings), objects=objects)
        world.follow(stream.world_inputs if active else frozenset())
        if active and world.depth.sources and not had_depth:
            stream.expect_depth()
            world.follow(stream.world_inputs)  # which now has the calibrations
            if world.depth.foreign_type:
                opencv.load()  # for PNG
        if not world.hears_transforms:
            stream.forget_motion()

    def _follow_camera(self) -> None:
        """Subscribe to the images only while they have a use."""
        stream = self._stream
        for inlet in self._inlets[1:]:
            # Whoever takes metres must not be told of a clear floor by a camera that is blind.
            if stream.needs_pictures or stream.wants_metres or self._outlets.painter.watched:
                had_camera = inlet.subscription is not None and bool(inlet.sources)
                inlet.follow()
                if inlet.sources and not had_camera:
                    opencv.load()  # now, while there may be no frame to hold up
                    stream.expect_images()
            else:
                inlet.close()
