"""The node names each common mistake once, with its remedy."""

from test.node.harness import BEST_EFFORT, BOX, detections, figures, ids, image
from test.vision.pictures import view

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Image
from std_msgs.msg import String


def test_a_healthy_node_reports_its_figures(peer):
    peer.tracker()
    peer.connect()
    peer.status(meanwhile=peer.publish)
    status = peer.status(meanwhile=peer.publish)
    assert (status.level, status.message) == (DiagnosticStatus.OK, "tracking")
    values = figures(status)
    assert values["detections topic"] == f"{peer.get_namespace()}/detections"
    assert float(values["detections rate (Hz)"]) > 0 < float(values["max latency (ms)"])
    assert (values["tracks tracked"], values["detections messages lost"]) == ("1", "0")


def test_each_silent_input_is_explained_from_the_graph_in_one_line(graph, capfd):
    topic, kind, qos, stalled = (graph.peer() for _ in range(4))
    topic.offer(topic="/a_detector/boxes")
    kind.create_publisher(String, "detections", 10)
    qos.offer(BEST_EFFORT)
    stalled.offer()
    for peer in (topic, kind, qos, stalled):
        peer.tracker(image_transport="none", **{"input.reliability": "reliable"})
    expected = [
        (topic, "try detections:=/a_detector/boxes", DiagnosticStatus.WARN),
        (kind, "it carries std_msgs/msg/String", DiagnosticStatus.ERROR),
        (qos, "set input.reliability to auto", DiagnosticStatus.ERROR),
        (stalled, f"{stalled.get_namespace()}/peer is there", DiagnosticStatus.WARN),
    ]
    for peer, words, level in expected:
        assert peer.status(words).level == level
    log = capfd.readouterr().err
    for peer, _, _ in expected:
        assert log.count(f"no messages on {peer.get_namespace()}/detections") == 1
    stalled.connect()
    assert stalled.status("tracking", stalled.publish).level == DiagnosticStatus.OK


def test_zero_stamps_and_a_high_threshold_are_each_logged_once(peer, capfd):
    peer.tracker(**{"tracker.score_threshold": 0.6})
    peer.connect()

    def frame():
        peer.detector.publish(detections(0, score=0.3))

    for words in ("lower the threshold", "copy the image's header"):
        assert peer.status(words, frame).level == DiagnosticStatus.WARN
    assert figures(peer.status())["score threshold"] == "0.6"
    log = capfd.readouterr().err
    assert log.count("lower the threshold") == log.count("copy the image's header") == 1


def test_a_steady_box_under_the_threshold_is_reported(peer):
    peer.tracker(**{"tracker.score_threshold": 0.6})
    peer.connect()
    for number in range(16):
        message = detections(10 + number / 4, [BOX, (200, 80, 240, 180)])
        message.detections[1].results[0].hypothesis.score = 0.35
        peer.ask(message)
    assert peer.status("got no track").level == DiagnosticStatus.WARN


def test_a_recognised_return_is_counted(peer):
    peer.tracker(**{"tracker.max_lost_seconds": 1.0, "camera_motion.method": "none"})
    camera = peer.create_publisher(Image, "image", 10)
    peer.connect()
    peer.graph.until(camera.get_subscription_count)
    for number, boxes in enumerate([[BOX]] * 12 + [[]] * 12 + [[BOX]] * 8):
        camera.publish(image(10 + number / 4, view((320, 240))))
        tracks = peer.ask(detections(10 + number / 4, boxes))
    values = figures(peer.status())
    assert (ids(tracks), values["returns recognised"], values["swaps undone"]) == (["1"], "1", "0")


def test_lost_images_point_to_the_profile(peer):
    peer.tracker()
    camera = peer.create_publisher(Image, "image", 10)
    peer.connect()
    numbers = iter(range(10_000))

    def frame():
        number = next(numbers)
        if number % 5 == 0:
            camera.publish(image(10 + number / 20, view((320, 240))))
        peer.detector.publish(detections(10 + number / 20))

    assert peer.status("fastdds_large_images.xml", frame).level == DiagnosticStatus.WARN


def test_a_flood_is_shed_and_reported_and_the_newest_frame_is_answered(peer):
    peer.tracker(**{"input.queue_depth": 2})
    peer.offer(1000)
    peer.connect()
    crowd = [(50 * n, 0, 50 * n + 40, 100) for n in range(100)]
    flood = [serialize_message(detections(10 + n / 100, crowd[: 1 + n // 3])) for n in range(200)]
    for data in flood:
        peer.detector.publish(data)
    peer.ask(detections(12))
    assert len(peer.tracks) < len(flood)
    assert "faster than they are tracked" in peer.status("lost on").message


def test_another_trackers_unpublished_image_topic_is_no_camera(peer):
    peer.tracker()
    peer.tracker("rear")
    peer.connect()
    peer.graph.pause(3.5)
    assert "image" not in peer.status(meanwhile=peer.publish).message
