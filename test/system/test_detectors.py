"""Other detectors' own message types, made with real bindings, live and in bags."""

import contextlib
import copy
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocsort_ros import InputError
from ocsort_ros.messages import adapters, source_ids
from ocsort_ros.messages.message import Kind, Message
from test.node.harness import BOX, detections, figures, rows_of, stamped
from test.support import needs, read_results
from test.system.test_processes import replayed

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Image
from std_msgs.msg import String

YOLO, ULTRALYTICS, DEPTHAI = adapters.ADAPTERS
POSITION = (0.5, -0.25, 3.0)


def types_of(package):
    return pytest.importorskip(f"{package}.msg", reason=f"no {package}: run make setup")


def as_yolo(plain, name="person", extras=2):
    types = types_of("yolo_msgs")
    message = types.DetectionArray(header=plain.header)
    for each in plain.detections:
        made = types.Detection(class_name=name, score=each.results[0].hypothesis.score, id=each.id)
        centre, solid = each.bbox.center.position, made.bbox3d.center.position
        made.bbox.center.position.x, made.bbox.center.position.y = centre.x, centre.y
        made.bbox.size.x, made.bbox.size.y = each.bbox.size_x, each.bbox.size_y
        (solid.x, solid.y, solid.z), made.bbox3d.frame_id = POSITION, "base_link"
        made.mask.data = [types.Point2D(x=1.0)] * extras
        made.keypoints.data = [types.KeyPoint2D(id=3, score=0.5)] * extras
        made.keypoints3d.data = [types.KeyPoint3D(id=3, score=0.5)] * extras
        made.keypoints3d.frame_id = name
        message.detections.append(made)
    return message


def as_ultralytics(plain, name="person", extras=2):
    message = types_of("ultralytics_ros").YoloResult(header=plain.header)
    message.detections.detections = plain.detections
    for each in plain.detections:
        each.results[0].hypothesis.class_id = name
    message.masks = [Image(encoding="mono8", data=bytes([255] * 7))] * extras
    return message


def as_depthai(plain, name="person", extras=0):
    types = types_of("vision_msgs")
    message = types.Detection3DArray(header=plain.header)
    for each in plain.detections:
        made, centre = types.Detection3D(results=each.results), each.bbox.center.position
        made.bbox.center.position.x, made.bbox.center.position.y = centre.x, centre.y
        size, position = made.bbox.size, made.results[0].pose.pose.position
        size.x, size.y, size.z = each.bbox.size_x, each.bbox.size_y, 0.01
        position.x, position.y, position.z = np.multiply(POSITION, (1, -1, 1)).tolist()
        made.results[0].hypothesis.class_id = name
        message.detections.append(made)
    return message


def in_metres(plain):
    message = as_depthai(plain)
    for each in message.detections:
        each.bbox.size.x, each.bbox.size.y, each.bbox.size.z = 0.5, 0.4, 1.8
    return message


MAKERS = {YOLO: as_yolo, ULTRALYTICS: as_ultralytics, DEPTHAI: as_depthai}
each_type = pytest.mark.parametrize("kind", MAKERS)


def walk():
    """Two people cross, after a frame with nobody."""
    yield detections(100, [])
    for n in range(1, 15):
        boxes = [(10 * n, 80, 10 * n + 40, 180), (200 - 9 * n, 70, 245 - 9 * n, 190)]
        yield detections(100 + n / 10, boxes)


def decode(kind, data):
    return adapters.decode(Message(Kind.DETECTIONS, data, 0, kind))


@each_type
@given(
    name=st.text("abé", min_size=1, max_size=9), count=st.integers(0, 3), extras=st.integers(0, 3)
)
def test_an_adapter_agrees_with_rclpy(kind, name, count, extras):
    boxes = [(n, 2, 30, 40) for n in range(count)]
    data = serialize_message(MAKERS[kind](detections(7, boxes), name, extras))
    found = decode(kind, data)
    assert (found.stamp_ns, found.frame_id) == (7 * 10**9, "camera")
    assert list(map(tuple, found.boxes)) == boxes
    assert (found.classes, found.scores.tolist()) == ([name] * count, [0.9] * count)
    position = (0, 0, 0) if kind == ULTRALYTICS else POSITION
    assert list(map(tuple, found.positions)) == [position] * count
    assert found.position_frames == ["base_link" if kind == YOLO else "camera"] * count


