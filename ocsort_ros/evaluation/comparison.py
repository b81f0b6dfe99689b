"""Trying several candidates on several recordings, in parallel if asked."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

from ocsort_ros.errors import InputError
from ocsort_ros.evaluation import metrics
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.evaluation.summary import Observer, Summary
from ocsort_ros.evaluation.tracking_run import Collector, Run
from ocsort_ros.recordings.box_table import Labelled, Rows
from ocsort_ros.recordings.recording import Source
from ocsort_ros.settings import Settings

COMBINED = "combined"


@dataclass(frozen=True)
class Tracking:
    """A candidate that is run here."""

    settings: Settings
    post: Post = field(default_factory=Post)


# Either that, or the place of existing results, as `Source.results` takes it.
Candidate = Tracking | str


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
    """

    label: str
    source: Source
    truth: Labelled | None
    tracks: Rows
    score: metrics.Score | None
    summary: Summary | None


def evaluate(
    sources: Sequence[Source],
    candidates: Mapping[str, Candidate],
    jobs: int = 1,
    on_frame: Callable[[], None] = lambda: None,
    start_worker: Callable[[], None] = lambda: None,
) -> list[Outcome]:
    """Return the outcome of each candidate on each recording, by recording.

    Args:
        sources: The recordings.
        candidates: By label.
        jobs: How many processes may work at once.
        on_frame: Called for each frame that is done.
        start_worker: Called in each new process. It must be a module's function.

    Raises:
        InputError: An input is bad, or there are results to score but no truth.
    """
    tasks = []
    for source in sources:
        truth = source.truth()
        tasks += [(label, each, source, truth) for label, each in candidates.items()]
    if min(jobs, len(tasks)) == 1:
        return [_attempt(*task, on_frame) for task in tasks]

    # Spawned, because a fork would copy the locks of OpenCV's and the progress bar's threads.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), context, _start, (start_worker,))
    try:
        outcomes = []
        for future in [pool.submit(_attempt, *task) for task in tasks]:
            outcomes.append(future.result())
            for _ in range(outcomes[-1].source.length):
                on_frame()
        return outcomes
    finally:
        pool.shutdown(cancel_futures=True)


def combined(outcomes: Sequence[Outcome]) -> dict[str, metrics.Score]:
    """Return each candidate's score over the recordings that have truth; none if none has."""
    scores: dict[str, list[metrics.Score]] = {}
    for outcome in outcomes:
        if outcome.score:
            scores.setdefault(outcome.label, []).append(outcome.score)
    return {label: metrics.combine(each) for label, each in scores.items()}


def score_rows(outcomes: Sequence[Outcome]) -> Iterator[list[str]]:
    """Yield the table of scores as text: its header, each outcome, and the combined ones."""
    yield ["Sequence", "Run", *metrics.PERCENTAGES, *metrics.COUNTS]
    rows = [(each.source.name, each.label, each.score) for each in outcomes if each.score]
    if len({name for name, _, _ in rows}) > 1:
        rows += [(COMBINED, label, score) for label, score in combined(outcomes).items()]
    for name, label, score in rows:
        figures = score.figures
        percentages = (f"{figures[key]:.2f}" for key in metrics.PERCENTAGES)
        yield [name, label, *percentages, *(str(figures[key]) for key in metrics.COUNTS)]


def _start(start_worker: Callable[[], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker without a traceback
    start_worker()


def _attempt(
    label: str,
    candidate: Candidate,
    source: Source,
    truth: Labelled | None,
    on_frame: Callable[[], None] = lambda: None,
) -> Outcome:
    summary = None
    if isinstance(candidate, Tracking):
        run = Run(source, candidate.settings)
        collector, observer = Collector(run, candidate.post), Observer(run)
        for step in run:
            collector.add(step)
            observer.add(step)
            on_frame()
        tracks = collector.rows()
        summary = observer.summary(tracks)
    elif truth is None:
        raise InputError(f"{source.name} has no ground truth to score {label} by; give --truth")
    else:
        tracks = source.results(candidate).rows
        for _ in range(source.length):
            on_frame()
    score = metrics.score(truth, tracks) if truth else None
    return Outcome(label, source, truth, tracks, score, summary)
