"""Files as people have them give the clean files' score, a warning, or the true cause."""

import json
import shutil
import zipfile

import cv2
import numpy as np
import pytest

from test.support import needs, write_sequence

pytestmark = needs("trackeval")


@pytest.fixture
def street(tmp_path):
    return write_sequence(tmp_path / "street")


@pytest.fixture
def evaluate(ocsort):
    return lambda *arguments: json.loads(ocsort("eval", *arguments, "--json"))


def load(path):
    return np.loadtxt(path, delimiter=",", ndmin=2)


def save(path, rows, header=""):
    np.savetxt(path, rows, "%.10g", ",", header=header, comments="")
    return path


def edit(path, change):
    return save(path, change(load(path)))


def from_zero(rows):
    return rows - np.eye(rows.shape[1])[0]


def test_clean_files_raise_no_doubt(evaluate, street):
    assert evaluate(street)["warnings"] == []


def test_a_class_of_zero_under_its_name_is_scored(evaluate, street):
    clean, rows = evaluate(street)["combined"], load(street / "gt/gt.txt")[:, :7]
    rows[:, 6] = 0
    save(street / "gt/gt.txt", rows, "frame,id,x,y,w,h,class")
    assert evaluate(street)["combined"] == clean


def test_truth_that_is_all_ignored_is_refused(ocsort, street):
    edit(street / "gt/gt.txt", lambda rows: rows * (np.arange(9) != 6))
    assert "nothing to score: every row has 0" in ocsort("eval", street, status=2)


def test_corners_without_a_header_are_warned_of(ocsort, street):
    rows = load(street / "det/det.txt")
    rows[:, 4:6] += rows[:, 2:4]
    said = ocsort("eval", save(street / "det/det.txt", rows))
    assert "look like right and bottom corners" in ocsort.log and "nothing looks wrong" not in said


@pytest.mark.parametrize("late", ["det/det.txt", "gt/gt.txt"])
@pytest.mark.parametrize("shifted", ["det/det.txt gt/gt.txt", "det/det.txt", "gt/gt.txt"])
@pytest.mark.parametrize("stated", ["seqLength=40", "seqLength=45"])
def test_frames_from_zero_line_up_though_a_file_starts_late(
    evaluate, street, late, shifted, stated
):
    (street / "seqinfo.ini").write_text(f"frameRate=10\n{stated}")
    edit(street / late, lambda rows: rows[rows[:, 0] > 1])
    clean = evaluate(street)["combined"]
    for name in shifted.split():
        edit(street / name, from_zero)
    found = evaluate(street)
    if shifted == late:  # nothing says that it counts from 0, but its boxes
        assert "fits the tracks much better one frame" in found["warnings"][0]
    else:
        assert found["combined"] == clean


def test_our_results_score_alike_on_a_sequence_that_counts_from_zero(ocsort, evaluate, street):
    (street / "seqinfo.ini").write_text("frameRate=10")
    for name in ("det/det.txt", "gt/gt.txt"):
        edit(street / name, from_zero)
    results = ocsort("track", street, "-o", street.parent).strip()
    stored = evaluate(street, "--results", results)["combined"]
    assert stored == pytest.approx(evaluate(street)["combined"], abs=0.01)


@pytest.mark.parametrize("kept", [np.arange(1, 21), np.arange(1, 41, 5)])
def test_partial_truth_is_warned_of_and_can_be_scored(evaluate, street, kept):
    whole = evaluate(street)["combined"]
    edit(street / "gt/gt.txt", lambda rows: rows[np.isin(rows[:, 0], kept)])
    assert "add --labelled-frames" in evaluate(street)["warnings"][0]
    found = evaluate(street, "--labelled-frames")
    assert found["combined"]["MOTA"] == pytest.approx(whole["MOTA"], abs=10)
    assert not found["warnings"]


def test_truth_in_other_units_is_warned_of(evaluate, street):
    edit(street / "gt/gt.txt", lambda rows: rows / [1, 1, 480, 270, 480, 270, 1, 1, 1])
    assert "hardly touch" in evaluate(street)["warnings"][0]


VISDRONE = "1,1,10,10,40,90,1,1,0,0\n1,0,900,0,300,300,0,0,0,0\n1,0,0,0,99,200,0,0,0,0\n"
KITTI = "".join(
    f"0 {start} 0 0 -1.5 {box} 1.7 0.8 1.7 1.6 1.6 5.7 -1.6\n"
    for start, box in [
        ("0 Pedestrian", "10 10 50 100"),
        ("-1 DontCare", "900 0 1200 300"),
        ("-1 DontCare", "0 0 99 200"),
    ]
)


