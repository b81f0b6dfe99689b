"""Each source of range and the filter, on one object whose place is known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocsort_ros import Tracker, TrackerConfig
from ocsort_ros.demo.mounting import optical_turn, pinhole
from ocsort_ros.world.config import ObjectsConfig
from ocsort_ros.world.geometry.camera import Camera
from ocsort_ros.world.geometry.rig import View, Viewpoint
from ocsort_ros.world.objects.report import Reporter
from ocsort_ros.world.objects.tracker import ObjectTracker
from ocsort_ros.world.range.consistency import ConsistencyCheck
from ocsort_ros.world.range.depth import DepthImage
from ocsort_ros.world.range.measurement import BY_DETECTOR, DEPTH_COLUMNS, DEPTH_ROWS, CameraFrame
from ocsort_ros.world.range.ranging import Ranging

CALIBRATION = pinhole("optical", (640, 480), 400.0)
CAMERA = Camera(CALIBRATION)
BOARD = (280, 140, 360, 380)  # a box in pixels, around something flat at 2 m
HERE = np.eye(3, 4)
IN_PLACE = View(
    CAMERA,
    "optical",
    Viewpoint("optical", False, "optical", HERE, HERE, CAMERA.field_of_view, "", HERE),
)


def changed(view, **fields):
    return view._replace(viewpoint=replace(view.viewpoint, **fields))


class Place:
    """Takes one camera's tracks to metres, whatever the tracker in pixels would make of them."""

    def __init__(self):
        self.ranging, self.check = Ranging(), ConsistencyCheck()
        self.tracker = ObjectTracker(1, ObjectsConfig())
        self.reporter = Reporter(self.tracker, "", by_tracks=True)

    def update(self, tracks, stamp, view, positions=None, image=None):
        names, boxes = [name or "" for name in tracks.classes], tracks.boxes
        tracks = replace(tracks, detection_indices=np.arange(len(tracks)))
        seen = self.ranging.measure(view, boxes, names, positions, image)
        whole = [(0.0, 0.0, 0.0, 0.0)] * len(tracks)
        self.ranging.attribute(seen, tracks.scores.tolist(), 0.5, tracks, whole)
        if image:
            self.ranging.follow_surfaces(seen, boxes, view.camera, image)
        self.check.review(seen, self.ranging.floor_of(view), False)
        seen = [each for each in seen if each.has_box or each.source == BY_DETECTOR]
        coarse = image and image.coarse(DEPTH_ROWS, DEPTH_COLUMNS)
        self.tracker.update(stamp, {0: CameraFrame(1, 1, view.viewpoint, seen, coarse)})
        self.objects = self.reporter.objects()
        return self.reporter.tracks(tracks.ids.tolist())


def track(box, name=None, number=1):
    """Return one track in pixels, whatever the box."""
    tracks = Tracker(TrackerConfig.preset("sort")).update([BOARD], [0.95], name and [name])
    tracks.boxes[0], tracks.ids[0] = box, number
    return tracks


class Follower(Place):
    """Shows one tracked box after another, at 10 Hz."""

    def __init__(self, name=None):
        super().__init__()
        self.stamp, self.name = 100.0, name

    def show(self, box, view=IN_PLACE, position=None, depths=None, frames=1, number=1):
        positions = None if position is None else np.array([position], float)
        image = None if depths is None else DepthImage(depths, 1.0)
        tracks = Tracker().update([], []) if box is None else track(box, self.name, number)
        for _ in range(frames):
            self.stamp += 0.1
            placed = self.update(tracks, self.stamp, view, positions, image)
        return placed


def board(depth=2.0, background=5.0):
    depths = np.full((480, 640), background, np.float32)
    depths[140:380, 280:360] = depth
    return depths


def on_floor(elevation, pitch=0.0, x=0.0):
    """Return the view from a camera that has driven to x."""
    pose, ground = np.c_[optical_turn(pitch), (x, 0, elevation)], np.c_[np.eye(3), (x, 0, 0)]
    viewpoint = Viewpoint("odom", True, "optical", pose, pose, CAMERA.field_of_view, "base", ground)
    return View(CAMERA, "odom", viewpoint)


