import cv2
import numpy as np
import pytest

from ocsort_ros.pipeline import Frame, Pipeline
from ocsort_ros.settings import Settings
from ocsort_ros.vision.camera_motion import CameraMotion
from ocsort_ros.vision.config import CameraMotionConfig
from ocsort_ros.vision.geometry import outline, warp_points
from ocsort_ros.vision.picture import ArrayPicture, EncodedPicture, ImageError
from test.vision.pictures import NO_BOXES, motion, view

VGA, FULL_HD = (640, 480), (1920, 1080)
both_methods = pytest.mark.parametrize("method", ["similarity", "homography"])


def run(images, method="similarity", boxes=NO_BOXES):
    camera = CameraMotion(CameraMotionConfig(method=method))
    return [camera.estimate(ArrayPicture(image), boxes) for image in images], camera.failures


def error(warp, truth, size=VGA):
    """The largest distance between two warps at the picture's corners, where it is worst."""
    corners = outline(size)
    return np.linalg.norm(warp_points(warp, corners) - warp_points(truth, corners), axis=1).max()


def panning(count, step=6.0):
    return [view(VGA, motion(VGA, x=step * index)) for index in range(count)]


def noisy(image, rng, deviation=4):
    return np.clip(image + rng.normal(0, deviation, image.shape), 0, 255).astype(np.uint8)


@pytest.mark.parametrize("size", [VGA, (1243, 375), FULL_HD])
@pytest.mark.parametrize(
    ("method", "move"),
    [
        ("similarity", {"x": 0.7, "y": -0.4}),
        ("similarity", {"x": 23.4, "y": -11.1, "degrees": 0.8, "zoom": 1.01}),
        ("similarity", {"degrees": -6, "zoom": 1.1}),
        ("similarity", {"degrees": 25}),
        ("homography", {"x": 9.3, "y": 4.2, "tilt": (0.01, -0.005)}),
        ("homography", {"x": -40, "degrees": 3, "zoom": 0.95, "tilt": (-0.05, 0.03)}),
    ],
)
def test_known_warps_are_recovered_within_half_a_pixel(size, method, move):
    truth = motion(size, **move)
    (first, second), failures = run([view(size), view(size, truth)], method)
    assert first is None
    assert failures == 0
    assert error(second, truth, size) < 0.5


@both_methods
def test_a_turn_of_a_third_of_the_view_is_followed(method):
    images = [view(VGA, motion(VGA, x=x)) for x in (-110, 110)]
    assert error(run(images, method)[0][1], motion(VGA, x=220)) < 0.5


@both_methods
def test_a_long_pan_renews_its_corners(method):
    warps, failures = run([view(VGA, motion(VGA, x=x)) for x in range(-160, 160, 16)], method)
    assert failures == 0
    assert max(error(warp, motion(VGA, x=16)) for warp in warps[1:]) < 0.5


@both_methods
def test_a_still_camera_gives_the_identity_despite_noise_and_an_undetected_walker(method):
    rng = np.random.default_rng(0)
    images = [noisy(view(VGA), rng) for _ in range(8)]
    for index, image in enumerate(images):
        image[200:400, 100 + index : 200 + index] = view(VGA, seed=1)[:200, :100]
    warps, _ = run(images, method)
    assert max(error(warp, np.eye(3)) for warp in warps[1:]) < 1e-9


class Counted(ArrayPicture):
    """Tells whether all of its pixels were read."""

    was_read = False

    def gray(self, reduction=1):
        self.was_read = True
        return super().gray(reduction)


def standing(count, size=VGA):
    rng, scene = np.random.default_rng(0), view(size)
    takes = [noisy(scene, rng, 2) for _ in range(7)]
    return [takes[index % 7] for index in range(count)]


@pytest.mark.parametrize("size", [VGA, (1281, 721)])
@pytest.mark.parametrize("encoding", ["mono8", "rgb8", "yuyv"])
def test_a_standstill_spares_most_pictures_the_flow(size, encoding):
    channels = {"mono8": 1, "rgb8": 3, "yuyv": 2}[encoding]
    camera, read = CameraMotion(CameraMotionConfig()), []
    for index, image in enumerate(standing(70, size)):
        picture = Counted(cv2.merge([image] * channels), encoding)
        warp = camera.estimate(picture, NO_BOXES)
        assert index == 0 or np.array_equal(warp, np.eye(3))
        read.append(picture.was_read)
    assert 1 <= sum(read[10:]) <= 3


