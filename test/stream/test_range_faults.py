"""Inputs that are wrong: each is named, and no position is surer than it is right."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import crowds, drive
from benchmarks.depth import people, variants
from benchmarks.drivers import DRIVERS, lens
from ocsort_ros.basics.limits import MAX_MEASUREMENTS
from ocsort_ros.demo.mounting import optical_turn, pinhole, pose_of
from ocsort_ros.messages import camera_info, depth, detections, transforms
from ocsort_ros.messages.cdr import Reader
from ocsort_ros.messages.detections import Detection, Hypothesis
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.world.geometry.rig import OPTICAL_AXES
from ocsort_ros.world.geometry.transforms import Transform
from test.stream.test_placing import (
    FLOOR,
    ODOM,
    SCENE,
    SENT,
    calibrated,
    changed,
    findings,
    positions,
    run,
    static,
)
from test.support import said_by

TRUTH = list(SCENE)


def with_depth(change):
    def rewritten(message):
        pixels = change(depth.decode(message).pixels)
        return message._replace(data=depth.encode(*Reader(message.data).header(), pixels))

    return changed(Kind.DEPTH, rewritten)


def scaled_calibration(times):
    other = pinhole(drive.OPTICAL_FRAME, (int(640 * times), int(480 * times)), 380.0 * times)
    return calibrated(size=other.size, k=other.k, p=other.p)


def mounted(pitch=0.05, height=0.8):
    return static(pose_of(optical_turn(pitch), (0.15, 0.02, height)))


def no_depth(messages):
    return [message for message in messages if message.kind is not Kind.DEPTH]


def judged(messages, values, truth=TRUTH):
    """Return the findings, each position's error, and whether its 95% ellipsoid holds the truth."""
    stream, steps, placed = run(messages, values)
    errors, inside = [], []
    for frame, (_, step), (_, (_, _, _, found, *_)) in zip(truth, steps, placed, strict=True):
        tracks = step.result.tracks
        true = frame.truth_positions[tracks.detection_indices[np.isin(tracks.ids, found.ids)]]
        for error, covariance in zip(found.positions - true, found.covariances, strict=True):
            errors.append(np.linalg.norm(error))
            inside.append(error @ np.linalg.solve(covariance, error) < 7.81)
    return said_by(stream), np.array(errors), np.array(inside)