def items_of(message):
    return getattr(message.detections, "detections", message.detections)


def with_ids(message, ids):
    message = copy.deepcopy(message)
    for each, track_id in zip(items_of(message), ids, strict=True):
        each.id = track_id
    return message


@pytest.mark.parametrize("kind", [*MAKERS, None])
@settings(max_examples=25)
@given(
    name=st.text("abé", min_size=1, max_size=9),
    extras=st.integers(0, 2),
    ids=st.lists(
        st.tuples(st.text("x", max_size=9), st.sampled_from([0, 7, 1234, 10**8])), max_size=3
    ),
)
def test_only_the_ids_of_a_source_message_change(kind, name, extras, ids):
    plain = detections(7, [(n, 2, 30, 40) for n in range(len(ids))])
    sent = with_ids(MAKERS[kind](plain, name, extras) if kind else plain, [old for old, _ in ids])
    new = np.array([new for _, new in ids], int)
    tracks = SimpleNamespace(detection_indices=np.flatnonzero(new)[::-1], ids=new[new > 0][::-1])
    message = Message(Kind.DETECTIONS, serialize_message(sent), 0, kind)
    received = deserialize_message(source_ids.with_ids(message, len(ids), tracks), type(sent))
    assert received == with_ids(sent, [str(each or "") for each in new])


@each_type
def test_damage_is_refused_or_harmless(kind):
    data = serialize_message(MAKERS[kind](detections(7)))
    for bad in (*(data[:end] for end in range(len(data) - 4)), data + b"\x01" * 40):
        with pytest.raises(InputError):
            decode(kind, bad)
    for at in range(4, len(data), 4):
        with contextlib.suppress(InputError):
            assert len(decode(kind, data[:at] + b"\xff" * 4 + data[at + 4 :])) == 1


def answers(peer, publisher, messages):
    def ask(message):
        publisher.publish(message)
        peer.graph.until(lambda: peer.tracks and peer.tracks[-1].header == message.header)
        return peer.tracks[-1]

    greeting = stamped(publisher.msg_type(), 99)
    peer.graph.until(lambda: peer.tracks, meanwhile=lambda: publisher.publish(greeting))
    return [ask(message) for message in messages]


@each_type
def test_a_detector_that_starts_later_gives_the_tracks_of_a_plain_one(graph, kind):
    own = [MAKERS[kind](each) for each in walk()]
    results = []
    for messages in (own, list(walk())):
        peer = graph.peer()
        peer.tracker()
        detector = graph.stranger(peer.get_namespace())
        publisher = detector.create_publisher(type(messages[0]), "detections", 10)
        results.append(answers(peer, publisher, messages))
    assert rows_of(results[0]) == rows_of(results[1]) != []
    assert results[0][-1].detections[0].results[0].hypothesis.class_id == "person"


def assert_are_the_walk_with_ids(sources, sent):
    ids = [[each.id for each in items_of(message)] for message in sources]
    assert ids[0] == [] and ids[3:] == [["1", "2"]] * 12
    assert sources == [with_ids(*pair) for pair in zip(sent, ids, strict=True)]


def test_yolo_ros_gets_its_own_message_back_and_then_another_detector_does(graph, peer):
    sent = [as_yolo(each) for each in walk()]
    peer.tracker()
    detector = graph.stranger(peer.get_namespace())
    publisher = detector.create_publisher(type(sent[0]), "detections", 10)
    sources, topic = [], f"{peer.get_namespace()}/tracks/source"
    detector.create_subscription(type(sent[0]), topic, sources.append, 100)
    listener = SingleThreadedExecutor(context=detector.context)
    listener.add_node(detector)
    graph.until(lambda: detector.count_publishers(topic) and peer.count_subscribers(topic))
    answers(peer, publisher, sent)
    graph.until(
        lambda: listener.spin_once(0) or (sources and sources[-1].header == sent[-1].header)
    )
    assert_are_the_walk_with_ids(sources[-len(sent) :], sent)

    listener.shutdown()
    detector.destroy_publisher(publisher)
    peer.tracks.clear()
    plain = [detections(102)]
    answers(peer, detector.create_publisher(type(plain[0]), "detections", 10), plain)
    (offered,) = graph.until(lambda: peer.get_publishers_info_by_topic(topic))
    assert offered.topic_type == Kind.DETECTIONS.type_name


