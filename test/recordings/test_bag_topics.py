"""Finding a bag's camera among image_transport's copies of it."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from ocsort_ros.messages.cdr import Writer
from ocsort_ros.messages.message import Kind
from ocsort_ros.messages.topic_names import FFMPEG_TYPE
from ocsort_ros.recordings.bags.contents import BagError, Topic
from ocsort_ros.recordings.bags.topics import TopicChooser
from ocsort_ros.recordings.recording import InputOptions

TWINS = [f"/cam/{name}" for name in ("compressed", "compressedDepth", "zstd")]


def camera(*names):
    kinds = {name: Kind.COMPRESSED_IMAGE if name.count("/") > 1 else Kind.IMAGE for name in names}
    counts = {Topic(name, kind.type_name): 1 for name, kind in kinds.items()}
    found = TopicChooser(Path("bag"), counts, lambda topic: b"").images(None)
    return found and found.name


def test_one_camera_is_found_among_its_twins():
    assert camera(*TWINS, "/cam") == "/cam"
    assert camera(*TWINS) == "/cam/compressed"
    assert camera("/cam", "/depth/compressedDepth") == "/cam"


def test_two_cameras_need_the_flag():
    with pytest.raises(BagError, match=r"several image topics \(/cam/compressed, /other\)"):
        camera(*TWINS, "/other")


def test_a_camera_that_cannot_be_decoded_is_named(caplog):
    assert camera("/cam/zstd") is None
    assert "/cam/zstd cannot be decoded" in caplog.text


def image(encoding, frame_id="eye"):
    writer = Writer()
    writer.header(1, frame_id)
    writer.numbers("II", 1, 1)
    writer.string(encoding)
    return Kind.IMAGE.type_name, writer.finish()


def info(frame_id="eye"):
    return Kind.CAMERA_INFO.type_name, image("", frame_id)[1]


def chooser(topics):
    counts = {Topic(name, type_name): 1 for name, (type_name, _) in topics.items()}
    return TopicChooser(Path("bag"), counts, lambda topic: topics[topic.name][1])


def world(topics, anchor, camera_info=None, depth=None, tf=None):
    options = InputOptions(camera_info_topic=camera_info, depth_topic=depth, tf_topic=tf)
    found = chooser(topics).world(anchor, "eye", options)
    return {kind: topic.name for topic, kind in found.items()}


def test_a_depth_cameras_topics_are_told_apart():
    transforms = Kind.TRANSFORMS.type_name, b""
    topics = {
        "/cam/color/image_raw": image("rgb8"),
        "/cam/color/camera_info": info(),
        "/cam/depth/image_rect_raw": image("16UC1", "depth_eye"),
        "/cam/depth/image_rect_raw/compressed": (Kind.COMPRESSED_IMAGE.type_name, b""),
        "/cam/depth/camera_info": info("depth_eye"),
        "/cam/aligned_depth_to_color/image_raw": image("16UC1"),
        "/cam/aligned_depth_to_color/camera_info": info(),
        **dict.fromkeys(["/tf", "/tf_static", "/other_robot/tf"], transforms),
    }
    assert chooser(topics).images(None).name == "/cam/color/image_raw"
    assert world(topics, "/cam/color/image_raw") == {
        Kind.CAMERA_INFO: "/cam/color/camera_info",
        Kind.DEPTH: "/cam/aligned_depth_to_color/image_raw",
        Kind.DEPTH_INFO: "/cam/aligned_depth_to_color/camera_info",
        Kind.TRANSFORMS: "/tf",
        Kind.STATIC_TRANSFORMS: "/tf_static",
    }
    assert world(topics, "/other_robot/detections")[Kind.TRANSFORMS] == "/other_robot/tf"


def compressed(format_, data=b""):
    writer = Writer()
    writer.header(1, "depth_eye")
    writer.string(format_)
    writer.blob(data)
    return Kind.COMPRESSED_IMAGE.type_name, writer.finish()


def test_raw_depth_goes_before_its_twins_and_each_brings_its_calibration():
    topics = {
        "/cam/color/image/compressed": compressed("rgb8; jpeg compressed bgr8"),
        "/cam/color/image/compressedDepth": compressed("rgb8; compressedDepth"),
        "/cam/color/camera_info": info(),
        "/cam/depth/camera_info": info("depth_eye"),
    }
    deep_png = cv2.imencode(".png", np.ones((1, 1), np.uint16))[1].tobytes()
    for name, message in [
        ("/cam/depth/image/compressed", compressed("png", deep_png)),
        ("/cam/depth/image/compressedDepth", compressed("32FC1; compressedDepth rvl")),
        ("/cam/depth/image", image("32FC1", "depth_eye")),
    ]:
        topics[name] = message
        assert chooser(topics).images(None).name == "/cam/color/image/compressed"
        assert world(topics, "/cam/color/image/compressed") == {
            Kind.CAMERA_INFO: "/cam/color/camera_info",
            Kind.DEPTH: name,
            Kind.DEPTH_INFO: "/cam/depth/camera_info",
        }


@pytest.mark.parametrize(
    "name, encoding",
    [
        ("/zed/confidence/confidence_map", "32FC1"),
        ("/zed/depth/confidence", "32FC1"),
        ("/zed/disparity/map", "32FC1"),
        ("/zed/left_ir/image_raw", "16UC1"),
    ],
)
def test_another_map_in_depths_encoding_is_neither_depth_nor_a_camera(name, encoding):
    topics = {"/zed/rgb/image": image("bgra8"), name: image(encoding)}
    assert chooser(topics).images(None).name == "/zed/rgb/image"
    assert not world(topics, "/zed/rgb/image")
    topics["/zed/far/depth_to_infra1/image"] = image("32FC1")
    assert world(topics, "/zed/rgb/image") == {Kind.DEPTH: "/zed/far/depth_to_infra1/image"}


def test_a_video_is_the_camera_only_where_there_is_no_other(caplog):
    video, twin = (FFMPEG_TYPE, b""), "/cam/image/ffmpeg"
    assert chooser({twin: video}).images(None).name == twin
    assert chooser({twin: video, "/cam/image": image("rgb8")}).images(None).name == "/cam/image"
    assert not caplog.text
    assert chooser({twin: video, "/rear": image("rgb8")}).images(None).name == "/rear"
    assert f"--image-topic for the video {twin}" in caplog.text


def test_a_rectified_image_takes_the_rectified_calibration():
    topics = {"/camera_info": info(), "/camera_info_rect": info()}
    assert world(topics, "/image_rect") == {Kind.CAMERA_INFO: "/camera_info_rect"}
    assert world(topics, "/image_raw") == {Kind.CAMERA_INFO: "/camera_info"}


def test_a_flag_names_the_transforms():
    names = "/tf", "/tf_static", "/one/tf", "/one/tf_static", "/two/tf"
    topics = dict.fromkeys(names, (Kind.TRANSFORMS.type_name, b""))
    assert set(world(topics, "/image", tf="one/tf").values()) == {"/one/tf", "/one/tf_static"}
    assert set(world(topics, "/image", tf="/two/tf").values()) == {"/two/tf", "/tf_static"}
    with pytest.raises(BagError, match="--tf-topic"):
        world(topics, "/image", tf="/three/tf")


def test_a_lone_camera_of_16_bits_is_not_taken_for_depth():
    topics = {"/thermal": image("16UC1")}
    assert chooser(topics).images(None).name == "/thermal" and not world(topics, "/thermal")
    assert world(topics | {"/colour": image("bgr8")}, "/colour") == {Kind.DEPTH: "/thermal"}


def test_optional_topics_that_fit_alike_are_left_to_a_flag(caplog):
    topics = {"/left/camera_info": info(), "/right/camera_info": info()}
    assert not world(topics, "/detections") and "--camera-info-topic" in caplog.text
    assert world(topics, "/detections", "left/camera_info") == {
        Kind.CAMERA_INFO: "/left/camera_info"
    }
    assert not world(topics, "/left/image", "none")
    with pytest.raises(BagError, match="--depth-topic"):
        world(topics, "/left/image", depth="/depth")
