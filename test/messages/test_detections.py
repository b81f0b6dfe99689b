import contextlib
import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocsort_ros import Tracker, TrackerConfig
from ocsort_ros.basics.limits import MAX_DETECTIONS
from ocsort_ros.messages import detections
from ocsort_ros.messages.cdr import MessageError
from ocsort_ros.messages.definitions import DETECTIONS_TYPE
from test.support import needs

BOXES = np.array([[10.0, 20, 50, 120], [200, 20, 260, 60], [300, 0, 310, 10]])
SAMPLE = detections.encode(7, "cam", BOXES, [0.9, 0.8, 0.7], ["person", "véhicule", ""])


def tracked(source):
    tracker = Tracker(TrackerConfig.preset("ocsort"))
    return detections.encode_tracks(source, tracker.update(source.boxes, source.scores))


def test_every_truncation_is_refused():
    for length in range(len(SAMPLE)):
        with pytest.raises(MessageError):
            detections.decode(SAMPLE[:length])


def test_lying_lengths_cost_no_memory():
    tracemalloc.start()
    refused = 0
    for at in range(4, len(SAMPLE) - 4, 4):
        for lie in (2**32 - 1, 2**31, 10**6):
            try:
                detections.decode(SAMPLE[:at] + struct.pack("<I", lie) + SAMPLE[at + 4 :])
            except MessageError:
                refused += 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert refused >= 3 * (2 + 4 * len(BOXES))  # each lie in each length
    assert peak < 200_000


@settings(max_examples=500)
@given(st.lists(st.tuples(st.integers(0, len(SAMPLE) - 1), st.integers(0, 255)), max_size=8))
def test_a_corrupted_message_is_refused_or_answered_with_a_sound_one(changes):
    data = bytearray(SAMPLE)
    for at, value in changes:
        data[at] = value
    source = None
    with contextlib.suppress(MessageError):
        source = detections.decode(bytes(data))
    if source is not None:
        answer = detections.decode(tracked(source))
        assert answer.ids == [str(key + 1) for key in range(len(answer))]


def test_too_many_detections_are_refused_with_the_limit():
    count = MAX_DETECTIONS + 1
    data = detections.encode(0, "", np.ones((count, 4)), np.ones(count))
    with pytest.raises(MessageError, match=f"limit of {MAX_DETECTIONS}"):
        detections.decode(data)


@needs("rosbags")
def test_big_endian_messages_are_read_and_answered():
    from ocsort_ros.recordings.bags.writer import typestore

    message = typestore().deserialize_cdr(SAMPLE, DETECTIONS_TYPE)
    big = bytes(typestore().serialize_cdr(message, DETECTIONS_TYPE, little_endian=False))
    assert big[:2] == b"\x00\x00"
    source = detections.decode(big)
    assert source.boxes.tolist() == BOXES.tolist()
    assert source.classes == ["person", "véhicule", ""]
    answer = typestore().deserialize_cdr(tracked(source), DETECTIONS_TYPE)
    assert [(each.id, each.bbox.size_x) for each in answer.detections][1] == ("2", 60)


@needs("rosbags")
def test_a_rotated_box_is_matched_by_its_enclosing_one_and_passes_through():
    from ocsort_ros.recordings.bags.writer import typestore

    message = typestore().deserialize_cdr(SAMPLE, DETECTIONS_TYPE)
    message.detections[0].bbox.center.theta = np.pi / 2
    source = detections.decode(bytes(typestore().serialize_cdr(message, DETECTIONS_TYPE)))
    assert source.boxes[0] == pytest.approx([-20, 50, 80, 90])
    answer = typestore().deserialize_cdr(tracked(source), DETECTIONS_TYPE)
    assert answer.detections[0].bbox == message.detections[0].bbox
