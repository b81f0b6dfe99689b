from pathlib import Path

import cv2
import numpy as np
import pytest

from ocsort_ros.messages import states
from test.node.harness import BEST_EFFORT, BOX, NODE, detections, figures, ids, image, stamped
from test.support import DETECTIONS_TYPE_HASH
from test.vision.pictures import motion, save_model, view

# isort: split
from rclpy.serialization import serialize_message
from sensor_msgs.msg import CompressedImage, Image, PointCloud2
from std_srvs.srv import Trigger
from vision_msgs.msg import Detection2DArray, ObjectHypothesisWithPose

SIZE = (320, 240)


def test_the_detection_type_has_the_official_hash(peer):
    (info,) = peer.graph.until(lambda: peer.get_subscriptions_info_by_topic("tracks"))
    if not hasattr(info, "topic_type_hash"):
        pytest.skip("type hashes came after Humble")
    assert str(info.topic_type_hash) == DETECTIONS_TYPE_HASH


def test_every_message_is_answered_and_all_but_the_id_passes_through(peer):
    peer.tracker()
    peer.connect()
    assert peer.settled_ids() == ["1"]
    message = peer.frame()
    (detection,) = message.detections
    detection.results.append(ObjectHypothesisWithPose())
    detection.results[1].hypothesis.class_id, detection.results[1].pose.pose.position.z = "é", 4.5
    answer = peer.ask(message)
    detection.id = "1"
    assert answer == message
    assert ids(peer.ask(peer.frame(boxes=[]))) == []
    assert len(peer.tracks) == 7


def test_a_detection_without_hypotheses_is_tracked(peer):
    peer.tracker()
    peer.connect()
    for _ in range(3):
        message = peer.frame()
        message.detections[0].results.clear()
        answer = peer.ask(message)
    assert (ids(answer), list(answer.detections[0].results)) == (["1"], [])


def test_bad_detections_and_messages_are_counted_and_tracking_goes_on(peer):
    peer.tracker()
    peer.connect()
    peer.settled_ids()
    peer.detector.publish(serialize_message(peer.frame())[:-40])
    assert ids(peer.ask(peer.frame(boxes=[(np.nan, 0, 1, 1), (5, 5, 5, 9), BOX]))) == ["1"]
    counts = figures(peer.status("NaN"))
    assert (counts["rejected detections"], counts["malformed messages"]) == ("2", "1")


def test_an_unseen_track_is_predicted_and_every_track_is_in_the_table(peer):
    peer.tracker()
    predicted = peer.collect(Detection2DArray, "tracks/predicted")
    tables = peer.collect(PointCloud2, "tracks/states")
    peer.connect()
    for step in range(20):
        peer.ask(peer.frame(boxes=[np.add(BOX, [5 * step, 0, 5 * step, 0])]))
    header = peer.ask(peer.frame(boxes=[])).header
    peer.graph.until(lambda: predicted[-1].header == tables[-1].header == header)
    assert ids(predicted[-2]) == [] and ids(predicted[-1]) == ["1"]
    assert predicted[-1].detections[0].bbox.center.position.x == pytest.approx(220, abs=1)
    (row,) = np.frombuffer(tables[-1].data, states.ROW)
    assert (row["id"], row["state"], row["detection_index"]) == (1, 2, -1)
    assert row["vx"] == pytest.approx(100, rel=0.05)


def test_reset_forgets_the_tracks_and_ids_keep_counting(peer):
    peer.tracker()
    peer.connect()
    assert peer.settled_ids() == ["1"]
    assert peer.call(Trigger, "reset").success
    assert peer.settled_ids() == ["2"]


def test_a_looping_bag_resets_the_tracks(peer):
    peer.tracker()
    peer.connect()
    answers = [ids(peer.ask(detections(t))) for t in (50, 50.1, 50.2, 10, 10.1, 10.2)]
    assert (answers[2], answers[5]) == (["1"], ["2"])


def test_two_trackers_in_one_process_are_independent(graph):
    front, rear = graph.peer(), graph.peer()
    for peer in (front, rear):
        peer.tracker()
        peer.connect()
    assert front.settled_ids() == ["1"]
    assert front.call(Trigger, "reset").success
    assert (front.settled_ids(), rear.settled_ids()) == (["2"], ["1"])


