"""Clicks, the target's topics, the events and the poses file on live nodes, and their examples."""

import json
import sys

import pytest

from test.support import ROOT, import_ros, needs

import_ros()

from geometry_msgs.msg import Point, PointStamped, Twist
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CompressedImage, PointCloud2
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection2DArray
from visualization_msgs.msg import MarkerArray

from benchmarks import crowds
from ocsort_ros.messages import transforms
from ocsort_ros.messages.message import WORLD_KINDS, Kind
from ocsort_ros.node.player import Player
from ocsort_ros.world.geometry.transforms import Transform
from test import meetings
from test.meetings import FLOOR, GREEN, Meeting, Person
from test.node.harness import BOX, figures, ids
from test.node.test_objects import fusion

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PAIR = BOX, (900.0, 700.0, 1000.0, 950.0)
POSES = "{frame: hall, cameras: {camera: {translation: [0, 0, 2], rotation: [0, 0, 0, 1]}}}"


def hear_json(peer, topic, qos=LATCHED):
    heard = []
    peer.create_subscription(String, topic, lambda each: heard.append(json.loads(each.data)), qos)
    return heard


def click(peer, topic, message):
    publisher = peer.create_publisher(type(message), topic, 1)
    peer.graph.until(publisher.get_subscription_count)
    peer.graph.pause(0.2)
    publisher.publish(message)


def point(frame, x, y):
    message = PointStamped(point=Point(x=float(x), y=float(y)))
    message.header.frame_id = frame
    return message


def player_for(peer):
    player = Player(world=WORLD_KINDS - {Kind.DEPTH_INFO}, arguments=peer.ros_arguments)
    assert player.connect(20) and player.wait(20, lambda: player.wants(Kind.TRANSFORMS))
    player.wait(0.6)
    return player


def test_a_click_on_the_picture_chooses_with_only_detections(peer):
    peer.tracker()
    states, boxes = (
        hear_json(peer, "target/state"),
        peer.collect(Detection2DArray, "target/detection"),
    )
    peer.connect()

    def show():
        peer.publish(boxes=PAIR)

    click(peer, "target/select_pixel", Point(x=120.0, y=100.0))
    peer.graph.until(lambda: boxes and ids(boxes[-1]) and states[-1]["id"], meanwhile=show)
    assert states[0] == {"state": "none", "id": None, "probability": 0}
    assert states[-1]["state"] == "seen" and states[-1]["probability"] > 0.9
    assert ids(boxes[-1]) == [str(states[-1]["id"])] and boxes[-1].detections[0].bbox.size_x == 40
    assert figures(peer.status(meanwhile=show))["target"].startswith("seen, id ")

    peer.graph.until(lambda: states[-1]["state"] == "lost")  # as the detector has stopped
    click(peer, "target/select_pixel", Point(x=500.0, y=100.0))
    peer.status("nobody was in sight at the click, (500, 100)", meanwhile=show)
    assert states[-1]["state"] == "none" and not ids(boxes[-1])


def test_a_click_on_the_reduced_overlay_is_scaled_back(peer):
    peer.tracker(**{"overlay.compressed_side_pixels": 640})
    overlays, states = (
        peer.collect(CompressedImage, "debug_image/compressed"),
        hear_json(peer, "target/state"),
    )
    peer.connect()
    peer.graph.until(lambda: len(overlays) > 8, meanwhile=lambda: peer.publish(boxes=PAIR[1:]))
    click(peer, "debug_image/compressed_mouse_left", Point(x=475.0, y=400.0))
    peer.graph.until(lambda: states[-1]["id"] == 1, meanwhile=lambda: peer.publish(boxes=PAIR[1:]))


