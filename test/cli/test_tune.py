"""`ocsort tune`, and the file that it writes."""

import json

import numpy as np
import pytest

from ocsort_ros.evaluation.clips import Clip
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.evaluation.run import Collector, Run
from ocsort_ros.recordings.discovery import open_sources
from ocsort_ros.settings import Settings
from ocsort_ros.settings.files import read_parameter_file
from test.support import import_ros, needs, write_sequence

pytestmark = needs("optuna")
BAD_START = ("--set", "tracker.score_threshold=0.99")


@pytest.fixture
def street(tmp_path):
    return write_sequence(tmp_path / "street", 60)


@pytest.fixture
def tune(ocsort, tmp_path):
    def values(recording, *flags, trials=3):
        file = tmp_path / "tuned.yaml"
        values.said = ocsort("tune", recording, "-o", file, "--trials", trials, *flags)
        return read_parameter_file(file)

    return values


@needs("trackeval")
def test_a_bad_start_is_mended_for_other_recordings_too(ocsort, tune, street, tmp_path):
    def hota(*flags):
        return json.loads(ocsort("eval", other, "--json", *flags))["combined"]["HOTA"]

    other = write_sequence(tmp_path / "other", seed=1)
    values = tune(street, *BAD_START, "--set", "overlay.trail_seconds=3")
    assert values["overlay.trail_seconds"] == 3 and "(was 0.99)" in tune.said
    assert "tracker.min_overlap" not in values
    assert hota("--params-file", tmp_path / "tuned.yaml") > hota() - 2 > hota(*BAD_START) + 20


def test_a_gain_that_does_not_hold_on_the_part_kept_back_is_not_written(tune, tmp_path):
    # A weak detection is an object in the first two thirds, and a false alarm in the last.
    found = [
        [n, key, 99 * key, 0, 40, 90, 0.9 - 0.6 * (key > 2)]
        for n in range(1, 61)
        for key in range(6)
    ]
    truth = [[*row[:6], 1] for row in found if row[1] <= 2 or row[0] < 30]
    for name, rows in (("det.txt", found), ("gt.txt", truth)):
        np.savetxt(tmp_path / name, rows, "%g", ",")
    flags = ["--truth", tmp_path / "gt.txt", "--preset", "ocsort"]
    assert tune(tmp_path / "det.txt", *flags, trials=14) == {"preset": "ocsort"}
    searched, kept_back = (float(line.split()[-2]) for line in tune.said.splitlines()[1:3])
    assert searched > 5 and kept_back < -5 and "the start stays" in tune.said


def test_a_study_resumes_and_keeps_other_settings_apart(tune, street, tmp_path):
    def finished(*flags):
        tune(street, "--study", tmp_path / "study.log", *flags)
        lines = (tmp_path / "study.log").read_text().splitlines()
        return sum(bool(json.loads(line).get("values")) for line in lines)

    assert [finished(), finished("--trials", 4), finished("--preset", "sort")] == [3, 4, 7]


def test_without_truth_it_says_how_to_get_some(ocsort, street, tmp_path):
    error = ocsort("tune", street / "det/det.txt", "-o", tmp_path / "tuned.yaml", status=2)
    assert "--cvat" in error and not (tmp_path / "tuned.yaml").exists()


def test_a_clip_tracks_as_the_pipeline_does_without_its_pictures(tmp_path):
    (source,) = open_sources(write_sequence(tmp_path / "street", 15, pictures=True))
    values = {"appearance.method": "histogram"}
    clip = Clip.record(source, Settings.build(values), 15, lambda: None)
    settings = Settings.build(values | {"tracker.score_threshold": 0.3})
    run, collector = Run(source, settings), Collector(Post())
    for step in run:
        collector.add(step)
    for file in source.path.glob("img1/*"):
        file.unlink()
    tracks, expected = clip.track(settings.tracker, 15).sorted(), collector.rows()
    assert clip.has_embeddings and len(tracks) > 30
    assert np.array_equal(tracks.ids, expected.ids) and np.array_equal(tracks.boxes, expected.boxes)


def test_the_node_starts_with_the_file(request, tune, street, tmp_path):
    import_ros()
    from test.node.harness import NODE

    graph, peer = request.getfixturevalue("graph"), request.getfixturevalue("peer")
    (street / "cmc.txt").write_text("2,1,0,0,0,1,0\n")
    tune(street, *BAD_START, "--set", "camera_motion.method=file", trials=1)
    graph.start(*NODE, *peer.ros_arguments, "--params-file", tmp_path / "tuned.yaml")
    peer.connect()
    graph.until(lambda: peer.tracks, meanwhile=peer.publish)
