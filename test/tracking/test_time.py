"""Stamps drive the robot preset, whatever is wrong with them."""

import numpy as np
import pytest

from ocsort_ros import Tracker
from test.tracking.scenes import Show, box


@pytest.mark.parametrize("fps", [5, 30, 120])
def test_velocity_and_expiry_are_in_seconds_at_any_rate(fps):
    show = Show(fps=fps, max_lost_seconds=1.0)
    tracks = [show(box(60 * frame / fps)) for frame in range(2 * fps)][-1]
    np.testing.assert_allclose(tracks.velocities, [[60, 0]], atol=2)
    show.hold(frames=round(0.8 * fps))
    assert len(show.tracker.live_tracks()) == 1
    show.hold(frames=round(0.6 * fps))
    assert len(show.tracker.live_tracks()) == 0


def test_dropped_frames_are_bridged_by_their_stamps():
    show = Show()
    for frame in [*range(20), 32, 33, 45, 60]:
        show.now = frame / 30
        assert show.ids(box(8 * frame)) == [1]


def test_stamps_that_jump_back_start_afresh_and_ids_count_on():
    show = Show()
    show.hold(box(0))
    show.now -= 60
    assert show.hold(box(0)) == [2] and len(show.tracker.live_tracks()) == 1


def test_one_late_message_is_no_restart_and_no_step_back():
    show = Show()
    for frame in [*range(20), 21, 20, 22, 23]:
        show.now = frame / 30
        tracks = show(box(3 * frame))
        assert tracks.ids.tolist() == [1] and tracks.velocities[0, 0] >= 0


@pytest.mark.parametrize("gap", [10, 1e9])
def test_a_long_gap_expires_every_track(gap):
    show = Show()
    show.hold(box(0))
    show.now += gap
    assert show.hold(box(0)) == [2]


def test_a_detector_slower_than_the_expiry_time_still_gets_tracks():
    assert Show(fps=0.2).hold(box(0)) == [1]


@pytest.mark.parametrize("stamp", [None, 0.0, 5.0, float("nan")])
def test_missing_or_repeated_stamps_get_a_nominal_step(stamp):
    tracker = Tracker()
    tracks = [tracker.update([box(2 * frame)], [0.9], stamp=stamp) for frame in range(60)][-1]
    assert tracks.ids.tolist() == [1] and tracker.counts["missing_stamps"] >= 59
    np.testing.assert_allclose(tracks.velocities, [[60, 0]], atol=2)
