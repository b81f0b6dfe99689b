"""What the tracker learns from the boxes: the threshold, and the camera's motion."""

import numpy as np
import pytest

from ocsort_ros import TrackerConfig
from test.tracking.scenes import Show, box


@pytest.mark.parametrize(("real", "junk"), [(0.9, 0.4), (0.3, 0.1), (80, 20), (2.5, -0.4)])
def test_the_threshold_settles_between_what_lasts_and_what_flickers(real, junk):
    show, rng = Show(), np.random.default_rng(0)
    for frame in range(60):
        ids = show.ids(box(frame), box(*rng.uniform(300, 2000, 2)), score=[real, junk])
        assert ids == [1, 0]
    assert junk < show.tracker.score_threshold < real


@pytest.mark.parametrize("score", [0.0, 1.0, -3.0])
def test_a_detector_with_one_score_for_all_is_tracked(score):
    assert Show().hold(box(0), box(300), score=score) == [1, 2]


def test_the_threshold_is_lower_behind_a_detector_whose_scores_jump_about():
    def threshold(jitter):
        show, rng = Show(), np.random.default_rng(0)
        for _ in range(240):
            show(box(0), score=rng.normal(0.6, jitter))
        return show.tracker.score_threshold

    assert threshold(0.1) < 0.4 < threshold(0.005) < 0.6


def test_clutter_in_an_empty_scene_gets_no_id_and_does_not_move_the_threshold():
    show, rng = Show(fps=10), np.random.default_rng(0)
    show.hold(box(0), frames=20)
    before = show.tracker.score_threshold
    for _ in range(400):
        clutter = box(*rng.uniform(300, 2000, 2))
        assert show.hold(clutter, score=rng.uniform(0.1, 0.5), frames=rng.integers(1, 3)) == [0]
    assert show.tracker.score_threshold == pytest.approx(before)


def test_one_wild_score_at_the_start_is_outlived():
    show = Show()
    show(box(900), score=1e6)
    assert show.hold(box(0), frames=90) != [0]


@pytest.mark.parametrize(("threshold", "faint"), [(-1, 2), (0.6, 0)])
def test_a_steady_faint_object_earns_an_id_unless_the_user_set_a_threshold(threshold, faint):
    show = Show(score_threshold=threshold)
    assert show.hold(box(0), box(300), score=[0.9, 0.5], frames=4) == [1, 0]
    assert show.hold(box(0), box(300), score=[0.9, 0.5], frames=60) == [1, faint]


def test_a_running_tracker_changes_between_a_fixed_and_a_learned_threshold():
    show = Show(score_threshold=0.6)
    assert show.hold(box(0), score=0.3) == [0] and show.tracker.score_threshold == 0.6
    show.tracker.reconfigure(TrackerConfig())
    assert show.hold(box(0), score=0.3) == [1] and 0 < show.tracker.score_threshold < 0.3


def test_velocities_are_the_pictures_when_the_motion_comes_from_the_boxes():
    show, places = Show(), np.array([0, 130, 310, 520])
    show.hold(*map(box, places), frames=30)
    for frame in range(90):
        tracks = show(*map(box, places + 50 * frame))
        assert tracks.ids.tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(tracks.velocities, [[1500, 0]] * 4, atol=225)


def test_a_crowd_that_walks_one_way_moves_nobody_who_stands():
    show = Show()
    for frame in range(90):
        tracks = show(box(0, 500), *(box(100 * n + 5 * frame) for n in range(9)))
    np.testing.assert_allclose(tracks.velocities, [[0, 0]] + [[150, 0]] * 9, atol=3)


def test_a_box_that_shrinks_into_an_obstacle_keeps_its_speed():
    show = Show()
    for left in range(0, 760, 16):
        tracks = show([left, 0, min(left + 160, 800), 80])
    assert tracks.velocities[0, 0] == pytest.approx(480, rel=0.1)


def test_two_objects_that_cross_stay_two():
    for start in range(30, 46):  # so that they coincide in every phase of the adaptation steps
        show = Show()
        for gap in range(start, -30, -1):
            show(box(gap), box(-gap))
        assert sorted(show.ids(box(-30), box(30))) == [1, 2]


def _box_errors(show, places, noise):
    """Return the mean error of the reported centres, and that of the detections'."""
    errors = noise * np.random.default_rng(0).normal(size=(len(places), 2))
    found = [show(box(*seen)).boxes.reshape(2, 2).mean(0) for seen in places + errors]
    return np.abs(found - places)[300:].mean(), np.abs(errors)[300:].mean()


def test_boxes_are_smoothed_hard_behind_a_noisy_detector():
    ours, detectors = _box_errors(Show(), np.full((600, 2), 100.0), noise=2)
    assert ours < 0.7 * detectors


def test_boxes_do_not_trail_an_agile_object_behind_an_exact_detector():
    circling = 30 * np.exp(0.2j * np.arange(600)).view(float).reshape(-1, 2)
    assert _box_errors(Show(), circling, noise=0)[0] < 0.01


def _first_ids(show, count, frames, start=0):
    """Let objects appear in turn, each for some frames. Return their ids at first sight."""
    ids = []
    for place in range(start, start + count):
        newcomer = box(5000 * (1 + place), height=100 * (1 + place % 3))
        ids.append(show.ids(box(0), newcomer)[1])
        for _ in range(frames - 1):
            show(box(0), newcomer)
        show.hold(box(0))
    return ids


@pytest.mark.parametrize("fps", [5, 30])
def test_newcomers_are_reported_at_first_sight_only_while_they_prove_real(fps):
    show = Show(fps=fps)
    show.hold(box(0))
    assert all(_first_ids(show, 6, frames=15)[3:])
    assert not any(_first_ids(show, 20, frames=1, start=6)[5:])
    trusted_again = _first_ids(show, 20, frames=15, start=26)
    assert not any(trusted_again[:3]) and all(trusted_again[-3:])


def test_a_set_number_of_matches_is_always_waited_for():
    show = Show(fps=5, confirmation_matches=1)
    show.hold(box(0))
    assert _first_ids(show, 20, frames=15) == [0] * 20
