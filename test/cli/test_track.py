"""`ocsort track` on sequences, and what every command does with bad input."""

import csv
import json
import subprocess
import sys

import cv2
import numpy as np
import pytest

from test.support import needs, read_results, write_sequence


def test_a_sequence_a_folder_of_them_and_a_bare_file_give_the_same_tracks(ocsort, tmp_path):
    sequence = write_sequence(tmp_path / "data/street")
    write_sequence(tmp_path / "data/other", seed=1)
    assert ocsort("track", sequence, "-o", tmp_path / "a").strip() == str(tmp_path / "a/street.txt")
    ocsort("track", tmp_path / "data", "-o", tmp_path / "b")
    ocsort("track", sequence / "det/det.txt", "--fps", 10, "-o", tmp_path / "c")
    texts = {
        (tmp_path / name).read_text() for name in ("a/street.txt", "b/street.txt", "c/det.txt")
    }
    assert len(texts) == 1 and len(read_results(tmp_path / "b/other.txt")) > 100


def test_set_outranks_the_file_which_outranks_the_preset(ocsort, tmp_path):
    sequence, file = write_sequence(tmp_path / "street"), tmp_path / "mine.yaml"
    file.write_text("/**:\n  ros__parameters:\n    tracker: {score_threshold: 1}\n")
    flags = ["-o", tmp_path, "--preset", "ocsort", "--params-file", file]
    ocsort("track", sequence, *flags)
    assert not (tmp_path / "street.txt").read_text() and "lower the threshold" in ocsort.log
    ocsort("track", sequence, *flags, "--set", "tracker.score_threshold=0.5")
    assert (tmp_path / "street.txt").read_text()


def test_head_padding_writes_back_the_unconfirmed_frames(ocsort, tmp_path):
    (tmp_path / "det.txt").write_text("".join(f"{n},-1,{n},0,40,90,0.9\n" for n in range(11, 20)))
    for post, first in (([], 14), (["--post", "head"], 11)):
        ocsort("track", tmp_path / "det.txt", "-o", tmp_path / "out", "--preset", "ocsort", *post)
        rows = read_results(tmp_path / "out/det.txt")
        assert rows[:, :3].tolist() == [[n, 1, n] for n in range(first, 20)]


@needs("av")
@pytest.mark.parametrize("pictures", [True, False])
def test_the_video_has_a_frame_for_each_input_frame(ocsort, tmp_path, pictures):
    import av

    ocsort("track", write_sequence(tmp_path / "street", 12, pictures), "-o", tmp_path, "--video")
    with av.open(str(tmp_path / "street.mp4")) as video:
        assert video.streams.video[0].codec_context.name == "h264"
        frames = [frame.to_ndarray(format="bgr24") for frame in video.decode()]
    assert len(frames) == 12 and frames[-1].std() > 5


@pytest.mark.parametrize(
    ("name", "recording", "flagged"),
    [
        ("video.mp4", "", False),
        ("video.avi", "", False),
        ("det/video.avi", "det/det.txt", False),
        ("det/front.avi", "det/det.txt", True),
    ],
)
def test_a_video_gives_the_pictures_and_the_rate(ocsort, tmp_path, name, recording, flagged):
    sequence = write_sequence(tmp_path / "street", 12, pictures=True)
    video = cv2.VideoWriter(str(sequence / name), cv2.VideoWriter_fourcc(*"mp4v"), 5, (480, 270))
    for file in sorted(sequence.glob("img1/*")):
        video.write(cv2.imread(str(file)))
        file.unlink()
    video.release()
    (sequence / "gt/gt.txt").unlink()
    (sequence / "seqinfo.ini").unlink()
    said = ocsort("eval", sequence / recording)
    if flagged:
        assert "give it as --pictures" in ocsort.log and "an assumed 30 Hz" in said
        said = ocsort("eval", sequence / recording, "--pictures", sequence / name)
    assert "paired with 12 frames" in said and "at 5.0 Hz by" in said


def test_bad_detections_and_pictures_are_reported_and_the_rest_is_tracked(ocsort, tmp_path):
    sequence = write_sequence(tmp_path / "street", 12, pictures=True)
    (sequence / "img1/000005.jpg").write_bytes(b"\xff\xd8 not a picture")
    with (sequence / "det/det.txt").open("a") as file:
        file.write("3,-1,nan,0,40,90,0.9,-1,-1,-1\n3,-1,5,0,0,90,0.9,-1,-1,-1\n")
    ocsort("track", sequence, "-o", tmp_path)
    assert "2 detections were dropped" in ocsort.log and "1 images could not" in ocsort.log
    assert np.isin([3, 5, 12], read_results(tmp_path / "street.txt")[:, 0]).all()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--set", "tracker.score_treshold=1"], "did you mean 'tracker.score_threshold'"),
        (["--set", "tracker.min_overlap=7"], "from 0.01 to 0.99"),
        (["--set", "overlap"], "NAME=VALUE"),
        (["--preset", "best"], "invalid choice"),
        (["--params-file", "absent.yaml"], "absent.yaml: No such file"),
        (["--set", "camera_motion.method=file"], "needs cmc.txt"),
        (["--set", "appearance.method=onnx"], "appearance.model"),
        (["--fps", "0"], "--fps must be"),
    ],
)
def test_bad_input_gets_one_line_and_status_two(ocsort, tmp_path, flags, cause):
    sequence = write_sequence(tmp_path / "street", 3)
    assert cause in ocsort("track", sequence, "-o", tmp_path / "out", *flags, status=2)
    assert not list(tmp_path.glob("out/*"))


