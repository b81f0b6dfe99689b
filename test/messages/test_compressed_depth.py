"""compressedDepth as PNG and RVL, and 16-bit PNG on /compressed."""

import contextlib

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays

from benchmarks.depth_codecs import as_compressed, compressed
from ocsort_ros.messages import depth, rvl
from ocsort_ros.messages.cdr import MessageError
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.messages.topic_names import is_rectified

MILLIMETRES = np.array([[0, 0, 4000, 4001], [3990, 0, 65535, 1]], np.uint16)


def raw(pixels):
    return Message(Kind.DEPTH, depth.encode(7, "eye", pixels), 0)


def test_rvl_reads_a_known_stream():
    stream = bytes.fromhex("12df8823b8aa12d2f3ffbfe3")
    assert rvl.decode(memoryview(stream), 8).tolist() == MILLIMETRES.ravel().tolist()


@given(arrays(np.uint16, array_shapes(min_dims=2, max_dims=2, max_side=9)))
def test_16_bit_depth_comes_back_exactly(pixels):
    for codec in ("png", "rvl", "plain"):
        assert depth.to_raw(compressed(raw(pixels), codec)) == raw(pixels).data


@pytest.mark.parametrize("codec", ["png", "rvl"])
def test_float_depth_comes_back_within_its_quantisation(codec):
    metres = np.array([[0.3, 4.0, 9.5, np.nan]], np.float32)
    found = depth.decode(compressed(raw(metres), codec))
    np.testing.assert_allclose(found.pixels * found.metres_per_unit, metres, rtol=0.001)


def test_humbles_format_names_no_codec():
    png = cv2.imencode(".png", MILLIMETRES)[1].tobytes()
    message = as_compressed(raw(MILLIMETRES), "16UC1; compressedDepth", bytes(12) + png)
    assert depth.to_raw(message) == raw(MILLIMETRES).data


@pytest.mark.parametrize(
    "format_, suffix, cause",
    [
        ("16UC1; jpeg compressed mono8", ".jpg", "use the raw topic, or .* /compressedDepth"),
        ("mono8; png compressed ", ".png", "not one channel of 16-bit depths"),
    ],
)
def test_a_picture_of_depths_is_refused_with_the_remedy(format_, suffix, cause):
    data = cv2.imencode(suffix, np.ones((4, 4), np.uint8))[1].tobytes()
    with pytest.raises(MessageError, match=cause):
        depth.decode(as_compressed(raw(MILLIMETRES), format_, data))


@pytest.mark.parametrize("codec", ["png", "rvl", "plain"])
def test_damage_is_refused_or_harmless(codec):
    message = compressed(raw(MILLIMETRES), codec)
    data = message.data
    for at in range(len(data)):
        with pytest.raises(MessageError):
            depth.decode(message._replace(data=data[:at]))
        for damage in (b"\xff" * 8, bytes(4)):
            with contextlib.suppress(MessageError):
                damaged = data[:at] + damage + data[at + len(damage) :]
                assert depth.decode(message._replace(data=damaged)).pixels.shape == (2, 4)


def test_only_a_whole_word_says_that_a_topic_is_rectified():
    rectified = "/image_rect", "/a/rect/image", "/image_rect_raw", "/rectified0", "/imageRect"
    raw_ones = "/omnidirectional/image_raw", "/corrected/image", "/unrectified", "/direct"
    assert all(map(is_rectified, rectified)) and not any(map(is_rectified, raw_ones))