@pytest.mark.parametrize("wait", [4, 6, 17, 30, 31])
@pytest.mark.parametrize(
    "move",
    [{"x": 0.6}, {"y": -3}, {"x": 40}, {"x": 150}, {"degrees": 0.5}, {"zoom": 1.01}],
    ids=str,
)
def test_the_first_picture_after_a_standstill_shows_the_motion(wait, move):
    truth = motion(VGA, **move)
    warps, failures = run([*standing(wait), view(VGA, truth)])
    assert failures == 0
    assert error(warps[-1], truth) < 0.3


def test_a_creep_out_of_a_standstill_is_not_lost():
    size = (1280, 720)
    creep = [view(size, motion(size, x=0.1 * step)) for step in range(1, 21)]
    warps, _ = run([*standing(12, size), *creep])
    assert sum(warp[0, 2] for warp in warps[1:]) == pytest.approx(2, abs=0.3)


def test_a_turn_after_a_long_standstill_loses_no_id():
    boxes = np.array([[x, 200, x + 24, 280] for x in range(260, 460, 40)], float)
    turn = [(view(VGA, motion(VGA, x=-x)), x) for x in (40, 80, 120)]
    pipeline, ids = Pipeline(Settings.build({})), []
    for number, (image, x) in enumerate([*((each, 0) for each in standing(200)), *turn]):
        frame = Frame(
            1 + number / 30, boxes - (x, 0, x, 0), np.full(5, 0.9), None, ArrayPicture(image)
        )
        tracks = pipeline.step(frame).tracks
        ids.append(dict(zip(tracks.detection_indices, tracks.ids, strict=True)))
    assert len(ids[-1]) == 5
    assert ids[-4:] == [ids[20]] * 4


@both_methods
def test_a_detected_object_that_covers_most_of_the_view_is_ignored(method):
    images = panning(2)
    for left, image in zip((110, 100), images, strict=True):
        image[:, left : left + 420] = view(VGA, seed=1)[:, :420]
    truth = motion(VGA, x=6)
    assert error(run(images, method, [[110, 0, 530, 480]])[0][1], truth) < 0.5
    assert error(run(images, method)[0][1], truth) > 5


def test_an_object_that_fills_the_view_gives_no_warp_until_it_has_gone():
    camera = CameraMotion(CameraMotionConfig())
    boxes = [NO_BOXES, [[-5, -5, 700, 500]], [[-5, -5, 700, 500]], NO_BOXES, NO_BOXES]
    warps = [camera.estimate(ArrayPicture(i), b) for i, b in zip(panning(5), boxes, strict=True)]
    assert warps[3] is None
    assert camera.failures >= 1
    assert error(warps[4], motion(VGA, x=6)) < 0.5


SPOILERS = {
    "blank": lambda image: np.full_like(image, 255),
    "dark": lambda image: noisy(image * 0.004 + 6, np.random.default_rng(0)),
    "blurred": lambda image: cv2.blur(image, (151, 151)),
    "elsewhere": lambda image: view(VGA, seed=5),
}


@both_methods
@pytest.mark.parametrize("spoiler", SPOILERS)
def test_a_bad_picture_is_counted_and_the_next_makes_up_for_it(method, spoiler):
    images = panning(5)
    images[2] = SPOILERS[spoiler](images[2])
    warps, failures = run(images, method)
    assert warps[2] is None
    assert failures == 1
    assert error(warps[3], motion(VGA, x=12)) < 0.5
    assert error(warps[4], motion(VGA, x=6)) < 0.5


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_a_bad_picture_is_not_taken_for_a_standstill(spoiler):
    warps, failures = run([*standing(12), SPOILERS[spoiler](view(VGA)), *panning(2)[1:]])
    assert warps[-2] is None
    assert failures == 1
    assert error(warps[-1], motion(VGA, x=6)) < 0.5


def test_motion_that_detections_have_shown_during_a_bad_picture_is_not_applied_again():
    images = panning(3)
    images[1] = SPOILERS["blurred"](images[1])
    warps, _ = run(images, boxes=[[10, 10, 50, 90]])
    assert error(warps[2], motion(VGA, x=6)) < 0.5


@pytest.mark.parametrize("gain", [0.5, 0.85, 1.3])
def test_a_change_of_exposure_is_no_motion(gain):
    before, after = panning(2)
    warps, _ = run([before, cv2.convertScaleAbs(after, alpha=gain)])
    assert error(warps[1], motion(VGA, x=6)) < 0.5


