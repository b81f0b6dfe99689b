"""Detection and truth files read the same however they were saved, or name the bad line."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocsort_ros import InputError
from ocsort_ros.recordings import mot_format
from ocsort_ros.recordings.box_table import Rows

CLEAN = """\
1,-1,10.5,20,30,40,0.9,-1,-1,-1
1,-1,100,20.25,30,40,0.8,-1,-1,-1
2,-1,-11.5,21,30,40,0.7,-1,-1,-1
3,-1,12.5,22,30,40,0.75,-1,-1,-1
"""
LINES = CLEAN.splitlines()
SAVED_AS = {
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "spaces": CLEAN.replace(",", "  ").encode(),
    "commas and spaces": CLEAN.replace(",", ", ").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "header": f"frame,id,left,top,width,height,conf,x,y,z\n{CLEAN}".encode(),
    "title": f"Détections of run 7\n\n{CLEAN}".encode("cp1252"),
    "a disabled row": f"# {LINES[0]}\n{CLEAN}".encode(),
    "blank lines": CLEAN.replace("\n", "\n\n").encode(),
    "unsorted": "\n".join(LINES[::-1]).encode(),
    "seven columns": CLEAN.replace(",-1,-1,-1", "").encode(),
    "frames from 0": "\n".join(f"{int(line[0]) - 1}{line[1:]}" for line in LINES).encode(),
}


@pytest.fixture
def read(tmp_path):
    def rows(data, reader=mot_format.detections_file):
        (tmp_path / "det.txt").write_bytes(data)
        found = reader(tmp_path / "det.txt").counted_from_one(3)
        return sorted(np.column_stack([found.frames, found.boxes, found.scores]).tolist())

    return rows


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_reads_as_the_clean_file(read, way):
    assert read(SAVED_AS[way]) == read(CLEAN.encode())
    assert read(SAVED_AS[way])[0] == [1, 10.5, 20, 40.5, 60, 0.9]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("2,-1,1O,20,30,40,0.9,-1,-1,-1", "line 5: column 3 is '1O'"),
        ("#N/A,-1,10,20,30,40,0.9,-1,-1,-1", "line 5: column 1 is '#N/A'"),
        ("#DIV/0!,-1,10,20,30,40,0.9,-1,-1,-1", "line 5: column 1 is '#DIV/0!'"),
        ("2,-1,10,20", "line 5: 4 columns"),
        ("2.5,-1,10,20,30,40,0.9,-1,-1,-1", "line 5: the frame is not a whole number"),
        ("4,-1,10,20,30,40,0.9,-1,-1,-1", "line 5: the frame is past"),
    ],
)
def test_a_bad_line_is_named_with_its_cause(read, line, cause):
    with pytest.raises(InputError, match=cause):
        read((CLEAN + line).encode())


def rewritten(header, form, separator=","):
    """Return the clean file's numbers under a header, in the order that `form` names them."""
    lines = [header]
    for index, line in enumerate(LINES):
        frame, key, x, y, w, h, score = map(float, line.split(",")[:7])
        named = {"f": frame, "i": key, "x": x, "y": y, "w": w, "h": h, "s": score, "n": index}
        named |= {"X": x + w, "Y": y + h, "u": x + w / 2, "v": y + h / 2}
        lines.append(separator.join(f"{named[letter]:g}" for letter in form))
    return "\n".join(lines).encode()


@pytest.mark.parametrize(
    "layout",
    [
        ("frame,id,bbox_x1,bbox_y1,bbox_x2,bbox_y2,conf", "fixyXYs"),
        ("Frame,Track ID,xtl,ytl,xbr,ybr,Score", "fixyXYs"),
        ("frame,id,xc,yc,w,h,conf", "fiuvwhs"),
        ("# frame,id,x1,y1,x2,y2,score", "fixyXYs"),
        ("# frame,id,x1,y1,x2,y2,score", "fixyXYs", " "),
        ("# columns: frame id x1 y1 x2 y2 score", "fixyXYs", "\t"),
        ("frame,score,x1,y1,x2,y2", "fsxyXY"),
        ("frame,x0,y0,x1,y1,confidence", "fxyXYs"),
        ("ymin,xmin,ymax,xmax,score,frame", "yxYXsf"),
        ("<frame>, <id>, <bb_left>, <bb_top>, <bb_width>, <bb_height>, <conf>", "fixywhs"),
        ("frame,id,x [px],y [px],w [px],h [px],conf,x,y,z", "fixywhsiii"),
        ("frame;x;y;w;h;score\n-;px;px;px;px;-", "fxywhs", ";"),
        ("0,1,2,3,4,5,6", "fixywhs"),
        (",0,1,2,3,4,5,6", "nfixywhs"),
        (",frame,x,y,w,h,score", "nfxywhs"),
        ("# the left camera, at full frame width and height", "fixywhs"),
        ("# Detections of the front camera last week", "fixywhs", " "),
    ],
    ids=lambda layout: layout[0],
)
def test_columns_are_found_by_their_names(read, layout, caplog):
    assert read(rewritten(*layout)) == read(CLEAN.encode()) and not caplog.text


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("a,b,c,d,e,f,g", "no column is named frame"),
        ("frame,id,p,q,r,s,score", "no columns are named for the box"),
        ("frame,id,x1,y1,left,top,score", "both 'x1' and 'left' name the left"),
        ("frame,x1,y1,x2,y2,score", "6 names, but line 2 has 7 columns"),
    ],
)
def test_a_header_that_cannot_be_mapped_is_refused(read, header, cause):
    with pytest.raises(InputError, match=cause):
        read(rewritten(header, "fixywhs"))


