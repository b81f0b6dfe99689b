"""Our CDR against rclpy's own serialisation."""

import array
import copy
import dataclasses

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ocsort_ros import Tracker, TrackerConfig
from ocsort_ros.messages import detections, images, states
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.vision.picture import ArrayPicture
from test.support import import_ros

import_ros()

from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import CompressedImage, Image, PointCloud2, PointField
from std_msgs.msg import Header
from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose

texts = st.text(st.characters(min_codepoint=1, blacklist_categories=["Cs"]), max_size=12)
numbers = st.integers(1, 8000).map(lambda eighths: eighths / 8)
stamps = st.builds(Time, sec=st.integers(0, 2**31 - 1), nanosec=st.integers(0, 10**9 - 1))
headers = st.builds(Header, stamp=stamps, frame_id=texts)


@st.composite
def detection(draw):
    made = Detection2D(header=draw(headers), id=draw(texts))
    centre = made.bbox.center.position
    centre.x, centre.y, made.bbox.size_x, made.bbox.size_y = (draw(numbers) for _ in range(4))
    for score in draw(st.lists(st.floats(0.2, 1), max_size=3)):
        result = ObjectHypothesisWithPose()
        result.hypothesis.class_id, result.hypothesis.score = draw(texts), score
        result.pose.pose.position.z = result.pose.covariance[35] = draw(numbers)
        made.results.append(result)
    return made


arrays = st.builds(Detection2DArray, header=headers, detections=st.lists(detection(), max_size=5))


@given(arrays)
def test_decoding_agrees_with_rclpy(message):
    found = detections.decode(serialize_message(message))
    stamp = message.header.stamp
    assert found.stamp_ns == stamp.sec * 10**9 + stamp.nanosec
    assert found.frame_id == message.header.frame_id
    assert found.ids == [each.id for each in message.detections]
    for row, each in enumerate(message.detections):
        hypotheses = [(r.hypothesis.score, r.hypothesis.class_id) for r in each.results]
        best = max(hypotheses, key=lambda pair: pair[0], default=(1.0, ""))
        assert (found.scores[row], found.classes[row]) == best
        x, y = each.bbox.center.position.x, each.bbox.center.position.y
        dx, dy = each.bbox.size_x / 2, each.bbox.size_y / 2
        assert found.boxes[row].tolist() == [x - dx, y - dy, x + dx, y + dy]


@given(arrays, st.randoms(use_true_random=False))
def test_tracks_are_the_input_with_new_ids(message, random):
    source = detections.decode(serialize_message(message))
    rows = np.array(random.sample(range(len(source)), random.randint(0, len(source))), int)
    ids = np.array([random.randrange(1, 10 ** random.randint(1, 12)) for _ in rows], int)
    tracks = dataclasses.replace(
        Tracker().update([], []), ids=ids, boxes=source.boxes[rows] + 2, detection_indices=rows
    )
    expected = Detection2DArray(header=message.header)
    for row, key in zip(rows, ids, strict=True):
        each = copy.deepcopy(message.detections[row])
        each.id = str(key)
        each.bbox.center.position.x += 2
        each.bbox.center.position.y += 2
        expected.detections.append(each)
    data = detections.encode_tracks(source, tracks)
    assert deserialize_message(data, Detection2DArray) == expected


@given(headers, st.lists(st.tuples(texts, numbers), max_size=4))
def test_new_detections_are_read_by_rclpy(header, rows):
    names, sizes = [name for name, _ in rows], np.array([size for _, size in rows])
    stamp_ns = header.stamp.sec * 10**9 + header.stamp.nanosec
    boxes = np.outer(sizes, [0, 0, 1, 2])
    data = detections.encode(stamp_ns, header.frame_id, boxes, sizes, names, names)
    message = deserialize_message(data, Detection2DArray)
    assert message.header == header
    found = [(each.results[0].hypothesis.class_id, each.bbox.size_x) for each in message.detections]
    assert found == rows
    assert [each.id for each in message.detections] == names


@given(headers)
def test_images_pass_both_ways(header):
    pixels = np.arange(72, dtype=np.uint8).reshape(4, 6, 3)
    data = array.array("B", pixels.tobytes())
    image = Image(header=header, height=4, width=6, encoding="bgr8", step=18, data=data)
    picture = images.decode(Message(Kind.IMAGE, serialize_message(image), 0))
    assert np.array_equal(picture.bgr(), pixels)
    own = header.stamp.sec * 10**9 + header.stamp.nanosec, header.frame_id, ArrayPicture(pixels)
    assert deserialize_message(images.encode_raw(*own), Image) == image
    compressed = deserialize_message(images.encode_compressed(*own), CompressedImage)
    assert (compressed.header, bytes(compressed.data[:2])) == (header, b"\xff\xd8")


@given(texts)
def test_the_state_table_is_a_point_cloud(frame_id):
    tracker = Tracker(TrackerConfig.preset("ocsort"))
    tracks = tracker.update([[1, 2, 30, 40], [100, 2, 130, 40]], [0.9, 0.75])
    cloud = deserialize_message(states.encode(5, frame_id, tracks), PointCloud2)
    kinds = {PointField.INT32: "<i4", PointField.UINT32: "<u4", PointField.FLOAT32: "<f4"}
    table = np.frombuffer(cloud.data, [(f.name, kinds[f.datatype]) for f in cloud.fields])
    assert [f.offset for f in cloud.fields] == list(range(0, cloud.point_step, 4))
    assert (cloud.header.frame_id, cloud.width, cloud.height) == (frame_id, 2, 1)
    assert table[1].tolist() == (2, 100, 2, 130, 40, 0, 0, 0.75, 1, 0, 0, 1)
