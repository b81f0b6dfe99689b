"""Searching for the values that maximise a function, with Optuna."""

from __future__ import annotations

import math
import random
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ocsort_ros.errors import InputError, import_extra
from ocsort_ros.evaluation.workers import workers

Values = dict[str, float]

_NOT_LOST = ("COMPLETE", "WAITING")
_DIGITS = 3  # significant ones; more would only lengthen a parameter file
_MOVED, _STEP = 3, 0.18  # the names that a local trial moves, and by what share of their ranges


@dataclass(frozen=True)
class Range:
    """The values that one name may take.

    Attributes:
        low: The least.
        high: The greatest.
        log: Whether ratios matter, and not differences.
        special: One more value, chosen as often as all the others, such as -1 for "learned".
        whole: Whether the values are integers.
    """

    low: float
    high: float
    log: bool = False
    special: float | None = None
    whole: bool = False


class Trial(NamedTuple):
    """Some values, and what the objective gave for them."""

    score: float
    values: Values


@dataclass(frozen=True)
class Search:
    """How to search. The same seed and number of jobs give the same trials.

    Attributes:
        trials: The budget. Those that the study already holds count towards it.
        seed: Of the sampler.
        jobs: How many processes work at once.
        study: A file that keeps the trials, to resume from or to share between machines.
        name: Tells this search from the others in the file. Change it with the objective.
        local: Move a few of the best trial's values at a time, which suits a good start and
            dozens of names. Otherwise TPE looks everywhere, which suits a few.
    """

    trials: int
    seed: int = 0
    jobs: int = 1
    study: Path | None = None
    name: str = "search"
    local: bool = False

    def run(
        self,
        objective: Callable[[Values], float],
        space: Mapping[str, Range],
        starts: Sequence[Values],
        on_progress: Callable[[list[Trial]], None] = lambda trials: None,
    ) -> list[Trial]:
        """Return every trial of the study, the best first.

        Args:
            objective: What to maximise. It is pickled once for each job beyond the first.
            space: The range of each name.
            starts: Values of all the names, to be tried first.
            on_progress: Called with the trials so far, the best first.

        Raises:
            InputError: Optuna is not installed, or the study's file is something else.
        """
        optuna = import_extra("optuna", "tune")
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(), workers(objective, self.jobs) as apply:
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            study = optuna.create_study(
                storage=self._storage(optuna),
                study_name=self.name,
                direction="maximize",
                load_if_exists=True,
            )
            for start in starts:
                if start not in _tried_or_due(study):
                    study.enqueue_trial(_as_parameters(start, space), {"values": start})
            while True:
                on_progress(finished := _finished(study))
                if len(finished) >= self.trials:
                    return finished
                # Whole batches, so that no trial depends on which process was quicker.
                batch, proposals = [], []
                for _ in range(min(self.jobs, self.trials - len(finished))):
                    if self.local and finished:
                        rng = random.Random(self._seed_of(len(study.get_trials(deepcopy=False))))
                        near = _stepped(finished[0].values, space, rng)
                        study.enqueue_trial(_as_parameters(near, space))
                    batch.append(trial := study.ask())
                    study.sampler = optuna.samplers.TPESampler(
                        seed=self._seed_of(trial.number), multivariate=True, constant_liar=True
                    )
                    proposals.append(_propose(trial, space))
                for trial, score in zip(batch, apply(proposals), strict=True):
                    study.tell(trial, score)

    def stored_names(self) -> list[str]:
        """Return the names of the searches that the study's file holds.

        Raises:
            InputError: As `run`.
        """
        optuna = import_extra("optuna", "tune")
        return optuna.get_all_study_names(self._storage(optuna)) if self.study else []

    def _storage(self, optuna: Any) -> Any:
        if not self.study:
            return None
        journal = optuna.storages.journal
        try:
            _check_journal(self.study)
            self.study.parent.mkdir(parents=True, exist_ok=True)
            # Unlike SQLite, a journal is safe on a network's file system.
            lock = journal.JournalFileOpenLock(str(self.study))
            return journal.JournalStorage(journal.JournalFileBackend(str(self.study), lock))
        except (ValueError, KeyError) as error:
            raise InputError(f"{self.study} is not a study's file; name a new one") from error

    def _seed_of(self, number: int) -> int:
        """Return a trial's own seed, without which machines that share a study would repeat it."""
        return hash((self.seed, number)) % 2**32


def _stepped(values: Values, space: Mapping[str, Range], rng: random.Random) -> Values:
    """Return the values with a few of them moved."""
    moved = dict(values)
    for name in rng.sample(list(space), min(_MOVED, len(space))):
        span, step = space[name], rng.gauss(0, _STEP)
        if span.log:
            moved[name] *= math.pow(span.high / span.low, step)
        else:
            moved[name] += step * (span.high - span.low)
    return moved


def _check_journal(path: Path) -> None:
    """Raise ValueError for a file of another kind, to which Optuna would append."""
    if path.exists():
        with path.open("rb") as file:
            if file.read(10) not in (b"", b'{"op_code"'):
                raise ValueError(path)


def _finished(study: Any) -> list[Trial]:
    trials = [each for each in study.get_trials(deepcopy=False) if each.value is not None]
    return sorted(
        (Trial(each.value, each.user_attrs["values"]) for each in trials),
        key=lambda trial: -trial.score,
    )


def _tried_or_due(study: Any) -> list[Values]:
    """Return the values of the finished and the queued trials. A running one may have died."""
    trials = study.get_trials(deepcopy=False)
    return [each.user_attrs["values"] for each in trials if each.state.name in _NOT_LOST]


def _as_parameters(values: Values, space: Mapping[str, Range]) -> dict[str, Any]:
    """Return values as `_propose` asks Optuna for them."""
    parameters: dict[str, Any] = {}
    for name, span in space.items():
        special = values[name] == span.special
        if span.special is not None:
            parameters[f"{name} is special"] = special
        if not special:
            parameters[name] = min(max(values[name], span.low), span.high)
    return parameters


def _propose(trial: Any, space: Mapping[str, Range]) -> Values:
    values = {}
    for name, span in space.items():
        if span.whole:
            values[name] = trial.suggest_int(name, int(span.low), int(span.high), log=span.log)
        else:
            value = trial.suggest_float(name, span.low, span.high, log=span.log)
            values[name] = float(min(max(float(f"{value:.{_DIGITS}g}"), span.low), span.high))
        if span.special is not None and trial.suggest_categorical(
            f"{name} is special", [False, True]
        ):
            values[name] = span.special
    if "values" not in trial.user_attrs:  # a start has its own, unrounded
        trial.set_user_attr("values", values)
    return trial.user_attrs["values"]
