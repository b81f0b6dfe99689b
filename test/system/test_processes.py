"""The node, the player and the demo, each in a process of its own."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from ocsort_ros import InputError
from test.cli.test_footage import write_pictures
from test.node.harness import NODE, rows_of
from test.stream.test_camera import found
from test.support import needs, read_results, write_sequence
from test.vision import detectors

# isort: split
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image

from ocsort_ros.node.player import Player
from ocsort_ros.node.tracker_node import TrackerNode

OCSORT = [sys.executable, "-m", "ocsort_ros"]
DETECTOR = [sys.executable, "-m", "ocsort_ros.node.main", "detector_node"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_busy_node_with_status_zero(graph, peer, number):
    node = graph.start(*NODE, *peer.ros_arguments)
    peer.collect(Image, "debug_image", raw=True)
    peer.connect()
    for _ in range(10):
        peer.publish()
    node.send_signal(number)
    log = node.communicate(timeout=20)[0]
    assert node.returncode == 0 and "Traceback" not in log


def test_a_bad_parameter_at_start_is_one_line_and_status_two(graph):
    node = graph.start(*NODE, "--ros-args", "-p", "tracker.min_overlap:=2.0")
    (line,) = node.communicate(timeout=20)[0].splitlines()
    assert node.returncode == 2 and "tracker.min_overlap must be a number from 0.01" in line


def replayed(graph, peer, recording, frames, *flags, transport="raw"):
    """Play a recording in lockstep into a node, and return its tracks."""
    peer.tracker(image_transport=transport)
    player = graph.start(*OCSORT, "replay", recording, "--lockstep", *flags, *peer.ros_arguments)
    graph.until(lambda: player.poll() is not None, seconds=120)
    assert f"{frames} were answered" in player.stdout.read() and player.returncode == 0
    graph.until(lambda: len(peer.tracks) == frames)
    return rows_of(peer.tracks)


def test_a_replayed_sequence_gives_the_offline_tracks_and_a_clock(graph, peer, ocsort, tmp_path):
    street = write_sequence(tmp_path / "street", pictures=True)
    ocsort("track", street, "-o", tmp_path, "--set", "image_transport=compressed")
    clock = peer.collect(Clock, "/clock")
    live = replayed(graph, peer, street, 40, "--clock", transport="compressed")
    np.testing.assert_allclose(live, read_results(tmp_path / "street.txt"), atol=1e-5)
    assert clock[-1].clock.sec == 4


@needs("rosbags")
def test_mot17_11_as_a_bag_tracks_live_as_its_folder_does(graph, peer, ocsort, data, tmp_path):
    folder = data / "mot17-val-half/MOT17-11"
    ocsort("convert", folder, "-o", tmp_path / "bag")
    ocsort("track", folder, "-o", tmp_path)
    live = replayed(graph, peer, tmp_path / "bag", 449)
    np.testing.assert_allclose(live, read_results(tmp_path / "MOT17-11.txt"), atol=1e-5)


def test_the_detector_answers_a_replayed_camera_or_refuses_its_model(graph, peer, tmp_path):
    model = detectors.yolo(tmp_path / "model.onnx")
    wrong = graph.start(*DETECTOR, "--ros-args", "-p", f"model:={__file__}")
    right = graph.start(*DETECTOR, *peer.ros_arguments, "-p", f"model:={model}")
    live = replayed(graph, peer, write_pictures(tmp_path / "clip"), 12)
    np.testing.assert_allclose(live[-1], [12, 1, 86, 30, 80, 90], atol=2)
    right.send_signal(signal.SIGTERM)
    assert "Traceback" not in right.communicate(timeout=20)[0] and right.returncode == 0
    (line,) = wrong.communicate(timeout=20)[0].splitlines()
    assert wrong.returncode == 2 and "cannot be loaded as ONNX" in line


def test_lockstep_outlasts_one_refused_frame_but_not_two(graph, monkeypatch):
    monkeypatch.setattr("ocsort_ros.node.player._ANSWER_SECONDS", 1.0)
    graph.executor.add_node(TrackerNode())
    node = Player()
    assert node.connect(20)
    good = [found(stamp) for stamp in (1.0, 1.1)]
    bad = good[0]._replace(data=good[0].data[:-30])
    list(node.play([good[0], bad, good[1]], None))
    assert node.answers == 2
    with pytest.raises(InputError, match="no answer"):
        list(node.play([bad, bad], None))
    node.destroy_node()


@needs("av")
def test_the_demo_records_the_nodes_overlay(tmp_path):
    import av

    street = write_sequence(tmp_path / "street", 15, pictures=True)
    command = [*OCSORT, "demo", street, "-o", tmp_path]
    said = subprocess.run(command, capture_output=True, text=True, check=True, timeout=90).stdout
    assert f"answered 15 frames. Its overlay is in {tmp_path}/street.mp4" in said
    with av.open(str(tmp_path / "street.mp4")) as video:
        assert sum(1 for _ in video.decode()) == 15
