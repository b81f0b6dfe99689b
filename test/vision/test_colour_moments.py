"""The default's descriptor of looks."""

import cv2
import numpy as np
import pytest

from ocsort_ros.settings import Settings
from ocsort_ros.tracking.appearance.embeddings import unit_rows
from ocsort_ros.vision.colour_moments import colour_moments
from ocsort_ros.vision.picture import ArrayPicture, EncodedPicture, ImageError
from test.vision.pictures import BLUE, NO_BOXES, RED, painted

BOXES = np.array([[20.0, 40, 80, 200], [120, 40, 180, 200], [220, 40, 280, 200]])


def dressed(background=128):
    """Red over blue, blue over red and all red, each narrower than its box."""
    pixels = np.full((240, 320, 3), background, np.uint8)
    for left, coat, trousers in [(30, RED, BLUE), (130, BLUE, RED), (230, RED, RED)]:
        pixels[40:120, left : left + 40], pixels[120:200, left : left + 40] = coat, trousers
    return pixels


def distances(ours, theirs):
    a, b = (unit_rows(colour_moments(each, BOXES)) for each in (ours, theirs))
    return np.linalg.norm(a[:, None] - b, axis=2)


def assert_same_people(ours, theirs):
    found = distances(ours, theirs)
    assert 3 * found.diagonal().max() < found[~np.eye(3, dtype=bool)].min()


@pytest.mark.parametrize("light", [0.3, 0.7])
def test_people_look_the_same_in_other_light(light):
    dim = ArrayPicture((light * dressed()).astype(np.uint8))
    assert_same_people(ArrayPicture(dressed()), dim)


def test_people_look_the_same_before_another_background():
    assert_same_people(ArrayPicture(dressed()), ArrayPicture(dressed((100, 170, 110))))


@pytest.mark.parametrize("encoding", ["rgb8", "bgra8", "rgba8", "bgr16", "bayer_rggb8", "jpeg"])
def test_every_encoding_gives_the_same_looks(encoding):
    bgr = dressed()
    mosaic = bgr[..., 1].copy()
    mosaic[::2, ::2], mosaic[1::2, 1::2] = bgr[::2, ::2, 2], bgr[1::2, 1::2, 0]
    forms = {
        "rgb8": bgr[..., ::-1],
        "bgra8": cv2.cvtColor(bgr, cv2.COLOR_BGR2BGRA),
        "rgba8": cv2.cvtColor(bgr, cv2.COLOR_BGR2RGBA),
        "bgr16": 257 * bgr.astype(np.uint16),
        "bayer_rggb8": mosaic,
    }
    jpeg = EncodedPicture(cv2.imencode(".jpg", bgr)[1].tobytes())
    picture = jpeg if encoding == "jpeg" else ArrayPicture(forms[encoding], encoding)
    assert distances(ArrayPicture(bgr), picture).diagonal().max() < 0.05


def test_a_large_jpeg_is_sampled_at_the_right_places():
    large = cv2.resize(dressed(), (1921, 1441), interpolation=cv2.INTER_NEAREST)
    jpeg = EncodedPicture(cv2.imencode(".jpg", large)[1].tobytes())
    found, expected = (
        colour_moments(jpeg, 6 * BOXES),
        colour_moments(ArrayPicture(large), 6 * BOXES),
    )
    assert np.linalg.norm(unit_rows(found) - unit_rows(expected), axis=1).max() < 0.1


def test_a_grey_camera_tells_light_clothes_from_dark():
    grey = ArrayPicture(painted(BOXES, [(30,) * 3, (230,) * 3, (34,) * 3]).pixels[..., 0])
    found = distances(grey, grey)
    assert 10 * found[0, 2] < found[0, 1]


def test_a_box_with_nothing_to_show_gets_zeros():
    boxes = np.array([[400, 0, 500, 90], [-50, 20, 30, 100], [9, 9, 9, 40], [np.nan] * 4])
    vectors = colour_moments(ArrayPicture(dressed()), boxes)
    assert vectors.any(1).tolist() == [False, True, False, False]
    assert len(colour_moments(ArrayPicture(dressed()), NO_BOXES)) == 0


def test_a_corrupt_picture_is_named():
    jpeg = cv2.imencode(".jpg", dressed())[1].tobytes()
    with pytest.raises(ImageError, match="corrupt"):
        colour_moments(EncodedPicture(jpeg[:180]), BOXES)


@pytest.mark.parametrize(
    ("given", "method"),
    [
        ({}, "moments"),
        ({"appearance.model": "m.onnx"}, "onnx"),
        ({"appearance.model": "m.onnx", "appearance.method": "none"}, "none"),
        ({"preset": "ocsort", "appearance.model": "m.onnx"}, "none"),
        ({"preset": "deep_ocsort"}, "histogram"),
    ],
)
def test_the_method_follows_the_preset_and_the_model(given, method):
    assert Settings.build(given).appearance.method == method
