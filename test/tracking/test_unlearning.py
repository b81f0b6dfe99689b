"""No detection, object or minute does lasting harm to what the default learns."""

import numpy as np
import pytest

from ocsort_ros import InputError
from test.tracking.scenes import ALL_PRESETS, Show, box

FPS = 10


def scored(show, seconds, *scores, first=0, **more):
    """Show a row of still objects whose scores waver, from the `first` on. Return the last ids."""
    rng, boxes = np.random.default_rng(0), [box(500 * (first + n)) for n in range(len(scores))]
    for _ in range(round(seconds / show.period)):
        ids = show.ids(*boxes, score=scores * rng.normal(1, 0.03, len(scores)), **more)
    return ids


@pytest.mark.parametrize("classes", [(None, None), (["person"], ["bottle"])])
def test_a_faint_object_is_tracked_within_seconds_after_a_confident_one_has_left(classes):
    show = Show(fps=FPS)
    assert scored(show, 2, 0.9, classes=classes[0]) == [1]
    assert scored(show, 3, 0.35, first=1, classes=classes[1]) == [2]


def test_each_class_has_its_own_scale():
    show, classes = Show(fps=FPS), ["person", "bottle", "person", "bottle"]
    assert scored(show, 8, 0.9, 0.35, classes=classes[:2]) == [1, 2]
    assert scored(show, 0.3, 0.9, 0.35, 0.35, 0.35, classes=classes) == [1, 2, 0, 3]


def test_a_score_that_is_next_to_nothing_earns_no_track():
    show = Show(fps=FPS)
    scored(show, 2, 0.9)
    assert scored(show, 20, 0.05, first=1) == [0]


@pytest.mark.parametrize(("before", "after"), [(1, 0.5), (1, 0.4), (100, 1), (1, 100)])
@pytest.mark.parametrize("first", [0, 3], ids=["the same objects", "others"])
def test_tracking_recovers_within_five_seconds_when_all_scores_change(before, after, first):
    show, scores = Show(fps=FPS), np.array([0.9, 0.8, 0.7])
    assert all(scored(show, 20, *scores * before))
    assert all(scored(show, 5, *scores * after, first=first))


@pytest.mark.parametrize(
    ("start", "seconds", "score"), [(0, 0.4, 100), (5, 1, 100), (0, 0.1, -1), (5, 0.1, -1)]
)
def test_wild_scores_have_no_lasting_effect(start, seconds, score):
    spared, struck = Show(fps=FPS), Show(fps=FPS)
    for show, wild in ((spared, 0.9), (struck, score)):
        for each in [0.9] * start * FPS + [wild] * round(seconds * FPS):
            show(box(0), score=each)
        assert scored(show, 10, 0.9, 0.1)[1] == 0
        assert all(scored(show, 0.2, 0.9, 0.1, 0.9)[::2])
    assert struck.tracker.score_threshold == pytest.approx(spared.tracker.score_threshold, abs=0.02)


@pytest.mark.parametrize(("fps", "burst"), [(30, 2), (30, 3), (30, 5), (10, 3), (15, 8)])
def test_frames_that_are_stamped_in_bursts_keep_ids_and_speeds(fps, burst):
    tracker, rng = Show().tracker, np.random.default_rng(0)
    lanes, speeds = 150 * np.arange(5), np.array([60, -90, 120, -50, 80])
    for frame in range(6 * fps):
        places = speeds * frame / fps + rng.normal(0, 0.5, 5)
        stamp = 100 + (frame - frame % burst) / fps + 0.002 * (frame % burst)
        tracks = tracker.update([*map(box, places, lanes)], [0.9] * 5, stamp=stamp)
        assert tracks.ids.tolist() == [1, 2, 3, 4, 5]
        if frame > 2 * fps:
            np.testing.assert_allclose(tracks.velocities[:, 0], speeds, rtol=0.5)
    assert tracker.counts["bunched_stamps"] > 2 * fps


@pytest.mark.parametrize("fps", [5, 30, 240])
def test_even_stamps_are_not_taken_for_bursts(fps):
    show = Show(fps=fps)
    show.hold(box(0), frames=60)
    before = show.tracker.counts["bunched_stamps"]
    show.hold(box(0), frames=60)
    assert show.tracker.counts["bunched_stamps"] == before


@pytest.mark.parametrize("seed", range(4))
def test_a_box_that_blinks_in_an_empty_scene_is_not_confirmed(seed):
    show, rng = Show(confirmation_matches=3), np.random.default_rng(seed)
    for _ in range(20):
        show.hold(frames=rng.integers(3, 40))
        assert show.ids(box(0)) == [0]


def test_a_set_number_of_matches_is_waited_for_in_the_first_frames_too():
    show = Show(confirmation_matches=5)
    assert [show.ids(box(0)) for _ in range(6)] == [[0]] * 5 + [[1]]


@pytest.mark.parametrize("speed", [60, 300])
@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize("infers", [False, True])
def test_a_still_object_stays_still_when_three_people_set_off(speed, hidden, infers):
    show = Show(infer_camera_motion=infers)
    for frame in range(-60, 60):
        people = [box(100 * n + max(frame, 0) * speed / 30) for n in range(3)]
        show(*[box(0, 500)] * (not hidden or frame not in range(-5, 40)), *people)
        live = show.tracker.live_tracks(remembered=True)
        assert live.ids.tolist() == [1, 2, 3, 4]
        if not (hidden and infers):  # for all that the boxes tell then, the camera turns
            np.testing.assert_allclose(live.velocities[0], 0, atol=1)
            np.testing.assert_allclose(live.boxes[0], box(0, 500), atol=1)
    assert live.detection_indices[0] == 0


@pytest.mark.parametrize("change", [{"association": "exhaustive"}, {"box_model": "area_aspect"}])
class TestAParameterChangesOnlyWhatItsHelpSays:
    def test_what_stood_still_is_still_remembered(self, change):
        show = Show(fps=5, **change)
        show.hold(box(0), frames=15)
        show.hold(frames=100)
        assert show.hold(box(0)) == [1]

    @pytest.mark.parametrize("infers", [False, True])
    def test_camera_motion_still_comes_from_the_boxes(self, change, infers):
        show, places = Show(infer_camera_motion=infers, **change), np.array([0, 130, 310, 520])
        show.hold(*map(box, places), frames=30)
        assert (show.hold(*map(box, places + 150)) == [1, 2, 3, 4]) == infers


@pytest.mark.parametrize("preset", ALL_PRESETS)
@pytest.mark.parametrize("shape", [(), (8,), (7, 8), (2, 2, 2)])
def test_an_embeddings_function_with_a_wrong_shape_leaves_the_tracker_usable(preset, shape):
    show = Show(preset)
    show.hold(box(0))
    with pytest.raises(InputError, match="one row per detection"):
        show.hold(box(0), box(300), embeddings=lambda rows: np.ones(shape))
    assert show.tracker.live_tracks().ids[0] == 1
    assert show.hold(box(0), box(300), embeddings=np.eye(2).__getitem__) == [1, 2]
