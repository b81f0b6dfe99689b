"""Poses from the people in generated rooms, and the recordings that are refused."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks import crowds, rooms
from benchmarks.calibration import (
    estimate,
    records_of,
    shares_of_uncertainty,
    streams_of,
    true_poses,
    with_detections,
    worst_error,
)
from ocsort_ros.errors import InputError
from ocsort_ros.messages import camera_info
from ocsort_ros.messages.message import Kind
from ocsort_ros.recordings.walkers import views_of
from ocsort_ros.world.calibration.comparison import distance
from ocsort_ros.world.calibration.refusals import CalibrationError
from ocsort_ros.world.calibration.sampling import Sampler

ROOM = crowds.hall(2, cameras=2, people=3, seconds=40, rate=4)
ALONE = replace(ROOM, mounts=ROOM.mounts[:1])
SECONDS = np.linspace(0, 40, ROOM.paths.shape[1])


@cache
def room_streams():
    return streams_of(ROOM)


def assert_found(found, scene, metres=0.3, degrees=1.5):
    truth = true_poses(scene)
    assert shares_of_uncertainty(found, truth).max() < 1
    if len(found) > 1:
        assert (worst_error(found, truth) < (metres, degrees)).all()


def moved_at(share, index, **changes):
    """Return the room's streams, in which one camera has another mount after a share of them."""
    streams, scene = list(room_streams()), ROOM.with_mount(index, **changes)
    (after,) = streams_of(replace(scene, mounts=scene.mounts[: index + 1]))[index:]
    at = round(share * len(after))
    streams[index] = streams[index][:at] + after[at:]
    return streams


@pytest.mark.parametrize(("cameras", "people"), [(2, 1), (3, 10), (8, 2)])
def test_the_stated_uncertainties_hold_the_truth(cameras, people):
    scene = crowds.hall(1, cameras, people, seconds=40, rate=3)
    found = estimate(streams_of(scene))
    assert_found(found, scene)
    assert max(each.degrees for each in found) < 3.5


def test_cameras_may_differ_in_rate_and_clock():
    def late(found):
        found.stamp_ns += 120_000_000

    scene = ROOM.with_mount(0, rate=2).with_mount(1, rate=7)
    slow, fast = streams_of(scene)
    found = estimate([slow, with_detections(fast, late)])
    assert_found(found, scene)
    assert found[1].pose.delay == pytest.approx(0.12, abs=0.04)


def test_a_known_height_sets_the_scale():
    taller = replace(
        ROOM,
        mounts=tuple(each._replace(place=np.multiply(each.place, 1.1)) for each in ROOM.mounts),
    )
    measured = estimate(room_streams(), camera_height=("cam2", 3.08))
    assert_found(measured, taller, metres=0.15)
    builds = np.random.default_rng(ROOM.seed).normal((1.72, 0.26), (0.09, 0.025), (3, 2))
    assert_found(estimate(room_streams(), person_height=1.1 * builds[:, 0].mean()), taller)


def test_the_lens_distortion_is_undone():
    mount, k1 = ALONE.mounts[0], -0.2
    middle = np.divide(mount.size, 2)

    def bend(found):
        x1, y1, x2, y2 = ((found.boxes - np.tile(middle, 2)) / mount.focal).T
        x, y = (x1 + x2) / 2, (y1 + y2) / 2
        edges = np.array([x1, y1, x2, y2])
        bent = edges * (1 + k1 * (edges**2 + np.array([y, x, y, x]) ** 2))
        found.boxes = bent.T * mount.focal + np.tile(middle, 2)

    def error_with(*coefficients):
        sent = list(with_detections(room_streams()[0], bend))
        lens = replace(camera_info.decode(sent[0].data), d=coefficients)
        info = sent[0]._replace(data=camera_info.encode(0, lens))
        (found,) = estimate([[info, *(each for each in sent if each.kind is Kind.DETECTIONS)]])
        return distance(found.pose, straight.pose)[1]

    (straight,) = estimate(room_streams()[:1])
    assert error_with(k1) < 0.4 < error_with()


@pytest.mark.parametrize(("people", "others"), [("Pedestrian", "horse"), ("15", "12"), ("", "dog")])
def test_other_classes_and_a_poster_are_passed_over(people, others):
    def clutter(found):
        halves = found.boxes[:1] * (1, 0.5, 1, 0.5) + (0, 400, 0, 400)
        found.classes = [people] * (len(found.boxes) + 1) + [others] * len(halves)
        found.boxes = np.vstack([found.boxes, [60, 700, 120, 900], halves])
        found.scores = np.append(found.scores, [0.95] * (1 + len(halves)))

    streams = room_streams()[:1]
    (clean,) = views_of(records_of(streams))
    (view,) = views_of(records_of([with_detections(streams[0], clutter)]))
    assert len(view) == pytest.approx(len(clean), rel=0.08)


