"""The manual's commands, on live topics of each driver's shape."""

import re

import pytest

from test.support import ROOT, import_ros

import_ros()
pytest.importorskip("rosbags")

from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2
from vision_msgs.msg import Detection3DArray

from benchmarks.depth_codecs import compressed
from benchmarks.drivers import DRIVERS
from ocsort_ros.messages import topic_names
from ocsort_ros.messages.message import Kind
from ocsort_ros.node import monitor, tracker_node
from ocsort_ros.node.inlet import message_class
from ocsort_ros.node.launching import TRACKER_ARGUMENTS, tracker_options
from ocsort_ros.node.tracker_node import TrackerNode
from test.metric_bags import published, worst_error
from test.node.test_metres import centres

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def documented(page, heading):
    """Return the launch arguments of the first command after some words in the manual."""
    text = (ROOT / "docs" / page).read_text("utf-8").partition(heading)[2]
    command = re.search(r"tracker\.launch\.py([^`]*)`", text)[1]
    return dict(re.findall(r"(\w+):=(\S+)", command))


def launched(peer, arguments):
    """Start a tracker as the launch file would, but with every topic in the peer's namespace."""
    given = {name: default for name, (default, _) in TRACKER_ARGUMENTS.items()}
    options = tracker_options(given | {"tf": "tf"} | arguments, {})
    words = [*peer.ros_arguments, "-p", "world.wait_seconds:=2.0"]
    for name, target in options["remappings"]:
        words += ["-r", f"{name}:={target.lstrip('/')}"]
    for file in options["parameters"]:
        words += ["--params-file", file]
    node = TrackerNode(cli_args=words)
    peer.graph.executor.add_node(node)
    return node


class Robot:
    """A driver and a detector, with a tracker that has a listener on tracks_3d."""

    def __init__(self, peer, records, arguments):
        self.records, self.placed = records, peer.collect(Detection3DArray, "tracks_3d")
        self.publishers = {}
        for topic, message in records:
            if topic not in self.publishers:
                kind = message_class(message.foreign_type or message.kind.type_name)
                qos = LATCHED if message.kind is Kind.STATIC_TRANSFORMS else 100
                self.publishers[topic] = peer.create_publisher(kind, topic.lstrip("/"), qos)
        launched(peer, arguments)

    def is_heard(self):
        read = (each for topic, each in self.publishers.items() if "confidence" not in topic)
        return all(each.get_subscription_count() for each in read)

    def play(self):
        for topic, message in self.records:
            self.publishers[topic].publish(message.data)


def test_each_cameras_command_gives_right_metres(graph):
    robots = {
        name: Robot(graph.peer(), published(name)[1], documented("cameras.md", f"## {name}\n"))
        for name in DRIVERS
    }
    arguments = documented("cameras.md", "## RealSense\n")
    arguments["depth"] += "/compressedDepth"
    packed = [
        (arguments["depth"], compressed(each, "png")) if each.kind is Kind.DEPTH else (topic, each)
        for topic, each in published("RealSense")[1]
    ]
    every = [*robots.items(), ("RealSense", Robot(graph.peer(), packed, arguments))]
    graph.until(lambda: all(robot.is_heard() for _, robot in every))
    for name, robot in every:
        truth = published(name)[0]
        robot.play()
        graph.until(lambda robot=robot, truth=truth: len(robot.placed) == len(truth))
        assert worst_error(centres(robot.placed[-1]), truth[-1]) < 0.15, name


def test_isaacs_command_names_its_calibration(peer):
    peer.collect(Detection3DArray, "tracks_3d")
    node = launched(peer, documented("detector.md", "[Isaac ROS"))
    wanted = f"{peer.get_namespace()}/camera_info_rect"
    peer.graph.until(lambda: wanted in [each.topic_name for each in node.subscriptions])


def test_what_the_graph_has_in_place_of_an_input_is_named(graph, monkeypatch):
    monkeypatch.setattr(monitor, "_SILENT_SECONDS", 0.3)
    monkeypatch.setattr(tracker_node, "_REPORT_PERIOD_NS", 250_000_000)
    # No video message is installed, so a type that is stands in for one.
    monkeypatch.setattr(topic_names, "VIDEO_TYPES", ("std_msgs/msg/Empty",))
    elsewhere, named = graph.peer(), graph.peer()
    for peer in (elsewhere, named):
        peer.collect(Detection3DArray, "tracks_3d")
        peer.create_publisher(PointCloud2, "points", 1)
        peer.create_publisher(message_class("std_msgs/msg/Empty"), "cam/ffmpeg", 1)
        peer.offer()
    elsewhere.create_publisher(message_class(Kind.TRANSFORMS.type_name), "/robot1/tf", 1)
    launched(elsewhere, {"world_frame": "odom", "image": "cam"})
    launched(named, {"depth": "points", "image": "cam/ffmpeg"})

    def expect(peer, *phrases):
        for words in phrases:
            graph.until(lambda words=words: said(peer, words), meanwhile=peer.publish)

    def said(peer, words):
        own = f"{peer.get_namespace()}/ocsort_tracker"
        statuses = [each.status[0] for each in peer.diagnostics]
        return any(each.hardware_id == own and words in each.message for each in statuses)

    video, cloud = "image_transport republish", "a point cloud is not read"
    expect(
        elsewhere, "try tf:=/robot1/tf", f"/points, but {cloud}", "/cam/ffmpeg is a video", video
    )
    expect(named, f"PointCloud2, not sensor_msgs/msg/Image; {cloud}", video)
