"""What users stored with a release opens whole. Each folder in stored/ was written by one release.

Version 1's bags hold twelve frames of the generated scene, and version 2's nine of the generated
drive, with depth and TF. Version 3 has what was made of that drive, of two cameras in a generated
room, and of a generated clip. Never rewrite these files; add a folder.
"""

import csv
import json
import shutil

import numpy as np
import pytest

from ocsort_ros.node.camera_list import CAMERAS_ARGUMENTS, node_options
from ocsort_ros.settings import Settings
from ocsort_ros.settings.files import read_parameter_file
from test.support import ROOT, needs

VERSION_1 = ROOT / "test/stored/version_1"  # commit d3d3f6e
VERSION_2 = ROOT / "test/stored/version_2"  # commit ffac3ab
VERSION_3 = ROOT / "test/stored/version_3"  # commit a7b912d
BAGS = [
    (VERSION_1 / "mcap", VERSION_1 / "ocsort_tracks.txt", 85.129),
    (VERSION_1 / "sqlite3", VERSION_1 / "ocsort_tracks.txt", 85.129),
    (VERSION_2 / "drive", VERSION_2 / "drive.txt", 85.817),
    (VERSION_2 / "drive", VERSION_3 / "drive.txt", 85.817),
]
each_bag = pytest.mark.parametrize("bag, results, hota", BAGS, ids=["mcap", "sqlite3", "2", "3"])


@pytest.mark.parametrize(
    "file, count, sample",
    [
        (VERSION_1 / "tracker.yaml", 27, {"tracker.score_threshold": 0.6}),
        (VERSION_2 / "tracker.yaml", 32, {"world.wait_seconds": 0.2}),
        (VERSION_2 / "tuned.yaml", 1, {"preset": "ocsort"}),
        (VERSION_3 / "tracker.yaml", 41, {"objects.still_seconds": 30.0}),
        (VERSION_3 / "tuned.yaml", 2, {"tracker.memory_seconds": 5.0}),
    ],
)
def test_a_parameter_file_keeps_every_value(file, count, sample):
    values = read_parameter_file(file)
    assert len(values) == count and values.items() >= sample.items()
    assert Settings.build(values).values().items() >= values.items()


@needs("rosbags")
@each_bag
def test_a_bag_gives_the_tracks_that_it_gave(ocsort, tmp_path, bag, results, hota):
    ocsort("track", bag, "--preset", "ocsort", "-o", tmp_path)
    assert (tmp_path / f"{bag.name}.txt").read_text() == results.read_text()


@needs("rosbags", "trackeval")
@each_bag
def test_results_score_as_they_did_against_a_bags_truth(ocsort, bag, results, hota):
    found = json.loads(ocsort("eval", bag, "--results", results, "--json"))
    assert found["combined"]["HOTA"] == pytest.approx(hota, abs=0.001)


@needs("rosbags")
@pytest.mark.parametrize("version", [VERSION_2, VERSION_3], ids=["2", "3"])
def test_a_bags_depth_and_transforms_give_the_metres_that_they_gave(ocsort, tmp_path, version):
    from test.metric_bags import read_tracks_3d

    flags = "--preset", "ocsort", "--set", "world.frame=odom", "--bag"
    ocsort("track", VERSION_2 / "drive", "-o", tmp_path, *flags)
    assert not ocsort.log
    stored, found = (read_tracks_3d(folder / "drive_tracks") for folder in (version, tmp_path))
    assert len(stored) == 9 and all(stored)
    for then, now in zip(stored, found, strict=True):
        assert list(then) == list(now)
        np.testing.assert_allclose(list(now.values()), list(then.values()), atol=0.05)


def test_a_cameras_file_starts_the_nodes_that_it_started():
    defaults = {name: default for name, (default, _) in CAMERAS_ARGUMENTS.items()}
    front, rear, fusion = node_options(defaults | {"cameras": str(VERSION_3 / "cameras.yaml")}, {})
    assert dict(front["remappings"])["depth"] == "/front/depth/image_raw"
    assert dict(rear["remappings"])["image"] == "/rear/image_raw"
    frames = {"world.frame": "odom", "world.ground_frame": "base_footprint"}
    assert read_parameter_file(*rear["parameters"]).items() >= frames.items()
    assert fusion["executable"] == "fusion_node"


@needs("rosbags")
def test_a_bag_of_two_cameras_gives_the_tracks_and_the_places_that_it_gave(ocsort, tmp_path):
    flags = "--preset", "ocsort", "--set", "world.frame=map", "--set", "world.ground_frame=floor"
    ocsort("track", VERSION_3 / "site", "-o", tmp_path, "--all-cameras", *flags)
    for name in ("site_cam1.txt", "site_cam2.txt"):
        assert (tmp_path / name).read_text() == (VERSION_3 / name).read_text()
    stored, found = (
        list(csv.DictReader((folder / "site_objects.csv").read_text().splitlines()))[-3:]
        for folder in (VERSION_3, tmp_path)
    )
    assert list(found[0])[: len(stored[0])] == list(stored[0])
    then, now = (
        sorted((float(row["x"]), float(row["y"])) for row in rows) for rows in (stored, found)
    )
    np.testing.assert_allclose(now, then, atol=0.25)  # m; the filter may improve


def test_a_models_detections_give_the_tracks_that_they_gave(ocsort, tmp_path):
    ocsort("track", VERSION_3 / "clip_detections.csv", "--preset", "ocsort", "-o", tmp_path)
    assert (tmp_path / "clip_detections.txt").read_text() == (VERSION_3 / "clip.txt").read_text()


@needs("rosbags", "trackeval")
def test_an_archive_for_cvat_holds_the_tracks_that_were_written_with_it(ocsort):
    flags = "--results", VERSION_3 / "drive.txt", "--truth", VERSION_3 / "drive_cvat.zip", "--json"
    assert json.loads(ocsort("eval", VERSION_2 / "drive", *flags))["combined"]["HOTA"] == 100


@pytest.fixture
def resume(ocsort, tmp_path):
    """Go on with a file of three trials. Return how many each study in it then has."""
    import optuna

    def run(file, *flags):
        study = shutil.copy(file, tmp_path)
        flags = *flags, "--trials", 4, "--jobs", 1, "--study", study
        ocsort("tune", VERSION_2 / "drive", "-o", tmp_path / "tuned.yaml", *flags)
        journal = optuna.storages.journal
        storage = journal.JournalStorage(journal.JournalFileBackend(str(study)))
        names = optuna.get_all_study_names(storage)
        studies = (optuna.load_study(study_name=name, storage=storage) for name in names)
        return [sum(trial.value is not None for trial in each.trials) for each in studies]

    return run


ROBOT_STUDY = VERSION_2 / "robot_study.log", "--set", "tracker.agility=2.0"


@needs("rosbags", "trackeval", "optuna")
@pytest.mark.parametrize(
    "study",
    [
        (VERSION_2 / "study.log", "--preset", "ocsort"),
        ROBOT_STUDY,
        (VERSION_3 / "study.log", "--preset", "ocsort"),
        (VERSION_3 / "robot_study.log", "--set", "tracker.memory_seconds=5"),
    ],
)
def test_a_study_is_resumed_with_all_of_its_trials(resume, study):  # version 1 had no studies
    assert resume(*study) == [4]


@needs("rosbags", "trackeval", "optuna")
def test_a_newer_parameter_that_is_set_gets_its_own_study(resume):
    assert resume(*ROBOT_STUDY, "--set", "tracker.infer_camera_motion=false") == [3, 4]
