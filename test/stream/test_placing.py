"""Tracks in metres and camera motion from TF, from messages that come early, late or never."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import drive
from ocsort_ros.demo.mounting import optical_turn, pinhole, pose_of
from ocsort_ros.messages import camera_info, detections, images, transforms
from ocsort_ros.messages.detections import Detection, Hypothesis
from ocsort_ros.messages.message import RIG_KINDS, WORLD_KINDS, Kind, Message
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream
from ocsort_ros.stream.metres import Demand
from ocsort_ros.stream.outputs import Placed, Step
from ocsort_ros.vision.picture import ArrayPicture
from ocsort_ros.world.geometry.transforms import Transform
from test.support import said_by

SCENE = drive.Drive(frames=12)
SENT = SCENE.messages()
ODOM = {"world.frame": "odom"}
FLOOR = {"world.ground_frame": "base_footprint"}
MS = 10**6


def run(messages, values=ODOM, image_topic="", metres=True):
    """Return the stream, and each step and each placed frame with the time at which it came."""
    stream, outputs = CameraStream(Settings.build(values), image_topic=image_topic), []
    stream.demand = Demand.OBJECTS if metres else Demand.NOTHING
    if any(message.kind is Kind.DEPTH for message in messages):
        stream.expect(Kind.DEPTH)
    for message in sorted(messages, key=lambda message: message.time_ns):
        outputs += [(message.time_ns, each) for each in stream.push(message)]
    outputs += [(None, each) for each in stream.poll()]
    steps = [each for each in outputs if isinstance(each[1], Step)]
    return stream, steps, [each for each in outputs if isinstance(each[1], Placed)]


def positions(messages, **options):
    return np.concatenate([each.tracks.positions for _, each in run(messages, **options)[2]])


def findings(messages, values=ODOM):
    return said_by(run(messages, values)[0])


def without(*kinds):
    return [message for message in SENT if message.kind not in kinds]


def changed(kind, change):
    return [change(message) if message.kind is kind else message for message in SENT]


def calibrated(**fields):
    data = camera_info.encode(0, replace(drive.CALIBRATION, **fields))
    return changed(Kind.CAMERA_INFO, lambda message: message._replace(data=data))


def static(pose):
    data = transforms.encode([drive.MOUNT._replace(pose=pose)])
    return changed(Kind.STATIC_TRANSFORMS, lambda message: message._replace(data=data))


def test_depth_with_noise_and_holes_places_the_drive():
    scene, errors = drive.Drive(frames=75), []
    _, steps, placed = run(scene.messages())
    for truth, (_, step), (_, (stamp_ns, _, _, found, *_)) in zip(
        scene, steps, placed, strict=True
    ):
        assert (stamp_ns, found.frame_id) == (truth.stamp_ns, "odom")
        tracks = step.result.tracks
        rows = tracks.detection_indices[np.isin(tracks.ids, found.ids)]
        true = truth.truth_positions[rows], truth.truth_velocities[rows]
        errors += list(
            np.linalg.norm(np.subtract((found.positions, found.velocities), true), axis=2).T
        )
    assert len(errors) > 0.9 * sum(len(step.detections) for _, step in steps)
    assert (np.median(errors, axis=0) < (0.05, 0.1)).all()


def given_to_the_tracker(messages, values=ODOM, metres=False):
    return [step.result.frame.positions for _, step in run(messages, values, metres=metres)[1]]


@pytest.mark.parametrize("messages, values", [(SENT, ODOM), (without(Kind.DEPTH), ODOM | FLOOR)])
def test_the_tracker_gets_each_detections_position_whoever_subscribes(messages, values):
    found = np.concatenate(given_to_the_tracker(messages, values))
    errors = found - np.concatenate([each.truth_positions for each in SCENE])
    assert np.median(np.linalg.norm(errors, axis=1)) < 0.2
    watched = np.concatenate(given_to_the_tracker(messages, values, metres=True))
    np.testing.assert_array_equal(watched, found)


def test_positions_are_optical_without_a_frame_and_none_without_a_source():
    assert (given_to_the_tracker(SENT, {})[-1][:, 2] > 2).all()
    assert all(each is None for each in given_to_the_tracker(without(Kind.DEPTH)))
    assert np.isnan(given_to_the_tracker(without(Kind.TRANSFORMS))[-1]).all()


def test_the_floor_gives_the_tracker_no_position_for_a_foot_that_the_picture_cuts():
    boxes = [(100, 10, 250, 480), (300, 100, 360, 320)]
    cut = Message(Kind.DETECTIONS, detections.encode(1, "", boxes, [0.9] * 2), SENT[-1].time_ns)
    (found,) = given_to_the_tracker([*without(Kind.DETECTIONS, Kind.DEPTH), cut], FLOOR)
    assert np.isnan(found).tolist() == [[True] * 3, [False] * 3]


@pytest.mark.parametrize("kind", [Kind.DEPTH, Kind.TRANSFORMS])
def test_the_tracker_waits_for_what_is_a_little_late(kind):
    late = changed(kind, lambda message: message._replace(time_ns=message.time_ns + 35 * MS))
    late.append(SENT[0]._replace(time_ns=SENT[-1].time_ns + 1000 * MS))
    np.testing.assert_array_equal(*(np.concatenate(given_to_the_tracker(m)) for m in (late, SENT)))


@pytest.mark.parametrize("kind", sorted(WORLD_KINDS - {Kind.DEPTH_INFO}, key=str))
def test_a_late_input_holds_up_the_tracks_once_and_changes_no_place(kind):
    late = changed(kind, lambda message: message._replace(time_ns=message.time_ns + 120 * MS))
    stream, steps, placed = run(late)
    waits = [time_ns - step.time_ns for time_ns, step in steps]
    assert waits[0] < 70 * MS and max(waits[1:]) < 20 * MS  # which is odometry's period
    assert placed[0][0] > steps[0][1].time_ns + 50 * MS and not stream.health.findings()
    np.testing.assert_array_equal(positions(late), positions(SENT))


@pytest.mark.parametrize(
    "kind, key, words",
    [
        (Kind.CAMERA_INFO, "no_camera", "no camera_info has come"),
        (Kind.DEPTH, "no_range", "world.ground_frame"),
        (Kind.TRANSFORMS, "no_transform", "'camera_optical' hangs from 'base_footprint'"),
        (Kind.STATIC_TRANSFORMS, "no_transform", "connects 'camera_optical' to 'odom'"),
    ],
)
def test_a_missing_input_is_named_and_every_frame_is_answered_empty(kind, key, words):
    stream, steps, placed = run(without(kind))
    assert [each.stamp_ns for _, each in placed] == [step.detections.stamp_ns for _, step in steps]
    assert not any(len(each.tracks) for _, each in placed)
    assert placed[0][0] < steps[0][0] + 300 * MS
    (finding,) = stream.health.findings()
    assert finding.key == key and words in finding.text


def test_inputs_that_do_not_fit_are_named():
    assert "calibrate" in findings(calibrated(k=(0.0,) * 9, p=(0.0,) * 12))["no_camera"]
    assert "no optical frame" in findings(static((0, 0, 1, 0, 0, 0, 1)))["optical_frame"]
    sunken = [m for m in static(pose_of(optical_turn(), (0, 0, 0))) if m.kind is not Kind.DEPTH]
    assert "z = 0.00 m" in findings(sunken, FLOOR)["no_floor"]
    stale = changed(Kind.DEPTH, lambda m: m._replace(data=m.data[:4] + bytes(4) + m.data[8:]))
    assert "the nearest was" in findings(stale)["no_depth"]
    own = changed(Kind.DEPTH, lambda m: m._replace(data=m.data.replace(b"optical", b"depthal")))
    assert "registered" in findings(own)["depth_frame"]
    for kind, key in ((Kind.DEPTH, "bad_depths"), (Kind.TRANSFORMS, "bad_transforms")):
        assert "cut short" in findings(changed(kind, lambda m: m._replace(data=m.data[:30])))[key]


def test_a_calibration_of_other_pixels_than_the_boxes_is_not_used():
    small = images.encode_raw(0, "", ArrayPicture(np.zeros((240, 320, 3), np.uint8)))
    messages = [Message(Kind.IMAGE, small, 0), *SENT]
    assert not len(positions(messages))
    assert "640x480 pixels and the images have 320x240" in findings(messages)["no_camera"]
    assert not len(positions(SENT, values=ODOM | {"detector.width": 300}))


def test_the_image_topic_or_the_parameter_tells_whether_the_lens_distorts():
    bent, plain = calibrated(d=(-0.3, 0.1, 0.0, 0.0, 0.0)), positions(SENT)
    np.testing.assert_allclose(positions(bent, image_topic="/cam/image_rect"), plain)
    np.testing.assert_allclose(
        positions(bent, values=ODOM | {"world.image_geometry": "rectified"}), plain
    )
    raw = positions(bent, image_topic="/cam/image_raw")
    assert abs(raw - plain).max() > 0.1
    np.testing.assert_allclose(positions(bent, image_topic="/omnidirectional/image_raw"), raw)


@pytest.mark.parametrize("frame", ["", "base_footprint", "odom"])
def test_a_detectors_positions_may_be_in_any_frame(frame):
    rig = CameraStream(Settings.build({}))
    messages = without(Kind.DETECTIONS, Kind.DEPTH, Kind.CAMERA_INFO)
    for message in messages:
        list(rig.push(message))
    for each in SCENE:
        pose = rig.pipeline.rig.transforms.lookup(
            frame or drive.OPTICAL_FRAME, "odom", each.stamp_ns
        )
        found = Detection(
            [Hypothesis("", 0.9, pose @ (5, 1, 0.5, 1))], (50, 50, 0, 20, 40), "", frame
        )
        data = detections.encode_each(each.stamp_ns, drive.OPTICAL_FRAME, [found])
        messages.append(Message(Kind.DETECTIONS, data, each.stamp_ns))
    stream, _, placed = run(messages)
    np.testing.assert_allclose(placed[-1][1].tracks.positions, [[5, 1, 0.5]], atol=1e-6)
    assert not stream.health.findings()
    stream, _, placed = run(messages, {})
    assert len(placed[-1][1].tracks) and (Kind.TRANSFORMS in stream.inputs) == bool(frame)


@pytest.mark.parametrize("fps", [6, 1])
def test_a_bag_that_loops_gives_the_same_places_again(fps):
    sent = drive.Drive(frames=12, fps=fps).messages()
    span_ns = sent[-1].time_ns - sent[0].time_ns
    again = [message._replace(time_ns=message.time_ns + 2 * span_ns) for message in sent]
    first, second = np.split(positions(sent + again), 2)
    np.testing.assert_allclose(first, second, atol=0.01)


def test_another_world_frame_starts_the_objects_afresh():
    stream, *_ = run(SENT[: len(SENT) // 2])
    stream.reconfigure(Settings.build({}))
    *_, last = (each for message in SENT[len(SENT) // 2 :] for each in stream.push(message))
    assert last.objects.frame_id == drive.OPTICAL_FRAME and (last.objects.positions[:, 2] > 2).all()


def test_two_publishers_of_another_frame_two_seconds_apart_change_nothing():
    wheels = []
    for message in (each for each in SENT if each.kind is Kind.TRANSFORMS):
        for late_ns in (0, 2000 * MS):
            wheel = Transform(
                message.time_ns - late_ns, "base_footprint", "wheel", drive.MOUNT.pose
            )
            wheels.append(message._replace(data=transforms.encode([wheel])))
    np.testing.assert_array_equal(positions(SENT + wheels), positions(SENT))


def test_a_slow_detector_still_gets_velocities():
    messages = []
    for second in range(1, 7):
        found = Detection([Hypothesis("", 0.9, (0.5 * second, 0, 4))], (50, 50, 0, 20, 40))
        data = detections.encode_each(second * 10**9, "camera", [found])
        messages.append(Message(Kind.DETECTIONS, data, second * 10**9))
    velocities = run(messages, {})[2][-1][1].tracks.velocities
    np.testing.assert_allclose(velocities, [[0.5, 0, 0]], atol=0.02)


def test_only_what_has_a_use_is_asked_for():
    def inputs(values, metres):
        stream = CameraStream(Settings.build(values))
        stream.demand = Demand.OBJECTS if metres else Demand.NOTHING
        return stream.inputs & WORLD_KINDS

    assert inputs({}, metres=False) == {Kind.DEPTH}
    assert inputs({"camera_motion.method": "tf"}, metres=False) == RIG_KINDS | {Kind.DEPTH}
    assert inputs({}, metres=True) == {Kind.CAMERA_INFO, Kind.DEPTH, Kind.DEPTH_INFO}
    assert inputs(ODOM, metres=False) == inputs(FLOOR, metres=False) == WORLD_KINDS


def jerky_turn(lag_ns):
    """Return the messages of a camera that looks to and fro, in jerks, along a row of posts."""
    calibration, bearings = pinhole("eye", (640, 480), 400.0), np.linspace(-0.3, 0.3, 5)
    yaws = np.repeat([0, 0.15, -0.1, 0.2, 0.05, -0.25, 0], 4)
    messages = [Message(Kind.CAMERA_INFO, camera_info.encode(0, calibration), 0)]
    for number, yaw in enumerate(yaws, start=10):
        stamp_ns, x = number * 100 * MS, 320 - 400 * np.tan(bearings - yaw)
        base = Transform(
            stamp_ns - lag_ns, "odom", "base", (0, 0, 0, 0, 0, np.sin(yaw / 2), np.cos(yaw / 2))
        )
        eye = Transform(stamp_ns - lag_ns, "base", "eye", pose_of(optical_turn(), (0, 0, 1)))
        boxes = np.c_[x, x * 0, x, x * 0] + (-12, 200, 12, 280)
        messages += [
            Message(Kind.TRANSFORMS, transforms.encode([base, eye]), stamp_ns),
            Message(
                Kind.DETECTIONS, detections.encode(stamp_ns, "eye", boxes, [0.9] * 5), stamp_ns
            ),
        ]
    return messages


@pytest.mark.parametrize("lag_ns", [0, 5 * MS], ids=["in time", "still to come"])
def test_tf_keeps_every_id_through_a_turn_without_images(lag_ns):
    def identities(method):
        values = {"camera_motion.method": method, "appearance.method": "none"}
        stream, steps, _ = run(jerky_turn(lag_ns), values)
        assert stream.pipeline.needs_pictures is False
        rows = [step.result.tracks for _, step in steps][3:]
        return [tuple(tracks.ids[np.argsort(tracks.detection_indices)]) for tracks in rows]

    (kept,) = set(identities("tf"))
    assert len(kept) == 5 and len(set(identities("none"))) > 1


@pytest.mark.parametrize(
    "kind, words", [(Kind.CAMERA_INFO, "no camera_info"), (Kind.TRANSFORMS, "gives 'eye' a parent")]
)
def test_tf_without_its_inputs_tracks_on_and_says_so(kind, words):
    messages = [message for message in jerky_turn(0) if message.kind is not kind]
    stream, steps, _ = run(messages, {"camera_motion.method": "tf"})
    assert len(steps) == 28 and words in said_by(stream)["no_turn"]