@pytest.mark.parametrize("truth", [VISDRONE, KITTI], ids=["VisDrone", "KITTI"])
@pytest.mark.parametrize("as_bag", [False, pytest.param(True, marks=needs("rosbags"))])
def test_unmatched_tracks_in_a_region_are_left_out(ocsort, evaluate, street, truth, as_bag):
    # On the object, which is in a region too; inside a region; mostly outside it.
    rows = [[1, key, left, 10, 40, 90, 1] for key, left in enumerate([10, 950, 1190])]
    results = save(street / "det/det.txt", rows)
    (street / "gt/gt.txt").write_text(truth)
    if as_bag:
        street = ocsort("convert", street, "-o", street.parent / "bag").strip()
    errors = evaluate(street, "--results", results)["errors"]
    counted = [errors[key] for key in ("true_boxes", "missed_boxes", "false_boxes", "false_tracks")]
    assert counted == [1, 0, 1, 1]


def test_kittis_own_labels_score_no_worse_than_their_conversion(evaluate, data):
    flags = [data / "kitti/0000", "--image-topic", "none"]
    plain = evaluate(*flags)["errors"]
    own = evaluate(*flags, "--truth", data / "kitti/0000/gt/label_02.txt")["errors"]
    assert own["true_boxes"] == plain["true_boxes"] and own["missed_boxes"] == plain["missed_boxes"]
    assert own["false_boxes"] < plain["false_boxes"]


def test_tracks_go_to_cvat_and_come_back_as_truth(ocsort, evaluate, tmp_path):
    street = write_sequence(tmp_path / "street", 12, pictures=True)
    shutil.rmtree(street / "gt")
    (street / "img1/000005.jpg").write_bytes(b"broken")
    ocsort("track", street, "-o", tmp_path / "out", "--cvat")
    with zipfile.ZipFile(tmp_path / "out/street_frames.zip") as frames:
        assert frames.namelist() == [f"{number:06}.jpg" for number in range(1, 13)]
        last = cv2.imdecode(np.frombuffer(frames.read("000012.jpg"), np.uint8), cv2.IMREAD_COLOR)
    assert cv2.absdiff(last, cv2.imread(str(street / "img1/000012.jpg"))).mean() < 2

    shutil.unpack_archive(tmp_path / "out/street_cvat.zip", tmp_path / "export")
    assert (tmp_path / "export/gt/labels.txt").read_text() == "object"
    for export in ("out/street_cvat.zip", "export"):
        assert evaluate(street, "--truth", tmp_path / export)["combined"]["HOTA"] == 100
        assert "--truth" in ocsort("eval", tmp_path / export, status=2)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("annotations.xml", "<annotations>", "CVAT XML"),
        ("obj_train_data/frame_0.txt", "0 0.5 0.5 0.1 0.2\n", "YOLO labels"),
        ("gt/gt.txt", "1,-1,0,0,9,9,1,1,1\n" * 2, "shapes, and not tracks"),
    ],
)
def test_another_export_is_refused_by_its_name(ocsort, street, tmp_path, name, content, cause):
    (tmp_path / "export" / name).parent.mkdir(parents=True)
    (tmp_path / "export" / name).write_text(content)
    shutil.make_archive(tmp_path / "export", "zip", tmp_path / "export")
    for export in ("export", "export.zip"):
        assert cause in ocsort("eval", street, "--truth", tmp_path / export, status=2)


@pytest.mark.parametrize("name", ["drive.mcap", "drive.bag", "drive.txt"])
@needs("rosbags")
def test_a_git_lfs_pointer_is_named(ocsort, tmp_path, name):
    (tmp_path / name).write_text("version https://git-lfs.github.com/spec/v1\n")
    assert "git lfs pull" in ocsort("eval", tmp_path / name, status=2)


@pytest.mark.parametrize("preset", ["robot", "ocsort"])
def test_a_long_pause_is_skipped_and_changes_no_track(ocsort, evaluate, street, preset):
    def repeated_after(pause):
        (street / "seqinfo.ini").write_text("frameRate=10")
        for name, rows in once.items():
            later = rows + np.eye(rows.shape[1])[0] * pause
            save(street / name, np.vstack([rows, later]))

    once = {name: load(street / name) for name in ("det/det.txt", "gt/gt.txt")}
    repeated_after(290)
    stepped = evaluate(street, "--preset", preset)["combined"]
    repeated_after(9_000_000)
    found = evaluate(street, "--preset", preset)
    assert found["combined"] == pytest.approx(stepped, abs=0.5)
    assert found["sequences"]["street"]["health"]["input"]["gaps"] == 0


def test_many_ids_are_scored_and_too_many_boxes_refused(ocsort, evaluate, street, tmp_path):
    rows = [[1 + key % 40, key, 1000 + key, 0, 9, 9, 1] for key in range(30_000)]
    found = evaluate(street, "--results", save(tmp_path / "many.txt", rows))
    assert found["errors"]["false_tracks"] == 30_000
    crowd = save(tmp_path / "crowd.txt", [[1, *row[1:]] for row in rows[:20_000]])
    assert "the limit is 4,000" in ocsort("eval", street, "--truth", crowd, status=2)
    flags = ["--truth", tmp_path / "many.txt", "--results", tmp_path / "many.txt"]
    assert "limit of 15,000,000" in ocsort("eval", street, *flags, status=2)
