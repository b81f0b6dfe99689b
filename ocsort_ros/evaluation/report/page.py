"""The report: one HTML file that loads nothing and runs no script."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from ocsort_ros.evaluation.comparison import COMBINED, Outcome, combined, score_rows
from ocsort_ros.evaluation.provenance import in_words
from ocsort_ros.evaluation.report import before_after, charts, plan
from ocsort_ros.evaluation.report.markup import Markup, tag
from ocsort_ros.evaluation.report.switches import follow, switches
from ocsort_ros.evaluation.report.verdict import MEANINGS, verdict
from ocsort_ros.evaluation.summary import Summary, describe, threshold_in_words
from ocsort_ros.evaluation.truth_checks import HOW_TO_LABEL
from ocsort_ros.recordings.box_table import Labelled, Rows
from ocsort_ros.version import version

_MAX_LANES = 200
_WORST_SWITCHES = 6
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
:root { color-scheme: light dark; --rule: #8884; --faint: #8883; --alarm: #d7191c }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1024px; margin: 2em auto; padding: 0 1em;
  overflow-wrap: anywhere }
h2 { margin-top: 1.8em; border-bottom: 1px solid var(--rule) }
summary { font-size: 1.1em; font-weight: 600; cursor: pointer; margin: .7em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em 1.2em .2em 0; text-align: left; vertical-align: top }
th { overflow-wrap: normal; max-width: 20em }
.scores tr { border-bottom: 1px solid var(--rule) }
.scores :is(th, td):nth-child(n+3) { text-align: right; white-space: nowrap }
.verdict { font-size: 1.4em; font-weight: 600; margin: .4em 0 }
.meanings { font-size: .87em; margin: 1em 0 }
.scores { overflow-x: auto; overflow-wrap: normal }
.combined { font-weight: 700 }
.row { display: flex; flex-wrap: wrap; gap: 0 .8em; align-items: start }
.row table { flex: 1 1 28em; margin: .8em 0 }
.key { border-left: 1.4em solid; padding-left: .4em; margin-right: 1.2em }
.finding { border-left: 4px solid #e69f00; background: var(--faint); padding: .4em .8em }
figure { margin: .8em 0 }
figcaption { font-size: .87em }
.pairs figure { width: 324px }
img { margin-right: 2px }
svg { max-width: 100%; display: block }
text { font-size: 11px; fill: currentColor }
line { stroke: var(--rule) }
polyline { fill: none; stroke-width: 2 }
.mark { stroke: var(--alarm); stroke-width: 2 }
.lane { font-size: 9px; text-anchor: end }
.missed { fill: #8886 }
.switch { fill: var(--alarm); stroke: #fff; stroke-width: .8 }
"""


def render(outcomes: Sequence[Outcome], doubts: Sequence[str] = ()) -> str:
    """Return the page. Recordings with switches or returns are read again, for their pictures.

    Args:
        outcomes: By recording.
        doubts: Warnings about the files, which stand beside the verdict.

    Raises:
        InputError: A recording cannot be read.
    """
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", "Tracking report"),
        tag("style", Markup(_STYLE)),
    )
    body = [tag("h1", "Tracking report"), *_opening(outcomes, doubts), *_scores(outcomes)]
    body += _provenance(outcomes)
    for name, group in groupby(outcomes, lambda outcome: outcome.source.name):
        body.append(tag("h2", name))
        for index, outcome in enumerate(group):
            opened = {"open": ""} if index == 0 else {}
            body.append(tag("details", tag("summary", outcome.label), *_details(outcome), **opened))
    return "<!doctype html>\n" + tag("html", head, tag("body", *body), lang="en")


def _opening(outcomes: Sequence[Outcome], doubts: Sequence[str]) -> Iterator[Markup]:
    headline, *reasons = verdict(outcomes, doubts)
    yield tag("p", headline, class_="verdict")
    yield from (tag("p", text) for text in reasons)
    findings = [
        f"{each.source.name}, {each.label}: " * (len(outcomes) > 1) + text
        for each in outcomes
        if each.summary
        for text in each.summary["findings"].values()
    ]
    yield from (tag("p", text, class_="finding") for text in (*doubts, *findings))


