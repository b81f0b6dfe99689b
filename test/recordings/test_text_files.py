"""Detection and truth files read the same however they were saved, or name the bad line."""

import numpy as np
import pytest

from ocsort_ros import InputError
from ocsort_ros.recordings import mot_format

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
    "blank lines": CLEAN.replace("\n", "\n\n").encode(),
    "unsorted": "\n".join(LINES[::-1]).encode(),
    "seven columns": CLEAN.replace(",-1,-1,-1", "").encode(),
    "frames from 0": "\n".join(f"{int(line[0]) - 1}{line[1:]}" for line in LINES).encode(),
}


@pytest.fixture
def read(tmp_path):
    def rows(data, reader=mot_format.read_detections):
        (tmp_path / "det.txt").write_bytes(data)
        found = reader(tmp_path / "det.txt", 3)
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
        ("2,-1,10,20", "line 5: 4 columns"),
        ("2.5,-1,10,20,30,40,0.9,-1,-1,-1", "line 5: the frame is not a whole number"),
        ("4,-1,10,20,30,40,0.9,-1,-1,-1", "line 5: the frame is past"),
    ],
)
def test_a_bad_line_is_named_with_its_cause(read, line, cause):
    with pytest.raises(InputError, match=cause):
        read((CLEAN + line).encode())


def test_a_header_that_shows_other_columns_is_refused(read):
    with pytest.raises(InputError, match="column 5 is 'x2'"):
        read(f"frame,id,x1,y1,x2,y2,conf,x,y,z\n{CLEAN}".encode())


def test_an_id_may_not_stand_twice_in_a_frame_of_results(read):
    with pytest.raises(InputError, match="line 2: this id stands twice"):
        read(CLEAN.encode(), mot_format.read_tracks)


def test_empty_ground_truth_is_refused_rather_than_scored(read):
    with pytest.raises(InputError, match="holds no ground truth"):
        read(b"", lambda path, length: mot_format.read_truth(path, "mine", length))