@pytest.mark.parametrize(
    "change, words",
    [
        (lambda mm: 0 * mm, "all zero, NaN or infinite"),
        (lambda mm: mm * np.float32("nan"), "all zero, NaN or infinite"),
        (lambda mm: mm.astype(np.float32), "millimetres, so set world.depth_unit_metres to 0.001"),
        (lambda mm: mm // 1000, "in metres, so set world.depth_unit_metres to 1"),
        (lambda mm: mm * (mm < 2000), "beyond the depth camera's range"),
    ],
)
def test_depth_that_gives_no_range_says_why_even_if_the_floor_stands_in(change, words):
    messages = with_depth(change)
    assert not len(positions(messages)) and len(positions(messages, values=ODOM | FLOOR))
    for values in (ODOM, ODOM | FLOOR):
        (text,) = findings(messages, values).values()
        assert words in text


def test_a_fault_is_judged_among_the_frames_that_have_tracks():
    empty = [
        Message(Kind.DETECTIONS, detections.encode(stamp_ns, "", np.empty((0, 4)), []), stamp_ns)
        for stamp_ns in SENT[-1].time_ns + 10**7 * np.arange(1, 100)
    ]
    assert "all zero" in findings(with_depth(lambda mm: 0 * mm) + empty, {})["empty_depth"]


@pytest.mark.parametrize(
    "change, unit",
    [(lambda mm: 4 * mm, 0.00025), (lambda mm: mm // 10, 0.01), (np.float32, 0.001)],
)
def test_a_parameter_gives_the_depths_unit(change, unit):
    said, errors, _ = judged(with_depth(change), ODOM | {"world.depth_unit_metres": unit})
    assert not said and len(errors) == len(positions(SENT)) and np.median(errors) < 0.05


@pytest.mark.parametrize(
    "messages, values, words",
    [
        (with_depth(lambda mm: 4 * mm), ODOM, r"'person' comes out \d\.\d m tall.* about 0\.0002"),
        (with_depth(lambda mm: 4 * mm), ODOM | FLOOR, "set world.depth_unit_metres"),
        (with_depth(lambda mm: mm // 10), ODOM, r"comes out 0\.1\d m tall.* about 0\.0(1|09)"),
        (scaled_calibration(2), ODOM, "corner of the camera_info's 1280x960 pixels"),
        (scaled_calibration(2), ODOM | FLOOR, "corner of the camera_info's 1280x960 pixels"),
        (no_depth(mounted(height=2.4)), ODOM | FLOOR, "m tall; check the camera's height"),
        (mounted(pitch=0.4), ODOM | FLOOR, "m under it; .* height and pitch"),
        (mounted(pitch=-0.4), ODOM | FLOOR, "m above it; .* height and pitch"),
    ],
)
def test_ranges_that_cannot_be_right_are_named_and_unsure(messages, values, words):
    said, errors, inside = judged(messages, values)
    assert re.search(words, said["wrong_range"])
    assert np.median(errors) > 1 and inside.mean() > 0.9


@pytest.mark.parametrize(
    "messages, words",
    [
        (mounted(pitch=-0.4), "above the horizon; check the camera's pitch"),
        (scaled_calibration(2), "above the horizon; the boxes keep to a corner"),
        (scaled_calibration(0.5), "boxes lie outside the 320x240 pixels"),
    ],
)
def test_boxes_that_the_floor_cannot_place_are_explained(messages, words):
    assert words in findings(no_depth(messages), ODOM | FLOOR)["no_floor"]


def test_sound_inputs_get_no_finding_and_stay_sure():
    for messages in (SENT, no_depth(SENT)):
        stream, _, placed = run(messages, ODOM | FLOOR)
        assert not stream.health.findings()
        assert max(each.tracks.covariances.max() for _, each in placed) < 1.5


def test_depth_of_another_shape_is_used_with_a_warning():
    stretched = with_depth(lambda mm: mm[:, ::2])
    said, errors, _ = judged(stretched, ODOM)
    assert "80x120 pixels for an image of 640x480" in said["depth_shape"] and len(errors)
    assert not findings(stretched, ODOM | {"world.depth_registered": True})


def test_registered_depth_in_a_frame_of_another_name_needs_the_parameter():
    own = changed(Kind.DEPTH, lambda m: m._replace(data=m.data.replace(b"optical", b"depthal")))
    assert not len(positions(own))
    forced = positions(own, values=ODOM | {"world.depth_registered": True})
    np.testing.assert_array_equal(forced, positions(SENT))


def published(driver):
    scene = driver.scene(8, reduction=4)
    return list(scene), [message for _, message in driver.publish(scene)]


@pytest.fixture(scope="module")
def unregistered():
    return published(DRIVERS["RealSense"])


def test_unregistered_and_compressed_depth_agree_with_registered_raw_depth(monkeypatch):
    monkeypatch.setattr(drive, "_DEPTH_NOISE", 0)  # which each camera would have of its own
    wanted, *others = (people(make())[0] for make in variants(4, reduction=3).values())
    assert len(wanted) >= 4
    for places in others:
        assert places.keys() == wanted.keys()
        assert max(np.linalg.norm(places[key] - wanted[key]) for key in wanted) < 0.1


def test_a_depth_camera_far_to_one_side_is_registered_too():
    truth, messages = published(replace(DRIVERS["Orbbec"], depth_offset=-0.6))
    said, errors, _ = judged(messages, ODOM, truth)
    assert not said and len(errors) > 10 and np.median(errors) < 0.1


def test_unregistered_depth_waits_for_its_calibration_and_asks_for_tf(unregistered):
    sent = unregistered[1]
    late = [m._replace(time_ns=m.time_ns + 10**8 * (m.kind is Kind.DEPTH_INFO)) for m in sent]
    np.testing.assert_array_equal(positions(late, values={}), positions(sent, values={}))
    assert Kind.STATIC_TRANSFORMS in run(sent, {})[0].inputs


@pytest.mark.parametrize(
    "kind, calibration, key, words",
    [
        (Kind.DEPTH_INFO, None, "depth_frame", "no camera_info has come for that frame"),
        (Kind.STATIC_TRANSFORMS, None, "depth_frame", "no transform connects"),
        (Kind.DEPTH_INFO, ((212, 120), 0), "depth_frame", "K and P hold no calibration"),
        (Kind.DEPTH_INFO, ((160, 120), 100), "bad_depths", "212x120 .* describes 160x120"),
    ],
)
def test_unregistered_depth_is_not_used_without_its_geometry(
    unregistered, kind, calibration, key, words
):
    messages = [message for message in unregistered[1] if message.kind is not kind]
    if calibration:
        data = camera_info.encode(0, lens("camera_depth_optical_frame", *calibration))
        messages.append(Message(kind, data, 0))
    assert not len(positions(messages, values={}))
    assert re.search(words, findings(messages, {})[key])


def test_what_is_too_near_survives_registration(unregistered):
    def blinded(message):
        pixels = np.full((120, 212), -np.inf, np.float32)
        return message._replace(data=depth.encode(*Reader(message.data).header(), pixels))

    messages = [blinded(each) if each.kind is Kind.DEPTH else each for each in unregistered[1]]
    ranges = positions(messages, values={})[:, 2]
    assert len(ranges) == len(positions(unregistered[1])) and ranges.max() < 0.6
    assert not findings(messages, {})


odd = st.sampled_from([1e-300, 0.1, 1e6, 1e300]) | st.floats(1, 2000)


@settings(max_examples=10)
@given(odd, odd, st.floats(-3, 3) | odd, st.sampled_from([0.0, 1e-30, 1000.0]))
def test_any_calibrations_give_finite_numbers_or_none(unregistered, colour, own, bend, unit):
    lenses = {
        Kind.CAMERA_INFO: lens("camera_color_optical_frame", (320, 180), colour, bend, 0, 0, 0, 0),
        Kind.DEPTH_INFO: lens("camera_depth_optical_frame", (212, 120), own, -bend, 0, 0, 0, 0),
    }
    messages = [
        each._replace(data=camera_info.encode(0, lenses[each.kind]))
        if each.kind in lenses
        else each
        for each in unregistered[1][:20]
        if each.kind is not Kind.IMAGE
    ]
    for _, placed in run(messages, FLOOR | {"world.depth_unit_metres": unit})[2]:
        found = placed.tracks
        assert np.isfinite(found.positions).all() and np.isfinite(found.covariances).all()


@pytest.mark.parametrize("pitch", [0.05, 0.5, 1.1])
def test_a_frame_with_x_forward_is_evident_at_any_usual_pitch(pitch):
    messages = static(pose_of(optical_turn(pitch) @ OPTICAL_AXES.T, (0.15, 0.02, 0.8)))
    said, _, inside = judged(messages, ODOM)
    assert "set world.camera_axes to body" in said["optical_frame"] and inside.all()
    found = positions(messages, values=ODOM | {"world.camera_axes": "body"})
    np.testing.assert_allclose(found, positions(mounted(pitch)), atol=1e-6)


def test_a_camera_that_really_looks_up_can_say_so():
    skyward = mounted(pitch=-1.5)
    assert "set that to optical" in findings(skyward)["optical_frame"]
    stream, _, placed = run(skyward, ODOM | {"world.camera_axes": "optical"})
    assert not stream.health.findings() and placed[-1][1].tracks.covariances.max() < 0.1


def test_body_axes_hold_in_the_cameras_own_frame_and_are_evident_where_wrong():
    body = {"world.camera_axes": "body"}
    optical, turned = (run(SENT, values)[2][-1][1].tracks for values in ({}, body))
    np.testing.assert_allclose(turned.positions, optical.positions @ OPTICAL_AXES.T, atol=1e-6)
    assert not turned.orientations[:, :2].any()
    assert "set world.camera_axes to optical" in findings(SENT, ODOM | body)["optical_frame"]


def test_a_detectors_position_in_a_body_frame_stays_as_given():
    found = Detection([Hypothesis("", 0.9, (4, 1, 0))], (50, 50, 0, 20, 40))
    message = Message(Kind.DETECTIONS, detections.encode_each(1, "link", [found]), 1)
    assert positions([message], values={"world.camera_axes": "body"}).tolist() == [[4, 1, 0]]


@pytest.mark.parametrize(
    "frame, topic, first_camera_at, shift",
    [
        ("zed_right_camera_optical_frame", "/zed/right/image_rect_color", None, 0),
        ("zed_right_camera_optical_frame", "", None, 0),
        ("oak_left_camera_optical_frame", "/oak/left/image_rect", None, 0),
        ("cam1", "/cam1/image", -0.12, 0),
        ("left_optical", "/right/image_rect", None, 0.12),
        ("right_rig_left_optical", "/right_rig/right/image_rect", None, 0.12),
        ("infra1_optical", "/infra2/image_rect_raw", 0.12, 0.12),
    ],
)
def test_a_stereo_baseline_counts_once(frame, topic, first_camera_at, shift):
    p = list(drive.CALIBRATION.p)
    p[3] = -0.12 * p[0]
    messages = calibrated(frame_id=frame, p=tuple(p))
    if first_camera_at:
        other = Transform(0, frame, "other", (first_camera_at, 0, 0, 0, 0, 0, 1))
        messages.append(Message(Kind.STATIC_TRANSFORMS, transforms.encode([other]), 0))
    found = positions(messages, values={"world.depth_registered": True}, image_topic=topic)
    np.testing.assert_allclose(found - (shift, 0, 0), positions(SENT, values={}), atol=0.01)


def with_links(scene, change):
    """Return the messages of a scene's first camera, with its static transforms changed."""
    first, *rest = scene.messages(0)
    links = list(map(change, transforms.decode(first.data)))
    return [first._replace(data=transforms.encode(links)), *rest]


@pytest.mark.parametrize("times", [1.0, 1.3, 0.7])
def test_a_wrong_height_of_the_camera_is_named_with_the_one_that_would_fit(times):
    def raised(link):
        return link._replace(pose=(*link.pose[:2], times * link.pose[2], *link.pose[3:]))

    said = findings(with_links(crowds.hall(3, 1, 6, 6, rate=10), raised), crowds.FRAMES)
    fitting = [
        float(each) for text in said.values() for each in re.findall(r"of (\S+) m would", text)
    ]
    assert fitting == ([] if times == 1 else [pytest.approx(2.8, rel=0.08)])


def test_a_frame_whose_origin_is_far_away_is_named():
    def in_utm(link):
        return link._replace(pose=(5e5, 4e6, *link.pose[2:])) if link.parent == "map" else link

    said = findings(with_links(crowds.hall(3, 1, 2, 1, rate=10), in_utm), crowds.FRAMES)
    assert list(said) == ["far_origin"] and "round positions to 0.25 m" in said["far_origin"]


def test_a_frame_with_more_boxes_than_the_limit_in_metres_is_refused_there():
    corners = np.mgrid[0:630:18, 250:470:7].reshape(2, -1).T
    boxes, scores = np.c_[corners, corners + 6], np.full(len(corners), 0.9)
    crowded = changed(
        Kind.DETECTIONS,
        lambda m: m._replace(data=detections.encode(*Reader(m.data).header(), boxes, scores)),
    )
    stream, steps, placed = run(no_depth(crowded)[: len(crowded) // 2], ODOM | FLOOR)
    assert len(steps[-1][1].result.tracks) > MAX_MEASUREMENTS and placed[-1][1].frame is None
    assert f"limit of {MAX_MEASUREMENTS}" in said_by(stream)["too_many"]


def test_the_depth_of_an_empty_frame_is_read_only_if_an_object_might_be_in_it():
    def emptied(message):
        return message._replace(data=detections.encode(*Reader(message.data).header(), [], []))

    broken = changed(Kind.DEPTH, lambda message: message._replace(data=message.data[:200]))
    assert "bad_depths" in findings(broken)
    assert not findings([emptied(m) if m.kind is Kind.DETECTIONS else m for m in broken])
