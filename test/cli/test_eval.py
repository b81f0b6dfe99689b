"""`ocsort eval`, with ground truth and without, and its report."""

import io
import json
import re
import sys
from base64 import b64decode
from html.parser import HTMLParser

import cv2
import numpy as np
import pytest

from ocsort_ros.cli.main import main
from ocsort_ros.messages import detections
from ocsort_ros.messages.message import Kind, Message
from test.support import needs, write_sequence

pytestmark = needs("trackeval", "rosbags")


@pytest.fixture
def evaluate(ocsort):
    return lambda *arguments: json.loads(ocsort("eval", *arguments, "--json"))


def write_rows(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, rows, "%g", ",")
    return path


def test_one_switch_halfway_scores_as_worked_out_by_hand(evaluate, tmp_path):
    def rows(id_of):
        return [[frame, id_of(frame), 0, 0, 10, 10, 1] for frame in range(1, 11)]

    truth = write_rows(tmp_path / "truth.txt", rows(lambda frame: 1))
    theirs = write_rows(tmp_path / "theirs.txt", rows(lambda frame: 1 + (frame > 5)))
    expected = {
        "HOTA": 70.71,
        "DetA": 100,
        "AssA": 50,
        "MOTA": 90,
        "IDF1": 50,
        "IDSW": 1,
        "Frag": 0,
    }
    found = evaluate(truth, "--truth", truth, "--results", theirs)["combined"]
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("name", "mota"), [("MOT17-99", 0), ("MOT20-99", 100), ("mine", -100)])
def test_distractors_follow_the_benchmarks_rules(evaluate, tmp_path, name, mota):
    kinds = [(1, 1), (0, 7), (0, 6)]  # a pedestrian, a static person, a pram
    rows = [[1, key, 50 * key, 0, 10, 10, *kind, 1] for key, kind in enumerate(kinds)]
    write_rows(tmp_path / name / "gt/gt.txt", rows)
    found = write_rows(tmp_path / name / "det/det.txt", [[*row[:6], 1] for row in rows])
    assert evaluate(tmp_path / name, "--results", found)["combined"]["MOTA"] == mota


def test_a_bags_truth_topic_scores_as_the_sequence_does(ocsort, evaluate, tmp_path):
    street = write_sequence(tmp_path / "street")
    ocsort("convert", street, "-o", tmp_path / "bag")
    assert evaluate(tmp_path / "bag")["combined"] == pytest.approx(evaluate(street)["combined"])


def test_presets_and_results_are_compared_alike_in_parallel(ocsort, evaluate, tmp_path):
    for seed in range(2):
        write_sequence(tmp_path / f"data/street{seed}", seed=seed)
    ocsort("track", tmp_path / "data", "-o", tmp_path / "stored", "--preset", "sort")
    flags = [tmp_path / "data", "--preset", "robot", "--preset", "sort"]
    flags += ["--results", tmp_path / "stored"]
    found = evaluate(*flags)
    robot, sort, stored = (run["combined"] for run in found["runs"].values())
    assert robot["HOTA"] > sort["HOTA"] and stored == pytest.approx(sort, abs=0.01)
    assert evaluate(*flags, "--jobs", 2) == found
    assert f"{robot['HOTA']:.2f}" in ocsort("eval", *flags).splitlines()[-3]


def test_without_truth_it_says_what_looks_wrong(ocsort, tmp_path):
    from ocsort_ros.recordings.bags.writer import write_bag

    with write_bag(tmp_path / "bag") as write:
        for stamp_ns in np.r_[1:30, 60:90] * 10**8:
            data = detections.encode(int(stamp_ns), "", [[0.1, 0.1, 0.2, 0.4]], [0.4])
            write("/boxes", Message(Kind.DETECTIONS, data, int(stamp_ns)))
    text = ocsort("eval", tmp_path / "bag")
    for words in ("10.0 Hz; 1 gaps", "(learned)", "from 0 to 1", "detector keeps up"):
        assert words in text
    assert "lower the threshold" not in text
    assert "lower the threshold" in ocsort("eval", tmp_path / "bag", "--preset", "ocsort")
    street = write_sequence(tmp_path / "street", pictures=True)
    (street / "gt/gt.txt").unlink()
    assert "nothing looks wrong" in ocsort("eval", street)


def test_eval_names_steady_detections_that_get_no_track(ocsort, tmp_path):
    rows = [[n, -1, x, 0, 40, 90, 0.9 - x / 400] for n in range(1, 41) for x in (0, 200)]
    flags = [write_rows(tmp_path / "det.txt", rows), "--fps", 10]
    assert "nothing looks wrong" in ocsort("eval", *flags)
    assert "got no track" in ocsort("eval", *flags, "--set", "tracker.score_threshold=0.6")


def test_an_id_that_comes_back_on_another_object_is_a_wrong_return(ocsort, evaluate, tmp_path):
    def rows(*ids):  # three visits of a second, with pauses of two
        return [
            [30 * at + n, key, 0, 0, 9, 9, 1] for at, key in enumerate(ids) for n in range(1, 11)
        ]

    truth = write_rows(tmp_path / "truth.txt", rows(1, 1, 2))
    flags = [truth, "--truth", truth, "--fps", 10, "--results", tmp_path / "theirs.txt"]
    for ids, expected in {(7, 7, 7): (1, 1), (7, 8, 9): (0, 0), (7, 8, 7): (0, 1)}.items():
        write_rows(tmp_path / "theirs.txt", rows(*ids))
        errors = evaluate(*flags)["errors"]
        assert (errors["right_returns"], errors["wrong_returns"]) == expected
    ocsort("eval", *flags, "--report", tmp_path / "a.html")
    assert "1 of those were on another object" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize("pictures", [False, True])