def test_a_class_of_another_name_must_be_given():
    def rename(found):
        found.classes = ["worker"] * len(found.boxes)

    records = records_of([with_detections(room_streams()[0], rename)])
    with pytest.raises(InputError, match=r"no class person walk by, but 'worker'.*--classes"):
        views_of(records)
    assert len(views_of(records, ["Worker"])[0]) > 300


def test_boxes_from_a_smaller_picture_get_a_warning(caplog):
    def shrink(found):
        found.boxes = found.boxes * 2 / 3

    views_of(records_of(room_streams()[:1]))
    assert not caplog.text
    views_of(records_of([with_detections(room_streams()[0], shrink)]))
    assert "pixels of a smaller one" in caplog.text


def test_a_long_recording_is_sampled_from_start_to_end():
    sampler = Sampler()
    for seconds in np.arange(0, 1500, 0.5):
        left = 500 + 300 * np.sin(seconds / 5)
        sampler.add(seconds, np.array([[left, 100, left + 100, 400]]), np.array([0.9]), ["person"])
    counts, _ = np.histogram([frame.seconds for frame in sampler.frames], 5, (0, 1500))
    assert counts.sum() == 600 and counts.min() > 100


def test_too_few_people_are_refused():
    with pytest.raises(CalibrationError, match=r"cam1 sees too few people: it has .*; record"):
        estimate([each[:24] for each in room_streams()])


def test_people_in_one_spot_are_refused():
    scene = replace(ALONE, paths=4 + 3.5j + 0.5 * np.exp(1j * SECONDS[None, :320]))
    with pytest.raises(CalibrationError, match="too few people in different places"):
        estimate(streams_of(scene))


@pytest.mark.parametrize("direction", [1 + 0.9j, 1 - 1j])
def test_people_on_one_line_are_refused(direction):
    scene = replace(ALONE, paths=4 + 3.5j + 2 * direction * np.sin(SECONDS[None] / 3))
    with pytest.raises(CalibrationError, match="walks along one line"):
        estimate(streams_of(scene))


@pytest.mark.parametrize(("share", "degrees"), [(0.5, 4), (0.85, 12), (0.5, 25)])
def test_a_camera_that_turned_is_refused(share, degrees):
    with pytest.raises(CalibrationError, match=r"moved.*cut the recording"):
        estimate(moved_at(share, 1, yaw=ROOM.mounts[1].yaw + np.radians(degrees)))


def test_a_single_camera_that_tilted_is_refused():
    with pytest.raises(CalibrationError, match="cam1 moved"):
        estimate(moved_at(0.7, 0, pitch=ROOM.mounts[0].pitch - np.radians(10))[:1])


def test_boxes_whose_sizes_fit_no_floor_are_refused():
    def pulse(found):
        growth = 0.4 * np.sin(found.stamp_ns / 0.3e9 + np.arange(len(found.boxes)) * 2)
        found.boxes[:, 1] -= growth * (found.boxes[:, 3] - found.boxes[:, 1])

    with pytest.raises(CalibrationError, match="do not fit people who stand"):
        estimate([with_detections(room_streams()[0], pulse)])


def test_a_camera_that_zoomed_is_refused():
    with pytest.raises(CalibrationError, match="camera_info of cam1 changes"):
        estimate(moved_at(0.5, 0, focal=1400))


def test_views_that_fit_in_two_ways_are_refused():
    opposite = 4 + 3.5j + np.array([[2], [-2]]) * np.exp(0.6j * SECONDS)
    with pytest.raises(CalibrationError, match="cam1 and of cam2 fit in more than one way"):
        estimate(streams_of(replace(ROOM, paths=opposite)))


def test_a_camera_that_shares_no_view_is_not_placed():
    next_door = crowds.hall(3, cameras=1, people=3, seconds=40, rate=4)
    with pytest.raises(CalibrationError, match=r"between \[cam1, cam2\] and \[cam3\]"):
        estimate([*room_streams(), *streams_of(next_door)])


def test_strangers_who_stand_still_at_the_same_times_do_not_join_two_rooms():
    def room(seed):
        scene = crowds.hall(seed, cameras=1, people=1, seconds=30, rate=5)
        pauses = np.where(np.arange(scene.paths.shape[1]) == 300, 600, 1)
        return streams_of(replace(scene, paths=np.repeat(scene.paths, pauses, axis=1)))[0]

    with pytest.raises(CalibrationError, match="no shared view"):
        estimate([room(1), room(2)])


def test_a_recorded_room_whose_people_walk_in_a_circle(data):
    room = rooms.Room("cmc1-frcnn")
    assert (worst_error(estimate(streams_of(room)), true_poses(room)) < (0.25, 3)).all()
