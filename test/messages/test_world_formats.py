"""The messages of the tracks in metres, against rclpy's own serialisation."""

import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocsort_ros.messages import camera_info, depth, markers, tracks_3d, transforms
from ocsort_ros.messages.cdr import MessageError
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.vision.overlay import colour_of
from ocsort_ros.world.geometry.transforms import Transform
from ocsort_ros.world.objects.report import Objects
from test.support import import_ros

import_ros()

from geometry_msgs.msg import TransformStamped
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import CameraInfo, Image, RegionOfInterest
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection3DArray
from visualization_msgs.msg import Marker, MarkerArray

names = st.text("abcdefgé_", max_size=9)
STAMP_NS = 1_700_000_000_000_000_123


def xyz(point):
    return [point.x, point.y, point.z]


def as_depth(data):
    return depth.decode(Message(Kind.DEPTH, data, 0))


def made_up_tracks(frame_id, classes):
    rng, count = np.random.default_rng(0), len(classes)
    scores, positions, velocities, covariances, sizes = (
        rng.uniform(1, 2, (count, *shape)) for shape in [(), (3,), (3,), (3, 3), (3,)]
    )
    ids, turns = 7 ** np.arange(count), np.tile([0, 0, 0.6, 0.8], (count, 1))
    numbers = scores, positions, velocities, covariances, covariances, turns, sizes, np.zeros(count)
    return Objects(frame_id, ids, np.array(classes, object), *numbers, [], None)


@given(names, names, st.integers(0, 8))
def test_camera_info_is_read_and_written(frame_id, model, count):
    k, r, p, d = np.split(np.arange(30.0 + count), [9, 18, 30])
    roi = RegionOfInterest(x_offset=1, y_offset=2, width=3, height=4)
    info = CameraInfo(width=64, height=48, binning_x=5, binning_y=6, roi=roi, k=k, r=r, p=p)
    info.header.frame_id, info.distortion_model, info.d = frame_id, model, d.tolist()
    found = camera_info.decode(serialize_message(info))
    assert (found.frame_id, found.model, found.size) == (frame_id, model, (64, 48))
    assert (found.binning, found.roi) == ((5, 6), (1, 2, 3, 4))
    assert [*found.k, *found.r, *found.p, *found.d] == list(range(30 + count))
    assert deserialize_message(camera_info.encode(0, found), CameraInfo) == info


@given(st.lists(st.tuples(names, names), max_size=4))
def test_transforms_are_read_and_written(links):
    message = TFMessage(transforms=[TransformStamped(child_frame_id=name) for _, name in links])
    for (parent, _), each in zip(links, message.transforms, strict=True):
        each.header.frame_id = parent
        each.header.stamp.sec, each.header.stamp.nanosec = divmod(STAMP_NS, 10**9)
        each.transform.translation.y, each.transform.rotation.x = 2.0, 0.5
    found = transforms.decode(serialize_message(message))
    assert found == [Transform(STAMP_NS, *link, (0, 2, 0, 0.5, 0, 0, 1)) for link in links]
    assert deserialize_message(transforms.encode(found), TFMessage) == message


@pytest.mark.parametrize(
    "encoding, kind, unit", [("16UC1", "<u2", 1000), ("16UC1", ">u2", 1000), ("32FC1", "<f4", 1)]
)
def test_depth_is_read_from_padded_rows_in_either_byte_order(encoding, kind, unit):
    rows = (unit * np.arange(12).reshape(3, 4)).astype(kind)
    image = Image(height=3, width=3, encoding=encoding, step=rows[0].nbytes)
    image.is_bigendian, image.data = kind[0] == ">", array.array("B", rows.tobytes())
    found = as_depth(serialize_message(image))
    np.testing.assert_allclose(found.pixels * found.metres_per_unit, rows[:, :3] / unit)


def test_whatever_is_cut_short_or_of_another_kind_is_refused():
    whole = {
        camera_info.decode: serialize_message(CameraInfo(d=[0.0] * 5))[:-4],
        transforms.decode: transforms.encode([Transform(1, "/odom", "base", (0.0,) * 7)]),
        as_depth: depth.encode(1, "camera", np.ones((2, 2), np.uint16)),
    }
    for decode, data in whole.items():
        for length in range(len(data) - 8):
            with pytest.raises(MessageError):
                decode(data[:length])
    with pytest.raises(MessageError, match="'rgb8', and not 16UC1 or 32FC1"):
        as_depth(serialize_message(Image(encoding="rgb8")))


@given(names, st.lists(names | st.none(), max_size=6))
def test_tracks_are_written_as_detections(frame_id, classes):
    tracks = made_up_tracks(frame_id, classes)
    message = deserialize_message(tracks_3d.encode(STAMP_NS, tracks), Detection3DArray)
    assert (message.header.frame_id, message.header.stamp.nanosec) == (frame_id, 123)
    assert [each.id for each in message.detections] == list(map(str, tracks.ids))
    for row, each in enumerate(message.detections):
        (result,) = each.results
        assert each.header == message.header and result.pose.pose == each.bbox.center
        assert result.hypothesis.class_id == (classes[row] or "")
        assert result.hypothesis.score == tracks.scores[row]
        assert xyz(each.bbox.center.position) == tracks.positions[row].tolist()
        assert xyz(each.bbox.size) == tracks.sizes[row].tolist()
        assert each.bbox.center.orientation.w == 0.8
        covariance = result.pose.covariance.reshape(6, 6)
        assert (covariance[:3, :3] == tracks.covariances[row]).all()
        assert (covariance.diagonal()[3:] > 3).all()


@given(names)
def test_markers_replace_the_last_ones_with_a_box_an_id_and_an_arrow(frame_id):
    tracks = made_up_tracks(frame_id, ["person", "car"])
    tracks.velocities[0] = 0
    drawn = deserialize_message(markers.encode(STAMP_NS, tracks, 0.5), MarkerArray).markers
    clear, _, _, box, label, arrow = drawn
    assert clear.action == Marker.DELETEALL and len({(m.ns, m.id) for m in drawn}) == len(drawn)
    assert [m.type for m in drawn[3:]] == [Marker.CUBE, Marker.TEXT_VIEW_FACING, Marker.ARROW]
    for marker in drawn[3:]:
        assert (marker.header.frame_id, marker.id, marker.action) == (frame_id, 7, Marker.ADD)
        colour = np.array([marker.color.b, marker.color.g, marker.color.r])
        np.testing.assert_allclose(255 * colour, colour_of(7), atol=0.01)
    centre = tracks.positions[1]
    assert [xyz(box.pose.position), xyz(box.scale)] == [list(centre), list(tracks.sizes[1])]
    assert label.text == "#7" and label.pose.position.z > centre[2] + box.scale.z / 2
    assert xyz(arrow.points[1]) == list(centre + tracks.velocities[1] / 2)
