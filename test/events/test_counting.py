"""Lines and zones in pixels, through a camera's stream."""

import json

import numpy as np
import pytest

from ocsort_ros.pipeline import Frame
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream

DOOR = "door: {line: [[500, 600], [500, 0]]}"
TILL = "till: {polygon: [[400, 300], [700, 300], [700, 600], [400, 600]]}"
SIZE = np.array([60, 180, 60, 180])


def walk(*stops):
    """Return the foot's x + iy at any time, for someone who is at some places at some times."""
    times, places = zip(*stops, strict=True)
    places = [each if isinstance(each, complex) else each + 480j for each in places]
    return lambda at: np.interp(at, times, places) if times[0] <= at <= times[-1] else None


@pytest.fixture
def play(tmp_path):
    def run(zones, walkers, seconds, rate=30, jitter=0.01, seed=0, name="person", **values):
        (tmp_path / "zones.yaml").write_text(zones)
        values["events.zones_file"] = str(tmp_path / "zones.yaml")
        stream, rng = CameraStream(Settings.build(values)), np.random.default_rng(seed)
        run.events, run.shown = [], set()
        for number in range(round(seconds * rate)):
            feet = [foot for each in walkers if (foot := each(number / rate)) is not None]
            boxes = np.reshape(
                [[f.real - 30, f.imag - 180, f.real + 30, f.imag] for f in feet], (-1, 4)
            )
            boxes = boxes + rng.normal(0, jitter, boxes.shape) * SIZE
            frame = Frame(1 + number / rate, boxes, np.full(len(feet), 0.9), [name] * len(feet))
            for step in stream.push_frame(number + 1, frame):
                run.events += map(json.loads, step.news.lines())
                run.shown |= set(step.result.tracks.ids.tolist())
        run.counts, run.faults = json.loads(step.news.counts), stream.standing_findings()
        run.faults += stream.health.findings()
        return [each for each in run.events if "zone" in each]

    return run


def hidden(walker, start, end):
    return lambda at: None if start < at < end else walker(at)


def test_each_crossing_counts_in_its_direction(play):
    events = play(DOOR, [walk((0, 300), (2, 700), (3, 700), (5, 300))], 5)
    assert [(each["id"], each["class"], each["direction"]) for each in events] == [
        (1, "person", 1),
        (1, "person", -1),
    ]
    assert play.counts == {"door": {"crossings": {"person": {"1": 1, "-1": 1}}}}


@pytest.mark.parametrize("rate, jitter", [(30, 0.01), (30, 0.05), (10, 0.03), (5, 0.03)])
@pytest.mark.parametrize("line", ["[[500, 600], [500, 0]]", "[[0, 480], [999, 480]]"])
def test_someone_who_stands_on_a_line_for_a_minute_counts_once(play, line, rate, jitter):
    walker = walk((0, 350 + 380j), (2, 500), (62, 500), (64, 650 + 580j))
    events = play(f"door: {{line: {line}}}", [walker], 64, rate, jitter)
    assert [each["direction"] for each in events] == [1] and play.shown == {1}


def test_whoever_turns_back_on_the_line_or_goes_around_it_does_not_count(play):
    around = walk((0, 300 + 700j), (2, 700 + 700j), (4, 700))
    assert not play(DOOR, [walk((0, 300), (2, 505), (4, 300)), around], 4)
    assert len(play.shown) == 2


def test_a_crossing_counts_although_it_was_hidden(play):
    assert len(play(DOOR, [hidden(walk((0, 300), (4, 700)), 1.4, 2.6)], 4)) == 1


def test_a_crossing_counts_although_it_came_before_the_id(play):
    late = walk((2, 480), (4, 880))
    events = play(DOOR, [late], 4, rate=10, preset="ocsort")
    appeared = next(each for each in play.events if each["event"] == "appeared")
    assert late(appeared["stamp"] - 1).real > 520 and len(events) == 1


@pytest.mark.parametrize("rate", [5, 30])
@pytest.mark.parametrize("gap", [0, 2])
def test_a_stay_is_timed_from_border_to_border_and_survives_misses(play, rate, gap):
    walker = hidden(walk((0, 300), (5, 550), (10, 550), (15, 800)), 6, 6 + gap)
    entered, left = play(TILL, [walker], 15, rate, jitter=0.02)
    assert (entered["event"], left["event"]) == ("entered", "left")
    assert left["seconds"] == pytest.approx(11, abs=0.25)
    stay = {"count": 1, "mean_seconds": left["seconds"], "longest_seconds": left["seconds"]}
    totals = {"occupancy": {"person": 0}, "visits": {"person": 1}, "stays": {"person": stay}}
    assert play.counts == {"till": totals}


def test_a_stay_ends_when_its_object_was_last_seen(play):
    _, left = play(TILL, [walk((0, 300), (3, 600))], 8)
    assert left["seconds"] == pytest.approx(2, abs=0.1)
    assert [each["event"] for each in play.events][-2:] == ["left", "gone"]


def test_a_zone_that_is_smaller_than_the_margin_can_be_entered(play):
    mat = "mat: {polygon: [[488, 468], [512, 468], [512, 492], [488, 492]]}"
    assert len(play(mat, [walk((0, 300), (2, 500), (4, 500), (6, 700))], 6)) == 2


def test_a_class_that_never_comes_is_named(play):
    walkers = [walk((5 * at, 300), (5 * at + 1.5, 700)) for at in range(22)]
    assert not play(
        "door: {line: [[500, 600], [500, 0]], classes: [person]}", walkers, 110, 10, name="0"
    )
    assert "'door' has counted nothing" in play.faults[0].text and "['0']" in play.faults[0].text


def test_an_ignored_zone_shuts_out_a_poster_but_not_whoever_passes_before_it(play):
    poster = "poster: {polygon: [[470, 200], [530, 200], [530, 380], [470, 380]], ignore: true}"
    walkers = [walk((0, 500 + 380j), (9, 500 + 380j)), walk((2, 300), (6, 700))]
    assert len(play(f"{poster}\n{DOOR}", walkers, 9)) == 1
    assert play.shown == {1} and not play.faults and "poster" not in play.counts
