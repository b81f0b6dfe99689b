"""`ocsort calibrate`."""

import re
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from benchmarks import crowds
from benchmarks.calibration import streams_of, true_poses, write_rig
from ocsort_ros.messages import detections, images
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.settings.poses import read_poses
from ocsort_ros.vision.picture import ArrayPicture
from ocsort_ros.world.geometry.transforms import matrix_of
from test.support import needs
from test.vision import detectors

pytestmark = needs("rosbags")
SIZE, FOCAL_LENGTH, FOV = (480, 270), 275, 82.2
_HALL = crowds.hall(1, cameras=2, people=1, seconds=30, rate=4)
ROOM = replace(
    _HALL,
    mounts=tuple(each._replace(size=SIZE, focal=FOCAL_LENGTH) for each in _HALL.mounts),
    faults=0.0,
)
DIAGONAL = np.hypot(8, 7)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def streams():
    return streams_of(ROOM)


@pytest.fixture(scope="module")
def bag(tmp_path_factory, streams):
    """The room, whose second camera is 0.5 m too high in TF."""
    first, second = true_poses(ROOM)
    raised = second._replace(centre=np.add(second.centre, (0, 0, 0.5)))
    return write_rig(tmp_path_factory.mktemp("bags") / "room", streams, [first, raised])


@pytest.fixture
def detector(tmp_path):
    return ["--detector", detectors.end_to_end(tmp_path / "model.onnx"), "--detector-threads", 1]


def picture_of(message):
    boxes = detections.decode(message.data).boxes.round().astype(int)
    return detectors.scene(boxes[0] if len(boxes) else None, SIZE)


def assert_is_the_room(path, tolerance):
    first, second = (matrix_of(each.pose) for each in read_poses(path).cameras.values())
    assert first[:, 3] == pytest.approx([0, 0, 2.8], abs=tolerance)
    assert first[:, 0] == pytest.approx([1, 0, 0], abs=0.03)
    assert second[:, 3] == pytest.approx([0, DIAGONAL, 2.8], abs=tolerance)


def test_a_bag_gives_poses_a_picture_and_the_errors_of_its_tf(ocsort, bag):
    out = ocsort("calibrate", bag, "-o", "poses.yaml", "--camera-height", "cam1=2.8")
    assert list(read_poses("poses.yaml").cameras) == ["cam1_optical", "cam2_optical"]
    assert_is_the_room("poses.yaml", 0.15)
    assert re.search(r"cam1 +0.00 +0.00 +2.80 .* m, .* degrees", out)
    apart = [float(each) for each in re.findall(r"in TF is (\S+) m", out)]
    assert apart == pytest.approx([0, 0.5], abs=0.1)

    # The first camera looks along y, so that axis runs up the middle of its view, in green.
    picture = cv2.imread("poses.png").astype(int)
    view = picture[: len(picture) // 2, len(picture) :]
    _, columns = np.nonzero((view[..., 1] > 180) & (view[..., [0, 2]] < 90).all(axis=2))
    assert np.median(columns) == pytest.approx(view.shape[1] / 2, abs=10)


def test_the_first_of_the_chosen_cameras_has_the_origin(ocsort, bag):
    ocsort("calibrate", bag, "-o", "poses.yaml", "--cameras", "cam2", "--frame", "hall")
    poses = read_poses("poses.yaml")
    assert poses.frame == "hall" and list(poses.cameras) == ["cam2_optical"]
    assert poses.cameras["cam2_optical"].pose[:2] == (0, 0)


def test_a_bag_of_images_needs_a_detector(ocsort, streams, detector, tmp_path):
    from ocsort_ros.recordings.bags.writer import write_bag

    with write_bag(tmp_path / "images") as write:
        for name, messages in zip(ROOM.names, streams, strict=True):
            write(f"/{name}/camera_info", messages[0])
            for each in messages[1::2]:
                picture = ArrayPicture(picture_of(each))
                data = images.encode_compressed(each.time_ns, f"{name}_optical", picture)
                image = Message(Kind.COMPRESSED_IMAGE, data, each.time_ns)
                write(f"/{name}/image_raw/compressed", image)
    command = "calibrate", "images", "-o", "poses.yaml", "--camera-height", "cam1=2.8"
    assert "add --detector" in ocsort(*command, status=2)
    ocsort(*command, *detector, "--classes", "red box")
    assert_is_the_room("poses.yaml", 0.4)


@needs("av")
def test_a_video_takes_a_field_of_view(ocsort, streams, detector):
    import av

    with av.open("clip.mp4", "w") as file:
        stream = file.add_stream("libx264", 4, options={"preset": "ultrafast"})
        stream.width, stream.height = SIZE
        for each in streams[0][1::2]:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture_of(each), format="bgr24")))
        file.mux(stream.encode())
    command = "calibrate", "clip.mp4", "-o", "poses.yaml", *detector, "--classes", "red box"
    assert "--fov" in ocsort(*command, status=2)
    ocsort(*command, "--fov", FOV)
    camera = read_poses("poses.yaml").cameras["camera"]
    assert camera.calibration.size == SIZE
    assert camera.calibration.k[0] == pytest.approx(FOCAL_LENGTH, abs=0.5)
    assert matrix_of(camera.pose)[2] == pytest.approx([*ROOM.mounts[0].turn[2], 2.8], 0.1, 0.05)

    Path("zones.yaml").write_text(
        "room: {polygon: [[-9, 0], [9, 0], [9, 12], [-9, 12]], frame: map}"
    )
    flags = "--poses", "poses.yaml", "--zones", "zones.yaml", "--video"
    ocsort("track", "clip.mp4", "-o", "out", *detector, *flags)
    rows = np.genfromtxt("out/clip_objects.csv", delimiter=",", names=True)
    assert len(rows) > 90 and 0.5 < np.median(rows["speed"]) < 1.8
    assert np.median(rows["z"]) == pytest.approx(0.86, abs=0.1) and "room: 1 now" in ocsort.log
    assert cv2.imread("out/clip_paths.png").std() > 5
    with av.open("out/clip.mp4") as file:
        assert file.streams.video[0].width == sum(SIZE)


def test_the_poses_fuse_a_bag_and_a_clash_with_its_tf_is_named(ocsort, bag):
    ocsort("calibrate", bag, "-o", "poses.yaml")
    ocsort("track", bag, "-o", "out", "--all-cameras", "--poses", "poses.yaml")
    rows = np.genfromtxt("out/room_objects.csv", delimiter=",", names=True)
    assert set(rows["id"]) == {1} and ocsort.log.count("the poses file clashes with TF") == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cameras", "door"], "no camera 'door', only cam1, cam2"),
        (["--camera-height", "2.8"], "say which camera was measured"),
        (["--person-height", "172"], "must be 0.5 to 2.5 metres"),
        (["--frame", "cam1_optical"], "has the same frame"),
        (["--fov", "80"], "needs the size of the pictures"),
        (["--classes", "car"], "no class car"),
        (["-o", "poses.png"], "-o names the poses file"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(ocsort, bag, tmp_path, flags, message):
    assert message in ocsort("calibrate", bag, "-o", "poses.yaml", *flags, status=2)
    assert not list(tmp_path.iterdir())


def test_the_input_is_not_overwritten(ocsort, bag):
    assert "would overwrite" in ocsort("calibrate", bag, "-o", bag / "metadata.yaml", status=2)
