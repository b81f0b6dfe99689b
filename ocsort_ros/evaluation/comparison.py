"""Trying several candidates on several recordings, in parallel if asked."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.errors import InputError
from ocsort_ros.evaluation import metrics
from ocsort_ros.evaluation.overview import FusionObserver, Overview
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.evaluation.report.plan import Paths
from ocsort_ros.evaluation.returns import judge_returns, objects_under
from ocsort_ros.evaluation.run import Collector, Recording, Run
from ocsort_ros.evaluation.summary import Observer, Summary, threshold_in_words
from ocsort_ros.evaluation.truth_checks import truth_of, warn_of_mismatch
from ocsort_ros.evaluation.workers import workers
from ocsort_ros.recordings.box_table import Labelled, Rows
from ocsort_ros.recordings.recording import Source
from ocsort_ros.settings import Settings
from ocsort_ros.vision.marks import Mark

logger = logging.getLogger(__name__)

COMBINED = "combined"
_ERRORS = {"Missed": "missed_boxes", "False": "false_boxes", "Wrong": "wrong_returns"}


@dataclass(frozen=True)
class Tracking:
    """A candidate that is run here."""

    settings: Settings
    post: Post = field(default_factory=Post)


# Either that, or the place of existing results, as `Source.results` takes it.
Candidate = Tracking | str
_Task = tuple[str, Tracking | str, Mapping[str, Source], dict[str, Labelled | None]]


@dataclass(frozen=True)
class Outcome:
    """One candidate on one recording.

    Attributes:
        label: The candidate's.
        source: The recording.
        truth: Its ground truth, if it has any.
        tracks: The candidate's tracks.
        score: None without truth.
        summary: None for existing results.
        paths: Those of its objects in metres, if it has any.
        overview: Of the objects of several cameras, which the first one's outcome has.
        marks: The lines and zones with their counts, likewise.
    """

    label: str
    source: Source
    truth: Labelled | None
    tracks: Rows
    score: metrics.Score | None
    summary: Summary | None
    paths: Paths = field(default_factory=Paths)
    overview: Overview | None = None
    marks: Sequence[Mark] = ()


def evaluate(
    recordings: Sequence[Recording],
    candidates: Mapping[str, Candidate],
    jobs: int = 1,
    on_frames: Callable[[int], None] = lambda count: None,
    start_worker: Callable[[], None] | None = None,
) -> list[Outcome]:
    """Return the outcome of each candidate on each camera, by recording.

    Args:
        recordings: Each of one camera or of several.
        candidates: By label.
        jobs: How many processes may work at once.
        on_frames: Called with each number of frames that are done.
        start_worker: Called in each new process. It must be a module's function.

    Raises:
        InputError: An input is bad, or there are results to score but no truth.
    """
    tasks: list[_Task] = []
    for recording in recordings:
        cameras = {"": recording} if isinstance(recording, Source) else recording
        truths = {name: truth_of(source) for name, source in cameras.items()}
        for label, each in candidates.items():
            unscored = [cameras[name].name for name, truth in truths.items() if truth is None]
            if unscored and isinstance(each, str):
                raise InputError(
                    f"{unscored[0]} has no ground truth to score {label} by; give --truth"
                )
            tasks.append((label, each, cameras, truths))
    jobs, outcomes = min(jobs, len(tasks)), []
    attempt = partial(_attempt, on_frames=on_frames) if jobs == 1 else _attempt
    with workers(attempt, jobs, start_worker) as apply:
        for outcome in itertools.chain.from_iterable(apply(tasks)):
            outcomes.append(outcome)
            if jobs > 1 or outcome.summary is None:
                on_frames(outcome.source.length)
            if outcome.truth:
                name = outcome.source.name + f", {outcome.label}" * (len(candidates) > 1)
                warn_of_mismatch(name, outcome.truth, outcome.tracks)
    return outcomes


def combined(outcomes: Sequence[Outcome]) -> dict[str, metrics.Score]:
    """Return each candidate's score over the recordings that have truth; none if none has."""
    scores: dict[str, list[metrics.Score]] = {}
    for outcome in outcomes:
        if outcome.score:
            scores.setdefault(outcome.label, []).append(outcome.score)
    return {label: metrics.combine(each) for label, each in scores.items()}


def score_rows(outcomes: Sequence[Outcome]) -> Iterator[list[str]]:
    """Yield the table of scores as text: its header, each outcome, and the combined ones."""
    yield ["Sequence", "Run", *metrics.PERCENTAGES, *metrics.COUNTS, *_ERRORS, "Threshold"]
    rows = [(o.source.name, o.label, o.score, o.summary) for o in outcomes if o.score]
    if len({row[0] for row in rows}) > 1:
        rows += [(COMBINED, label, score, None) for label, score in combined(outcomes).items()]
    for name, label, score, summary in rows:
        figures = score.figures
        percentages = (f"{figures[key]:.2f}" for key in metrics.PERCENTAGES)
        counts = [figures[key] for key in metrics.COUNTS]
        counts += [score.errors[key] for key in _ERRORS.values()]
        threshold = threshold_in_words(summary) if summary else ""
        yield [name, label, *percentages, *map(str, counts), threshold]


def _attempt(task: _Task, on_frames: Callable[[int], None] = lambda count: None) -> list[Outcome]:
    label, candidate, cameras, truths = task
    outcomes = []
    if isinstance(candidate, str):
        for name, source in cameras.items():
            tracks = source.results(candidate).rows
            score = _score(source, truths[name], tracks, tracks.frames / source.fps)
            outcomes.append(Outcome(label, source, truths[name], tracks, score, None))
        return outcomes

    run, paths = Run(cameras, candidate.settings, skip_pauses=True), Paths()
    run.listen(paths.add)
    fusion = FusionObserver(run) if run.fusion else None
    watchers = {name: (Collector(candidate.post), Observer(run, name)) for name in cameras}
    done = dict.fromkeys(cameras, 0)
    for step in run:
        for watcher in watchers[step.camera]:
            watcher.add(step)
        on_frames(step.number - done[step.camera])
        done[step.camera] = step.number
    for name, (collector, observer) in watchers.items():
        source, tracks = cameras[name], collector.rows()
        score = _score(source, truths[name], tracks, observer.seconds_at(tracks.frames))
        outcomes.append(
            Outcome(label, source, truths[name], tracks, score, observer.summary(tracks))
        )
    for finding in run.last_findings():
        logger.warning("%s: at the end, %s", outcomes[0].source.name, finding.text)
    overview, marks = (
        fusion.overview() if fusion else None,
        run.narrator.marks + run.narrator.floor_marks(),
    )
    outcomes[0] = replace(outcomes[0], paths=paths, overview=overview, marks=marks)
    return outcomes


def _score(
    source: Source, truth: Labelled | None, tracks: Rows, seconds: Floats
) -> metrics.Score | None:
    if truth is None:
        return None
    try:
        frames = list(metrics.compare(truth, tracks))
        score = metrics.score(truth, tracks, frames)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from error
    verdicts = judge_returns(seconds, tracks.ids, objects_under(truth, tracks, frames), source.fps)
    score.errors.update(right_returns=verdicts["right"], wrong_returns=verdicts["wrong"])
    return score
