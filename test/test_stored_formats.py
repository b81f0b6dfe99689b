"""What users stored with a release opens whole. Each folder in stored/ was written by one release.

The bags hold twelve frames of the generated scene. Never rewrite these files; add a folder.
"""

import json

import pytest

from ocsort_ros.settings import Settings
from ocsort_ros.settings.files import read_parameter_file
from test.support import ROOT, needs

VERSION_1 = ROOT / "test/stored/version_1"  # commit d3d3f6e


def test_the_parameter_file_keeps_every_value():
    values = read_parameter_file(VERSION_1 / "tracker.yaml")
    assert len(values) == 27 and values["tracker.score_threshold"] == 0.6
    assert Settings.build(values).values().items() >= values.items()


@needs("rosbags")
@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_bag_gives_the_tracks_that_it_gave(ocsort, tmp_path, storage):
    ocsort("track", VERSION_1 / storage, "--preset", "ocsort", "-o", tmp_path)
    stored = (VERSION_1 / "ocsort_tracks.txt").read_text()
    assert (tmp_path / f"{storage}.txt").read_text() == stored


@needs("rosbags", "trackeval")
@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_results_score_as_they_did_against_a_bags_truth(ocsort, storage):
    results = VERSION_1 / "ocsort_tracks.txt"
    found = json.loads(ocsort("eval", VERSION_1 / storage, "--results", results, "--json"))
    assert found["combined"]["HOTA"] == pytest.approx(85.129, abs=0.001)
