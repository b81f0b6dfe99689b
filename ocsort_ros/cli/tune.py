"""`ocsort tune`: a parameter file fitted to labelled recordings."""

from __future__ import annotations

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from ocsort_ros.cli import detecting, options, progress
from ocsort_ros.errors import InputError, import_extra
from ocsort_ros.evaluation.provenance import departures, in_words
from ocsort_ros.recordings.safe_output import check_output, staged
from ocsort_ros.settings import Settings

if TYPE_CHECKING:
    from ocsort_ros.evaluation.clips import Clip
    from ocsort_ros.evaluation.search import Trial
    from ocsort_ros.evaluation.tuning import Gain, Tuned
    from ocsort_ros.recordings.box_table import Labelled
    from ocsort_ros.recordings.recording import Source

logger = logging.getLogger(__name__)

DEFAULT_TRIALS = 100
_STORED = ("camera_motion.method", "appearance.method")  # "file" is for recordings alone


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "tune",
        help="fit the parameters to labelled recordings",
        description="Search for the parameters with the highest HOTA on the first two thirds of "
        "each recording, and keep them only if they are also better on the last third.",
    )
    options.add_input_options(parser)
    options.add_truth_options(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="YAML", help="the file to write"
    )
    group = parser.add_argument_group("search")
    group.add_argument(
        "--trials",
        type=options.count,
        default=DEFAULT_TRIALS,
        metavar="N",
        help="the budget, with the trials that the study holds (default: %(default)s)",
    )
    group.add_argument("--seed", type=int, default=0, help="of the search (default: 0)")
    group.add_argument(
        "--study",
        type=Path,
        metavar="FILE",
        help="keep the trials here, to resume later or to share between machines",
    )
    options.add_jobs_option(group)
    options.add_settings_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Tune, print what was gained and write the file.

    Raises:
        InputError: An input or a setting is bad, or there is no ground truth.
    """
    from ocsort_ros.evaluation.search import Search
    from ocsort_ros.evaluation.tuning import tune

    settings = Settings.build(options.explicit_settings(args))
    sources = options.open_inputs(args, args.truth)
    inputs = options.input_files(args, sources, settings)
    check_output(args.output, inputs)
    if args.study:
        check_output(args.study, inputs)
        if args.study.resolve() == args.output.resolve():
            raise InputError("--study and -o must name different files")
    detecting.detect(args, sources)
    clips = _read(sources, settings)

    with progress.counter("tune", args.trials) as show:

        def on_progress(trials: list[Trial]) -> None:
            show(len(trials), f"tune: HOTA {trials[0].score:.2f}" if trials else "tune")

        search = Search(args.trials, args.seed, args.jobs, args.study)
        tuned = tune(clips, settings, search, on_progress)
    with staged(args.output) as draft:
        draft.write_text(_parameter_file(settings, tuned), "utf-8")
    print(*_account(tuned), f"Start the node with params_file:={args.output}", sep="\n")


def _read(sources: list[Source], settings: Settings) -> list[tuple[Clip, Labelled]]:
    from ocsort_ros.evaluation.clips import Clip
    from ocsort_ros.evaluation.truth_checks import HOW_TO_LABEL, truth_of, warn_of_mismatch

    truths = [truth_of(source) for source in sources]
    if not any(truths):
        raise InputError(f"tuning needs ground truth, and there is none: {HOW_TO_LABEL}")
    import_extra("optuna", "tune")
    preset, clips = Settings.build({"preset": settings.preset}).tracker, []
    for source, truth in zip(sources, truths, strict=True):
        if truth is None:
            logger.warning("%s has no ground truth, and is left out", source.name)
            continue
        last = int(truth.frames[-1])
        with progress.bar(source.name, min(last, source.length)) as advance:
            clips.append((Clip.record(source, settings, last, advance), truth))
        warn_of_mismatch(source.name, truth, clips[-1][0].track(preset, last))
    return clips


def _account(tuned: Tuned) -> list[str]:
    def row(name: str, gain: Gain) -> str:
        change = gain.after - gain.before
        return f"{name:12}{gain.before:7.2f}{gain.after:7.2f}{change:+7.2f}{gain.noise:7.2f}"

    lines = [f"{'HOTA':12}{'Start':>7}{'Best':>7}{'Gain':>7}{'Noise':>7}"]
    lines += [row("Searched", tuned.searched), row("Kept back", tuned.kept_back), ""]
    if not tuned.changes:
        return [*lines, "Nothing gains more than noise on the part kept back: the start stays."]
    if tuned.chosen != tuned.best:
        lines.append(
            "The preset's own values beat the start by more than noise over the whole recordings, "
            "and nothing clearly beats them."
        )
    lines.append(f"On the part kept back, {_gain_in_words(tuned.final)} with:")
    return lines + [
        f"  {name}: {in_words(name, value)} (was {in_words(name, tuned.start[name])})"
        for name, value in tuned.changes.items()
    ]


def _gain_in_words(gain: Gain) -> str:
    return f"HOTA goes from {gain.before:.2f} to {gain.after:.2f}"


def _parameter_file(settings: Settings, tuned: Tuned) -> str:
    """Return the changes, and those starting values without which they would not hold."""
    values = departures(settings)
    for name in _STORED:
        if values.get(name) == "file":
            logger.info("%s=file is left out of the file, as a node has nothing stored", name)
            del values[name]
    note = _gain_in_words(tuned.final) if tuned.changes else "nothing gained more than noise"
    document = {"/**": {"ros__parameters": values | tuned.changes}}
    return f"# From ocsort tune. On the part kept back, {note}.\n" + yaml.safe_dump(
        document, sort_keys=False, allow_unicode=True
    )
