"""A consumer that reads only the events knows every id."""

import gc
import json
from collections import Counter
from functools import partial

import pytest

from benchmarks import counting
from ocsort_ros.demo.scene import Scene
from ocsort_ros.events.chronicle import Chronicle
from ocsort_ros.events.zones import Zone
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream
from ocsort_ros.tracking.census import Census, Presence
from test import meetings
from test.meetings import FLOOR, GREEN, Meeting, Person
from test.support import needs


@pytest.fixture(params=[False, True], ids=["tracker", "fusion"])
def track(request, ocsort, tmp_path):
    def run(meeting, zones=""):
        (tmp_path / "zones.yaml").write_text(zones)
        values = FLOOR | {"events.zones_file": tmp_path / "zones.yaml" if zones else ""}
        return meetings.track(ocsort, tmp_path, meeting, values, fused=request.param)

    return run


@pytest.mark.parametrize("preset", ["robot", "sort"])
def test_every_id_appears_once_and_is_never_shown_after_it_is_gone(preset):
    values = {"preset": preset, "tracker.memory_seconds": 2.0 * (preset == "robot")}
    stream, present, ever = CameraStream(Settings.build(values)), set(), Counter()
    for number, truth in enumerate(Scene(300, has_returner=True), start=1):
        (step,) = stream.push_frame(number, truth.frame)
        for event in map(json.loads, step.news.lines()):
            ever[event["event"], event["id"]] += 1
            if event["event"] == "appeared":
                present.add(event["id"])
            elif event["event"] == "gone":
                present.remove(event["id"])
        assert present >= set(step.result.tracks.ids.tolist())
    assert {count for (kind, _), count in ever.items() if kind != "returned"} == {1}
    assert ever["started", None] == 1 and any(kind == "gone" for kind, _ in ever)


def tell(chronicle, now, shown, known):
    """`shown` has the id, the serial and the x of each."""
    census = Census(0)
    for number, serial, x in shown:
        census.shown.append(Presence(number, serial, "person", float(x), 0.0))
        census.held.add(number)
    census.known = set(known)
    events = chronicle.tell(float(now), census, {}, [])
    return [(each["event"], each["id"], *list(each.values())[3:]) for each in events]


def test_a_renamed_object_keeps_its_stay_and_its_side_of_a_line():
    square = [(0.0, -9.0), (50.0, -9.0), (50.0, 9.0), (0.0, 9.0)]
    step = partial(
        tell, Chronicle([Zone("door", [(20.0, 9.0), (20.0, -9.0)]), Zone("hall", square)])
    )
    step(0, [(1, 1, -99)], [1])
    step(1, [], [1])
    assert step(30, [(2, 2, 10)], [1, 2]) == [("appeared", 2), ("entered", 2, "hall")]
    assert step(31, [(1, 2, 30)], [1]) == [
        ("returned", 1, 31),
        ("renamed", 1, 2),
        ("crossed", 1, "door", 1),
        ("gone", 2),
    ]
    assert step(32, [(1, 2, 70)], [1]) == [("left", 1, "hall", 1.5)]


def test_a_swap_that_is_undone_renames_nobody_and_crosses_nothing():
    step = partial(tell, Chronicle([Zone("door", [(20.0, 9.0), (20.0, -9.0)])]))
    step(0, [(1, 1, 0), (2, 2, 40)], [1, 2])
    assert step(1, [(2, 1, 0), (1, 2, 40)], [1, 2]) == []


def test_nothing_is_kept_of_strangers_who_have_passed():
    counts = []
    for _ in counting.strangers(900, 300):
        gc.collect()
        counts.append(len(gc.get_objects()))
    assert len(counts) == 3 and counts[2] - counts[0] < 100


@needs("rosbags")
def test_lines_and_zones_on_the_floor(track):
    zones = """
    door: {line: [[2, 0], [7, 0]], frame: odom}
    till: {polygon: [[3, -1], [5, -1], [5, 1], [3, 1]], frame: odom}
    tripod: {polygon: [[5, 2], [7, 2], [7, 4], [5, 4]], frame: odom, ignore: true}
    """
    heard = track(
        Meeting(6, [Person({0: 4 + 1.5j, 6: 4 - 1.5j}), Person({0: 6 + 3.2j}, GREEN)]), zones
    )
    passages = [each for each in heard.events if "zone" in each]
    assert [each["event"] for each in passages] == ["entered", "crossed", "left"]
    assert passages[1]["direction"] == 1 and passages[2]["seconds"] == pytest.approx(4, abs=0.3)
    assert heard.counts["till"]["visits"] == {"person": 1} and len(heard.objects[3.0]) == 1


@needs("rosbags")
def test_a_step_back_in_time_ends_the_stays_and_starts_a_run(track):
    def rewind(shot):
        shot.clock = -5 * (shot.seconds >= 2)

    till = "till: {polygon: [[3, -1], [5, -1], [5, 1], [3, 1]], frame: odom}"
    heard = track(Meeting(4, [Person({0: 4})], spoil=rewind), till)
    visit = ["started", "appeared", "entered"]
    assert [each["event"] for each in heard.events] == [*visit, "left", *visit]
    assert heard.events[0]["run"] != heard.events[4]["run"]
    assert heard.counts["till"]["visits"] == {"person": 2}


@needs("rosbags")
def test_a_zone_may_move_with_the_robot(ocsort, tmp_path):
    (tmp_path / "z.yaml").write_text(
        "ahead: {polygon: [[1, -1], [6, -1], [6, 1], [1, 1]], frame: base}"
    )
    meeting = Meeting(3, [Person({0: 4 + 2j})], heading=lambda seconds: 0.2 * seconds)
    heard = meetings.track(
        ocsort, tmp_path, meeting, FLOOR | {"events.zones_file": tmp_path / "z.yaml"}
    )
    assert heard.counts["ahead"]["occupancy"] == {"person": 1}


@needs("rosbags")
def test_a_frame_that_tf_lacks_is_named(ocsort, tmp_path):
    (tmp_path / "z.yaml").write_text("door: {line: [[2, 0], [7, 0]], frame: shop}")
    values = FLOOR | {"events.zones_file": tmp_path / "z.yaml"}
    heard = meetings.track(ocsort, tmp_path, Meeting(1, [Person({0: 4})]), values)
    assert "the zones in the frame 'shop' are not in use, as no transform connects" in heard.log
