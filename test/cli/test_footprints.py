"""An empty cloud of footprints means that the floor is clear: from one camera, and fused."""

from functools import partial

import numpy as np
import pytest

from test import meetings
from test.meetings import FLOOR, GREEN, ODOM, Meeting, Person
from test.support import needs

pytestmark = needs("rosbags")
COMING = {0: 5, 1: 5, 4: 1.2 + 0.2j}
FRONT_AND_REAR = {"front": 0.0, "rear": np.pi}


@pytest.fixture(params=[False, True], ids=["tracker", "fusion"])
def track(request, ocsort, tmp_path):
    return partial(meetings.track, ocsort, tmp_path, fused=request.param)


@pytest.fixture
def fuse(ocsort, tmp_path):
    return partial(meetings.track, ocsort, tmp_path)


def worst_miss(heard, person, since=0.0, heading=lambda at: 0):
    """Return how far the nearest point has been from someone, at most."""
    return max(
        abs(points - person(at) * np.exp(-1j * heading(at))).min(initial=np.inf)
        for at, points in heard.footprints.items()
        if at >= since
    )


def hole(shot):
    for x1, y1, x2, y2 in np.array(list(shot.boxes.values()), int):
        shot.depths[max(y1 - 5, 0) : y2 + 5, max(x1 - 5, 0) : x2 + 5] = 0
    if shot.seconds == 3:  # and the detector misses them once
        shot.boxes.clear()


def dead_depth(shot):
    shot.depths *= shot.seconds < 1


def freezing(*names, since=1.0):
    kept = {}

    def spoil(shot):
        for name in names if shot.seconds >= since else ():
            setattr(shot, name, kept.setdefault(name, getattr(shot, name)))

    return spoil


def test_an_empty_floor_is_an_empty_cloud_and_a_newcomer_is_there_at_once(track):
    person = Person({0.9: -5, 1: 3})
    heard = track(Meeting(2, [person]), FLOOR)
    assert [bool(len(each)) for each in heard.footprints.values()] == [False] * 10 + [True] * 10
    assert all(abs(points - 3).max() < 0.6 for at, points in heard.footprints.items() if at >= 1)


@pytest.mark.parametrize(
    "spoil, traits, words",
    [
        (hole, {}, "holes where the boxes are"),
        (hole, {"height": 1.0}, "holes where the boxes are"),
        (hole, {"height": 0.6, "name": "7"}, "holes where the boxes are"),
        (dead_depth, {}, "all zero"),
    ],
    ids=["a hole", "a child", "a thing of no known size", "dead depth"],
)
def test_what_has_no_range_has_a_cautious_footprint(track, spoil, traits, words):
    person = Person(COMING, **traits)
    heard = track(Meeting(4.5, [person], spoil=spoil), ODOM)
    assert len(heard.footprints) == 45 and worst_miss(heard, person) < 0.4 and words in heard.log
    assert abs(np.angle(heard.footprints[0.5])).max() < 0.1  # and the floor beside them is clear


def test_a_hole_on_one_of_two_people_is_named(track):
    def spoil(shot):
        shot.depths[:, :60] = 0

    heard = track(Meeting(1, [Person({0: 4 + 2j}), Person({0: 4})], spoil=spoil), ODOM)
    assert worst_miss(heard, Person({0: 4 + 2j})) < 0.4 and "a cautious guess" in heard.log


@pytest.mark.parametrize("noise", [1, 0], ids=["a camera", "a simulator"])
def test_frozen_depth_is_named_and_not_used(track, noise):
    person = Person(COMING)
    heard = track(Meeting(4.5, [person], spoil=freezing("depths"), noise=noise), ODOM)
    assert worst_miss(heard, person, since=2.5) < 0.4 and "depth, which is frozen" in heard.log
    (row,) = heard.objects[4.4]
    assert row["x"] < 2.5