def test_boxes_in_metres_are_refused_with_the_reason(graph, peer):
    message = in_metres(detections(1))
    peer.tracker()
    detector = graph.stranger(peer.get_namespace())
    publisher = detector.create_publisher(type(message), "detections", 10)
    status = peer.status("holds boxes in metres", lambda: publisher.publish(message))
    assert status.level == DiagnosticStatus.WARN and not peer.tracks


def test_a_pile_that_the_tracker_refuses_is_counted_and_the_tracks_go_on(peer):
    peer.tracker()
    peer.connect()
    assert peer.settled_ids() == ["1"]
    peer.publish(boxes=[BOX] * 600)  # as from a detector without non-maximum suppression
    assert figures(peer.status("non-maximum suppression"))["malformed messages"] == "1"
    assert peer.settled_ids() == ["1"]
    assert len(peer.tracks) == 10


def test_a_topic_of_another_type_is_left_alone_until_that_goes(graph, peer):
    peer.tracker()
    assert graph.until(lambda: peer.count_subscribers(f"{peer.get_namespace()}/detections"))
    other = graph.stranger(peer.get_namespace())
    publisher = other.create_publisher(String, "detections", 10)
    graph.until(lambda: not peer.count_subscribers(publisher.topic_name))
    other.destroy_publisher(publisher)
    peer.connect()


def write_bag(path, **topics):
    from rosbags.rosbag2 import Writer

    with Writer(path, version=8) as writer:
        for topic, messages in topics.items():
            package = type(messages[0]).__module__.partition(".")[0]
            name = f"{package}/msg/{type(messages[0]).__name__}"
            connection = writer.add_connection(f"/{topic}", name, msgdef="", rihs01="RIHS01_")
            for number, message in enumerate(messages):
                writer.write(connection, number * 10**8, serialize_message(message))
    return path


@needs("rosbags")
@each_type
def test_a_bag_gives_the_tracks_of_a_plain_one(ocsort, tmp_path, kind):
    ocsort("track", write_bag(tmp_path / "plain", boxes=list(walk())), "-o", tmp_path)
    sent = [MAKERS[kind](each) for each in walk()]
    ocsort("track", write_bag(tmp_path / "own", boxes=sent), "-o", tmp_path, "--bag")
    assert len(read_results(tmp_path / "own.txt")) > 20
    assert (tmp_path / "own.txt").read_text() == (tmp_path / "plain.txt").read_text()

    from rosbags.highlevel import AnyReader

    with AnyReader([tmp_path / "own_tracks"]) as bag:
        written = [data for on, _, data in bag.messages() if on.topic == "/tracks/source"]
        assert bag.deserialize(written[-1], kind).header.frame_id == "camera"  # by its definition
    sources = [deserialize_message(data, type(sent[0])) for data in written]
    assert_are_the_walk_with_ids(sources, sent)


@needs("rosbags")
def test_a_bag_of_boxes_in_metres_is_refused_unless_it_has_others(ocsort, tmp_path):
    metric = [in_metres(each) for each in (*[detections(1, [])] * 40, *walk())]
    lidar = write_bag(tmp_path / "lidar", objects=metric)
    assert "holds boxes in metres" in ocsort("track", lidar, "-o", tmp_path, status=2)
    both = write_bag(tmp_path / "both", objects=metric, boxes=list(walk()))
    ocsort("track", both, "-o", tmp_path)
    assert len(read_results(tmp_path / "both.txt")) > 20


@needs("rosbags")
def test_a_bag_is_replayed_as_plain_detections(graph, peer, tmp_path):
    bag = write_bag(tmp_path / "bag", boxes=[as_yolo(each) for each in walk()])
    assert len(replayed(graph, peer, bag, 15)) > 20
