"""Births, confirmation, occlusion, expiry and classes."""

import numpy as np
import pytest

from ocsort_ros import ConfigError, TrackerConfig, TrackState
from test.tracking.scenes import ALL_PRESETS, Show, box


def test_the_papers_report_from_the_fourth_detection_and_hide_two_frames_after_a_miss():
    show = Show("ocsort")
    show.hold()
    assert [show.ids(box(0)) for _ in range(4)] == [[0], [0], [0], [1]]
    show()
    assert [show.ids(box(0)) for _ in range(3)] == [[0], [0], [1]]


def test_robot_confirms_once_and_reports_on_the_first_frame_after_an_occlusion():
    show = Show()
    show.hold()
    seen = [show.ids(box(4 * frame), score=0.7) for frame in range(30)]
    assert seen[1:] == [[1]] * 29
    show.hold(frames=20)
    lost = show.tracker.live_tracks()
    assert (lost.states.tolist(), lost.detection_indices.tolist()) == ([TrackState.LOST], [-1])
    np.testing.assert_allclose(lost.boxes, [box(4 * 49)], atol=8)
    np.testing.assert_allclose(lost.seconds_unseen, [20 / 30])
    assert show.ids(box(4 * 50), score=0.7) == [1]


def test_a_detection_that_is_not_confirmed_is_never_reported_and_uses_up_no_id():
    show = Show(confirmation_matches=1)
    show.hold()
    assert show.ids(box(500), score=0.7) == [0]
    assert show.hold(box(0)) == [1] and len(show.tracker.live_tracks()) == 1


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_unseen_tracks_expire_and_ids_are_not_reused(preset):
    show = Show(preset, max_lost_seconds=1.0)
    assert show.hold(box(0)) == [1]
    show.hold(frames=33)
    assert not len(show.tracker.live_tracks())
    assert show.hold(box(0)) == [2]
    show.tracker.reset()
    assert not len(show.tracker.live_tracks()) and show.hold(box(0)) == [3]


def test_trackers_share_nothing():
    assert Show().hold(box(0)) == Show().hold(box(300)) == [1]


@pytest.mark.parametrize(
    ("matching", "kept"), [("joint", [1]), ("second_round", [1]), ("none", [0])]
)
def test_a_low_score_continues_a_track_but_starts_none(matching, kept):
    show = Show("ocsort", low_score_matching=matching)
    assert show.hold(box(0), score=0.4) == [0]
    show.hold(box(0))
    assert show.ids(box(1), score=0.4) == kept


def test_an_object_reported_twice_gets_one_track():
    show = Show()
    show.hold(box(0))
    assert show.hold(box(0), box(3), score=[0.9, 0.7]) == [1, 0]


@pytest.mark.parametrize("names", [("person", "car"), ("person", "chair"), ("0", "2"), (0, 2)])
def test_an_id_does_not_pass_to_an_overlapping_object_of_another_class(names):
    show = Show()
    show.hold(box(0), classes=names[:1])
    assert show.hold(box(14), classes=names[1:]) == [2]


@pytest.mark.parametrize("other", ["car", "chair"])
def test_a_person_stays_a_person_even_on_the_same_box(other):
    show = Show()
    show.hold(box(0), classes=["person"])
    assert show.hold(box(0), classes=[other]) == [2]


def test_a_rider_and_a_bicycle_on_one_box_are_both_tracked():
    show = Show()
    show.hold(box(0), classes=["person"])
    assert show.hold(box(0), box(3), classes=["person", "bicycle"]) == [1, 2]


@pytest.mark.parametrize("names", [("car", "truck"), ("cup", "vase"), (2, 7)])
def test_a_flickering_label_keeps_its_id_and_the_majority_names_the_track(names):
    show = Show()
    show.hold(box(0), classes=names[:1])
    for frame in range(20):
        tracks = show(box(frame), classes=[names[frame % 3 == 0]])
        assert (tracks.ids.tolist(), tracks.classes.tolist()) == ([1], [names[0]])
    show.hold(box(20), classes=names[1:], frames=12)
    assert show.tracker.live_tracks().classes.tolist() == [names[1]]


def test_a_running_tracker_takes_new_values_except_those_that_shape_its_state():
    show = Show()
    show.hold(box(0))
    show.tracker.reconfigure(TrackerConfig(score_threshold=0.95))
    assert show.hold(box(0), box(300)) == [1, 0]
    with pytest.raises(ConfigError, match="cannot change on a running tracker"):
        show.tracker.reconfigure(TrackerConfig.preset("ocsort"))
