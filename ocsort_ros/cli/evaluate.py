"""`ocsort eval`: track, score, compare, and say what looks wrong."""

from __future__ import annotations

import argparse
import json
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Column, Table

from ocsort_ros.cli import detecting, options, progress
from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.recordings.safe_output import check_output, staged
from ocsort_ros.settings import Settings
from ocsort_ros.version import version

if TYPE_CHECKING:
    from ocsort_ros.evaluation.comparison import Candidate, Outcome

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
    options.add_cameras_option(parser, "and also check their fusion")
    options.add_truth_options(parser)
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
    options.add_jobs_option(parser)
    options.add_settings_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Evaluate, print the outcome and write the report.

    Raises:
        InputError: An input or a setting is bad.
    """
    from ocsort_ros.evaluation.comparison import evaluate
    from ocsort_ros.recordings.recording import ASSUMED

    candidates = _candidates(args)
    settings = [each.settings for each in candidates.values() if not isinstance(each, str)]
    with progress.warnings_kept() as doubts:
        recordings = [cameras for _, cameras in options.open_recordings(args, args.truth)]
        sources = [source for cameras in recordings for source in cameras.values()]
        inputs = options.input_files(args, sources, *settings)
        if args.report:
            check_output(args.report, inputs)
        detecting.detect(args, sources)
        with progress.bar("eval", len(candidates) * sum(s.length for s in sources)) as advance:
            outcomes = evaluate(recordings, candidates, args.jobs, advance, progress.show_log)
    for source in sources if any(each.summary and each.score for each in outcomes) else ():
        if source.fps_origin == ASSUMED:
            logger.info("%s is taken to be at %g Hz; if not, give --fps", source.name, source.fps)
    if args.json:
        print(json.dumps(_as_json(outcomes) | {"warnings": doubts, "version": version()}, indent=2))
    else:
        _print_tables(outcomes, doubts)
    if args.report:
        from ocsort_ros.evaluation.report.page import render

        with staged(args.report) as draft:
            draft.write_text(render(outcomes, doubts), "utf-8", errors="replace")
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


def _as_json(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Return each run by its label, and the first one again at the top."""
    from ocsort_ros.evaluation.comparison import combined

    totals = combined(outcomes)
    runs: dict[str, Any] = {}
    for each in outcomes:
        total = totals.get(each.label)
        blank = {"combined": total and total.figures, "errors": total and total.errors}
        run = runs.setdefault(each.label, blank | {"sequences": {}})
        figures = {**each.score.figures, "errors": each.score.errors} if each.score else {}
        run["sequences"][each.source.name] = {**figures, "health": each.summary}
        run |= {"fusion": each.overview} if each.overview else {}
    return runs[outcomes[0].label] | {"runs": runs}


def _print_tables(outcomes: Sequence[Outcome], doubts: Sequence[str]) -> None:
    from ocsort_ros.evaluation.comparison import COMBINED, score_rows
    from ocsort_ros.evaluation.overview import describe_fusion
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
    verdict = "see the warnings above" if doubts else "nothing looks wrong"

    def show(title: str, lines: dict[str, str], findings: Iterable[str]) -> None:
        console.print("\n" + progress.printable(title), style="bold")
        problems = [("Warning", text) for text in findings] or [("Verdict", verdict)]
        for subject, text in (*lines.items(), *problems):
            style = "yellow" if subject == "Warning" else ""
            console.print(f"  {subject:15}{progress.printable(text)}", style=style, soft_wrap=True)

    for each in outcomes:
        if each.summary and (each.summary["findings"] or not each.score):
            title = f"{each.source.name}, {each.label}" + (
                "" if each.score else ": no ground truth"
            )
            show(
                title,
                {} if each.score else describe(each.summary),
                each.summary["findings"].values(),
            )
    for each in outcomes:
        if each.overview:
            title = f"All cameras together, {each.label}"
            show(title, describe_fusion(each.overview), each.overview["findings"])
