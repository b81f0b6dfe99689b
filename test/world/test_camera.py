"""The camera model against OpenCV's projections."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from ocsort_ros.demo.mounting import pinhole
from ocsort_ros.errors import InputError
from ocsort_ros.world.geometry.camera import Camera

PLAIN = pinhole("optical", (1280, 960), 700.0)
K = np.reshape(PLAIN.k, (3, 3))
POINTS = np.array([[0, 0, 2], [1.5, -1.1, 2], [-2.4, 1.6, 3], [0.3, 0.9, 5]], float)
RECTIFIED_P = (620.0, 0, 650, 0, 0, 610, 470, 0, 0, 0, 1, 0)
NO_MOTION = np.zeros(3), np.zeros(3)


def assert_sees_the_points(camera, pixels):
    rays = camera.rays(np.reshape(pixels, (-1, 2)).T)
    found = camera.origin + rays.T * (POINTS[:, 2:] - camera.origin[2])
    np.testing.assert_allclose(found, POINTS, atol=1e-3)


def projected(p):
    image = np.c_[POINTS, np.ones(len(POINTS))] @ np.reshape(p, (3, 4)).T
    return image[:, :2] / image[:, 2:]


@pytest.mark.parametrize(
    "model, d",
    [
        ("plumb_bob", ()),
        ("plumb_bob", (-0.3, 0.09, 0.002, -0.001, 0.0)),
        ("plumb_bob", (-0.1, 0.02, 0.0, 0.001)),
        ("rational_polynomial", (0.5, -0.1, 0.001, 0.0, 0.01, 0.8, 0.02, 0.01)),
        ("equidistant", (-0.02, 0.01, 0.0, 0.001)),
        ("equidistant", (0.0, 0.0, 0.0, 0.0)),
    ],
)
def test_a_raw_image_is_undistorted_and_a_rectified_one_is_not(model, d):
    turn = np.array([0.02, -0.03, 0.01])
    r = tuple(cv2.Rodrigues(turn)[0].flat)
    calibration = replace(PLAIN, model=model, d=d, r=r, p=RECTIFIED_P)
    if model == "equidistant":
        raw, _ = cv2.fisheye.projectPoints(POINTS[None], -turn, np.zeros(3), K, np.array(d))
    else:
        raw, _ = cv2.projectPoints(POINTS, -turn, np.zeros(3), K, np.array(d or [0.0] * 4))
    assert_sees_the_points(Camera(calibration), raw)
    assert_sees_the_points(Camera(calibration, rectified=True), projected(RECTIFIED_P))


def test_binning_and_a_region_of_interest_move_the_pixels():
    d = (-0.2, 0.05, 0.0, 0.0, 0.0)
    camera = Camera(replace(PLAIN, d=d, binning=(2, 4), roi=(100, 40, 1000, 800)))
    full, _ = cv2.projectPoints(POINTS, *NO_MOTION, K, np.array(d))
    assert camera.size == (500, 200)
    assert_sees_the_points(camera, (full - (100, 40)) / (2, 4))


@pytest.mark.parametrize("rectified", [False, True])
def test_a_baseline_in_p_moves_the_camera(rectified):
    p = tuple(np.c_[K, (-84.0, 3.0, 0.02)].flat)
    assert_sees_the_points(Camera(replace(PLAIN, p=p), rectified), projected(p))


def test_either_of_k_and_p_is_enough():
    for calibration in (replace(PLAIN, k=(0.0,) * 9), replace(PLAIN, p=(0.0,) * 12, r=(0.0,) * 9)):
        for rectified in (False, True):
            assert_sees_the_points(Camera(calibration, rectified), projected(PLAIN.p))


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"k": (0.0,) * 9, "p": (np.nan,) * 12}, "calibrate the camera"),
        ({"size": (0, 0)}, "width or height is zero"),
        ({"model": "double_sphere", "d": (0.1, 0.5)}, "'double_sphere' with 2 coefficients"),
    ],
)
def test_an_unusable_calibration_is_refused_by_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        Camera(replace(PLAIN, **change))


def test_the_homography_moves_pixels_as_the_rotation_does():
    turn = np.array([0.05, 0.2, -0.1])
    after, _ = cv2.projectPoints(POINTS, turn, np.zeros(3), K, None)
    warp = Camera(PLAIN).homography(cv2.Rodrigues(turn)[0])
    np.testing.assert_allclose(cv2.perspectiveTransform(projected(PLAIN.p)[:, None], warp), after)
