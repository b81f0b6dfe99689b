"""The warnings of steady detections that get no track, and of stamps that come in bursts."""

import numpy as np
import pytest

from ocsort_ros.messages import detections
from ocsort_ros.messages.message import Kind, Message
from test.stream.test_camera import findings, found, ns, run

PERSON, BOTTLE = np.array([[100.0, 80, 140, 180], [300, 100, 320, 150]])
FIXED = {"tracker.score_threshold": 0.6}


def beside_a_person(place, score=0.35, seconds=4, fps=10, top=0.9):
    """Return messages with a person, and with a bottle at the box that `place` gives for a time."""

    def message(stamp):
        boxes, classes = np.array([PERSON, place(stamp)]), ["person", "bottle"]
        data = detections.encode(ns(stamp), "camera", boxes, np.array([top, score]), classes)
        return Message(Kind.DETECTIONS, data, ns(stamp))

    return [message(1 + n / fps) for n in range(round(seconds * fps))]


def still(stamp):
    return BOTTLE


def test_a_steady_box_under_a_fixed_threshold_is_named_and_the_remedy_works():
    text = findings(beside_a_person(still), **FIXED)["untracked"]
    assert "'bottle' box near (310, 125) that scores about 0.35" in text
    assert "lower tracker.score_threshold (0.6), or set it to -1" in text
    for threshold in (0.3, -1.0):
        stream, steps = run(beside_a_person(still), **{"tracker.score_threshold": threshold})
        assert len(steps[-1].result.tracks) == 2 and not stream.health.findings()


@pytest.mark.parametrize(("fps", "seconds"), [(1, 7), (5, 4), (30, 4)])
def test_one_that_moves_is_noticed_at_any_rate(fps, seconds):
    messages = beside_a_person(
        lambda t: BOTTLE + t * np.array([10, 0, 10, 0]), seconds=seconds, fps=fps
    )
    assert "untracked" in findings(messages, **FIXED)


def test_a_box_that_is_never_confirmed_points_to_the_confirmation():
    values = FIXED | {"tracker.confirmation_matches": 100}
    text = findings(beside_a_person(still, 0.8), **values)["untracked"]
    assert "lower tracker.confirmation_matches" in text


@pytest.mark.parametrize(
    "messages",
    [
        beside_a_person(still, seconds=2.5),
        beside_a_person(still, score=0.1),
        beside_a_person(still, score=np.nan),
        beside_a_person(lambda t: BOTTLE + 100 * int(t)),
        beside_a_person(lambda t: PERSON - [0, 0, 10, 60]),
        beside_a_person(still, seconds=2.5) * 2,
    ],
    ids=["brief", "next to nothing", "no score", "flickering", "a part", "a bag that loops"],
)
def test_what_deserves_no_track_gets_no_warning(messages):
    assert "untracked" not in findings(messages, **FIXED)


@pytest.mark.parametrize(("score", "warned"), [(35, True), (5, False)])
def test_next_to_nothing_follows_the_detectors_scale(score, warned):
    messages = beside_a_person(still, score, top=90)
    assert ("untracked" in findings(messages, **{"tracker.score_threshold": 60})) == warned


def test_the_warning_ends_with_its_cause():
    stream, _ = run(beside_a_person(still), **FIXED)
    stream.health.forget()
    for n in range(20):
        list(stream.push(found(5 + n / 10)))
    assert not stream.health.findings()


@pytest.mark.parametrize(("fps", "burst"), [(30, 1), (240, 1), (30, 2), (10, 5)])
def test_stamps_that_come_in_bursts_are_named(fps, burst):
    stamps = [1 + (n - n % burst) / fps + 0.002 * (n % burst) for n in range(90)]
    text = findings(map(found, stamps)).get("bunched_stamps", "")
    assert ("stamp each image with the time at which it was taken" in text) == (burst > 1)