def test_reliability_follows_a_publisher_that_starts_late_and_restarts_as_the_other(peer):
    peer.tracker()
    for qos, name in ((BEST_EFFORT, "BEST_EFFORT"), (10, "RELIABLE"), (BEST_EFFORT, "BEST_EFFORT")):
        peer.offer(qos)

        def policies():
            found = peer.get_subscriptions_info_by_topic("detections")
            return [info.qos_profile.reliability.name for info in found]

        peer.graph.until(lambda name=name: policies() == [name])
        peer.connect()
        assert len(peer.settled_ids()) == 1


@pytest.mark.parametrize("transport", ["raw", "compressed"])
def test_images_carry_a_track_through_a_jolt_of_the_camera(peer, transport):
    peer.tracker(image_transport=transport, **{"input.image_wait_seconds": 5.0})
    kind, topic = (Image, "image") if transport == "raw" else (CompressedImage, "image/compressed")
    camera = peer.create_publisher(kind, topic, 10)
    peer.graph.until(camera.get_subscription_count)
    peer.graph.pause(0.3)

    def answer(stamp, shift, boxes):
        gray = view(SIZE, motion(SIZE, x=shift))
        jpeg = CompressedImage(format="jpeg", data=cv2.imencode(".jpg", gray)[1].tobytes())
        camera.publish(image(stamp, gray) if transport == "raw" else stamped(jpeg, stamp))
        return ids(peer.ask(detections(stamp, np.add(boxes, [shift, 0, shift, 0]))))

    peer.offer()
    peer.graph.until(peer.detector.get_subscription_count)
    peer.graph.pause(0.3)
    shifts = [0, 0, 0, 0, 50, 50]
    assert [answer(1 + n / 30, x, [BOX]) for n, x in enumerate(shifts)][1:] == [["1"]] * 5


def filming(peer):
    """Connect with a camera, and return a function that publishes an image and its detections."""
    camera = peer.create_publisher(Image, "image", 10)
    peer.connect()
    stamps = iter(np.arange(10, 100, 0.05))

    def frame():
        stamp = next(stamps)
        camera.publish(image(stamp, view(SIZE)))
        peer.detector.publish(detections(stamp))

    return frame


def test_the_overlay_shows_the_tracks_on_the_image(peer):
    peer.tracker(**{"overlay.compressed_side_pixels": 200})
    overlays = peer.collect(Image, "debug_image")
    jpegs = peer.collect(CompressedImage, "debug_image/compressed")
    frame = filming(peer)
    peer.graph.until(lambda: jpegs and sum(o.width == 320 for o in overlays) > 5, meanwhile=frame)
    pixels = np.frombuffer(overlays[-1].data, np.uint8).reshape(240, 320, 3).astype(int)
    assert np.array_equal(pixels[200:, :, 0], view(SIZE)[200:])
    assert np.ptp(pixels[150, 100]) > 60  # the box's coloured edge
    halved = cv2.imdecode(np.frombuffer(jpegs[-1].data, np.uint8), cv2.IMREAD_COLOR)
    assert halved.shape == (120, 160, 3)


def test_images_are_taken_only_while_they_have_a_use(peer):
    peer.tracker(preset="ocsort")
    camera = peer.create_publisher(Image, "image", 10)
    peer.connect()
    assert camera.get_subscription_count() == 0
    peer.collect(Image, "debug_image")
    assert peer.graph.until(camera.get_subscription_count) == 1


def test_an_onnx_model_runs_in_the_node(peer, tmp_path):
    model = save_model(tmp_path / "model.onnx")
    node = peer.tracker(preset="deep_ocsort", **{"appearance.model": model})
    assert node.get_parameter("appearance.method").value == "onnx"
    frame = filming(peer)
    peer.graph.until(lambda: peer.tracks and ids(peer.tracks[-1]), meanwhile=frame)
    assert int(figures(peer.status(meanwhile=frame))["crops embedded"]) > 0


def test_boxes_alone_load_neither_opencv_nor_scipy(peer):
    pytest.importorskip("lap")
    node = peer.graph.start(*NODE, *peer.ros_arguments)

    def loaded():
        libraries = Path(f"/proc/{node.pid}/maps").read_text()
        return {name for name in ("/cv2", "/scipy/") if name in libraries}

    peer.connect()
    assert peer.settled_ids() == ["1"]
    assert loaded() == set()
    assert peer.graph.until(loaded, meanwhile=filming(peer)) == {"/cv2"}
