"""ORU, OCM and OCR each decide a scene that is lost without them; the variants; camera motion."""

import numpy as np
import pytest

from ocsort_ros import Tracker
from ocsort_ros.demo.scene import Scene
from ocsort_ros.tracking.box import MEASURES, Box, from_corners
from ocsort_ros.tracking.motion.reupdate import PATHS, Gap
from ocsort_ros.tracking.track import Observation
from test.tracking.scenes import ALL_PRESETS, Show, box


@pytest.mark.parametrize("path", PATHS)
def test_oru_learns_the_velocity_that_an_object_had_while_hidden(path):
    def speed(**overrides):
        show = Show("ocsort", reupdate_path=path, **overrides)
        show.hold(box(0, width=200), frames=3)
        for frame in range(20):
            show(box(frame, width=200))
        show.hold(frames=25)
        show(box(19 + 3 * 26, width=200))
        return show.tracker.live_tracks().velocities[0, 0] / 30

    assert speed() != pytest.approx(speed(reupdate=False), abs=0.01)
    assert 1.2 < speed() < 6


def test_ocm_prefers_the_detection_that_keeps_the_direction():
    def chosen(weight):
        show = Show("ocsort", direction_weight=weight)
        for frame in range(10):
            show(box(frame, width=100))
        return show.ids(box(0, width=100), box(21, width=100))

    assert (chosen(0.0), chosen(0.2)) == ([1, 0], [0, 1])


def test_ocr_finds_an_object_that_stopped_while_hidden():
    def found(recovery):
        show = Show("ocsort", recovery=recovery)
        for frame in range(11):
            show(box(10 * frame))
        show.hold(frames=10)
        return show.hold(box(100))

    assert (found(False), found(True)) == ([2], [1])


@pytest.mark.parametrize("path", PATHS)
def test_every_virtual_path_follows_steady_motion(path):
    trail = [Observation(frame / 30, Box(2 * frame, 50, 50, 50)) for frame in [*range(1, 30), 34]]
    gap = Gap(trail[-2].box, trail[-1].box, 5 / 30, (60.0, 0.0), trail)
    found = [[each.x, each.y, each.width, each.height] for each in PATHS[path](gap, [0.4, 1.0])]
    np.testing.assert_allclose(found, [[62, 50, 50, 50], [68, 50, 50, 50]], atol=1.5)


def test_the_overlap_measures_have_their_textbook_values():
    a, b = from_corners(0, 0, 4, 2), from_corners(2, 0, 6, 4)
    aspect = 4 / np.pi**2 * (np.arctan(2) - np.arctan(1)) ** 2
    expected = {
        "iou": 4 / 20,
        "giou": 4 / 20 - 4 / 24,
        "diou": 4 / 20 - 5 / 52,
        "ciou": 4 / 20 - 5 / 52 - aspect**2 / (0.8 + aspect),
        "center_distance": 1 - np.hypot(2 / 4, 1 / 3),
    }
    assert {name: measure(a, b) for name, measure in MEASURES.items()} == pytest.approx(expected)


@pytest.mark.parametrize(("preset", "leap"), [("robot", 450), ("ocsort", 150)])
@pytest.mark.parametrize("overlap", MEASURES)
def test_each_measures_threshold_takes_a_step_and_refuses_a_leap(preset, leap, overlap):
    show = Show(preset, overlap=overlap)
    show.hold(box(0))
    assert show.ids(box(8)) == [1] and show.hold(box(leap)) == [2]


@pytest.mark.parametrize("preset", ALL_PRESETS)
@pytest.mark.parametrize(
    "step",
    [
        [[1, 0, 60], [0, 1, -20], [0, 0, 1]],
        [[1.04, -0.02, 30], [0.02, 1.04, 0], [0, 0, 1]],
        [[1, 0, 40], [0, 1, 0], [2e-5, 0, 1]],
    ],
    ids=["pan", "roll and zoom", "perspective"],
)
def test_a_parked_object_is_kept_through_an_occlusion_while_the_camera_moves(preset, step):
    show, total = Show(preset), np.eye(3)
    show.hold(box(0))
    for frame in range(16):
        total = step @ total
        x, y, w = total @ [0, 100, 1]
        zoom = np.sqrt(np.linalg.det(total) / w**3)
        seen = box(x / w, y / w, 40 * zoom, 100 * zoom)
        show(*[seen] * (frame not in range(4, 12)), warp=step)
        live = show.tracker.live_tracks()
        assert live.ids.tolist() == [1]
        # The default leaves a slow growth of the background to the boxes, and trails it a little.
        np.testing.assert_allclose(live.boxes, [seen], atol=1 if preset == "robot" else 0.01)
        np.testing.assert_allclose(live.velocities, 0, atol=0.1)


def test_ocr_looks_where_the_camera_has_moved_the_last_box():
    show = Show("ocsort")
    for frame in range(11):
        show(box(10 * frame))
    show.hold(frames=10, warp=[[1, 0, 30], [0, 1, 0]])
    assert show.hold(box(100 + 300)) == [1]


def test_velocities_are_the_objects_own_under_a_moving_camera():
    def relative_error(use_warps):
        tracker, errors, speeds = Tracker(), [], []
        for truth in Scene(120, (320, 180)):
            frame, warp = truth.frame, truth.true_warp if use_warps else None
            tracks = tracker.update(frame.boxes, frame.scores, frame.classes, frame.stamp, warp)
            nearest = abs(tracks.boxes[:, None] - truth.truth_boxes).sum(2).argmin(1)
            true = truth.truth_velocities[nearest][tracks.ages > 1]
            errors += [*np.hypot(*(tracks.velocities[tracks.ages > 1] - true).T)]
            speeds += [*np.hypot(*true.T)]
        return np.median(errors) / np.median(speeds)

    assert relative_error(True) < 0.1 and relative_error(False) > 0.3