def test_tracks_that_break_up_are_noticed_and_the_advice_fits_the_input(ocsort, tmp_path, pictures):
    posts = [[n, -1, x, x, 20, 20, 0.9] for n in range(1, 241) for x in (0, 400)]
    broken = [[n, -1, 200, 200, 20, 20, 0.9] for n in range(1, 241) if n % 20 < 10]
    write_rows(tmp_path / "det/det.txt", sorted(posts + broken))
    for number in range(1, 241) if pictures else ():
        (tmp_path / "img1").mkdir(exist_ok=True)
        cv2.imwrite(str(tmp_path / f"img1/{number:06}.png"), np.zeros((420, 420), np.uint8))
    flags = [tmp_path, "--fps", 10, "--set", "tracker.memory_seconds=0"]
    assert "lose their ids" not in ocsort("eval", *flags)
    text = ocsort("eval", *flags, "--set", "tracker.max_lost_seconds=0.5")
    assert "lose their ids" in text and ("the camera's images" in text) != pictures


def test_a_tracks_length_comes_from_the_stamps(evaluate, tmp_path):
    from ocsort_ros.recordings.bags.writer import write_bag

    with write_bag(tmp_path / "bag") as write:
        for stamp_ns in np.cumsum([100, 100, 40] * 50).tolist():
            data = detections.encode(stamp_ns * 10**6, "", [[0, 0, 50, 90]], [0.9])
            write("/boxes", Message(Kind.DETECTIONS, data, stamp_ns * 10**6))
    health = evaluate(tmp_path / "bag")["sequences"]["bag"]["health"]
    assert health["tracks"]["longest_seconds"] == pytest.approx(12, abs=0.1)


def write_visits(folder, count):
    """Write a sequence in which someone red comes so many times, after ever longer absences."""
    present = [here for n in range(count) for here in [False] * (8 + n) + [True] * 4][8:]
    rows = [[n, -1, 20, 10, 20, 40, 0.9] for n, here in enumerate(present, start=1) if here]
    write_rows(folder / "det/det.txt", rows)
    np.save(folder / "det/embeddings.npy", np.tile([1.0, 0], (len(rows), 1)))
    (folder / "img1").mkdir()
    for number, here in enumerate(present, start=1):
        pixels = np.full((60, 60, 3), (0, 0, 255 * here), np.uint8)
        cv2.imwrite(str(folder / f"img1/{number:06}.jpg"), pixels)
    return folder


def test_the_report_shows_the_longest_returns_before_and_after(evaluate, tmp_path):
    flags = ["--fps", 4, "--set", "appearance.method=file", "--set", "tracker.max_lost_seconds=1"]
    found = evaluate(write_visits(tmp_path / "door", 15), *flags, "--report", tmp_path / "a.html")
    health, page = found["sequences"]["door"]["health"], (tmp_path / "a.html").read_text("utf-8")
    assert (health["tracks"]["count"], health["tracks"]["returns"]) == (1, 14)
    seconds = [each["seconds_away"] for each in health["longest_returns"]]
    assert seconds == pytest.approx(np.arange(23, 11, -1) / 4, abs=0.3)
    assert "returns: 14" in page and page.count("Track 1 was recognised") == 12
    jpegs = [np.frombuffer(b64decode(each), np.uint8) for each in re.findall('base64,(.*?)"', page)]
    assert [cv2.imdecode(each, cv2.IMREAD_COLOR)[80, 80, 2] > 200 for each in jpegs] == [True] * 24


def test_the_report_is_self_contained_and_names_stay_text(ocsort, tmp_path):
    name = '<script src="x">é'
    street = write_sequence(tmp_path / name, 80, pictures=True)
    ocsort("eval", street, "--preset", "sort", "--report", tmp_path / "report.html")
    elements, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: elements.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed((tmp_path / "report.html").read_text("utf-8"))
    tags = {tag for tag, _ in elements}
    assert {"table", "svg", "img"} <= tags and not {"script", "link"} & tags and name in texts
    assert all(each["src"].startswith("data:") for _, each in elements if "src" in each)


@pytest.mark.parametrize("labelled", [True, False])
def test_the_report_opens_with_a_verdict_and_says_what_made_it(ocsort, tmp_path, labelled):
    street = write_sequence(tmp_path / "street")
    flags = ["--set", "tracker.score_threshold=0.45", "--report", tmp_path / "report.html"]
    flags += ["--truth", street / "gt/gt.txt"] * labelled
    assert "0.45 (fixed)" in ocsort("eval", street / "det/det.txt", *flags)
    page = (tmp_path / "report.html").read_text("utf-8")
    opening = page[page.index("</h1>") : page.index("<h2>")]
    assert ("It missed" if labelled else "Without ground truth") in opening
    assert ("geometric mean" in page) == labelled and page.count("<svg") >= 2
    for words in ("robot + tracker.score_threshold=0.45", "ocsort_ros 0.", "an assumed 30 Hz"):
        assert words in page


def test_a_name_that_the_terminal_cannot_encode_is_escaped(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["eval", str(write_sequence(tmp_path / "Zoë", 3))]) == 0
    assert rb"Zo\xeb" in sys.stdout.buffer.getvalue()