def box_of(view, x, y, length, width, height):
    """Return the box, cut by the image's edges, of a block that stands at x, y."""
    corners = (np.indices((2, 2, 2)).reshape(3, -1).T - (0.5, 0.5, 0)) * (length, width, height)
    seen = (np.add(corners, (x, y, 0)) - view.viewpoint.pose[:, 3]) @ view.viewpoint.pose[:, :3]
    pixels = 400 * seen[:, :2] / seen[:, 2:] + (320, 240)
    return np.clip([*pixels.min(axis=0), *pixels.max(axis=0)], 0, (640, 480) * 2)


def spoiled(name):
    depths = board()
    if name == "holes":
        holes = np.random.default_rng(0).choice([0, np.nan, np.inf, -np.inf, 1], depths.shape)
        depths = np.where(holes == 1, depths, holes)
    elif name == "mostly background":  # as between a chair's slats
        depths[140:380, 280:360][np.arange(240) % 60 > 24] = 5.0
    elif name == "a pillar over the middle":
        depths[:, 298:342] = 1.2
    elif name == "a desk over the lower half":
        depths[250:] = 1.5
    elif name == "flat on a wall":
        depths[:] = 2.0
    elif name == "a quarter of the resolution":
        depths = depths[::4, ::4]
    return depths


@pytest.mark.parametrize(
    "name",
    [
        "holes",
        "mostly background",
        "a pillar over the middle",
        "a desk over the lower half",
        "flat on a wall",
        "a quarter of the resolution",
    ],
)
def test_depth_finds_the_object_at_first_sight(name):
    placed = Follower().show(BOARD, depths=spoiled(name))
    np.testing.assert_allclose(placed.positions, [[0, 0.1, 2]], atol=0.01)
    np.testing.assert_allclose(placed.sizes[0, 1:], [0.4, 1.2], atol=0.01)


def test_a_round_object_is_placed_at_its_centre_and_not_its_front():
    depths = board()
    depths[140:380, 280:360] = 2 - 0.2 * np.sqrt(1 - np.linspace(-1, 1, 80) ** 2)
    assert Follower().show(BOARD, depths=depths).positions[0, 2] == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize("depths", [board(0, 0), board(np.nan)[:, 20:], board(65.535, 65.535)])
def test_an_object_without_depth_is_left_out(depths):
    assert not len(Follower().show(BOARD, depths=depths, frames=3))


@pytest.mark.parametrize("gap", [board(0, 0), board(0.8)], ids=["a hole", "something in front"])
def test_a_short_loss_of_range_is_bridged(gap):
    follower = Follower()
    sure = follower.show(BOARD, on_floor(1.0), depths=board(), frames=10)
    bridged = follower.show(BOARD, on_floor(1.0), depths=gap, frames=3)
    np.testing.assert_allclose(bridged.positions, sure.positions, atol=0.01)
    assert np.trace(bridged.covariances[0]) > np.trace(sure.covariances[0])


def test_a_long_loss_of_range_ends_the_track_in_metres_until_there_is_one_again():
    follower = Follower()
    follower.show(BOARD, depths=board(), frames=5)
    assert not len(follower.show(BOARD, depths=board(0, 0), frames=7))
    placed = follower.show(BOARD, depths=board(3.0))
    assert placed.ids.tolist() == [1] and placed.positions[0, 2] == pytest.approx(3)


def ranged(depths, seconds, view):
    """Return the range, speed and variance of a track that is measured at these depths."""
    tracks, locator, found = track(BOARD), Place(), []
    for number, depth in enumerate(depths):
        placed = locator.update(tracks, 1 + number * seconds, view, np.array([[0, 0, depth]]))
        variance = np.linalg.eigvalsh(placed.covariances[0])[-1]
        found.append(
            [
                np.linalg.norm(placed.positions - view.viewpoint.pose[:, 3]),
                np.linalg.norm(placed.velocities),
                variance,
            ]
        )
    return np.transpose(found)