def _provenance(outcomes: Sequence[Outcome]) -> Iterator[Markup]:
    facts = {"Version": f"ocsort_ros {version()}"}
    facts["Input"] = ", ".join(dict.fromkeys(str(each.source.path) for each in outcomes))
    options = outcomes[0].source.options
    if options.truth or options.labelled_frames_only:
        frames = ", on its labelled frames only" * options.labelled_frames_only
        facts["Ground truth"] = (options.truth or "the recording's own") + frames
    runs = {}
    for each in outcomes:
        runs[each.label] = "Existing results, scored as they are"
        if each.summary:
            (_, preset), *changes = each.summary["settings"].items()
            listed = ", ".join(f"{name} {in_words(name, value)}" for name, value in changes)
            runs[each.label] = f"The {preset} preset, " + (
                f"with {listed}" if listed else "as it is"
            )
    yield tag("h2", "What made this")
    yield _facts([*facts.items(), *runs.items()])


def _facts(pairs: Iterable[tuple[str, str]]) -> Markup:
    return tag("table", *(tag("tr", tag("th", key), tag("td", text)) for key, text in pairs))


def _scores(outcomes: Sequence[Outcome]) -> Iterator[Markup]:
    header, *rows = score_rows(outcomes)
    if not rows:
        yield tag("p", f"For scores, {HOW_TO_LABEL}.")
        return
    yield tag("h2", "Scores")
    lines = [
        tag("tr", *(tag("td", cell) for cell in row), class_=COMBINED * (row[0] == COMBINED))
        for row in rows
    ]
    table = tag("table", tag("tr", *(tag("th", cell) for cell in header)), *lines)
    yield tag("div", table, class_="scores")
    yield tag("div", _facts(MEANINGS.items()), class_="meanings")
    totals = combined(outcomes)
    curves = (
        charts.curves(name, [score.curve(name) for score in totals.values()])
        for name in ("HOTA", "DetA", "AssA")
    )
    yield tag("div", *curves, class_="row")
    colours = charts.PALETTE * len(totals)
    keys = (
        tag("span", label, class_="key", style=f"border-color: {colour}")
        for label, colour in zip(totals, colours, strict=False)
    )
    yield tag("p", *keys)


def _details(outcome: Outcome) -> Iterator[Markup]:
    if outcome.summary:
        yield from _health(outcome.summary)
    followed = follow(outcome.truth, outcome.tracks) if outcome.truth else {}
    if outcome.truth:
        yield _against_truth(outcome.truth, followed)
    else:
        tracks = outcome.tracks.by_id()
        lanes = [charts.Lane(int(t.ids[0]), np.empty(0), [t]) for t in tracks]
        title = "Tracks by id; a break is a time unseen"
        yield _timeline(title, lanes, [len(t) for t in tracks], outcome.source.length)
    yield from _pictures(outcome, followed)
    if outcome.paths.points:
        yield plan.chart(outcome.paths)


def _health(summary: Summary) -> Iterator[Markup]:
    histogram = charts.score_histogram(summary["scores"], threshold_in_words(summary))
    yield tag("div", _facts(describe(summary).items()), histogram, class_="row")


def _against_truth(truth: Labelled, followed: dict[int, list[Rows]]) -> Markup:
    present = {int(rows.ids[0]): rows.frames for rows in truth.rows.by_id()}
    lanes = [charts.Lane(key, present[key], stretches) for key, stretches in followed.items()]
    title = (
        "Ground-truth objects, coloured by the track that follows them; grey is missed, and "
        f"diamonds mark the {len(list(switches(followed)))} id switches"
    )
    return _timeline(title, lanes, [len(lane.stretches) for lane in lanes], truth.frames[-1])


def _timeline(title: str, lanes: list[charts.Lane], interest: list[int], frames: int) -> Markup:
    """Return a timeline of the most interesting lanes, if there are too many for a page."""
    if not lanes:
        return tag("p", "There is nothing to show on a timeline.")
    shown = np.sort(np.argsort(np.negative(interest), kind="stable")[:_MAX_LANES])
    if len(shown) < len(lanes):
        title += f" ({len(shown)} of {len(lanes)} rows shown)"
    return charts.timeline(title, [lanes[index] for index in shown], frames)


def _pictures(outcome: Outcome, followed: dict[int, list[Rows]]) -> Iterator[Markup]:
    worst = sorted(switches(followed), key=lambda switch: -switch.severity)[:_WORST_SWITCHES]
    events = outcome.summary["longest_returns"] if outcome.summary else []
    returns = before_after.of_returns(outcome.tracks, events)
    sections = {
        "The worst switches": [before_after.of_switch(each) for each in worst],
        "Recognised returns, the longest absences first": list(returns),
    }
    return before_after.galleries(outcome.source, sections)
