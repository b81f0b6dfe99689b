"""The detector's node, over DDS."""

import numpy as np
import pytest

from ocsort_ros import InputError
from ocsort_ros.messages import images
from ocsort_ros.messages.message import Kind
from ocsort_ros.vision.picture import ArrayPicture
from test.node.harness import BEST_EFFORT
from test.vision import detectors

# isort: split
from rclpy.parameter import Parameter
from sensor_msgs.msg import CompressedImage, Image
from vision_msgs.msg import Detection2DArray

from ocsort_ros.node.detector_node import DetectorNode
from ocsort_ros.node.player import Player

BOX = (250, 30, 330, 120)


@pytest.fixture
def model(tmp_path):
    return str(detectors.yolo(tmp_path / "model.onnx"))


@pytest.fixture
def start(peer, model, monkeypatch):
    monkeypatch.setattr("ocsort_ros.node.detector_node._GRAPH_SECONDS", 0.01)
    monkeypatch.setattr("ocsort_ros.node.detector_node._REPORT_SECONDS", 0.05)
    monkeypatch.setattr("ocsort_ros.node.detector_node._SILENT_SECONDS", 0.2)

    nodes = []

    def started(**values):
        values = {"model": model, "threads": 1} | values
        overrides = [Parameter(name, value=value) for name, value in values.items()]
        node = DetectorNode(namespace=peer.get_namespace(), parameter_overrides=overrides)
        peer.graph.executor.add_node(node)
        nodes.append(node)
        return node

    yield started
    for node in nodes:
        node.stop_work()


def shot(second, box=BOX, encode=images.encode_raw):
    return encode(second * 10**9, "eye", ArrayPicture(detectors.scene(box)))


def connect(peer, node, camera, first):
    found = peer.collect(Detection2DArray, "detections")
    peer.graph.until(lambda: found, meanwhile=lambda: camera.publish(first))
    return found


def test_the_newest_image_is_answered_with_its_header_even_if_empty(graph, peer, start):
    node, camera = start(), peer.create_publisher(Image, "image", 10)
    found = connect(peer, node, camera, shot(1, None))
    assert not found[0].detections
    with node._loop._lock:  # as while it detects
        for second in (2, 3, 4):
            camera.publish(shot(second))
        graph.pause(0.1)
    graph.until(lambda: found[-1].header.stamp.sec == 4)
    assert {each.header.stamp.sec for each in found} == {1, 4}
    (only,) = found[-1].detections
    centre, (result,) = only.bbox.center.position, only.results
    np.testing.assert_allclose(
        [centre.x, centre.y, only.bbox.size_x, only.bbox.size_y], [290, 75, 80, 90], atol=2
    )
    assert (found[-1].header.frame_id, result.hypothesis.class_id) == ("eye", "red box")


@pytest.mark.parametrize(("classes", "count"), [(1, 1), (["dog", "cat"], 0)])
def test_a_best_effort_jpeg_camera_and_chosen_classes(peer, start, classes, count):
    node = start(image_transport="compressed", classes=classes)
    camera = peer.create_publisher(CompressedImage, "image/compressed", BEST_EFFORT)
    found = connect(peer, node, camera, shot(1, encode=images.encode_compressed))
    assert len(found[0].detections) == count


def test_it_says_why_it_publishes_nothing_and_carries_on(graph, peer, start):
    def says(words, meanwhile=lambda: None):
        def statuses():
            return [each for array in peer.diagnostics for each in array.status]

        graph.until(lambda: any(words in each.message for each in statuses()), meanwhile=meanwhile)
        return statuses()[-1]

    node = start()
    assert "start the tracker" in says("nothing subscribes to").message
    peer.collect(Detection2DArray, "detections")
    assert says("no publisher").message.endswith("set image:=TOPIC")
    camera = peer.create_publisher(Image, "image", 10)
    broken = Image(height=9, width=9, step=27, encoding="rgb8")
    says("got no detections: a 9x9", lambda: camera.publish(broken))
    assert connect(peer, node, camera, shot(1))[0].detections


def test_a_played_camera_waits_until_the_detector_has_found_a_listener(graph, peer, start):
    node, player = start(), Player(is_camera=True, arguments=peer.ros_arguments)
    peer.collect(Image, "image")  # as a tracker does
    graph.until(lambda: player.wants(Kind.IMAGE))
    assert peer.count_subscribers(peer.resolve_topic_name("image")) == 1

    with node._loop._lock:  # so that it does not look at the graph
        peer.collect(Detection2DArray, "detections")
        assert not player.connect(0.5)
    graph.until(lambda: player.connect(0))
    player.destroy_node()


@pytest.mark.parametrize(
    ("values", "cause"), [({"model": ""}, "needs a model"), ({"side": -1}, "side must be")]
)
def test_a_bad_parameter_is_refused(start, values, cause):
    with pytest.raises(InputError, match=cause):
        start(**values)
