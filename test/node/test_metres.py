"""The tracks in metres from a live node."""

import sys

import numpy as np
import pytest

from test.support import import_ros, needs

import_ros()

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection3DArray
from visualization_msgs.msg import MarkerArray

from benchmarks import drive
from ocsort_ros.messages import camera_info, states, transforms
from ocsort_ros.node import monitor, tracker_node
from ocsort_ros.node.tracker_node import TrackerNode
from test.node.harness import figures, ids

OCSORT = sys.executable, "-m", "ocsort_ros"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
WORLD_TOPICS = {"camera_info", "depth", "tf", "tf_static"}


def heard(node):
    return {each.topic_name.rpartition("/")[2] for each in node.subscriptions} & WORLD_TOPICS


def centres(message):
    places = [each.bbox.center.position for each in message.detections]
    return np.reshape([[each.x, each.y, each.z] for each in places], (-1, 3))


@needs("rosbags")
def test_a_replayed_drive_gives_the_tracks_of_its_bag(peer, ocsort, tmp_path):
    from rosbags.rosbag2 import Reader

    from benchmarks.kitti_bags import write

    bag = write(tmp_path / "drive", drive.Drive(frames=30).messages())
    ocsort("track", bag, "-o", tmp_path, "--bag", "--set", "world.frame=odom")
    with Reader(tmp_path / "drive_tracks") as reader:
        offline = [data for each, _, data in reader.messages() if each.topic == "/tracks_3d"]
    offline = [deserialize_message(data, Detection3DArray) for data in offline]

    live = peer.collect(Detection3DArray, "tracks_3d")
    tables = peer.collect(PointCloud2, "tracks_3d/states")
    drawn = peer.collect(MarkerArray, "tracks_3d/markers")
    peer.tracker(**{"world.frame": "odom", "world.wait_seconds": 2.0})
    player = peer.graph.start(*OCSORT, "replay", bag, "--lockstep", *peer.ros_arguments)
    peer.graph.until(lambda: len(live) == len(tables) == len(drawn) == 30)
    assert player.wait() == 0 and live == offline

    assert len(live[-1].detections) >= 2 and ids(live[-1]) == ids(peer.tracks[-1])
    rows = np.frombuffer(tables[-1].data, states.ROW_3D)
    assert [field.name for field in tables[-1].fields] == ["x", "y", "z", "vx", "vy", "vz", "id"]
    assert tables[-1].header == live[-1].header and rows["id"].tolist() == [
        *map(int, ids(live[-1]))
    ]
    np.testing.assert_allclose(rows[["x", "y", "z"]].tolist(), centres(live[-1]), atol=1e-5)
    assert {marker.id for marker in drawn[-1].markers[1:]} == set(rows["id"])


def test_the_inputs_are_subscribed_to_only_while_they_have_a_use(peer):
    def set_to(name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        assert peer.call(SetParameters, "set_parameters", parameters=[change]).results[0].successful

    node = peer.tracker()
    assert heard(node) == {"depth"}
    listener = peer.create_subscription(MarkerArray, "tracks_3d/markers", lambda _: None, 1)
    peer.graph.until(lambda: heard(node) == {"camera_info", "depth"})
    peer.destroy_subscription(listener)
    peer.graph.until(lambda: heard(node) == {"depth"})
    peer.create_publisher(Image, "depth", 1)  # which takes part in matching
    peer.graph.until(lambda: heard(node) == {"camera_info", "depth"})
    set_to("world.frame", "odom")
    peer.graph.until(lambda: heard(node) == WORLD_TOPICS)
    node.trigger_deactivate()
    assert not heard(node)


def test_what_is_missing_is_named_and_what_is_latched_is_found(peer, monkeypatch):
    monkeypatch.setattr(monitor, "_SILENT_SECONDS", 0.3)
    monkeypatch.setattr(tracker_node, "_REPORT_PERIOD_NS", 250_000_000)
    placed = peer.collect(Detection3DArray, "tracks_3d")
    values = {"world.ground_frame": drive.GROUND_FRAME, "world.wait_seconds": 1.0}
    node = TrackerNode(
        cli_args=[*peer.ros_arguments, "-r", "image:=front/image_raw", "-r", "depth:=front/depth"],
        parameter_overrides=[Parameter(name, value=value) for name, value in values.items()],
    )
    peer.graph.executor.add_node(node)
    peer.connect()
    standing = {"boxes": [(300, 100, 360, 320)]}
    answer = peer.ask(peer.frame(**standing))
    assert answer.header not in [each.header for each in placed]  # which still waits

    status = peer.status("connects 'camera' to 'base_footprint'", lambda: peer.publish(**standing))
    assert "no messages on" in status.message and "front/depth" in status.message
    assert "front/camera_info: it has no" in status.message
    assert figures(status)["tracks placed"] == "0" and not any(each.detections for each in placed)

    once = peer.create_publisher(CameraInfo, "front/camera_info", LATCHED)
    once.publish(camera_info.encode(0, drive.CALIBRATION))
    peer.create_publisher(TFMessage, "/tf_static", LATCHED).publish(
        transforms.encode([drive.MOUNT])
    )
    peer.graph.until(lambda: placed[-1].detections, meanwhile=lambda: peer.publish(**standing))
    assert placed[-1].header.frame_id == drive.OPTICAL_FRAME
    assert centres(placed[-1])[0, 2] == pytest.approx(3.3, abs=0.3)