def test_a_new_resolution_restarts_without_a_failure():
    small = (320, 240)
    warps, failures = run([view(VGA), view(small), view(small, motion(small, x=3))])
    assert warps[1] is None
    assert failures == 0
    assert error(warps[2], motion(small, x=3), small) < 0.5


def test_reset_forgets_the_last_and_the_prepared_picture():
    camera = CameraMotion(CameraMotionConfig())
    first, second = map(ArrayPicture, panning(2))
    camera.estimate(first, NO_BOXES)
    camera.prepare(second)
    camera.reset()
    assert camera.estimate(second, NO_BOXES) is None


@both_methods
def test_preparing_changes_no_result(method):
    images = standing(9) + panning(8)
    images[13] = SPOILERS["blank"](images[13])
    pictures = [ArrayPicture(image) for image in images]
    expected, failures = run(images, method)
    camera = CameraMotion(CameraMotionConfig(method=method))
    rng = np.random.default_rng(0)
    for index, picture in enumerate(pictures):
        for early in (*rng.integers(len(images), size=2), index)[: index % 4]:
            camera.prepare(pictures[early])
        np.testing.assert_equal(camera.estimate(picture, NO_BOXES), expected[index])
    assert camera.failures == failures


def test_a_prepared_picture_is_not_read_again():
    camera = CameraMotion(CameraMotionConfig())
    first, second = map(ArrayPicture, panning(2))
    camera.estimate(first, NO_BOXES)
    camera.prepare(second)
    first.pixels[:] = second.pixels[:] = 0
    assert error(camera.estimate(second, NO_BOXES), motion(VGA, x=6)) < 0.5


def test_a_corrupt_picture_leaves_the_last_good_one_in_place():
    camera = CameraMotion(CameraMotionConfig())
    first, second = map(ArrayPicture, panning(2))
    camera.estimate(first, NO_BOXES)
    with pytest.raises(ImageError):
        camera.estimate(EncodedPicture(b"\xff\xd8 no JPEG"), NO_BOXES)
    assert error(camera.estimate(second, NO_BOXES), motion(VGA, x=6)) < 0.5


def test_unusable_boxes_mask_nothing():
    boxes = [[np.nan, 0, 640, 480], [0, 0, np.inf, 480], [640, 480, 0, 0], [1e300, 0, 2e300, 9]]
    assert error(run(panning(2), boxes=boxes)[0][1], motion(VGA, x=6)) < 0.5


@both_methods
@pytest.mark.parametrize("shape", [(1, 1), (3, 600), (600, 14), (20, 20), (36, 48)])
def test_tiny_pictures_give_no_warp(method, shape):
    rng = np.random.default_rng(0)
    images = [rng.integers(0, 256, shape, np.uint8) for _ in range(3)]
    assert run(images, method) == ([None] * 3, 2)


@pytest.mark.parametrize(("step", "tolerance"), [(1, 1.0), (6, 5.0)])
def test_warps_of_real_footage_agree_with_the_stored_ones(data, step, tolerance):
    sequence = data / "mot17-val-half" / "MOT17-11"
    paths = sorted((sequence / "img1").iterdir())[:121]
    stored = np.loadtxt(sequence / "cmc.txt", delimiter=",")[:, 1:].reshape(-1, 2, 3)
    detections = np.loadtxt(sequence / "det" / "det.txt", delimiter=",")
    camera, distances, centre = CameraMotion(CameraMotionConfig()), [], np.array([[960.0, 540.0]])
    for index in range(0, len(paths), step):
        boxes = detections[detections[:, 0] == index + 1, 2:6]
        boxes[:, 2:] += boxes[:, :2]
        warp = camera.estimate(EncodedPicture(paths[index].read_bytes()), boxes)
        if index:
            expected = centre
            for affine in stored[index - step + 1 : index + 1]:
                expected = expected @ affine[:, :2].T + affine[:, 2]
            distances.append(np.linalg.norm(warp_points(warp, centre) - expected))
    assert np.mean(distances) < tolerance


@pytest.mark.parametrize("preset", ["sort", "ocsort", "deep_ocsort"])
def test_the_paper_presets_keep_the_effort_that_their_results_were_measured_with(preset):
    config = Settings.build({"preset": preset}).camera_motion
    assert (config.max_side_pixels, config.corners) == (640, 120)
