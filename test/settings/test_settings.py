"""Presets, parameter files, and the files that are written from the parameters' definitions."""

import re
import runpy

import pytest

from ocsort_ros import ConfigError, TrackerConfig
from ocsort_ros.settings import Settings
from ocsort_ros.settings.files import missed_sections, read_parameter_file
from ocsort_ros.tracking.config import PRESETS
from test.support import ROOT

SHIPPED = ROOT / "config/tracker.yaml"


@pytest.fixture
def read(tmp_path):
    def values(text):
        (tmp_path / "file.yaml").write_text(text)
        return read_parameter_file(tmp_path / "file.yaml")

    return values


def test_the_shipped_file_and_the_parameter_page_are_current():
    for path, text in runpy.run_path(str(ROOT / "scripts/write_parameter_files.py"))[
        "FILES"
    ].items():
        assert (ROOT / path).read_text("utf-8") == text(), "run scripts/write_parameter_files.py"


@pytest.mark.parametrize("preset", PRESETS)
def test_the_shipped_file_undoes_no_preset(preset):
    chosen = {"preset": preset}
    assert Settings.build(read_parameter_file(SHIPPED) | chosen) == Settings.build(chosen)
    assert Settings.build(chosen).tracker == TrackerConfig.preset(preset)


def test_uncommented_the_shipped_file_holds_every_default(read):
    text = re.sub(r"# ([a-z_]+: \S*[^.,;\s])\n", r"\1\n", SHIPPED.read_text())
    assert read(text) == Settings().values()


def test_the_trackers_section_outranks_the_wildcard_and_other_nodes_are_ignored(read):
    assert read(
        "/front/ocsort_tracker: {ros__parameters: {tracker: {min_overlap: 1e-1}}}\n"
        "/**: {ros__parameters: {tracker.min_overlap: 0.5, preset: sort, use_sim_time: true}}\n"
        "planner: {ros__parameters: {speed: 3}}\n"
    ) == {"tracker.min_overlap": 0.1, "preset": "sort"}


@pytest.mark.parametrize("section", ["/**", "ocsort_tracker", "renamed"])
def test_parameters_of_other_nodes_are_ignored(read, caplog, section):
    values = "{robot_name: rover, world: depot, wheels: {sizes: [1, 2]}, tracker.agility: 2}"
    shared = "/*/*: {ros__parameters: {model: burger}}\n"
    assert read(f"{shared}{section}: {{ros__parameters: {values}}}") == {"tracker.agility": 2}
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("/**: {ros__parameters: {score_threshold: 0.5}}", "mean 'tracker.score_threshold'"),
        ("/**: {ros__parameters: {traker: {agility: 2}}}", "mean 'tracker.agility'"),
        ("/**: {ros__parameters: {camera_motion: none}}", "mean 'camera_motion.method'"),
        ("planner: {ros__parameters: {speed: 3}}", "it sets nothing"),
        (
            "ocsort_tracker: {ros__parameters: {preset: sort}}\n"
            "/**: {ros__parameters: {preset: robot}}",
            "a node may take it from /**",
        ),
    ],
)
def test_what_may_not_do_as_meant_gets_a_warning(read, caplog, text, warning):
    read(text)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("section", "node", "applies"),
    [
        ("ocsort_tracker", "/ocsort_tracker", True),
        ("ocsort_tracker", "/front/ocsort_tracker", False),
        ("/front/ocsort_tracker", "/front/ocsort_tracker", True),
        ("/*/ocsort_tracker", "/robot/front/ocsort_tracker", False),
        ("/**/ocsort_tracker", "/robot/front/ocsort_tracker", True),
        ("/**/ocsort_tracker", "/renamed", False),
    ],
)
def test_a_section_applies_by_the_nodes_full_name(tmp_path, section, node, applies):
    (tmp_path / "a.yaml").write_text(f"{section}: {{ros__parameters: {{preset: sort}}}}")
    assert missed_sections(tmp_path / "a.yaml", node) == ([] if applies else [section])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("score_threshold: 0.5", "did you mean 'tracker.score_threshold'"),
        ("tracker: {reupdate: 3}", "tracker.reupdate must be true or false"),
        ("tracker: {agility: .nan}", "from 0.01 to 100"),
        ("tracker: [", "file.yaml: while parsing"),
        ("- 1", "expected a mapping"),
        ("preset: 2020-13-45", "month must be"),
        ("/**: {ros__parameters: {tracker: {speed: 3}}}", "unknown parameter 'tracker.speed'"),
        ("tracker:\n  agility: 2\ntracker:\n  reupdate: true", "line 3: 'tracker' .* on line 1"),
        ("tracker:\n  agility: 2\n  agility: 3", "line 3: 'agility' .* on line 2"),
        ("tracker:\n  agility: 2\ntracker.agility: 3", "line 3: 'tracker.agility' .* on line 2"),
        ("autostart: !!bool x", "does not fit the tag"),
        ("preset: !!timestamp x", "does not fit the tag"),
        ("input.queue_depth: !!int ''", "does not fit the tag"),
        ("a: &a {b: *a}", "recursion"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(ConfigError, match=cause):
        read(text)


def test_the_library_suggests_the_nearest_name():
    with pytest.raises(ConfigError, match="did you mean 'ocsort'"):
        TrackerConfig.preset("oc_sort")
    with pytest.raises(ConfigError, match="did you mean 'max_lost_seconds'"):
        TrackerConfig.preset("robot", max_lost=2)
