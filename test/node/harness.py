"""A real ROS graph for one test: trackers, and a peer that talks to them over DDS."""

import array
import itertools
import signal
import subprocess
import sys
import time

from test.support import import_ros

import_ros()

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from sensor_msgs.msg import Image
from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose

from ocsort_ros.node.tracker_node import TrackerNode

BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
BOX = (100.0, 80.0, 140.0, 180.0)
NODE = [sys.executable, "-m", "ocsort_ros.node.main"]
_namespaces = (f"/test_{number}" for number in itertools.count())


def stamped(message, seconds):
    message.header.stamp = Time(nanoseconds=round(seconds * 1e9)).to_msg()
    message.header.frame_id = "camera"
    return message


def detections(seconds, boxes=(BOX,), score=0.9):
    message = stamped(Detection2DArray(), seconds)
    for x1, y1, x2, y2 in boxes:
        each = Detection2D(header=message.header, results=[ObjectHypothesisWithPose()])
        each.bbox.center.position.x, each.bbox.center.position.y = (x1 + x2) / 2, (y1 + y2) / 2
        each.bbox.size_x, each.bbox.size_y = float(x2 - x1), float(y2 - y1)
        each.results[0].hypothesis.class_id, each.results[0].hypothesis.score = "person", score
        message.detections.append(each)
    return message


def image(seconds, gray):
    height, width = gray.shape
    data = array.array("B", gray.tobytes())
    made = Image(height=height, width=width, encoding="mono8", step=width, data=data)
    return stamped(made, seconds)


def ids(message):
    return [each.id for each in message.detections]


def rows_of(messages):
    """Return tracks as a result file's frame, id, left, top, width and height."""
    rows = []
    for frame, message in enumerate(messages, start=1):
        for each in message.detections:
            centre, width, height = each.bbox.center.position, each.bbox.size_x, each.bbox.size_y
            left, top = centre.x - width / 2, centre.y - height / 2
            rows.append([frame, int(each.id), left, top, width, height])
    return sorted(rows)


class Graph:
    """Everything that a test starts, so that it can all be stopped."""

    def __init__(self):
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        self.executor = SingleThreadedExecutor()
        self._processes = []
        self._strangers = []

    def peer(self):
        """Return a peer in a new namespace."""
        peer = Peer(self, next(_namespaces))
        self.executor.add_node(peer)
        return peer

    def stranger(self, namespace):
        """Return a node with a DDS participant of its own, so that it can publish any type."""
        context = rclpy.Context()
        context.init(args=[], initialize_logging=False)
        self._strangers.append(Node("stranger", namespace=namespace, context=context))
        return self._strangers[-1]

    def until(self, condition, seconds=20.0, meanwhile=lambda: None):
        """Spin until the condition holds, calling `meanwhile` 20 times a second."""
        deadline, due = time.monotonic() + seconds, 0
        while not (result := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            if time.monotonic() >= due:
                meanwhile()
                due = time.monotonic() + 0.05
            self.executor.spin_once(timeout_sec=0.01)
        return result

    def pause(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def start(self, *command, **options):
        """Start a process whose output is kept."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        self._processes.append(subprocess.Popen(list(map(str, command)), **pipes, **options))
        return self._processes[-1]

    def close(self):
        for process in self._processes:
            if process.poll() is None:
                process.send_signal(signal.SIGINT)
                try:
                    process.communicate(timeout=10)
                except subprocess.TimeoutExpired:  # rclpy's own signal handling can hang
                    process.kill()
        for node in self.executor.get_nodes():
            node.destroy_node()
        for node in self._strangers:
            node.destroy_node()
            node.context.shutdown()
        self.executor.shutdown()
        rclpy.shutdown()


class Peer(Node):
    """A detector, a camera and a consumer of tracks."""

    def __init__(self, graph, namespace):
        super().__init__("peer", namespace=namespace, start_parameter_services=False)
        self.graph = graph
        self.ros_arguments = ["--ros-args", "-r", f"__ns:={namespace}"]
        self.detector = None
        self.tracks = self.collect(Detection2DArray, "tracks")
        self.diagnostics = self.collect(DiagnosticArray, "/diagnostics")
        self._stamps = (1 + number / 20 for number in itertools.count())

    def tracker(self, namespace="", **values):
        """Start a tracker in this process, in this namespace or one inside it."""
        overrides = [Parameter(name, value=value) for name, value in values.items()]
        namespace = f"{self.get_namespace()}/{namespace}".rstrip("/")
        node = TrackerNode(namespace=namespace, parameter_overrides=overrides)
        self.graph.executor.add_node(node)
        return node

    def collect(self, kind, topic, **options):
        messages = []
        self.create_subscription(kind, topic, messages.append, 1000, **options)
        return messages

    def offer(self, qos=10, topic="detections"):
        """Start, or restart, the detector."""
        if self.detector is not None:
            self.destroy_publisher(self.detector)
        self.detector = self.create_publisher(Detection2DArray, topic, qos)

    def connect(self):
        """Send empty frames until they are answered, and forget those answers."""
        if self.detector is None:
            self.offer()
        self.tracks.clear()
        self.graph.until(lambda: self.tracks, meanwhile=lambda: self.publish(boxes=[]))
        self.ask(self.frame(boxes=[]))
        self.tracks.clear()

    def frame(self, **options):
        """Return the next frame's detections."""
        return detections(next(self._stamps), **options)

    def publish(self, **options):
        self.detector.publish(self.frame(**options))

    def ask(self, message=None):
        """Publish detections, and return their tracks."""
        message, before = message or self.frame(), len(self.tracks)
        self.detector.publish(message)
        return self.graph.until(
            lambda: [each for each in self.tracks[before:] if each.header == message.header]
        )[0]

    def settled_ids(self):
        """Show the same box for a few frames, and return its ids."""
        return [ids(self.ask()) for _ in range(5)][-1]

    def call(self, kind, service, node="ocsort_tracker", **fields):
        client = self.create_client(kind, f"{node}/{service}")
        self.graph.until(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.graph.until(future.done)
        self.destroy_client(client)
        return future.result()

    def status(self, words="", meanwhile=lambda: None, node="ocsort_tracker"):
        """Return the next diagnostic status of a node in this namespace that holds the words."""
        own = f"{self.get_namespace()}/{node}"
        self.diagnostics.clear()

        def matching():
            statuses = (status for array in self.diagnostics for status in array.status)
            return [each for each in statuses if each.hardware_id == own and words in each.message]

        return self.graph.until(matching, meanwhile=meanwhile)[0]


def figures(status):
    return {pair.key: pair.value for pair in status.values}
