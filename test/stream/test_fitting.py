"""Boxes in a network's pixels: mapped to the image when described, and noticed when not."""

import dataclasses
import json
import shutil

import numpy as np
import pytest

from ocsort_ros import Tracker
from ocsort_ros.messages import detections
from ocsort_ros.messages.detections import Detection
from ocsort_ros.pipeline import Frame
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream
from test.stream.test_camera import STAMPS, findings, found, image, run
from test.support import needs, said_by

# The box 100, 80, 140, 180 of a 320x240 image, as each kind of detector would see it.
VIEWS = [
    (640, 120, "stretch", [200, 40, 280, 90]),
    (1, 1, "stretch", [100 / 320, 80 / 240, 140 / 320, 180 / 240]),
    (0, 480, "stretch", [100, 160, 140, 360]),
    (640, 640, "letterbox", [200, 240, 280, 440]),
    (480, 120, "letterbox", [210, 40, 230, 90]),
    (120, 120, "crop", [30, 40, 50, 90]),
]


def detector(width, height, fit="stretch"):
    return {"detector.width": width, "detector.height": height, "detector.fit": fit}


def published(step):
    return detections.decode(detections.encode_tracks(step.detections, step.result.tracks))


@pytest.mark.parametrize(("width", "height", "fit", "box"), VIEWS)
def test_tracks_are_in_the_images_pixels(width, height, fit, box):
    messages = [each for s in STAMPS for each in (image(s), found(s, boxes=[box]))]
    stream, steps = run(messages, preset="ocsort", **detector(width, height, fit))
    np.testing.assert_allclose(published(steps[-1]).boxes, [[100, 80, 140, 180]])
    assert stream.pipeline.needs_pictures and not stream.health.findings()


def test_until_an_image_comes_the_boxes_are_tracked_as_they_are():
    early, late = ([found(s + start, boxes=[VIEWS[0][3]]) for s in STAMPS] for start in (0, 3))
    assert "no image" in findings(early, **detector(640, 120))["no_image_size"]
    stream, steps = run([*early, image(3.9), *late], **detector(640, 120))
    np.testing.assert_allclose(published(steps[len(early) - 1]).boxes, [VIEWS[0][3]])
    np.testing.assert_allclose(published(steps[-1]).boxes, [[100, 80, 140, 180]])
    assert stream.pipeline.tracker.live_tracks().ids.tolist() == [2]
    assert "no_image_size" not in said_by(stream)


def test_a_rotated_box_is_stretched_with_the_picture():
    upright = Detection([], (10.0, 20.0, np.pi / 2, 8.0, 4.0))  # 4 wide and 8 high
    source = detections.decode(detections.encode_each(1, "", [upright])).mapped((3, 2), (1, 0))
    tracks = dataclasses.replace(
        Tracker().update([], []), ids=np.r_[1], boxes=source.boxes, detection_indices=np.r_[0]
    )
    sent = detections.decode(detections.encode_tracks(source, tracks))
    np.testing.assert_allclose(sent.boxes, [[25, 32, 37, 48]])


def advice(size, centres, half=(10, 20), **values):
    stream = CameraStream(Settings.build(values))
    boxes = np.hstack([np.subtract(centres, half), np.add(centres, half)]).astype(float)
    for number in range(1, 20):
        list(stream.push_frame(number, Frame(number / 10, boxes, np.full(len(boxes), 0.9)), size))
    return said_by(stream).get("network_boxes", "")


def test_boxes_that_keep_to_a_networks_square_are_noticed():
    spread = np.c_[np.linspace(20, 280, 7), np.linspace(100, 250, 7)]
    assert "300x300 better than the 1280x720" in advice((1280, 720), spread)
    assert "640x640" in advice((640, 480), [(100, 450), (300, 450), (500, 450)], (40, 100))
    assert not advice((1280, 720), spread[:2])  # too few to tell
    assert not advice((1280, 720), [*spread, (900, 300)])
    assert not advice((320, 240), spread / (1, 1.5))
    assert not advice((1280, 720), spread, **detector(1280, 720))


@needs("trackeval")
def test_a_real_sequence_scores_the_same_from_a_networks_pixels(ocsort, data, tmp_path):
    original, copy = data / "mot15/ETH-Sunnyday", tmp_path / "ETH-Sunnyday"
    (copy / "det").mkdir(parents=True)
    shutil.copy(original / "seqinfo.ini", copy)
    for part in ("img1", "gt"):
        (copy / part).symlink_to(original / part)
    rows = np.loadtxt(original / "det/det.txt", delimiter=",")
    rows[:, 2:6] = rows[:, 2:6] * 0.65 + [0, 52, 0, 0]  # 640x480, letterboxed to 416x416
    np.savetxt(copy / "det/det.txt", rows, "%.9f", ",")

    def hota(folder, values):
        flags = [f"--set={name}={value}" for name, value in values.items()]
        return json.loads(ocsort("eval", folder, "--json", *flags))["combined"]["HOTA"]

    assert hota(copy, detector(416, 416, "letterbox")) == pytest.approx(hota(original, {}), abs=0.2)