@needs("rosbags")
def test_a_click_in_rviz_chooses_and_the_events_are_the_bags(peer, ocsort, tmp_path):
    zones = tmp_path / "zones.yaml"
    zones.write_text(
        "door: {line: [[80, 120], [80, 0]]}\n"
        "till: {polygon: [[3, -1], [5, -1], [5, 1], [3, 1]], frame: odom}"
    )
    people = [Person({0: 4 + 2j, 4: 4 - 2j, 5: 4 - 5j}), Person({0: 6 + 3j}, GREEN)]
    meeting, values = (
        Meeting(6, people, error=lambda _: 10j),
        FLOOR | {"events.zones_file": str(zones)},
    )
    offline = meetings.track(ocsort, tmp_path, meeting, values)
    peer.tracker(**values, **{"input.image_wait_seconds": 2.0, "world.wait_seconds": 2.0})
    events, counts = hear_json(peer, "events", 1000), hear_json(peer, "counts")
    states, markers = hear_json(peer, "target/state"), peer.collect(MarkerArray, "objects/markers")
    player = player_for(peer)
    for frame, _ in enumerate(player.play((each for _, each in meeting.messages()), rate=None)):
        if frame == 10:
            click(peer, "target/select_point", point("map", 6.2, 13))
            peer.graph.pause(0.3)
    player.destroy_node()
    peer.graph.until(lambda: len(markers) == 60 and counts[-1] == offline.counts)
    peer.graph.until(lambda: len(events) == len(offline.events))
    assert events[1:] == offline.events[1:] and {"crossed", "left"} < {e["event"] for e in events}
    (disc,) = (each for each in markers[-1].markers if each.ns == "target")
    assert (disc.pose.position.x, disc.pose.position.y) == pytest.approx((6, 3), abs=0.3)
    assert disc.id == states[-1]["id"]
    assert "till: 0 now, 1 in all" in [each.text for each in markers[-1].markers]


def test_the_fusion_takes_a_click_in_its_frame(peer):
    camera = peer.create_publisher(PointCloud2, "front/sightings", 100)
    fusion(peer, **{"fusion.cameras": "front", "input.queue_depth": 100})
    states, markers = hear_json(peer, "target/state"), peer.collect(MarkerArray, "objects/markers")
    peer.graph.until(camera.get_subscription_count)
    sent = iter(crowds.sightings_of(crowds.hall(5, cameras=1, people=2, seconds=30, rate=30), 0))

    def play():
        camera.publish(next(sent)[-1])

    peer.graph.until(lambda: len(markers) > 10, meanwhile=play)
    click(peer, "target/select_point", point("odom", 0, 0))
    peer.status("knows only the frame 'map', not 'odom'", play, "ocsort_fusion")
    box = [each for each in markers[-1].markers if each.ns == "boxes"][-1]
    click(peer, "target/select_point", point("map", box.pose.position.x, box.pose.position.y))
    peer.graph.until(lambda: states[-1]["id"] == box.id, meanwhile=play)


def test_the_examples_turn_to_the_target_and_print_a_crossing(graph, peer, tmp_path):
    (tmp_path / "zones.yaml").write_text("door: {line: [[200, 480], [200, 0]]}")
    peer.tracker(**{"events.zones_file": str(tmp_path / "zones.yaml"), "target.id": -1})
    counter, _ = (
        graph.start(sys.executable, ROOT / f"examples/{name}.py", *peer.ros_arguments)
        for name in ("counter", "follower")
    )
    wheels = peer.collect(Twist, "cmd_vel")
    topics = [f"{peer.get_namespace()}/{name}" for name in ("events", "target/detection")]
    graph.until(lambda: all(map(peer.count_subscribers, topics)))
    graph.pause(0.5)
    peer.connect()
    graph.until(lambda: len(wheels) > 2, meanwhile=lambda: peer.publish(boxes=[]))
    for left in range(100, 260, 8):
        peer.ask(peer.frame(boxes=[(left, 80, left + 40, 180)]))
    graph.until(
        lambda: any(0.1 < each.angular.z < 0.2 for each in wheels),
        meanwhile=lambda: peer.publish(boxes=[(252, 80, 292, 180)]),
    )
    graph.until(lambda: wheels[-1].angular.z == 0)
    counter.kill()  # rclpy may print a traceback on SIGTERM
    assert counter.communicate()[0].splitlines() == [
        "present: [1]",
        "person 1 crossed door in direction 1",
    ]


@pytest.mark.parametrize("has_tree", [False, True])
def test_the_poses_are_published_unless_they_clash(peer, tmp_path, has_tree):
    (tmp_path / "poses.yaml").write_text(POSES)
    if has_tree:
        own = transforms.encode([Transform(0, "camera_link", "camera", (0, 0, 0, 0, 0, 0, 1))])
        peer.create_publisher(TFMessage, "/tf_static", LATCHED).publish(own)
    heard = []
    peer.create_subscription(
        TFMessage, "/tf_static", lambda each: heard.extend(each.transforms), LATCHED
    )
    node = peer.tracker(**{"world.poses_file": str(tmp_path / "poses.yaml")})
    assert node.get_parameter("world.ground_frame").value == "hall"
    peer.graph.pause(2.5)
    assert ("already places 'camera' under 'camera_link'" in peer.status().message) == has_tree
    (only,) = peer.graph.until(lambda: heard)
    assert (only.header.frame_id, only.transform.translation.z) == (
        ("camera_link", 0) if has_tree else ("hall", 2)
    )
