"""`target` is the object that the user chose, or it is silent: from one camera, and fused."""

from functools import partial
from itertools import groupby

import numpy as np
import pytest

from test import meetings
from test.meetings import FLOOR, GREEN, Meeting, Person
from test.support import needs

pytestmark = needs("rosbags")
NEAREST = FLOOR | {"target.id": -1}


@pytest.fixture(params=[False, True], ids=["tracker", "fusion"])
def track(request, ocsort, tmp_path):
    return partial(meetings.track, ocsort, tmp_path, fused=request.param)


def errors(heard, person, since=0):
    return [abs(place - person(at)) for at, place in heard.targets.items() if at >= since]


def test_it_stays_with_the_nearest_when_another_comes_nearer(track):
    first, second = Person({0: 4}), Person({0: 6 - 2j, 3: 2.5 - 1j}, GREEN)
    heard = track(Meeting(3, [first, second]), NEAREST)
    assert len(heard.targets) > 25 and max(errors(heard, first)) < 0.3 and not heard.log


def test_it_never_passes_to_a_stranger_who_comes_out_where_it_was_due(track):
    chosen = Person({0: 5 + 3j, 2.5: 5 + 0.5j})
    stranger = Person({3.5: 5 - 0.5j, 6: 5 - 3j}, GREEN)
    meeting = Meeting(6, [chosen, stranger], is_hidden=lambda place: abs(place.imag) < 0.8)
    heard = track(meeting, NEAREST)
    assert len(errors(heard, chosen)) > 20 and len(heard.objects[5.5]) == 1
    assert not errors(heard, chosen, since=4.3) and "at the end, the target" in heard.log


def test_it_does_not_pass_to_a_thing_in_front_of_which_it_vanished(track):
    chosen = Person({0: 4 + 2j, 2: 4, 2.01: -5})
    tripod = Person({0: 4.3 - 0.3j}, GREEN)
    heard = track(Meeting(4, [chosen, tripod]), FLOOR | {"target.id": 2})
    assert abs(heard.targets[1.0] - chosen(1.0)) < 0.3
    assert not errors(heard, chosen, since=3) or min(errors(heard, tripod, since=3)) > 1


def test_it_is_not_a_lookalike_who_enters_on_the_other_side(track):
    chosen, twin = Person({0: 3, 2: 3 + 2.5j}), Person({5: 4 - 3j, 8: 4})
    heard = track(Meeting(8, [chosen, twin]), NEAREST)
    assert len(heard.objects[7.5]) == 1 and heard.targets and min(errors(heard, twin)) > 1


def test_it_is_taken_up_again_when_it_comes_back(track):
    chosen = Person({0: 4 + 2j, 4: 4 - 2j})
    heard = track(Meeting(4, [chosen], is_hidden=lambda place: abs(place.imag) < 0.5), NEAREST)
    assert len(errors(heard, chosen, since=3)) == 10 and max(errors(heard, chosen)) < 0.4


def test_it_keeps_to_someone_in_plain_sight_whose_track_gets_another_id(ocsort, tmp_path):
    chosen = Person({0: 4})

    def relabel(shot):
        chosen.name = "person" if shot.seconds < 1 else "car"

    heard = meetings.track(ocsort, tmp_path, Meeting(2, [chosen], spoil=relabel), NEAREST)
    assert heard.objects[0.5]["id"].tolist() == [1] and heard.objects[1.9]["id"].tolist() == [2]
    assert len(errors(heard, chosen, since=1.5)) == 5 and max(errors(heard, chosen)) < 0.5


def test_a_step_back_in_time_chooses_nobody(track):
    def rewind(shot):
        shot.clock = -5 * (shot.seconds >= 2)

    people = [Person({0: 3, 1.9: 3, 2: 6 + 3j}), Person({0: 6 - 2j, 1.9: 6 - 2j, 2: 3}, GREEN)]
    heard = track(Meeting(4, people, spoil=rewind), NEAREST)
    assert len(heard.objects[-1.5]) == 2 and min(heard.targets) >= 0 and len(heard.targets) > 15
    assert "nobody is followed" in heard.log and "set target.id again" in heard.log


