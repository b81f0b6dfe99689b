"""Finding a bag's camera among image_transport's copies of it."""

from pathlib import Path

import pytest

from ocsort_ros.messages.cdr import Writer
from ocsort_ros.messages.message import Kind
from ocsort_ros.recordings.bags.contents import BagError, Topic
from ocsort_ros.recordings.bags.topics import TopicChooser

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


def world(topics, anchor, camera_info=None, depth=None):
    found = chooser(topics).world(anchor, "eye", camera_info, depth)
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
        Kind.TRANSFORMS: "/tf",
        Kind.STATIC_TRANSFORMS: "/tf_static",
    }
    assert world(topics, "/other_robot/detections")[Kind.TRANSFORMS] == "/other_robot/tf"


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
