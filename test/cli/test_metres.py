"""Bags with a calibration, depth and TF, at the command line."""

import numpy as np
import pytest

from benchmarks.drive import Drive
from ocsort_ros.messages.message import Kind
from test.metric_bags import counts_without_news
from test.support import needs, write_sequence

pytestmark = needs("rosbags")
SENT = Drive(frames=10).messages()


@pytest.fixture
def track(ocsort, tmp_path):
    from benchmarks.kitti_bags import write

    def counts(lacking, *flags):
        bag = write(tmp_path / "drive", [each for each in SENT if each.kind not in lacking])
        ocsort("track", bag, "-o", tmp_path, "--bag", *flags)
        (file,) = (tmp_path / "drive_tracks").glob("*.mcap")
        return counts_without_news(file)

    return counts


@pytest.mark.parametrize(
    "lacking, flags, has_range",
    [
        ([], [], True),
        ([Kind.DEPTH], ["--set", "world.ground_frame=base_footprint"], True),
        ([Kind.DEPTH], [], False),
        ([], ["--depth-topic", "none"], False),
    ],
)
def test_tracks_3d_are_written_where_there_is_a_source_of_range(
    track, ocsort, lacking, flags, has_range
):
    topics = ["/tracks"] + [
        "/tracks_3d",
        "/objects",
        "/objects/states",
        "/objects/footprints",
    ] * has_range
    assert track(lacking, *flags) == dict.fromkeys(topics, 10)
    assert not ocsort.log


def test_depth_without_a_calibration_is_named(track, ocsort):
    assert track([Kind.CAMERA_INFO]) == {"/tracks": 10}
    assert "no camera_info has come" in ocsort.log


def test_a_frame_that_the_bag_lacks_is_named(track, ocsort):
    track([], "--set", "world.frame=map")
    assert "no transform connects 'camera_optical' to 'map'" in ocsort.log


def test_camera_motion_from_tf_needs_a_calibration(ocsort, tmp_path):
    street, flags = write_sequence(tmp_path / "street", 3), ["--set", "camera_motion.method=tf"]
    assert "needs a CameraInfo" in ocsort("track", street, "-o", tmp_path, *flags, status=2)


def test_kitti_is_placed_from_the_floor_alone(data):
    from benchmarks.metres import on_kitti

    seen = [each for name in ("0000", "0014") for each in on_kitti(name)]
    for kind in ("Car", "Pedestrian"):
        assert np.median([each.error for each in seen if each.kind == kind]) <= 0.08
    assert np.nanmedian([each.speed_error for each in seen]) < 1.0
