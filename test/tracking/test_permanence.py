"""How long an unseen track is kept, and who may have its id."""

import numpy as np
import pytest

from ocsort_ros.basics.limits import MAX_REMEMBERED
from test.tracking.scenes import Show, box

A, B = np.eye(2)[:, None]


def wait(show, seconds):
    show.hold(frames=round(seconds / show.period))


@pytest.mark.parametrize(
    ("stood", "seconds", "found"), [(10, 50, [1]), (10, 70, [2]), (2, 10, [1]), (2, 20, [2])]
)
def test_a_place_is_remembered_the_longer_something_stood_there_but_not_shown(
    stood, seconds, found
):
    show = Show(fps=5)
    show.hold(box(0), frames=5 * stood)
    wait(show, seconds)
    assert not len(show.tracker.live_tracks())
    assert len(show.tracker.live_tracks(remembered=True)) == (found == [1])
    assert show.hold(box(2)) == found


def test_a_parked_car_that_is_slowly_covered_keeps_its_id_when_it_is_whole_again():
    show = Show(fps=10)
    for height in [100] * 30 + [*np.linspace(100, 45, 200)]:
        show(box(0, height / 2, 150, height))
    wait(show, 10)
    assert show.hold(box(0, 50, 150, 100)) == [1]


def test_what_walked_on_is_soon_forgotten():
    show = Show()
    for frame in range(30):
        show(box(3 * frame))
    wait(show, 5)
    assert not len(show.tracker.live_tracks(remembered=True))


def test_what_the_camera_turned_away_from_is_recognised_even_if_it_moved():
    show, turn = Show(fps=10), np.array([[1, 0, -3000], [0, 1, 0]])
    for frame in range(20):
        show(box(frame), embeddings=A)
    show(warp=turn)
    show.hold(warp=np.eye(3), frames=50)
    show(box(71), warp=turn * [1, 1, -1], embeddings=A)
    assert show.ids(box(72), embeddings=A) == [1]


@pytest.mark.parametrize("speed", [0, 2])
@pytest.mark.parametrize(("limit", "found"), [(20, [1]), (3, [2])])
def test_max_lost_seconds_means_what_it_says(speed, limit, found):
    show = Show(max_lost_seconds=limit)
    for frame in range(60):
        show(box(speed * frame))
    wait(show, 4)
    assert show.hold(box(speed * 180)) == found


@pytest.mark.parametrize(("looks", "found"), [(A, [1]), (B, [2])])
def test_embeddings_refuse_a_stranger_in_a_remembered_place(looks, found):
    show = Show(fps=10)
    show.hold(box(0), embeddings=A, frames=10)
    wait(show, 10)
    assert show.hold(box(0), embeddings=looks) == found


@pytest.mark.parametrize(("looks", "found"), [(A, [1]), (None, [2])])
def test_embeddings_confirm_a_return_in_another_place(looks, found):
    show = Show(fps=10)
    show.hold(box(0), embeddings=looks, frames=10)
    wait(show, 10)
    assert show.hold(box(150), embeddings=looks) == found


def test_only_so_many_tracks_are_remembered():
    show = Show(fps=2)
    show.hold(*[box(100 * n) for n in range(MAX_REMEMBERED + 50)], frames=3)
    wait(show, 5)
    assert len(show.tracker.live_tracks(remembered=True)) == MAX_REMEMBERED


@pytest.mark.parametrize("visible", [45, 60, 75])
def test_a_still_object_that_the_edge_cuts_in_a_turn_gains_no_speed(visible):
    show = Show(fps=15)
    show.hold(box(200, width=120), frames=60)
    tracks = show([0, 50, visible, 150], warp=[[1, 0, visible - 260], [0, 1, 0]])
    assert tracks.ids.tolist() == [1]
    np.testing.assert_allclose(tracks.velocities, 0, atol=0.1)
