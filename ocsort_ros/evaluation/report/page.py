"""The report: one HTML file that loads nothing and runs no script. `page.html` has its text."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterator, Sequence
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from ocsort_ros.evaluation.comparison import COMBINED, Outcome, combined, score_rows
from ocsort_ros.evaluation.first_picture import with_marks
from ocsort_ros.evaluation.overview import describe_fusion
from ocsort_ros.evaluation.provenance import in_words
from ocsort_ros.evaluation.report import charts
from ocsort_ros.evaluation.report.switches import Switch, follow, switches
from ocsort_ros.evaluation.report.thumbnails import thumbnails
from ocsort_ros.evaluation.report.verdict import verdict
from ocsort_ros.evaluation.summary import describe, threshold_in_words
from ocsort_ros.evaluation.truth_checks import HOW_TO_LABEL
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.version import version

_MAX_LANES, _WORST_SWITCHES = 200, 6
_NEARBY = 15  # a track's boxes on each side of its absence, of which the clearest is shown


def render(outcomes: Sequence[Outcome], doubts: Sequence[str] = ()) -> str:
    """Return the page. Recordings with switches or returns are read again, for their pictures.

    Args:
        outcomes: By recording.
        doubts: Warnings about the files, which stand beside the verdict.

    Raises:
        InputError: A recording cannot be read.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_legible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    with charts.styled():
        return environment.get_template("page.html").render(
            outcomes=outcomes,
            doubts=doubts,
            verdict=verdict(outcomes, doubts),
            scores=list(score_rows(outcomes)),
            totals=combined(outcomes),
            version=version(),
            charts=charts,
            details=_details,
            describe=describe,
            describe_fusion=describe_fusion,
            in_words=in_words,
            threshold_in_words=threshold_in_words,
            COMBINED=COMBINED,
            HOW_TO_LABEL=HOW_TO_LABEL,
        )


def _legible(value: object) -> str:
    if isinstance(value, Markup):
        return value
    return "".join(letter if letter.isprintable() else " " for letter in str(value))


def _details(outcome: Outcome) -> dict[str, Any]:
    """Return what the page shows of one run on one recording."""
    found: list[Switch] = []
    if truth := outcome.truth:
        followed = follow(truth, outcome.tracks)
        found = sorted(switches(followed), key=lambda switch: -switch.severity)
        present = {int(rows.ids[0]): rows.frames for rows in truth.rows.by_id()}
        lanes = [charts.Lane(key, present[key], tracks) for key, tracks in followed.items()]
        ranked = sorted(lanes, key=lambda lane: -len(lane.stretches))
    else:
        lanes = [charts.Lane(int(t.ids[0]), np.empty(0), [t]) for t in outcome.tracks.by_id()]
        ranked = sorted(lanes, key=lambda lane: -len(lane.stretches[0]))
    shown = {lane.label for lane in ranked[:_MAX_LANES]}
    worst = [(each, each.before[-1:], each.after[:1]) for each in found[:_WORST_SWITCHES]]
    returns = list(_returns(outcome))
    boxes = [box for _, before, after in (*worst, *returns) for box in (before, after)]
    urls = iter(thumbnails(outcome.source, boxes))
    return {
        "lanes": [lane for lane in lanes if lane.label in shown],
        "zones": _zones(outcome),
        "lane_count": len(lanes),
        "switch_count": len(found),
        "switches": [(*each, next(urls), next(urls)) for each in worst],
        "returns": [(*each, next(urls), next(urls)) for each in returns],
    }


def _zones(outcome: Outcome) -> str:
    """Return the picture of the lines and zones that are in pixels, as a URL; or ""."""
    marks = [each for each in outcome.marks if each.points.shape[1] == 2]
    picture = with_marks(outcome.source, marks, ".jpg") if marks else b""
    return f"data:image/jpeg;base64,{b64encode(picture).decode()}" * bool(picture)


def _returns(outcome: Outcome) -> Iterator[tuple[Any, Rows, Rows]]:
    """Yield each of the longest returns, with a box of its track from before and from after."""
    for event in outcome.summary["longest_returns"] if outcome.summary else []:
        own = outcome.tracks[outcome.tracks.ids == event["id"]]
        earlier, later = own[own.frames < event["frame"]], own[own.frames >= event["frame"]]
        if len(earlier):  # an id can change hands in the very frame in which it is given
            yield event, _clearest(earlier[-_NEARBY:]), _clearest(later[:_NEARBY])


def _clearest(rows: Rows) -> Rows:
    """Return the largest box, since those next to an absence are often slivers."""
    index = int((rows.boxes[:, 2:] - rows.boxes[:, :2]).prod(axis=1).argmax())
    return rows[index : index + 1]
