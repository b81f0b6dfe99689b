"""The manual's links lead somewhere, and its files are read as it shows them."""

import re

import pytest

from ocsort_ros.settings.poses import read_poses
from ocsort_ros.settings.zones import read_zones
from test.support import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/*.md")]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert not broken


def test_the_zones_and_the_poses_that_it_shows_are_read(tmp_path):
    for page in ("counting", "calibration"):
        text = (ROOT / f"docs/{page}.md").read_text("utf-8")
        (tmp_path / page).write_text(re.search("```yaml\n(.*?)```", text, re.DOTALL)[1])
    assert [each.name for each in read_zones(tmp_path / "counting")] == ["door", "till", "poster"]
    assert read_poses(tmp_path / "calibration").cameras["cam1_optical"].pose[2] == 2.2
