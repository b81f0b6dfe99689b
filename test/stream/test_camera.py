"""Pairing and the health checks, on messages as the node and a bag deliver them."""

import gc
import tracemalloc

import cv2
import numpy as np
import pytest

from ocsort_ros.basics.limits import MAX_DETECTIONS
from ocsort_ros.messages import detections, images
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.pipeline import Frame
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream
from ocsort_ros.vision.picture import ArrayPicture, EncodedPicture
from test.support import said_by
from test.vision.pictures import motion, view

SIZE = (320, 240)
BOX = [[100.0, 80, 140, 180]]


def ns(seconds):
    return round(seconds * 1e9)


def found(stamp, at=None, boxes=BOX, score=0.9, name="person", frame_id="camera"):
    scores, classes = np.full(len(boxes), score), [name] * len(boxes)
    data = detections.encode(ns(stamp), frame_id, np.array(boxes), scores, classes)
    return Message(Kind.DETECTIONS, data, ns(stamp if at is None else at))


def image(stamp, at=None, pixels=None):
    """By default a picture whose brightness is its stamp in tenths of a second."""
    pixels = np.full(SIZE[::-1], round(stamp * 10) % 256, np.uint8) if pixels is None else pixels
    data = images.encode_raw(ns(stamp), "camera", ArrayPicture(pixels))
    return Message(Kind.IMAGE, data, ns(stamp if at is None else at))


def run(messages, **values):
    stream = CameraStream(Settings.build(values))
    steps = [step for message in messages for step in stream.push(message)]
    return stream, [*steps, *stream.poll()]


def paired(steps):
    pictures = [step.result.frame.picture for step in steps]
    return [picture and picture.gray()[0, 0] / 10 for picture in pictures]


def findings(messages, **values):
    return said_by(run(messages, **values)[0])


STAMPS = [n / 10 for n in range(10, 40)]


def test_without_a_camera_nothing_waits():
    stream = CameraStream(Settings.build({}))
    assert [len(list(stream.push(found(stamp)))) for stamp in STAMPS] == [1] * len(STAMPS)


@pytest.mark.parametrize("delay", [2.0, 0.03, -0.03])
def test_images_that_come_seconds_before_or_just_after_are_paired(delay):
    messages = [image(s) for s in STAMPS] + [found(s, s + delay) for s in STAMPS]
    _, steps = run(sorted(messages, key=lambda message: message.time_ns))
    assert paired(steps)[1:] == STAMPS[1:]


def test_when_images_stop_only_one_frame_waits_and_not_for_long():
    stream, _ = run([image(0.9), found(0.9)])
    assert not list(stream.push(found(1.0)))
    assert not list(stream.poll(ns(1.04)))
    assert paired(list(stream.poll(ns(1.06)))) == [None]
    assert paired(list(stream.push(found(1.1)))) == [None]


def test_without_a_wait_for_images_no_frame_is_late():
    stream, _ = run([image(0.9), found(0.9)], **{"input.image_wait_seconds": 0.0})
    assert paired([*stream.push(found(1.0)), *stream.poll(ns(1.001))]) == [None]


def test_the_image_queue_is_bounded_in_bytes():
    messages = [*map(image, STAMPS), found(1.0, 4.0), found(3.9, 4.0)]
    stream, steps = run(messages, **{"input.image_queue_megabytes": 1})
    assert paired(steps) == [None, 3.9]
    assert stream.health.totals()["evicted_images"] == len(STAMPS) - 4


def test_detections_stamped_with_the_present_time_are_paired_and_the_offset_reported():
    stream, steps = run([each for s in STAMPS for each in (image(s), found(s + 0.02))])
    assert paired(steps) == STAMPS
    assert "20 ms after" in said_by(stream)["stamp_offset"]


def test_a_loop_resets_tracks_images_and_camera_motion_but_not_ids():
    lap = [
        each
        for n, s in enumerate(STAMPS)
        for each in (image(s, 0, view(SIZE, motion(SIZE, x=n))), found(s, 0))
    ]
    _, steps = run(lap + lap)
    first, second = steps[: len(STAMPS)], steps[len(STAMPS) :]
    assert [step.result.warp is None for step in second] == [True] + [False] * (len(STAMPS) - 1)
    assert second[1].result.warp[0, 2] == pytest.approx(1, abs=0.3)
    assert (first[-1].result.tracks.ids[0], second[-1].result.tracks.ids[0]) == (1, 2)


def test_preparing_in_idle_time_changes_no_result():
    messages = [
        each
        for n, s in enumerate(STAMPS)
        for each in (image(s, s, view(SIZE, motion(SIZE, x=2 * n))), found(s, s + 0.03))
    ]
    eager, warps = CameraStream(Settings.build({})), []
    for message in messages:
        warps += [step.result.warp for step in eager.push(message)]
        eager.prepare()
    assert np.array_equal(warps[1:], [step.result.warp for step in run(messages)[1][1:]])


def test_a_malformed_message_is_counted_and_skipped():
    broken = Message(Kind.DETECTIONS, found(1.1).data[:-30], 0)
    stream, steps = run([found(1.0), broken, found(1.2)])
    assert [step.number for step in steps] == [1, 3]
    assert "cut short" in said_by(stream)["bad_messages"]


def test_a_corrupt_jpeg_is_reported_and_tracking_goes_on():
    jpeg = cv2.imencode(".jpg", view(SIZE))[1].tobytes()[:200]
    data = images.encode_compressed(ns(1.1), "camera", EncodedPicture(jpeg))
    stream, steps = run([found(1.0), Message(Kind.COMPRESSED_IMAGE, data, 0), found(1.1)])
    assert steps[1].result.tracks.ids.tolist() == [1]
    assert "corrupt" in said_by(stream)["bad_images"]