@pytest.mark.parametrize("shade", [2, 128, 255])
def test_blank_pictures_give_no_cloud_until_they_are_back(track, shade):
    def cover(shot):
        if 1 <= shot.seconds < 2:
            shot.colours[:], shot.depths[:] = shade, 0
            shot.boxes.clear()

    heard = track(Meeting(3, [Person({0: 3})], spoil=cover), FLOOR | {"preset": "ocsort"})
    assert list(heard.footprints) == [at / 10 for at in [*range(10), *range(20, 30)]]
    assert "the camera is blind; its pictures are black or blank" in heard.log


@pytest.mark.parametrize("noise, turn_rate", [(1, 0), (0, 0.3)], ids=["noisy", "turning"])
def test_frozen_pictures_give_no_cloud(track, noise, turn_rate):
    spoil = freezing("colours", "depths", "boxes")
    meeting = Meeting(3, [Person(COMING)], spoil=spoil, noise=noise)
    meeting.heading = lambda seconds: turn_rate * seconds
    heard = track(meeting, FLOOR)
    assert 1 <= max(heard.footprints) < 1.4 and "its pictures are frozen" in heard.log


def test_a_simulator_that_repeats_a_still_scene_is_not_blind(track):
    meeting = Meeting(3, [Person({0: 5, 1: 4})], heading=lambda at: min(at, 1) / 4, noise=0)
    heard = track(meeting, FLOOR)
    assert len(heard.footprints) == 30 and not heard.log


def rear_ends(seconds):
    def spoil(shot):
        shot.is_sent = shot.camera == "front" or shot.seconds < seconds

    return spoil


def test_the_fusion_is_silent_without_a_camera_unless_that_is_optional(fuse):
    meeting = Meeting(4, [Person({0: 3}), Person({0: -3})], FRONT_AND_REAR, spoil=rear_ends(1))
    heard = fuse(meeting, FLOOR)
    assert 0.9 <= max(heard.footprints) <= 1.5 and max(heard.objects) == 3.9
    assert "rear has stopped" in heard.log and "objects/footprints is silent" in heard.log
    heard = fuse(meeting, FLOOR | {"fusion.optional_cameras": "rear"})
    assert len(heard.footprints) == 40 and "objects/footprints" not in heard.log


def test_the_fusion_is_silent_until_every_camera_has_started(fuse):
    def spoil(shot):
        shot.is_sent = shot.camera == "front" or shot.seconds >= 2.5

    heard = fuse(Meeting(3, [Person({0: 3})], FRONT_AND_REAR, spoil=spoil), FLOOR)
    assert min(heard.objects) == 0 and 2.5 <= min(heard.footprints) <= 2.6
    assert "rear is sending nothing; objects/footprints is silent" in heard.log


def test_the_fusion_goes_on_without_a_camera_whose_view_another_covers(fuse):
    cameras = {"front": 0.0, "rear": 0.02}
    meeting = Meeting(4, [Person({0: 3})], cameras, lambda at: at, spoil=rear_ends(1))
    assert len(fuse(meeting, FLOOR).footprints) == 40


def test_a_late_first_camera_on_a_turning_robot_misplaces_nothing(fuse):
    def late(shot):
        shot.delay = 0.6 * (shot.camera == "a")

    def heading(seconds):
        return 0.5 * seconds

    people = [Person({0: 2.8 + 2.8j}), Person({0: -2.8 - 2.8j}, GREEN)]
    heard = fuse(Meeting(3, people, {"a": 0.0, "b": np.pi}, heading, spoil=late), FLOOR)
    assert len(heard.footprints) > 20 and "a is 0.60 s late" in heard.log
    assert all(worst_miss(heard, person, 1.5, heading) < 0.35 for person in people)


def test_an_optional_camera_must_be_one_of_the_cameras(ocsort, tmp_path):
    def refused(*arguments):
        raise ValueError(ocsort(*arguments, status=2))

    values = FLOOR | {"fusion.optional_cameras": "raer"}
    with pytest.raises(ValueError, match="did you mean 'rear'"):
        meetings.track(refused, tmp_path, Meeting(0.2, [], FRONT_AND_REAR), values)