def test_no_input_is_overwritten(ocsort, tmp_path):
    file = write_sequence(tmp_path / "street", 3) / "det/det.txt"
    before = file.read_bytes()
    assert "would overwrite the input" in ocsort("track", file, "-o", file.parent, status=2)
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    "name", ["seqinfo.ini", "gt/gt.txt", "img1/000001.jpg", "../out/street.txt"]
)
def test_a_report_replaces_no_input(ocsort, tmp_path, name):
    street = write_sequence(tmp_path / "street", 3, pictures=True)
    ocsort("track", street, "-o", tmp_path / "out")
    flags = ["--results", tmp_path / "out", "--report", street / name]
    assert "would overwrite the input" in ocsort("eval", street, *flags, status=2)


@pytest.mark.parametrize("name", ["street/seqinfo.ini/report", "folder", "n" * 300])
def test_an_output_that_cannot_be_written_is_refused_first(ocsort, tmp_path, name):
    street = write_sequence(tmp_path / "street", 3)
    (tmp_path / "folder").mkdir()
    never_reached = ["--set", "camera_motion.method=file"]
    error = ocsort("eval", street, "--report", tmp_path / name, *never_reached, status=2)
    assert f"cannot write {tmp_path / name}: " in error


def test_ctrl_c_during_start_up_is_quiet():
    program = """
import os, signal, sys

class Impatient:
    def find_spec(self, name, *_):
        if name == "numpy":
            os.kill(os.getpid(), signal.SIGINT)

sys.meta_path.insert(0, Impatient())
from ocsort_ros.cli.main import main
sys.exit(main(["eval", "anything"]))
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ended.returncode == 130 and "Traceback" not in ended.stderr


def test_detections_without_a_score_column_are_all_sure(ocsort, tmp_path):
    (tmp_path / "boxes.csv").write_text("frame,x,y,w,h\n1,10,10,40,90\n2,12,10,40,90\n")
    ocsort("track", tmp_path / "boxes.csv", "-o", tmp_path / "out")
    assert read_results(tmp_path / "out/boxes.txt")[:, :2].tolist() == [[1, 1], [2, 1]]


def test_the_table_has_the_same_tracks_with_times_and_classes(ocsort, tmp_path):
    rows = [f"{n},{n},5,40,90,0.9,=cat\n" for n in range(1, 80) if n not in (70, 71)]
    (tmp_path / "in.csv").write_text("frame,x,y,w,h,score,class\n" + "".join(rows))
    for post, count in (([], 77), (["--post", "linear"], 79)):
        ocsort("track", tmp_path / "in.csv", "-o", tmp_path, "--fps", 10, *post)
        with (tmp_path / "in_tracks.csv").open() as file:
            table = list(csv.DictReader(file))
        names = "frame", "id", "left", "top", "width", "height", "stamp"
        numbers = np.array([[float(row[name]) for name in names] for row in table])
        assert numbers[:, :6] == pytest.approx(read_results(tmp_path / "in.txt")[:, :6], abs=0.006)
        assert np.ptp(numbers[:, 6] - numbers[:, 0] / 10) < 1e-6 and len(table) == count
        assert {row["class"] for row in table} == {"'=cat"}


def test_zones_give_events_counts_a_grid_and_a_report(ocsort, tmp_path):
    (tmp_path / "in.txt").write_text(
        "".join(f"{n},-1,{8 * n},50,40,90,0.9\n" for n in range(1, 60))
    )
    (tmp_path / "z.yaml").write_text("<b>door: {line: [[320, 999], [320, -99]]}")
    ocsort(
        "track",
        tmp_path / "in.txt",
        "-o",
        tmp_path / "out",
        "--zones",
        tmp_path / "z.yaml",
        "--grid",
    )
    assert "<b>door: +1 -0" in ocsort.log
    events = map(json.loads, (tmp_path / "out/in_events.jsonl").read_text().splitlines())
    assert [each["event"] for each in events] == ["started", "appeared", "crossed"]
    counts = json.loads((tmp_path / "out/in_counts.json").read_text())
    assert counts == {"<b>door": {"crossings": {"": {"1": 1, "-1": 0}}}}
    grid = cv2.imread(str(tmp_path / "out/in_grid.png"))
    assert grid[225, 100].min() > 150 > grid[225, 110].max() and np.ptp(grid[325, 320]) > 100
    ocsort(
        "eval", tmp_path / "in.txt", "--zones", tmp_path / "z.yaml", "--report", tmp_path / "r.html"
    )
    page = (tmp_path / "r.html").read_text()
    assert "<th>&lt;b&gt;door</th><td>+1 -0</td>" in page and 'class="zones"' in page


def test_zones_on_the_floor_are_refused_without_metres(ocsort, tmp_path):
    (tmp_path / "z.yaml").write_text("door: {line: [[0, 0], [1, 0]], frame: map}")
    flags = "-o", tmp_path / "out", "--zones", tmp_path / "z.yaml"
    assert "--poses" in ocsort("track", write_sequence(tmp_path / "street"), *flags, status=2)
