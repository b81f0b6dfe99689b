import itertools
import re

import numpy as np
import pytest

from ocsort_ros.demo.scene import STREET_FRAME, Scene
from ocsort_ros.messages import states
from ocsort_ros.pipeline import Pipeline
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream
from ocsort_ros.stream.metres import Demand
from ocsort_ros.vision.geometry import outline, warp_points
from ocsort_ros.vision.overlay import colour_of
from ocsort_ros.vision.plan_view import PlanView

SIZE, FPS = (640, 360), 30
RETURNER = 17  # their id in the truth


@pytest.fixture(scope="module")
def frames():
    return list(Scene(frames=150, size=SIZE, fps=FPS))


def centres(boxes):
    return (boxes[:, :2] + boxes[:, 2:]) / 2


def track(frames, **settings):
    """Yield each frame, its result, and the truth's row for each track."""
    pipeline = Pipeline(Settings.build(settings))
    for truth in frames:
        result = pipeline.step(truth.frame)
        distances = np.abs(result.tracks.boxes[:, None] - truth.truth_boxes).sum(axis=2)
        yield truth, result, distances.argmin(axis=1)


def test_a_scene_depends_only_on_its_arguments():
    scene = Scene(frames=2, size=(320, 240))
    first, again, other = (list(s)[-1].frame for s in (scene, scene, Scene(2, (320, 240), seed=1)))
    assert len(scene) == 2
    assert first.picture.size == (320, 240)
    assert np.array_equal(first.picture.bgr(), again.picture.bgr())
    assert np.array_equal(first.boxes, again.boxes)
    assert not np.array_equal(first.picture.bgr(), other.picture.bgr())


def test_true_boxes_move_by_the_true_warp_and_velocity(frames):
    for before, after in itertools.pairwise(frames):
        _, old, new = np.intersect1d(before.truth_ids, after.truth_ids, return_indices=True)
        carried = warp_points(after.true_warp, centres(before.truth_boxes[old]))
        moved = carried + after.truth_velocities[new] / FPS
        np.testing.assert_allclose(moved, centres(after.truth_boxes[new]), atol=0.01)


def test_the_scene_has_three_classes_and_occlusions_that_tracks_survive(frames):
    assert {name for truth in frames for name in truth.frame.classes} == {"person", "robot", "car"}
    seen = {}
    for number, (truth, result, rows) in enumerate(track(frames)):
        for pair in zip(truth.truth_ids[rows], result.tracks.ids, strict=True):
            seen.setdefault(pair, []).append(number)
    assert sum(np.diff(numbers).max(initial=0) > FPS / 2 for numbers in seen.values()) >= 2


@pytest.mark.parametrize("method", ["similarity", "homography"])
def test_estimated_warps_match_the_true_ones(frames, method):
    corners = outline(SIZE)
    errors = [
        np.abs(warp_points(result.warp, corners) - warp_points(truth.true_warp, corners)).max()
        for truth, result, _ in list(track(frames[:60], **{"camera_motion.method": method}))[1:]
    ]
    assert np.mean(errors) < 0.3


def test_velocities_are_right_only_with_the_camera_motion_removed(frames):
    def relative_error(**settings):
        errors, speeds = [], []
        for truth, result, rows in track(frames, preset="robot", **settings):
            settled = result.tracks.ages > 1
            expected = truth.truth_velocities[rows[settled]]
            errors.extend(np.linalg.norm(result.tracks.velocities[settled] - expected, axis=1))
            speeds.extend(np.linalg.norm(expected, axis=1))
        return np.sum(errors) / np.sum(speeds)

    assert relative_error() < 0.1
    assert relative_error(**{"camera_motion.method": "none"}) > 0.7


def test_the_view_from_above_stands_beside_the_picture_and_shows_every_track(frames):
    world = {"world.frame": STREET_FRAME, "world.ground_frame": STREET_FRAME}
    stream = CameraStream(Settings.build(world | {"camera_motion.method": "tf"}))
    stream.demand = Demand.OBJECTS
    plan, picture = PlanView(is_optical=False), np.zeros((720, 1280, 3), np.uint8)
    for message in (each for truth in frames[:20] for each in truth.messages(compressed=False)):
        if steps := list(stream.push(message)):
            step, placed = steps
            both = plan.beside(
                [picture], placed.stamp_ns / 1e9, states.table_of(placed.objects), []
            )

    tracks = step.result.tracks
    assert placed.tracks.ids.tolist() == tracks.ids.tolist() and not both[:, :1280].any()
    assert np.linalg.norm(placed.tracks.velocities[tracks.classes == "car"], axis=1).min() > 2
    dots = [np.argwhere((both == colour_of(each)).all(axis=2)).mean(axis=0) for each in tracks.ids]
    rows, columns = np.transpose(dots)
    assert np.corrcoef(columns, centres(tracks.boxes)[:, 0])[0, 1] > 0.95
    assert np.corrcoef(rows, tracks.boxes[:, 3])[0, 1] > 0.95


def test_the_returner_is_recognised_and_keeps_their_id():
    ids, seconds_away = set(), []
    for truth, result, rows in track(Scene(180, SIZE, fps=15, has_returner=True)):
        tracks = result.tracks
        theirs = (truth.truth_ids[rows] == RETURNER) & (
            np.abs(tracks.boxes - truth.truth_boxes[rows]).max(axis=1) < 10
        )
        ids.update(tracks.ids[theirs].tolist())
        seconds_away.extend(tracks.seconds_away[theirs])
    assert len(ids) == 1 and max(seconds_away) > 4


def test_the_returner_is_away_for_seconds_while_the_second_camera_sees_them():
    def is_in_view(**options):
        scene = Scene(12, (64, 36), fps=1, has_returner=True, **options)
        return "".join("x" if RETURNER in each.truth_ids else "." for each in scene)

    assert re.fullmatch(r"xx+\.{4,}xx+", is_in_view()) and is_in_view(is_fixed=True) == "x" * 12