@pytest.mark.parametrize("view", [IN_PLACE, on_floor(1.0)], ids=["camera", "fixed"])
@pytest.mark.parametrize("seconds", [1 / 30, 1 / 15, 1 / 5])
@pytest.mark.parametrize(
    "start", [[7], [5], [1.5], [7, 7], [4, 7], [7, 4, 7], [7, 9], [4, 4, 7, 7], [7] * 20]
)
def test_a_few_good_ranges_outvote_wrong_ones_and_nothing_leaps(start, seconds, view):
    good = len(start) + 1 if len(start) < 10 else round(0.5 / seconds) + 3
    ranges, speeds, variances = ranged(start + [4] * good, seconds, view)
    assert ranges[-1] == pytest.approx(4, abs=0.01) and speeds.max() < 0.1
    assert min(*start, 4) - 0.01 < ranges.min() and ranges.max() < max(*start, 4) + 0.01
    disputed = slice(len(start), None)
    assert (abs(ranges[disputed] - 4) < 5 * variances[disputed] ** 0.5).all()


def test_what_is_really_fast_is_believed_at_its_third_range():
    ranges, speeds, _ = ranged([40, 37, 34, 31], 0.1, on_floor(1.0))
    np.testing.assert_allclose([ranges[2:], speeds[2:]], [[34, 31], [30, 30]], rtol=0.05)


@pytest.mark.parametrize("last, nearest", [(0.35, 0.35), (1.4, 1.4), (None, 0.5)])
def test_what_is_too_near_to_measure_stays_at_the_nearest_known_range(last, nearest):
    follower = Follower()
    if last:
        follower.show(BOARD, depths=board(last), frames=5)
    placed = follower.show(BOARD, depths=board(-np.inf), frames=20)
    assert placed.positions[0, 2] == pytest.approx(nearest, abs=0.01)
    assert placed.covariances[0, 2, 2] > (nearest / 3) ** 2


def test_a_box_that_is_cut_from_below_gives_little_speed():
    follower = Follower()
    follower.show(BOARD, depths=board(), frames=15)
    placed = follower.show((280, 140, 360, 300), depths=board(), frames=2)  # its centre: 20 cm up
    assert placed.ids.tolist() == [1] and np.linalg.norm(placed.velocities) < 0.25


@pytest.mark.parametrize("seconds, speed", [(2, 1.0), (90, 0.0)])
def test_an_id_that_comes_back_keeps_its_velocity_only_for_a_while(seconds, speed):
    tracks, locator = track(BOARD), Place()
    for stamp in [*np.arange(1, 3, 0.1), 3 + seconds]:
        placed = locator.update(tracks, stamp, IN_PLACE, np.array([[stamp, 0, 4]]))
    np.testing.assert_allclose(placed.positions, [[stamp, 0, 4]], atol=0.01)
    np.testing.assert_allclose(placed.velocities, [[speed, 0, 0]], atol=0.01)


def test_the_detector_goes_before_depth_and_depth_before_the_floor():
    def distance(**sources):
        return Follower().show(BOARD, on_floor(1.0), **sources).positions[0, 0]

    assert distance(position=(0, 0, 4), depths=board()) == pytest.approx(4)
    for none in (0, np.nan):
        assert distance(position=(none,) * 3, depths=board()) == pytest.approx(2)
    assert distance(position=(0, 0, 0), depths=board(0, 0)) == pytest.approx(3.1, abs=0.2)


def test_a_detectors_position_needs_no_calibration():
    follower, view = Follower(), IN_PLACE._replace(camera=None)
    for step in range(15):
        placed = follower.show(BOARD, view, position=(0.1 * step, 0.2, 3))
    np.testing.assert_allclose(placed.positions, [[1.4, 0.2, 3]], atol=0.01)
    np.testing.assert_allclose(placed.velocities, [[1, 0, 0]], atol=0.01)


