"""Each column of the track table has one writer."""

import ast
from dataclasses import fields

import pytest

from ocsort_ros.tracking.table import TrackTable
from test.support import ROOT

WRITERS = {column.name: column.metadata["writer"] for column in fields(TrackTable)}
IN_PLACE = {"copyto", "move", "at", "put", "putmask"}  # functions that change their first argument


def targets(node):
    """Return the expressions that a node of the syntax tree writes to."""
    if isinstance(getattr(node, "ctx", None), ast.Store):
        return [node]
    if isinstance(node, ast.Call):
        first = node.args[:1] if getattr(node.func, "attr", None) in IN_PLACE else []
        return first + [each.value for each in node.keywords if each.arg == "out"]
    return []


def written(source):
    """Return the columns that some code writes to by name."""
    columns = set()
    for target in (each for node in ast.walk(ast.parse(source)) for each in targets(node)):
        while isinstance(target, ast.Subscript):
            target = target.value
        if isinstance(target, ast.Attribute) and ast.unparse(target.value).endswith("table"):
            columns.add(target.attr)
    return columns


@pytest.mark.parametrize(
    "source",
    [
        "table.hits = a",
        "a, state.table.hits[b][c] = table.id",
        "table.hits += table.id",
        "np.copyto(table.hits, table.id)",
        "np.add(table.id, 1, out=table.hits[a])",
    ],
)
def test_each_way_to_write_a_column_is_noticed(source):
    assert written(source) == {"hits"}


def test_each_column_is_written_by_the_module_that_it_names_and_by_no_other():
    found = {name: set() for name in WRITERS}
    for path in (ROOT / "ocsort_ros/tracking").rglob("*.py"):
        for column in written(path.read_text("utf-8")):
            found[column].add(path.stem)
    assert not {name: found[name] for name in found if found[name] != {WRITERS[name]}}