@pytest.mark.parametrize(
    "values, words",
    [
        ({"target.id": 70}, "target.id is 70, which names no object"),
        ({"target.id": -1, "target.class_id": "dog"}, "no object of the class 'dog'"),
    ],
)
def test_a_request_that_finds_nobody_is_named(track, values, words):
    heard = track(Meeting(1, [Person({0: 4})]), FLOOR | values)
    assert len(heard.objects[0.9]) == 1 and not heard.targets and words in heard.log


@pytest.mark.parametrize("has_odometry", [True, False])
@pytest.mark.parametrize("cameras", [{"front": 0}, {"front": 0, "side": 0.9}], ids=["one", "two"])
def test_objects_and_the_target_move_with_a_jump_in_localisation(
    ocsort, tmp_path, cameras, has_odometry
):
    def late(shot):
        shot.delay = 0.6 * (shot.camera == "side")

    def error(seconds):
        return (0.6 + 0.8j) * (seconds >= 2)

    people = [Person({0: 3}), Person({0: 4 - 2j, 4: 5 - 1j}, GREEN), Person({0: 4 + 2j}, GREEN)]
    meeting = Meeting(4, people, cameras, error=error, has_odometry=has_odometry, spoil=late)
    heard = meetings.track(ocsort, tmp_path, meeting, NEAREST | {"world.frame": "map"})
    ids = heard.objects[1.5]["id"].tolist()
    for at in np.arange(15, 39) / 10:
        rows = heard.objects[at]
        assert rows["id"].tolist() == ids and len(ids) == 3
        assert np.hypot(rows["vx"], rows["vy"]).max() < 0.6
        assert abs(heard.targets[at] - 3 - error(at)) < 0.3


def states_of(heard):
    return [state for state, _ in groupby(each["state"] for _, each in heard.states)]


def test_its_state_tells_seen_from_hidden_and_lost(track):
    chosen = Person({0: 4 + 2j, 4: 4 - 2j, 8: 4 - 7j})
    heard = track(Meeting(10, [chosen], is_hidden=lambda place: abs(place.imag) < 0.5), NEAREST)
    assert states_of(heard)[-5:] == ["seen", "hidden", "seen", "hidden", "lost"]
    sure = {each["state"]: each["probability"] for _, each in heard.states}
    assert 1 >= sure["seen"] > sure["hidden"] > sure["lost"] == 0 and heard.states[-1][1]["id"] == 1


def test_a_camera_alone_gives_its_box(ocsort, tmp_path):
    people = [Person({0: 3 + 1j, 4: 3 - 1j}), Person({0: 5 - 2j, 4: 5 + 2j}, GREEN)]
    flags = "--depth-topic=none", "--camera-info-topic=none"
    heard = meetings.track(ocsort, tmp_path, Meeting(4, people), {"target.id": -1}, *flags)
    heights = [np.ptp(each.boxes[0, 1::2]) for each in heard.boxes.values()]
    assert heights == pytest.approx([63] * 40, abs=2) and not heard.targets and not ocsort.log


def test_it_is_taken_up_under_another_id_and_far_away_by_its_looks(ocsort, tmp_path):
    chosen = Person(
        {0: 4 + 1j, 3: 4 + 1j, 4: 4 + 4j, 8: 4 + 4j, 8.01: 4 - 4j, 9: 4 - 4j, 12: 4 - 1j}
    )
    meeting = Meeting(12, [chosen, Person({0: 6}, GREEN)])
    heard = meetings.track(ocsort, tmp_path, meeting, NEAREST | {"tracker.memory_seconds": 0})
    assert heard.boxes[11.9].ids == ["3"] and len(errors(heard, chosen, since=11.2)) == 8


def test_it_lets_go_when_its_track_slides_onto_someone_else(ocsort, tmp_path):
    chosen, other = Person({0: 4, 3: 4, 3.01: -5}), Person({3: -5, 3.01: 4}, GREEN)
    meeting = Meeting(6, [chosen, other, Person({0: 6 + 2j}, (GREEN[1], GREEN[0]))])
    heard = meetings.track(ocsort, tmp_path, meeting, NEAREST | {"tracker.memory_seconds": 0})
    assert len(heard.objects[5.0]) == 2 and 2.8 < max(heard.targets) < 4
    assert states_of(heard)[-1] == "lost" and "may be someone else" in heard.log
