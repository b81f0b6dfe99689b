"""Several cameras, from their messages to one list of objects."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import crowds
from ocsort_ros import ConfigError
from ocsort_ros.messages import sightings
from ocsort_ros.settings import Settings
from ocsort_ros.stream.fusion import FusionStream

MS = 10**6
ROOM = crowds.hall(5, cameras=3, people=3, seconds=6, rate=5).with_mount(1, rate=8)


@functools.cache
def _in_room():
    return [crowds.sightings_of(ROOM, camera) for camera in range(3)]


def in_room(change=lambda time_ns, frame: (time_ns, frame)):
    """Return the room's messages, with the second camera's changed or left out."""
    first, second, third = _in_room()
    changed = (change(time_ns, sightings.decode(data)) for time_ns, _, data in second)
    return [*first, *third, *((each[0], 1, sightings.encode(each[1])) for each in changed if each)]


def seconds_of(time_ns):
    return (time_ns - crowds.START_NS) / 1e9


def fuse(sent, scene=ROOM):
    """Return the results, and every finding on the way."""
    fuser, results, findings = FusionStream(Settings.build({}), scene.names), [], {}
    for time_ns, camera, data in sorted(sent):
        results += fuser.push(camera, data, time_ns)
        findings |= {f"{each.key} {each.camera}": each.text for each in fuser.findings(time_ns)}
    return [*results, *fuser.poll()], findings


def ids_by_person(results, scene=ROOM):
    """Return the ids that each person has had, and the objects that were nobody."""
    ids, strays = [set() for _ in scene.paths], 0
    for each in results:
        places = np.nan_to_num(scene.places(seconds_of(each.stamp_ns)), nan=1e9)
        for number, (x, y, _) in zip(each.objects.ids, each.objects.positions, strict=True):
            if (apart := abs(places - complex(x, y))).min() < 0.6:
                ids[apart.argmin()].add(number)
            strays += apart.min() >= 0.6
    return ids, strays


def assert_sound(results):
    ids, strays = ids_by_person(results)
    assert sorted(map(len, ids)) == [1, 1, 1] and len(set.union(*ids)) == 3 and not strays
    assert len(results[-1].objects) == 3
    assert (np.diff([each.stamp_ns for each in results]) > 0).all()


def test_cameras_of_other_rates_and_delays_give_one_id_each_whatever_the_order_of_arrival():
    results, findings = fuse(in_room())
    assert_sound(results)
    late, more = fuse(in_room(lambda time_ns, frame: (time_ns + 200 * MS, frame)))
    assert not findings and not more
    for prompt, waited in zip(results, late, strict=True):
        assert prompt.stamp_ns == waited.stamp_ns and waited.waited_ns <= 300 * MS
        np.testing.assert_array_equal(prompt.objects.positions, waited.objects.positions)


def restarted(time_ns, frame):
    if seconds_of(time_ns) > 3:
        frame.number -= 20
        for seen in frame.measurements:
            seen.track_id = seen.track_id % 3 + 1
    return time_ns, frame


def with_view(**fields):
    def change(time_ns, frame):
        frame.viewpoint = replace(frame.viewpoint, **fields)
        return time_ns, frame

    return change


def ahead(time_ns, frame):
    frame.stamp_ns = time_ns + 90_000 * MS
    return time_ns, frame


@pytest.mark.parametrize(
    "change, key, words",
    [
        (lambda at, frame: (at + 600 * MS, frame), "late", "is 0.60 s late"),
        (lambda at, frame: (at, frame) * (seconds_of(at) < 2), "silent", "has stopped"),
        (lambda at, frame: None, "silent", "has sent nothing"),
        (restarted, "restart", "has restarted"),
        (ahead, "clock", "90.0 s ahead of"),
        (with_view(is_fixed=False), "frame", "without a world.frame"),
    ],
)
def test_a_faulty_camera_is_named_and_the_others_carry_on(change, key, words):
    sent = in_room(change)
    first_ns = min(time_ns for time_ns, camera, _ in sent if camera != 1)
    results, findings = fuse(each for each in sent if each[1] != 1 or each[0] > first_ns)
    assert list(findings) == [f"{key} cam2"] and words in findings[f"{key} cam2"]
    assert_sound(results)
    assert np.median([each.waited_ns for each in results]) < 150 * MS


def test_a_camera_in_another_frame_is_left_out():
    fuser = FusionStream(Settings.build({"world.frame": "map"}), ROOM.names)
    sent = in_room(with_view(frame_id="odom"))
    assert_sound(list(crowds.fused(fuser, sent)))
    (finding,) = fuser.findings(max(sent)[0])
    assert "cam2" in finding.text and "set its world.frame to 'map'" in finding.text


def test_a_bag_that_loops_starts_afresh_with_new_ids():
    sent = [each for each in in_room() if seconds_of(each[0]) < 3]
    results, _ = fuse([*sent, *((time_ns + 3000 * MS, *rest) for time_ns, *rest in sent)])
    assert results[-1].objects.ids.tolist() == [4, 5, 6]


def test_someone_who_crosses_a_blind_gap_keeps_their_id_and_a_stranger_gets_another():
    errands = [[(-1 + 4.5j, 0), (20 + 4.5j, 0)], [(17 + 5.5j, 0), (-9 + 5.5j, 0)]]
    paths = crowds.walk(np.array([0.0, 6]), errands, 11, np.array([1.3, 1.3]))
    scene = replace(crowds.corridor(0, 20, gap=6), paths=paths).with_mount(0, rate=5)
    results, _ = fuse([*crowds.sightings_of(scene, 0), *crowds.sightings_of(scene, 1)], scene)
    assert max(each.objects.seconds_unseen.max(initial=0) for each in results) > 3
    assert ids_by_person(results, scene)[0] == [{1}, {2}] and len(results[-1].objects) == 2


def test_two_who_change_sides_in_a_blind_gap_are_told_apart_by_their_heights():
    seconds = np.arange(202) * 0.05
    aside = 1j * np.interp(seconds, (3.6, 6), (0, 1))
    paths = 1.3 * seconds + np.array([-1 + 4.2j + aside, -1.3 + 5.2j - aside])
    scene = replace(crowds.corridor(4, 20), paths=paths).with_mount(0, rate=5)  # 1.66 and 1.87 m
    results, _ = fuse([*crowds.sightings_of(scene, 0), *crowds.sightings_of(scene, 1)], scene)
    before, after = (ids_by_person(part, scene)[0] for part in (results[20:30], results[-5:]))
    assert before == after == [{1}, {2}]


@pytest.mark.parametrize("degrees, words", [(5, "is made up for"), (25, "starts no objects")])
def test_a_camera_that_is_turned_is_named_and_makes_no_doubles(degrees, words):
    scene = crowds.hall(5, people=6, seconds=14, rate=3).with_mount(
        1, yaw_error=math.radians(degrees)
    )
    sent = [each for camera in range(4) for each in crowds.sightings_of(scene, camera)]
    results, findings = fuse(sent, scene)
    assert list(findings) == ["calibration cam2"] and words in findings["calibration cam2"]
    assert len(results[-1].objects) == 6 and not ids_by_person(results[-5:], scene)[1]


def test_the_cameras_must_be_named():
    with pytest.raises(ConfigError, match=r"fusion\.cameras"):
        FusionStream(Settings.build({}), [])


@settings(max_examples=40)
@given(st.data())
def test_a_damaged_message_is_named_or_gives_finite_objects(data):
    sent = sorted(each for camera in _in_room() for each in camera[:3])
    time_ns, camera, whole = sent[4]
    at, junk = data.draw(st.integers(0, len(whole))), data.draw(st.binary(max_size=8))
    sent[4] = time_ns, camera, whole[:at] + junk + whole[at + len(junk) :] * bool(junk)
    results, findings = fuse(sent)
    assert junk or at >= len(whole) - 1 or f"message cam{camera + 1}" in findings
    assert all(np.isfinite(each.objects.covariances).all() for each in results)


def test_every_message_with_a_damaged_number_is_counted_and_skipped():
    rng, fuser = np.random.default_rng(0), FusionStream(Settings.build({}), ROOM.names)
    time_ns, camera, whole = _in_room()[0][10]
    for _ in range(2000):
        damaged = bytearray(whole)
        damaged[-rng.integers(2, 1000)] ^= rng.integers(1, 256)
        assert not list(fuser.push(camera, bytes(damaged), time_ns))
    assert fuser.counts["bad_messages"] == 2000 and not list(fuser.poll())


@pytest.mark.parametrize(
    "cameras, error, own_clock, words",
    [
        (2, 5, 0, "5.0 s ahead of"),
        (2, -5, 0, "5.0 s behind"),
        (2, 0.8, 0, "0.8 s ahead of"),
        (4, 0.8, 0, "0.8 s ahead of"),
        (4, 0.8, 1e6, "0.8 s ahead of"),  # as when a bag is played without simulated time
        (4, 5, 5, "5.0 s ahead of"),  # the fusion runs on the host whose clock is wrong
    ],
)
def test_a_wrong_clock_is_named_although_it_is_heard_first(cameras, error, own_clock, words):
    scene = crowds.hall(5, cameras=cameras, people=2, seconds=3, rate=10).with_mount(0, phase=0)
    sent = [each for camera in range(1, cameras) for each in crowds.sightings_of(scene, camera)]
    for time_ns, camera, data in crowds.sightings_of(scene, 0):
        frame = sightings.decode(data)
        frame.stamp_ns += round(error * 1e9)
        sent.append((time_ns, camera, sightings.encode(frame)))
    fuser = FusionStream(Settings.build({}), scene.names)
    fuser.rounds.clock_ns = round(own_clock * 1e9)
    *_, last = crowds.fused(fuser, sent)
    (finding,) = fuser.findings(max(sent)[0])
    assert finding.text.startswith("cam1 is left out") and words in finding.text
    assert 2.8 < seconds_of(last.stamp_ns) < 3 and len(last.objects) == 2