@pytest.mark.parametrize(
    "name, size, elevation, pitch, place",
    [
        ("person", (0.5, 0.5, 1.8), 0.3, 0.0, (8, 1)),
        ("0", (0.5, 0.5, 1.65), 1.2, 0.1, (6, -2)),
        ("person", (0.3, 0.3, 1.0), 1.0, 0.0, (4, 0)),  # a child
        ("person", (0.5, 0.5, 1.72), 0.8, -0.3, (2.5, 0)),  # with the feet out of view
        ("person", (0.5, 0.5, 1.9), 0.5, 0.3, (2.5, 0)),  # with the head out of view
        ("person", (0.5, 0.5, 1.8), 5.0, 0.6, (7, 1)),
        ("crate", (0.6, 0.6, 0.5), 0.6, 0.1, (4, 1)),
        ("car", (4.2, 1.8, 1.5), 1.6, 0.0, (25, 3)),
        (None, (4.2, 1.8, 1.5), 1.6, 0.0, (12, -3)),
        (None, (1.8, 4.2, 1.5), 1.6, 0.0, (15, 0)),  # from the side
    ],
)
def test_the_floor_gives_a_range_that_is_as_sure_as_it_says(name, size, elevation, pitch, place):
    view = on_floor(elevation, pitch)
    placed = Follower(name).show(box_of(view, *place, *size), view, frames=10)
    error, covariance = placed.positions[0, :2] - place, placed.covariances[0, :2, :2]
    assert np.linalg.norm(error) < 0.08 * np.linalg.norm(place)
    assert error @ np.linalg.solve(covariance, error) < 4
    variances, axes = np.linalg.eigh(covariance)
    assert variances[1] > 3 * variances[0]
    assert abs(axes[:, 1] @ place) > 0.99 * np.linalg.norm(place)


def test_the_height_makes_up_for_a_tilt_that_the_transforms_miss():
    box = box_of(on_floor(1.6, pitch=0.017), 25, 0, 0.5, 0.5, 1.72)  # by its foot, at 34 m
    assert Follower("7").show(box, on_floor(1.6)).positions[0, 0] == pytest.approx(25, rel=0.06)


@pytest.mark.parametrize(
    "box", [(300, 100, 340, 200), (200, 0, 440, 480)], ids=["in the air", "cut at both ends"]
)
def test_a_box_that_the_floor_says_nothing_about_is_left_out(box):
    assert not len(Follower("person").show(box, on_floor(1.0), frames=3))


def test_a_parked_car_stands_still_while_the_camera_drives_past():
    follower = Follower("car")
    for x in np.arange(0, 16, 0.5):
        view = on_floor(1.6, x=x)
        placed = follower.show(box_of(view, 30, 3, 4.2, 1.8, 1.5), view)
    assert np.linalg.norm(placed.velocities) < 0.25


@pytest.mark.parametrize("box", [(-1e9, -1e9, 1e9, 1e9), (-90, 900, -50, 990), (5, 5, 5.01, 5.01)])
def test_odd_boxes_give_finite_numbers_or_none(box):
    for sources in ({}, {"depths": board()}, {"position": (1e300, 0, np.inf)}):
        placed = Follower().show(box, on_floor(1.0), **sources)
        numbers = placed.positions, placed.velocities, placed.covariances, placed.sizes
        assert all(np.isfinite(each).all() for each in numbers)


extremes = st.sampled_from([0.0, 1e-9, -1e-9, 1e9, -1e9])
sightings = st.tuples(
    st.tuples(*[st.floats(-100, 700) | extremes] * 4),
    st.builds(
        on_floor, st.floats(-1, 30) | extremes, st.sampled_from([0, np.pi / 2]) | st.floats(-4, 4)
    ),
    st.none() | st.tuples(*[st.floats() | st.floats(-5, 5)] * 3),
    st.sampled_from([None, DepthImage(board(), 1.0)]),
    st.floats(-2, 10) | extremes,
)


@given(st.lists(sightings, max_size=6), st.sampled_from([None, "car"]), st.booleans())
def test_any_sightings_give_finite_numbers_and_a_true_covariance(history, name, is_fixed):
    tracks, locator, stamp = track(BOARD, name), Place(), 100.0
    for box, view, position, image, seconds in history:
        tracks.boxes[0], stamp = box, stamp + seconds
        positions = position and np.array([position])
        placed = locator.update(tracks, stamp, changed(view, is_fixed=is_fixed), positions, image)
        numbers = placed.positions, placed.velocities, placed.covariances, placed.sizes
        assert all(np.isfinite(each).all() for each in numbers)
        assert (placed.covariances.diagonal(0, 1, 2) >= 0).all()
