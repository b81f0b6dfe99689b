"""`ocsort eval`: track, score, compare, and say what looks wrong."""

from __future__ import annotations

import argparse
import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Column, Table

from ocsort_ros.cli import options, progress
from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.recordings.safe_output import check_output, staged
from ocsort_ros.settings import Settings

if TYPE_CHECKING:
    from ocsort_ros.evaluation.comparison import Candidate, Outcome
    from ocsort_ros.recordings.recording import Source

logger = logging.getLogger(__name__)


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "eval",
        help="track a recording and score it, or check it without ground truth",
        description="Track each recording and score it. Without ground truth, say what looks "
        "wrong. Repeat --preset, --params-file or --results to compare them side by side.",
    )
    options.add_input_options(parser)
    parser.add_argument(
        "--truth",
        metavar="FILE|DIR|TOPIC",
        help="ground truth (default: gt/gt.txt, or a topic named like /ground_truth)",
    )
    parser.add_argument(
        "--results",
        action="append",
        default=[],
        metavar="FILE|DIR|TOPIC",
        help="score existing tracks, as they are; add --preset to run this tracker beside them",
    )
    options.add_post_option(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument("--report", type=Path, metavar="HTML", help="also write a report")
    parser.add_argument(
        "-j", "--jobs", type=int, default=1, metavar="N", help="processes to use (default: 1)"
    )
    options.add_settings_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Evaluate, print the outcome and write the report.

    Raises:
        InputError: An input or a setting is bad.
    """
    from ocsort_ros.evaluation.comparison import evaluate
    from ocsort_ros.evaluation.report.page import render

    if args.jobs < 1:
        raise InputError("--jobs must be at least 1")
    candidates = _candidates(args)
    sources = options.open_inputs(args, args.truth)
    _check_places(args, sources)
    with progress.bar("eval", len(candidates) * sum(s.length for s in sources)) as advance:
        outcomes = evaluate(sources, candidates, args.jobs, advance, progress.show_log)
    if args.json:
        print(json.dumps(_as_json(outcomes), indent=2))
    else:
        _print_tables(outcomes)
    if args.report:
        with staged(args.report) as draft:
            draft.write_text(render(outcomes), "utf-8", errors="replace")
        logger.info("wrote %s", args.report)


def _candidates(args: argparse.Namespace) -> dict[str, Candidate]:
    from ocsort_ros.evaluation.comparison import Tracking

    post = Post.parse(",".join(args.post))
    candidates: dict[str, Candidate] = {}
    if not args.results or args.preset or args.params_file or args.set:
        for label, values in options.settings_variants(args).items():
            candidates[" + ".join([label, *args.post])] = Tracking(Settings.build(values), post)
    elif args.post:
        raise InputError("--results are scored as they are, so --post needs a --preset too")
    for place in args.results:
        candidates[f"./{place}" if place in candidates else place] = place
    return candidates


def _check_places(args: argparse.Namespace, sources: list[Source]) -> None:
    places = [Path(place) for place in (args.truth, *args.results) if place]
    for place in places:
        if place.is_file() and len(sources) > 1:
            raise InputError(f"{place} fits one recording; give a folder of <name>.txt for several")
    if args.report:
        if args.report.is_dir():
            raise InputError(f"{args.report} is a folder, but --report takes a file")
        inputs = [file for source in sources for file in source.files]
        check_output(args.report, [*inputs, *places, *args.params_file])


def _as_json(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Return each run by its label, and the first one again at the top."""
    from ocsort_ros.evaluation.comparison import combined

    totals = {label: score.figures for label, score in combined(outcomes).items()}
    runs: dict[str, Any] = {}
    for each in outcomes:
        run = runs.setdefault(each.label, {"combined": totals.get(each.label), "sequences": {}})
        figures = each.score.figures if each.score else {}
        run["sequences"][each.source.name] = {**figures, "health": each.summary}
    return runs[outcomes[0].label] | {"runs": runs}


def _print_tables(outcomes: Sequence[Outcome]) -> None:
    from ocsort_ros.evaluation.comparison import COMBINED, score_rows
    from ocsort_ros.evaluation.summary import describe

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000  # leaves each line whole, for grep
    header, *rows = score_rows(outcomes)
    if rows:
        names = (Column(name, overflow="fold") for name in header[:2])
        figures = (Column(name, justify="right", no_wrap=True) for name in header[2:])
        table = Table(*names, *figures, box=None, pad_edge=False)
        for row in rows:
            table.add_row(*map(progress.printable, row), style="bold" if row[0] == COMBINED else "")
        console.print(table)
    for each in outcomes:
        if each.summary is None or (each.score and not each.summary["findings"]):
            continue
        title = f"{each.source.name}, {each.label}" + ("" if each.score else ": no ground truth")
        console.print("\n" + progress.printable(title), style="bold")
        lines = [] if each.score else list(describe(each.summary).items())
        problems = [("Warning", text) for text in each.summary["findings"].values()]
        for subject, text in lines + (problems or [("Verdict", "nothing looks wrong")]):
            style = "yellow" if subject == "Warning" else ""
            console.print(f"  {subject:15}{progress.printable(text)}", style=style, soft_wrap=True)