def test_an_unknown_name_in_place_of_the_score_is_warned_of(read, caplog):
    assert read(rewritten("frame,x,y,w,h,sureness", "fxywhs"))[0][-1] == 1
    assert "sureness is not used" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'<?xml version="1.0"?>\n<annotations>\n<version>1.1', "CVAT XML.*MOT 1.1"),
        (b'{"licenses": [], "images": [' + b'{"id": 1},' * 2000, "COCO JSON"),
        (b'[{"frame": 1, "id": 2, "box": [1, 2, 3, 4]}]', "is JSON"),
        ("[[1, 2, 3, 4, 5, 6, 7]]".encode("utf-16"), "is JSON"),
        (b"0 0.51 0.4 0.1 0.25\n", "YOLO labels"),
        (b"2 0.51 0.4 0.1 0.25 0.93\n", "YOLO labels"),
        (b"Car 0.00 0 -1.5 587 173 614 200 1.6 1.6 3.6 -0.6 1.7 46.7 -1.5\n", "KITTI's labels of"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"#ROSBAG V2.0\n", "rosbags-convert"),
        (b"\x1f\x8b\x08\0", "unpack it"),
        (b"1,-1,1,1,1,1," + b"9" * 200_000, "line 1: 200,013 characters, but the limit is 10,000"),
        (b"\n" * 5_000_001, "limit of 5,000,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_and_sizes_are_refused_by_name(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@given(st.lists(st.sampled_from([*b'0123,,,;\t\n\n "#.-ex\0\xff'])).map(bytes), st.integers(0, 140))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, noise, at):
    path, clean = tmp_path_factory.getbasetemp() / "damaged.txt", CLEAN.encode()
    path.write_bytes(clean[:at] + noise + clean[at:])
    try:
        assert mot_format.detections_file(path).counted_from_one(None).frames.min(initial=1) >= 1
    except InputError as error:
        assert str(path) in str(error)


def test_an_id_may_not_stand_twice_in_a_frame_of_results(read):
    with pytest.raises(InputError, match="line 2: this id stands twice"):
        read(CLEAN.encode(), mot_format.tracks_file)


def test_empty_ground_truth_is_refused_rather_than_scored(read):
    with pytest.raises(InputError, match="holds no ground truth"):
        read(b"", lambda path: mot_format.truth_file(path, "mine"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_class_keeps_its_accents(tmp_path, encoding):
    (tmp_path / "a.csv").write_text("frame,x,y,w,h,class\n1,0,0,9,9,vélo\n", encoding)
    assert mot_format.detections_file(tmp_path / "a.csv").rows.classes.tolist() == ["vélo"]


def test_a_class_named_like_a_formula_is_written_as_text_and_read_back(tmp_path):
    names = ["=1+1", "+a", "-1", "@SUM(A1,B1)", "'=1", "'tis", "a=b"]
    rows = Rows.of_frame(1, [-1] * 7, np.tile([0.0, 0, 9, 9], (7, 1)), np.ones(7), names)
    mot_format.write_detections(tmp_path / "a.csv", rows)
    cells = [row["class"] for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())]
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells) and cells[-2:] == names[-2:]
    assert mot_format.detections_file(tmp_path / "a.csv").rows.classes.tolist() == names


def test_a_point_that_may_set_off_thousands_is_refused(read):
    with pytest.raises(InputError, match=r"line 2: the point in 1\.055"):
        read(b"1;1;955;370;125;375;1\n2;1;1.055;370;125;375;1\n")
    assert read(b"1;1;955.5;370;125;375;1\n2;1;1.055;370;125;375;1\n")[1][1] == 1.055
