"""The zones file."""

import pytest

from ocsort_ros.errors import ConfigError
from ocsort_ros.settings.zones import read_zones

LINE = "line: [[0, 0], [5, 5]]"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "zones.yaml").write_text(text, encoding)
    return read_zones(tmp_path / "zones.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_and_classes_stay_text_and_numbers_are_decimal(tmp_path, encoding):
    text = "no: {line: [[010, 1e2], [-5, .5]], classes: [0, on, 007]}\n"
    text += "Tür 1: {polygon: [[0, 0], [4, 0], [4, 4], [0, 0]], frame: /map, ignore: True}"
    line, polygon = read(tmp_path, text, encoding)
    assert (line.name, line.points, line.classes) == (
        "no",
        [(10, 100), (-5, 0.5)],
        {"0", "on", "007"},
    )
    assert (polygon.name, polygon.frame, polygon.is_ignored, polygon.area) == (
        "Tür 1",
        "map",
        True,
        8,
    )


@pytest.mark.parametrize(
    "entry, line, words",
    [
        ("lines: [[0, 0], [5, 5]]", 3, "did you mean 'line'"),
        ("classes: [person]", 2, "either a 'line' or a 'polygon'"),
        ("line: [[0, 0], [0, 0]]", 3, "two different points"),
        ("line: [[0, 0], [1, 1], [2, 0]]", 3, "two different points"),
        ("line:\n    - [0, 0]\n    - [5, five]", 5, "point 2 holds 'five'"),
        ("line: [[0, 0], [5, .nan]]", 3, "no usable number"),
        ("line: [[0, 0], [1,5, 2]]", 3, "a list of 2 numbers"),
        ("polygon: [[0, 0], [1, 1], [2, 2]]", 3, "not all on one line"),
        ("polygon: [[0, 0], [2, 2], [2, 0], [0, 3]]", 3, "its edges cross"),
        (f"{LINE}\n  ignore: true", 4, "only a polygon"),
        (f"{LINE}\n  ignore: maybe", 4, "true or false"),
        (f"{LINE}\n  classes: []", 4, "'classes' must list names"),
        (f"{LINE}\n  frame:", 4, "'frame' must name a frame"),
        (f"{LINE}\nhall: {{{LINE}}}", 4, "already given on line 1"),
    ],
)
def test_a_mistake_is_refused_with_its_line(tmp_path, entry, line, words):
    with pytest.raises(ConfigError, match=f"zones.yaml: line {line}: .*{words}"):
        read(tmp_path, f"hall: {{{LINE}}}\ndoor:\n  {entry}\n")


def test_an_empty_file_is_refused(tmp_path):
    with pytest.raises(ConfigError, match="expected from 1 to"):
        read(tmp_path, "# nothing yet\n")
