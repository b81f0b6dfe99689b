"""`ocsort track --all-cameras`, and the views from above."""

import csv
import json

import pytest

from benchmarks import crowds
from benchmarks.drive import Drive
from ocsort_ros.messages.definitions import DETECTIONS_3D_TYPE
from ocsort_ros.messages.message import Kind
from ocsort_ros.recordings.bags.contents import Topic
from test.metric_bags import counts_without_news
from test.support import needs, write_sequence

pytestmark = needs("rosbags")
ROOM = crowds.hall(5, cameras=2, people=3, seconds=2, rate=5)
FRAMES = [word for name, value in crowds.FRAMES.items() for word in ("--set", f"{name}={value}")]
TOPICS = {
    Kind.DETECTIONS: "/{}/yolo/detections",
    Kind.CAMERA_INFO: "/{}/camera_info",
    Kind.STATIC_TRANSFORMS: "/tf_static",
}


def write_site(path, scene=ROOM, left_out=None):
    from ocsort_ros.recordings.bags.writer import write_bag

    sent = [(name, each) for at, name in enumerate(scene.names) for each in scene.messages(at)]
    with write_bag(path) as write:
        for name, message in sorted(sent, key=lambda each: each[1].time_ns):
            if message.kind is not left_out:
                write(TOPICS[message.kind].format(name), message)
    return path


def frame_sizes(video):
    import av

    with av.open(str(video)) as file:
        return [(frame.width, frame.height) for frame in file.decode(video=0)]


@needs("av")
def test_every_camera_is_tracked_and_the_objects_are_fused(ocsort, tmp_path):

    bag = write_site(tmp_path / "site")
    ocsort("track", bag, "-o", tmp_path, "--all-cameras", "--bag", "--video", *FRAMES)
    assert not ocsort.log and all((tmp_path / f"site_{n}.txt").read_text() for n in ROOM.names)
    (file,) = (tmp_path / "site_tracks").glob("*.mcap")
    counts = counts_without_news(file)
    rounds = counts["/objects"]
    assert counts == {
        "/cam1/tracks": 10,
        "/cam2/tracks": 10,
        "/objects": rounds,
        "/objects/states": rounds,
        "/objects/footprints": rounds,
    }
    with (tmp_path / "site_objects.csv").open() as table:
        last = list(csv.DictReader(table))[-3:]
    truth = ROOM.places(float(last[0]["stamp"]) - crowds.START_NS / 1e9)
    for row in last:
        assert abs(truth - complex(float(row["x"]), float(row["y"]))).min() < 0.3
    sizes = frame_sizes(tmp_path / "site.mp4")
    assert len(sizes) in (10, 11) and sizes[0][0] > 640  # it plays at the cameras' pace


def test_what_cannot_be_fused_is_refused_and_a_camera_without_a_range_is_named(ocsort, tmp_path):
    command = "track", write_site(tmp_path / "site"), "-o", tmp_path
    assert "--all-cameras" in ocsort(*command, status=2)
    assert "--set world.frame" in ocsort(*command, "--all-cameras", status=2)
    assert "for one camera" in ocsort(*command, "--all-cameras", "--cvat", status=2)
    assert "not one bag" in ocsort("track", tmp_path, "-o", tmp_path, "--all-cameras", status=2)
    ocsort(*command, "--all-cameras", *FRAMES[:2])
    assert "cam2: 10 frames have no source of range" in ocsort.log


def test_eval_checks_every_camera_and_their_fusion(ocsort, tmp_path):
    scene = crowds.hall(5, people=5, seconds=10, rate=3).with_mount(1, yaw_error=0.45)
    command = "eval", write_site(tmp_path / "site", scene), "--all-cameras", *FRAMES
    found = json.loads(ocsort(*command, "--json", "--report", tmp_path / "report.html"))
    fusion, page = found["fusion"], (tmp_path / "report.html").read_text()
    assert list(found["sequences"]) == scene.names and fusion["most_at_once"] >= 5
    assert min(fusion["agreements"], key=lambda name: fusion["agreements"][name] or 1) == "cam2"
    assert "cam2 seems badly calibrated" in page and page.count("Paths from above") == 1
    assert "All cameras together" in ocsort(*command)


def test_metres_that_cannot_be_had_get_one_line_with_the_remedy(ocsort, tmp_path):
    bag = write_site(tmp_path / "site", left_out=Kind.STATIC_TRANSFORMS)
    error = ocsort("track", bag, "-o", tmp_path / "out", "--all-cameras", *FRAMES, status=2)
    assert "has no TF" in error and "calibrate" in error and not (tmp_path / "out").exists()
    ocsort("track", write_sequence(tmp_path / "street", 5), "-o", tmp_path, *FRAMES)
    assert ocsort.log.count("\n") == 1 and "gives no metres" in ocsort.log


def test_images_and_calibrations_go_to_their_own_cameras():
    from ocsort_ros.recordings.bags.cameras import share_out

    frames = {"/yolo/front": "f", "/yolo/rear": "r", "/a/color/image": "f", "/a/depth/image": "d"}
    frames |= {"/b/image": "r", "/elsewhere/image": "e"}
    topics = [Topic(n, (Kind.DETECTIONS if "yolo" in n else Kind.IMAGE).type_name) for n in frames]
    shares = share_out(topics, topics[:2], lambda topic: frames[topic.name])
    assert {name: sorted(each.name for each in own) for name, own in shares.items()} == {
        "front": ["/a/color/image", "/a/depth/image", "/yolo/front"],
        "rear": ["/b/image", "/yolo/rear"],
    }


def test_recorded_objects_are_no_camera_but_a_detectors_topic_of_that_name_is():
    from ocsort_ros.recordings.bags.topics import TopicChooser

    flat, solid = Kind.DETECTIONS.type_name, DETECTIONS_3D_TYPE
    for wanted, ours in [
        (Topic("/yolo/detections_3d", solid), Topic("/objects", solid)),
        (Topic("/objects", flat), Topic("/tracks", flat)),
    ]:
        assert TopicChooser("bag", {wanted: 1, ours: 1}, bytes).every_detections() == [wanted]


@needs("av")
@pytest.mark.parametrize("has_depth", [True, False])
def test_one_cameras_video_and_report_have_a_view_from_above_if_there_is_a_range(
    ocsort, tmp_path, has_depth
):
    from benchmarks.kitti_bags import write

    sent = [each for each in Drive(frames=6).messages() if has_depth or each.kind is not Kind.DEPTH]
    bag = write(tmp_path / "drive", sent)
    ocsort("track", bag, "-o", tmp_path, "--video")
    sizes = frame_sizes(tmp_path / "drive.mp4")
    assert len(sizes) == 6 and (sizes[0][0] > 640) == has_depth
    ocsort("eval", bag, "--report", tmp_path / "report.html")
    assert ("Paths from above" in (tmp_path / "report.html").read_text()) == has_depth