@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        ({"score": 0.3}, "low_scores", "lower the threshold"),
        ({"score": 87.0}, "percent_scores", "0 to 100"),
        ({"boxes": [[0.1, 0.1, 0.3, 0.5]]}, "unit_boxes", "0 to 1"),
        ({"boxes": [[900, 80, 940, 180]]}, "outside_boxes", "320x240"),
        ({"boxes": [[np.nan, 0, 1, 1], *BOX]}, "rejected_detections", "NaN"),
    ],
)
def test_a_detector_mistake_gets_its_own_warning(change, key, words):
    messages = [each for s in STAMPS for each in (image(s, s, view(SIZE)), found(s, **change))]
    said = findings(messages, **{"tracker.score_threshold": 0.6})
    assert list(said) == [key]
    assert words in said[key]


@pytest.mark.parametrize("score", [0.05, 87.0])
def test_a_learned_threshold_needs_no_advice_on_scores(score):
    messages = [found(s, score=score) for s in STAMPS]
    assert bool(findings(messages)) == (Settings().tracker.score_threshold >= 0)


def test_two_cameras_on_one_topic_are_noticed_but_a_renamed_one_is_not():
    mixed = [found(s, frame_id=("left", "right")[n % 2]) for n, s in enumerate(STAMPS)]
    assert "'left' and 'right'" in findings(mixed)["mixed_detections"]
    assert not findings([found(s, frame_id="old" if s < 2 else "new") for s in STAMPS])
    picture = ArrayPicture(view(SIZE))
    frames = [images.encode_raw(ns(s), "ab"[n % 2], picture) for n, s in enumerate(STAMPS)]
    assert "mixed_images" in findings([Message(Kind.IMAGE, data, 0) for data in frames])


def test_a_frame_that_the_tracker_refuses_is_skipped_and_its_camera_motion_kept():
    stream = CameraStream(Settings.build({"camera_motion.method": "file"}))
    steps = []
    for number in range(1, 8):
        box = np.add(BOX, [100 * number, 0, 100 * number, 0])
        box = box.repeat(MAX_DETECTIONS + 1 if number == 6 else 1, axis=0)
        warp = np.array([[1, 0, 100], [0, 1, 0]])
        steps += stream.push_frame(number, Frame(number / 10, box, [0.9] * len(box), warp=warp))
    assert [step.number for step in steps] == [1, 2, 3, 4, 5, 7]
    assert steps[-1].result.tracks.ids.tolist() == [1]
    assert steps[-1].result.warp[0, 2] == 200
    assert "limit" in said_by(stream)["bad_messages"]


def classes_of(names, frame_id):
    messages = []
    for stamp, name in zip(STAMPS, names, strict=False):
        message = found(stamp, name="Q" * len(name), frame_id=frame_id)
        messages.append(
            message._replace(
                data=message.data.replace(b"Q" * len(name) + bytes(1), name + bytes(1))
            )
        )
    return [step.detections.classes[0] for step in run(messages)[1]]


def test_a_class_that_is_a_raw_byte_is_shown_as_its_number():
    assert classes_of([b"\x01", b"A", b"1", b"\xc8", b"car"], "") == ["1", "65", "49", "200", "car"]
    assert classes_of([b",", b"\n"], "") == ["44", "10"]
    assert classes_of([b"A", b"1", "人".encode()], "") == ["A", "1", "人"]
    assert classes_of([b"+", b"1"], "camera") == ["+", "1"]


def test_a_video_packet_in_place_of_a_jpeg_is_named_with_the_remedy():
    data = images.encode_compressed(ns(1), "camera", ArrayPicture(view(SIZE)))
    message = Message(Kind.COMPRESSED_IMAGE, data.replace(b"jpeg", b"h264"), 0)
    assert "image_transport republish" in findings([message])["bad_images"]


def test_a_detector_that_sends_no_empty_frames_gives_a_newcomer_a_new_id():
    _, steps = run([*map(found, STAMPS), *(found(stamp + 600) for stamp in STAMPS)])
    assert [step.result.tracks.ids.tolist() for step in (steps[29], steps[-1])] == [[1], [2]]


def test_sound_input_gets_no_warning():
    assert not findings([each for s in STAMPS for each in (image(s, s, view(SIZE)), found(s))])


def test_stamp_and_image_faults_get_warnings():
    assert "copy the image's header" in findings([found(0, s) for s in STAMPS])["missing_stamps"]
    assert "fastdds" in findings([image(1.0), *map(found, STAMPS)])["lost_images"]
    blank = [each for s in STAMPS for each in (image(s), found(s))]
    assert "blank" in findings(blank)["camera_motion"]
    other_clock = [each for s in STAMPS for each in (image(s, s), found(s + 100, s))]
    assert "found their image" in findings(other_clock)["unpaired"]


def test_memory_is_constant_with_parked_objects_and_ever_new_names():
    stream = CameraStream(Settings.build({}))

    def allocated_after(numbers):
        for n in numbers:
            list(stream.push(found(1 + n / 2, name=f"class {n}", frame_id=f"frame {n}")))
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    # The tracker keeps a score scale for so many classes, and has met them all by the first count.
    early, late = allocated_after(range(320)), allocated_after(range(320, 960))
    tracemalloc.stop()
    assert late - early < 8_000
