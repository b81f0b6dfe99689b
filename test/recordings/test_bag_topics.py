"""Finding a bag's camera among image_transport's copies of it."""

from pathlib import Path

import pytest

from ocsort_ros.messages.message import Kind
from ocsort_ros.recordings.bags.contents import BagError, Topic
from ocsort_ros.recordings.bags.topics import TopicChooser

TWINS = [f"/cam/{name}" for name in ("compressed", "compressedDepth", "zstd")]


def camera(*names):
    kinds = {name: Kind.COMPRESSED_IMAGE if name.count("/") > 1 else Kind.IMAGE for name in names}
    counts = {Topic(name, kind.type_name): 1 for name, kind in kinds.items()}
    found = TopicChooser(Path("bag"), counts).images(None)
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
