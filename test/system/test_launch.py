"""What the launch arguments mean, and the launch files under the real `ros2 launch`."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import yaml

from ocsort_ros import InputError
from ocsort_ros.node.environment import for_large_images
from ocsort_ros.node.launching import TRACKER_ARGUMENTS, detector_options, tracker_options
from ocsort_ros.settings.files import read_parameter_file
from test.cli.test_footage import write_pictures
from test.support import ROOT, needs, write_sequence
from test.vision import detectors

DEFAULTS = {name: default for name, (default, _) in TRACKER_ARGUMENTS.items()}


def test_only_the_arguments_that_were_given_are_passed():
    assert tracker_options(DEFAULTS, {})["parameters"] == []
    given = {"camera_motion": "none", "detector_width": "300", "image": "/cam"}
    options = tracker_options(DEFAULTS | given, {})
    (file,) = options["parameters"]
    assert read_parameter_file(file) == {"camera_motion.method": "none", "detector.width": 300}
    assert options["remappings"] == [("image", "/cam")]


def test_a_detector_is_started_only_if_named_and_shares_the_trackers_topics():
    assert not detector_options(DEFAULTS, {})
    given = {"detector": "a.onnx", "detector_classes": "0", "image_transport": "compressed"}
    given = DEFAULTS | given | {"image": "/cam", "detections": "boxes"}
    options = detector_options(given, {})
    (section,) = yaml.safe_load(Path(*options["parameters"]).read_text()).values()
    values = {"model": "a.onnx", "classes": "0", "image_transport": "compressed"}
    assert section["ros__parameters"] == values
    assert options["remappings"] == tracker_options(given, {})["remappings"] != []


def test_the_arguments_of_the_tracks_in_metres_are_passed():
    given = {"world_frame": "odom", "ground_frame": "base", "depth": "/d", "camera_info": "/c"}
    options = tracker_options(DEFAULTS | given, {})
    values = read_parameter_file(*options["parameters"])
    assert values == {"world.frame": "odom", "world.ground_frame": "base"}
    assert options["remappings"] == [("camera_info", "/c"), ("depth", "/d")]
    given = {"tf": "/robot1/tf", "depth_camera_info": "/i", "camera_axes": "body"}
    options = tracker_options(DEFAULTS | given, {})
    assert read_parameter_file(*options["parameters"]) == {"world.camera_axes": "body"}
    assert dict(options["remappings"]) == {
        "depth_camera_info": "/i",
        "/tf": "/robot1/tf",
        "/tf_static": "/robot1/tf_static",
    }


@pytest.mark.parametrize(
    ("argument", "pushed", "passed"),
    [
        ("", None, "/"),
        ("front", None, "front"),
        ("", "/robot1", "/robot1"),
        ("robot1", "/robot1", "/robot1"),
        ("/robot1", "/robot1/front", "/robot1/front"),
        ("front", "/robot1", "front"),
        ("robot", "/robot1", "robot"),
    ],
)
def test_a_namespace_that_is_pushed_already_is_not_added_again(argument, pushed, passed):
    given = DEFAULTS | {"namespace": argument, "ros_namespace": pushed}
    assert tracker_options(given, {})["namespace"] == passed


def test_launch_arguments_outrank_every_section_and_a_missed_one_is_named(graph, peer, tmp_path):
    from test.node.harness import NODE

    mine, missed = tmp_path / "mine.yaml", tmp_path / "missed.yaml"
    sections = [f"{peer.get_namespace()}/ocsort_tracker", "/**", "/**/ocsort_tracker"]
    values = "{ros__parameters: {preset: sort, robot_name: rover, wheels: [1, 2], autostrat: 1}}"
    mine.write_text("".join(f"{section}: {values}\n" for section in sections))
    missed.write_text("ocsort_tracker: {ros__parameters: {tracker.agility: 2.0}}")
    options = tracker_options(DEFAULTS | {"params_file": str(mine), "preset": "ocsort"}, {})
    flags = [word for file in (missed, *options["parameters"]) for word in ("--params-file", file)]
    node = graph.start(*NODE, *peer.ros_arguments, *flags)
    peer.connect()
    log = stop(node)
    assert "with the ocsort preset" in log and "robot_name" not in log
    assert "did you mean 'autostart'" in log
    assert log.count("does not apply") == log.count("the section ocsort_tracker does not") == 1


def stop(process):
    process.send_signal(signal.SIGINT)
    return process.communicate(timeout=20)[0]


@pytest.mark.parametrize("name", ["preset", "params_file", "use_sim_time", "respawn"])
def test_a_bad_argument_is_named(name):
    with pytest.raises(InputError, match=name):
        tracker_options(DEFAULTS | {name: "mistake"}, {})


@pytest.mark.parametrize(
    "own", [{"FASTRTPS_DEFAULT_PROFILES_FILE": "a.xml"}, {"ROS_LOCALHOST_ONLY": "1"}]
)
def test_the_large_image_settings_give_way_to_the_users_own(own):
    assert for_large_images({})["FASTDDS_DEFAULT_PROFILES_FILE"].endswith("large_images.xml")
    added = for_large_images(own | {"MALLOC_TRIM_THRESHOLD_": "1"})
    assert list(added) == ["MALLOC_MMAP_THRESHOLD_"]


@pytest.fixture
def launch(request):
    if not shutil.which("ros2"):
        pytest.skip("ros2 launch is not installed")
    if subprocess.run(["ros2", "pkg", "prefix", "ocsort_ros"], capture_output=True).returncode:
        pytest.skip("ocsort_ros is not in a sourced workspace")
    graph, peer = map(request.getfixturevalue, ("graph", "peer"))
    namespace = f"namespace:={peer.get_namespace()}"
    return peer, lambda *words: graph.start("ros2", "launch", *words, namespace)


@pytest.mark.parametrize("section", [None, "/**", "/**/ocsort_tracker"])
def test_the_launch_file_tracks_with_the_chosen_preset_and_ends_cleanly(launch, tmp_path, section):
    from rcl_interfaces.srv import GetParameters

    (peer, start), file = launch, tmp_path / "mine.yaml"
    file.write_text(f"{section}:\n  ros__parameters:\n    preset: sort\n    tracker.agility: 2\n")
    words = ["preset:=ocsort", "detections:=boxes", *[f"params_file:={file}"] * bool(section)]
    process = start("ocsort_ros", "tracker.launch.py", *words)
    peer.offer(topic="boxes")
    peer.connect()
    assert peer.settled_ids() == ["1"]
    names = ["tracker.direction_weight", "tracker.agility"]
    values = peer.call(GetParameters, "get_parameters", names=names).values
    assert [each.double_value for each in values] == [0.2, 2.0 if section else 1.0]
    assert "finished cleanly" in stop(process)


def test_in_a_robots_launch_tree_each_tracker_and_the_parent_keep_their_own(launch, tmp_path):
    from vision_msgs.msg import Detection2DArray

    peer, start = launch
    shared = tmp_path / "shared.yaml"
    shared.write_text("/**: {ros__parameters: {robot_name: rover, tracker.agility: 2.0}}")
    process = start(ROOT / "test/system/robot.launch.py", f"shared:={shared}")
    home = peer.get_namespace()
    for camera, topic in (("front", "yolo/detections"), ("rear", "detections")):
        peer.tracks = peer.collect(Detection2DArray, f"{camera}/tracks")
        peer.offer(topic=f"{camera}/{topic}")
        peer.connect()
        assert peer.settled_ids() == ["1"]
    peer.offer()
    peer.graph.until(peer.detector.get_subscription_count)
    peer.status()
    log = stop(process)
    assert f"{home}/front/yolo/detections to {home}/front/tracks with the sort preset" in log
    assert f"{home}/rear/detections to {home}/rear/tracks with the ocsort preset" in log
    assert f"{home}/detections to {home}/tracks with the sort preset" in log
    assert "the parent has navigation.yaml and false" in log
    assert log.count("finished cleanly") == 3


@needs("rosbags")
def test_the_replay_file_plays_a_bag_to_its_end(launch, ocsort, tmp_path):
    peer, start = launch
    ocsort("convert", write_sequence(tmp_path / "street", 20, True), "-o", tmp_path / "bag")
    process = start("ocsort_ros", "replay.launch.py", f"bag:={tmp_path / 'bag'}", "lockstep:=true")
    peer.graph.until(lambda: process.poll() is not None, seconds=60)
    said = process.stdout.read()
    assert f"to {peer.get_namespace()}/tracks" in said and said.count("finished cleanly") == 2
    assert "played 20 frames, and 20 were answered" in said


def test_pictures_are_played_into_the_detector_and_tracked(launch, tmp_path):
    peer, start = launch
    model, clip = detectors.yolo(tmp_path / "model.onnx"), write_pictures(tmp_path / "clip")
    words = f"bag:={clip}", f"detector:={model}", "lockstep:=true"
    process = start("ocsort_ros", "replay.launch.py", *words)
    peer.graph.until(lambda: process.poll() is not None, seconds=60)
    said = process.stdout.read()
    assert "played 12 frames, and 12 were answered" in said and said.count("finished cleanly") == 3
    assert [each.id for each in peer.tracks[-1].detections] == ["1"]


def test_the_cameras_file_starts_a_tracker_for_each_and_fuses_them(launch, tmp_path):
    from vision_msgs.msg import Detection3DArray

    from test.system.fused_robot import Detectors

    (peer, start), file = launch, tmp_path / "cameras.yaml"
    file.write_text("{world_frame: map, ground_frame: floor, cameras: {cam1: , cam2: }}")
    process = start("ocsort_ros", "cameras.launch.py", f"cameras:={file}")
    objects = peer.collect(Detection3DArray, "objects")
    for _ in Detectors(peer).play():
        if len(objects) > 20 and peer.count_subscribers("cam2/sightings"):
            break
    assert [each.id for each in objects[-1].detections] == ["1", "2", "3"]
    assert stop(process).count("finished cleanly") == 3


def pid_of(process, executable):
    """Return the id of the launch's newest child that runs an executable, if there is one."""
    command = ["pgrep", "--newest", "--parent", str(process.pid), "--full", executable]
    return int(subprocess.run(command, capture_output=True).stdout or 0)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_respawned_tracker_reuses_no_id_and_follows_nobody(launch, tmp_path, number):
    from test.node.test_restarts import Robot

    (peer, start), file = launch, tmp_path / "follow.yaml"
    file.write_text("/**: {ros__parameters: {target.id: -1}}")
    words = "respawn:=true", f"params_file:={file}", "world_frame:=odom", "ground_frame:=base"
    process, robot = start("ocsort_ros", "tracker.launch.py", *words), Robot(peer)
    assert robot.see_both() == {1, 2} and robot.follows()
    os.kill(pid_of(process, "tracker_node"), number)
    robot.status("nobody is followed, as the node has restarted")
    assert min(robot.see_both()) > 2 and not robot.follows()


@pytest.mark.parametrize("model", ["missing.onnx", "model.onnx"])
def test_a_detector_that_exits_leaves_the_rest_of_a_parent_running(launch, tmp_path, model):
    peer, start = launch
    detectors.yolo(tmp_path / "model.onnx")
    process = start(ROOT / "test/system/parent.launch.py", f"detector:={tmp_path / model}")
    if model == "model.onnx":
        peer.graph.until(lambda: peer.count_publishers("detections"))
        os.kill(pid_of(process, "detector_node"), signal.SIGKILL)
    peer.graph.until(lambda: "process has died" in process.stdout.readline())
    peer.graph.pause(2)
    assert pid_of(process, "sleep") and process.poll() is None
    assert bool(pid_of(process, "tracker_node")) == (model == "model.onnx")


def test_a_wrong_model_ends_the_launch(launch):
    said = launch[1]("ocsort_ros", "tracker.launch.py", "detector:=a.onnx").communicate(timeout=30)
    assert "error: the detector a.onnx is not a file" in said[0] and "Traceback" not in said[0]
