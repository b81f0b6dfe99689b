"""Scores on the benchmark data: the papers' are reproduced, and ours do not regress."""

import json
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from scipy.spatial import KDTree

from benchmarks import counting, following, identity, tune
from benchmarks.accuracy import halved, rescaled
from benchmarks.datasets import STORED_WARPS, hota, load
from benchmarks.papers import DEEP_ABLATION, figures
from benchmarks.pictures import MOT17_11, trial
from test.support import needs, read_results

pytestmark = [needs("trackeval"), pytest.mark.usefixtures("data")]

MOT17, OCSORT = "mot17-val-half", {"preset": "ocsort"}
# The least HOTA without camera motion, and with the stored warps. Each lies about a point under the
# measured figure, since changes that should not matter move it by half of that.
FLOORS = {
    MOT17: (68.9, 68.9),
    "dancetrack": (54.0, None),  # the longest, with cameras that hardly move
    "kitti": (71.0, 71.3),
    "mot15": (55.2, None),
    "mot20-val-half": (76.5, 76.5),
    "mot17-reid": (47.3, 48.5),
    f"{MOT17} 1/6": (68.1, 69.0),
    "kitti 1/2": (70.8, 70.8),
    "dancetrack 1/4": (49.4, 48.8),
}
NOISE = 0.5  # of HOTA
BEST_PEERS = {
    "yolov8n": 54.51,
    "maskrcnn": 53.08,
    "yolov5s": 43.26,
    "dpm": 33.41,
    "acf": 38.26,
    "yolox-kitti": 61.14,
}


@pytest.mark.parametrize("name", FLOORS)
def test_the_robot_preset_does_not_regress(name):
    assert hota(name, {}) >= FLOORS[name][0]
    if FLOORS[name][1]:
        assert hota(name, STORED_WARPS) >= FLOORS[name][1]


def test_behind_everyday_detectors_the_default_trails_no_peer_by_a_point():
    ours = {name: hota(f"detectors/{name}", {}) for name in BEST_PEERS}
    assert not {name: score for name, score in ours.items() if score < BEST_PEERS[name] - 1}
    assert np.mean(list(ours.values())) >= 48.2


@pytest.mark.parametrize("name", ["detectors/yolov5s", "detectors/dpm", "detectors/acf"])
@pytest.mark.parametrize("factor", [0.5, 100])
def test_the_scale_of_the_scores_does_not_matter(name, factor):
    assert hota(rescaled(load(name), factor), {}) == pytest.approx(hota(name, {}), abs=0.05)


def test_with_frames_dropped_true_stamps_do_no_worse_than_even_ones():
    true, even = (hota(halved(load(MOT17), true_stamps=each), {}) for each in (True, False))
    assert true > even - NOISE


def test_scores_and_the_threshold_scale_together():
    clips = load("mot20-val-half")
    scaled = hota(rescaled(clips, 0.6), {"tracker.score_threshold": 0.36})
    assert scaled == pytest.approx(hota(clips, {"tracker.score_threshold": 0.6}), abs=0.01)


@pytest.mark.parametrize(("name", "published"), [(MOT17, 66.39), ("kitti", 67.26)])
def test_the_ocsort_preset_gives_the_authors_tracks(ocsort, data, tmp_path, name, published):
    ocsort("track", data / name, "--preset", "ocsort", "-o", tmp_path)
    found = json.loads(ocsort("eval", data / name, "--results", tmp_path, "--json"))
    assert found["combined"]["HOTA"] == pytest.approx(published, abs=0.15)
    same = total = 0
    for reference in (data / "reference-tracks" / name).glob("*.txt"):
        ours, theirs = read_results(tmp_path / reference.name), read_results(reference)
        distances, nearest = KDTree(np.delete(ours, 1, 1)).query(np.delete(theirs, 1, 1))
        equal = distances < 0.02  # the reference has two decimals
        pairs = Counter(zip(theirs[equal, 1], ours[nearest[equal], 1], strict=True))
        partners = {}
        for (key, own), count in pairs.most_common():
            if key not in partners and own not in partners.values():
                partners[key], same = own, same + count
        total += len(theirs)
    assert same > 0.99 * total


def test_camera_motion_and_interpolation_add_what_the_papers_say(ocsort, data):
    assert hota(MOT17, OCSORT | STORED_WARPS) >= 67.4
    found = ocsort("eval", data / MOT17, "--preset", "ocsort", "--post", "linear", "--json")
    assert json.loads(found)["combined"]["HOTA"] == pytest.approx(68.05, abs=0.2)


def test_estimated_warps_are_as_good_as_the_stored_ones():
    estimated = trial(MOT17_11, OCSORT | {"camera_motion.method": "similarity"})
    assert estimated > trial(MOT17_11, OCSORT | STORED_WARPS) - NOISE


def test_appearance_saves_deep_ocsort_switches_and_raises_robots_idf1():
    keys = ("+ camera motion", "+ adaptive weighting", "`robot`", "`robot` + appearance")
    plain, deep, robot, seeing = figures("mot17-reid", {key: DEEP_ABLATION[key] for key in keys})
    assert deep["IDSW"] < plain["IDSW"] and seeing["IDF1"] > robot["IDF1"]


@pytest.mark.parametrize(("true_boxes", "least"), [(False, 55), (True, 82)])
def test_people_who_stay_on_a_terrace_are_recognised(true_boxes, least):
    found = identity.figures(identity.TERRACE, {"camera_motion.method": "none"}, true_boxes)
    assert found["IDF1"] >= least


def test_people_who_pass_one_at_a_time_seldom_get_anothers_id():
    _, right, wrong = tune.run({}, "rooms/terrace door", seed=0)
    assert right >= 10 and wrong <= 7  # of 54 returns, in 108 passages


@pytest.mark.parametrize("name", ["mot20-val-half", "mot17-reid", "mot15"])
def test_eval_agrees_with_trackevals_own_file_reader(ocsort, data, tmp_path, name):
    script = data.parent / "tools/score.py"
    if not script.exists():
        pytest.skip(f"no independent scorer at {script}")
    flags = [data / name, "--image-topic", "none"]
    ocsort("track", *flags, "-o", tmp_path)
    theirs = subprocess.check_output([sys.executable, script, data / name, tmp_path, "--json"])
    ours = json.loads(ocsort("eval", *flags, "--json"))["combined"]
    assert ours == pytest.approx(json.loads(theirs), abs=0.01)


def test_lines_count_nearly_all_crossings_on_real_video(data):
    errors = [counting.crossings(name)[2] for name in counting.SEQUENCES]
    assert np.mean(errors) < 19 and max(errors[-2:]) < 12


def test_the_target_is_mostly_held_and_seldom_wrong_on_real_video(data):
    right, wrong, in_view = following.follow("rooms/terrace/cam1")
    assert right > 0.45 * in_view and wrong < 0.07 * (right + wrong)
