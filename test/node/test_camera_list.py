"""What the file of cameras.launch.py means."""

from pathlib import Path

import pytest
import yaml

from ocsort_ros import InputError
from ocsort_ros.node.camera_list import CAMERAS_ARGUMENTS, node_options
from ocsort_ros.settings.files import read_parameter_file
from test.support import ROOT

DEFAULTS = {name: default for name, (default, _) in CAMERAS_ARGUMENTS.items()}


def nodes_of(file=ROOT / "config/cameras.yaml", **given):
    nodes = node_options(DEFAULTS | {"cameras": str(file)} | given, {})
    return {(each["namespace"], each["executable"]): each for each in nodes}


def test_each_camera_gets_a_tracker_in_its_namespace_and_the_fusion_is_told_of_all():
    nodes = nodes_of(namespace="/robot")
    front, _, fusion = nodes.values()
    assert [namespace for namespace, _ in nodes] == ["/robot/front", "/robot/rear", "/robot"]
    assert dict(front["remappings"])["depth"] == "/front/depth/image_raw"
    frames = {"world.frame": "odom", "world.ground_frame": "base_footprint"}
    assert read_parameter_file(*front["parameters"]) == frames
    (section,) = yaml.safe_load(Path(*fusion["parameters"]).read_text()).values()
    assert section["ros__parameters"] == {"fusion.cameras": "front, rear", "world.frame": "odom"}


def test_the_fusion_is_told_of_optional_cameras_and_every_node_may_respawn(tmp_path):
    file = tmp_path / "cameras.yaml"
    file.write_text("{world_frame: map, cameras: {a: , b: {optional: true}}}")
    *_, fusion = nodes = nodes_of(file, respawn="true").values()
    (section,) = yaml.safe_load(Path(*fusion["parameters"]).read_text()).values()
    assert section["ros__parameters"]["fusion.optional_cameras"] == "b"
    assert all(each["respawn"] for each in nodes)
    assert not any(each.get("respawn") for each in nodes_of(file).values())


def test_a_host_starts_only_its_own_part():
    assert list(nodes_of(only="rear, fusion")) == [("/rear", "tracker_node"), ("/", "fusion_node")]
    with pytest.raises(InputError, match="did you mean 'rear'"):
        nodes_of(only="raer")


def test_a_cameras_own_keys_outrank_the_shared_ones_and_files_are_found_beside_the_list(tmp_path):
    (tmp_path / "a.yaml").write_text("/**: {ros__parameters: {tracker.agility: 2.0}}")
    (file := tmp_path / "cameras.yaml").write_text(
        "{world_frame: map, preset: sort, cameras: {a: {preset: ocsort, params_file: a.yaml}, b: }}"
    )
    first, second, _ = (each["parameters"] for each in nodes_of(file).values())
    assert read_parameter_file(first[0]) == {"tracker.agility": 2.0}
    assert [read_parameter_file(each[-1])["preset"] for each in (first, second)] == [
        "ocsort",
        "sort",
    ]


@pytest.mark.parametrize(
    "text, words",
    [
        ("world_frame: map", "needs 'cameras:'"),
        ("cameras: {a: }", "needs 'world_frame:'"),
        ("{world_frame: map, cameras: {a-b: }}", "cannot name a camera"),
        ("{world_frame: map, cameras: {a: , a: }}", "already given"),
        ("{world_frame: map, cameras: {a: /boxes}}", "a needs lines such as"),
        ("{world_frame: map, cameras: {a: {detection: x}}}", "did you mean 'detections'"),
        ("{world_frame: map, cameras: {a: {depth: }}}", "depth needs one value"),
        ("{world_frame: map, cameras: {a: {world_frame: odom}}}", "give one for all"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, words):
    (file := tmp_path / "cameras.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"cameras\.yaml: .*{words}"):
        nodes_of(file)


def test_a_poses_file_alone_lists_the_cameras_and_the_fusion_gets_the_zones(tmp_path):
    pose = "translation: [0, 0, 2], rotation: [0, 0, 0, 1]"
    (tmp_path / "poses.yaml").write_text(
        f"frame: hall\ncameras:\n  east_optical: {{{pose}, detections: /e/boxes}}\n"
        f"  7: {{{pose}, detections: /w/boxes, image: /w/image/compressed}}"
    )
    (tmp_path / "zones.yaml").write_text("door: {line: [[0, 0], [1, 0]], frame: hall}")
    nodes = nodes_of("", **{key: str(tmp_path / f"{key}.yaml") for key in ("poses", "zones")})
    east, west, fusion = (read_parameter_file(*each["parameters"]) for each in nodes.values())
    assert [namespace for namespace, _ in nodes] == ["/east", "/camera_2", "/"]
    assert dict(nodes["/east", "tracker_node"]["remappings"])["detections"] == "/e/boxes"
    assert east == {"world.frame": "hall", "world.poses_file": str(tmp_path / "poses.yaml")}
    assert west["image_transport"] == "compressed" and fusion["world.frame"] == "hall"
    assert fusion["events.zones_file"] == str(tmp_path / "zones.yaml")
