"""The names that users give stay text in the report's charts."""

from html import unescape

from test.support import needs

pytestmark = needs("trackeval")


def test_a_class_or_a_run_named_like_a_formula_or_a_tag_stays_text(ocsort, tmp_path):
    name = r"$\nosuch$ </title><b>人"
    rows = "".join(f"{frame},1,10,10,20,40,1,{name}\n" for frame in range(1, 9))
    table = tmp_path / r"$\frac$.txt"
    table.write_text("frame,id,x,y,w,h,score,class\n" + rows, "utf-8")
    flags = ["--truth", table, "--results", table, "--preset", "robot"]
    ocsort("eval", table, *flags, "--report", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<b>" not in page and f"track 1 ({name}), frames 1 to 8" in unescape(page)
    assert f">{table}</span>" in page and "Existing results" in page
