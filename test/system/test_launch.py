"""What the launch arguments mean, and the launch files under the real `ros2 launch`."""

import shutil
import signal
import subprocess

import pytest

from ocsort_ros import InputError
from ocsort_ros.node.environment import for_large_images
from ocsort_ros.node.launching import TRACKER_ARGUMENTS, tracker_options
from test.support import needs, write_sequence

DEFAULTS = {name: default for name, (default, _) in TRACKER_ARGUMENTS.items()}


def test_only_the_arguments_that_were_given_override_the_file():
    assert len(tracker_options(DEFAULTS, {})["parameters"]) == 1
    options = tracker_options(DEFAULTS | {"camera_motion": "none", "image": "/cam"}, {})
    assert options["parameters"][1] == {"camera_motion.method": "none"}
    assert options["remappings"] == [("image", "/cam")]


@pytest.mark.parametrize("name", ["preset", "params_file", "use_sim_time"])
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
    return peer, lambda *words: graph.start("ros2", "launch", "ocsort_ros", *words, namespace)


@pytest.mark.parametrize("section", [None, "/**", "/**/ocsort_tracker"])
def test_the_launch_file_tracks_with_the_chosen_preset_and_ends_cleanly(launch, tmp_path, section):
    from rcl_interfaces.srv import GetParameters

    (peer, start), file = launch, tmp_path / "mine.yaml"
    file.write_text(f"{section}:\n  ros__parameters:\n    preset: sort\n    tracker.agility: 2\n")
    words = ["preset:=ocsort", "detections:=boxes", *[f"params_file:={file}"] * bool(section)]
    process = start("tracker.launch.py", *words)
    peer.offer(topic="boxes")
    peer.connect()
    assert peer.settled_ids() == ["1"]
    names = ["tracker.direction_weight", "tracker.agility"]
    values = peer.call(GetParameters, "get_parameters", names=names).values
    assert [each.double_value for each in values] == [0.2, 2.0 if section else 1.0]
    process.send_signal(signal.SIGINT)
    assert "finished cleanly" in process.communicate(timeout=20)[0]


@needs("rosbags")
def test_the_replay_file_plays_a_bag_to_its_end(launch, ocsort, tmp_path):
    peer, start = launch
    ocsort("convert", write_sequence(tmp_path / "street", 20, True), "-o", tmp_path / "bag")
    process = start("replay.launch.py", f"bag:={tmp_path / 'bag'}", "lockstep:=true")
    peer.graph.until(lambda: process.poll() is not None and len(peer.tracks) == 20, seconds=60)
    assert process.stdout.read().count("finished cleanly") == 2
