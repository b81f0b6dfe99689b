"""The topics of the objects from live nodes, as rclpy reads them, and the fusion's lifecycle."""

import numpy as np
import pytest

from test.support import import_ros

import_ros()

from geometry_msgs.msg import PoseStamped
from rclpy.lifecycle import TransitionCallbackReturn
from rclpy.parameter import Parameter
from sensor_msgs.msg import PointCloud2
from vision_msgs.msg import Detection3DArray
from visualization_msgs.msg import MarkerArray

from benchmarks import crowds
from ocsort_ros import InputError
from ocsort_ros.messages.states import OBJECT_ROW
from ocsort_ros.node.fusion_node import FusionNode
from test.node.harness import ids

KINDS = {
    "objects": Detection3DArray,
    "objects/states": PointCloud2,
    "objects/markers": MarkerArray,
    "objects/footprints": PointCloud2,
    "objects/clearing": PointCloud2,
    "target": PoseStamped,
}


def fusion(peer, **values):
    overrides = [Parameter(name, value=value) for name, value in values.items()]
    node = FusionNode(namespace=peer.get_namespace(), parameter_overrides=overrides)
    peer.graph.executor.add_node(node)
    return node


def set_to(node, name, value):
    return node.set_parameters_atomically([Parameter(name, value=value)])


def test_the_fusion_publishes_every_topic_once_it_is_activated(peer):
    heard = {topic: peer.collect(kind, topic) for topic, kind in KINDS.items()}
    camera = peer.create_publisher(PointCloud2, "front/sightings", 100)
    node = fusion(peer, autostart=False, **{"tracker.agility": 2.0, "input.queue_depth": 100})
    assert node.trigger_configure() == TransitionCallbackReturn.FAILURE  # without cameras
    assert "another of our nodes" in set_to(node, "tracker.agility", 1.0).reason
    assert set_to(node, "fusion.cameras", "front").successful
    node.trigger_configure()
    assert "unconfigured" in set_to(node, "fusion.cameras", "rear").reason
    assert set_to(node, "target.id", -1).successful and not node.count_subscribers(
        camera.topic_name
    )
    node.trigger_activate()
    ends = [camera, *(each for each in node.publishers if each.msg_type in KINDS.values())]
    peer.graph.until(lambda: all(each.get_subscription_count() for each in ends))

    scene = crowds.hall(5, cameras=1, people=2, seconds=1, rate=10)
    sent = crowds.sightings_of(scene, 0)
    for *_, data in sent:
        camera.publish(data)
    peer.graph.until(lambda: all(len(heard[topic]) == 10 for topic in KINDS if topic != "target"))
    objects, table, markers, outline, ring, _ = (each[-1] for each in heard.values())
    rows = np.frombuffer(table.data, OBJECT_ROW)
    assert [(f.name, f.offset) for f in table.fields] == [
        (n, f[1]) for n, f in OBJECT_ROW.fields.items()
    ]
    assert (
        rows["id"].tolist()
        == [*map(int, ids(objects))]
        == sorted({m.id for m in markers.markers[1:]})
    )
    assert len(rows) == 2 and rows["class"][0].tobytes().rstrip(b"\0") == b"person"
    assert outline.header.frame_id == ring.header.frame_id == "floor" and outline.width > 32
    peer.graph.until(lambda: heard["target"] and heard["target"][-1].header == table.header)
    nearest, at = rows[np.hypot(rows["x"], rows["y"]).argmin()], heard["target"][-1].pose.position
    assert (at.x, at.y) == pytest.approx((nearest["x"], nearest["y"]), abs=1e-5)
    node.trigger_deactivate()
    assert not [each for each in node.subscriptions if each.msg_type is PointCloud2]


@pytest.mark.parametrize("cameras, words", [("a-b", "ROS namespaces"), ("a, a/", "twice")])
def test_cameras_that_cannot_be_are_refused(peer, cameras, words):
    with pytest.raises(InputError, match=words):
        fusion(peer, **{"fusion.cameras": cameras})
