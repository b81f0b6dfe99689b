"""Fitting parameters to labelled recordings, and judging them on a part that was kept back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.evaluation import quick_hota, tuning_space
from ocsort_ros.evaluation.clips import Clip
from ocsort_ros.evaluation.search import Search, Trial, Values
from ocsort_ros.evaluation.study_names import find_study
from ocsort_ros.evaluation.tuning_space import THRESHOLD
from ocsort_ros.recordings.box_table import Labelled
from ocsort_ros.recordings.mot_format import UNSCORED
from ocsort_ros.settings import Settings
from ocsort_ros.tracking.config import TrackerConfig

_SEARCHED_SHARE = 2 / 3  # of each recording's true boxes, from its start
_DEALS = 500  # random swaps from which noise is estimated, to about 3%
_SIGMAS = 2.0
# In HOTA. Less is not worth a parameter, and more is a gain even if one object makes it.
_NOISE_RANGE = (0.2, 10.0)
_WORTH_A_CHANGE = 0.2  # HOTA that one changed parameter must bring on the searched part


@dataclass(frozen=True)
class Gain:
    """The HOTA of two sets of values on the same frames.

    Attributes:
        before: The first's.
        after: The second's.
        noise: The difference that chance would seldom exceed, were both equally good.
    """

    before: float
    after: float
    noise: float

    @property
    def is_real(self) -> bool:
        """Whether the second is better by more than noise."""
        return self.after - self.before > self.noise


@dataclass(frozen=True)
class Tuned:
    """The outcome of tuning.

    Attributes:
        start: The values that it began with, by dotted name.
        best: The best that were found.
        chosen: Those to use: the best, the preset's, or the starting ones.
        searched: From `start` to `best`, on the part that was searched.
        kept_back: From `start` to `best`, on the part that was kept back.
        final: From `start` to `chosen`, on the part that was kept back.
    """

    start: Values
    best: Values
    chosen: Values
    searched: Gain
    kept_back: Gain
    final: Gain

    @property
    def changes(self) -> Values:
        """The chosen values that differ from the starting ones."""
        return {name: value for name, value in self.chosen.items() if value != self.start[name]}


@dataclass(frozen=True)
class Part:
    """Some of the labelled frames of each clip. Called with values, it gives their HOTA there.

    Tracking always starts at a clip's beginning, so that it reaches the frames as a robot would.
    """

    clips: Sequence[tuple[Clip, Labelled]]
    config: TrackerConfig

    def __call__(self, values: Values) -> float:
        """Return the HOTA of some values."""
        return float(quick_hota.from_tally(self._tally(values).sum(axis=0)))

    def gain(self, before: Values, after: Values) -> Gain:
        """Compare two sets of values. Noise is found by swapping their results object by object."""
        first = self._tally(before)
        second = first if after == before else self._tally(after)
        swaps = np.random.default_rng(0).integers(0, 2, (_DEALS, len(first)))
        moved = np.tensordot(swaps, second - first, 1)
        totals, hota = (first.sum(axis=0), second.sum(axis=0)), quick_hota.from_tally
        by_chance = hota(totals[1] - moved) - hota(totals[0] + moved)
        noise = np.clip(_SIGMAS * by_chance.std(), *_NOISE_RANGE)
        return Gain(float(hota(totals[0])), float(hota(totals[1])), float(noise))

    def _tally(self, values: Values) -> np.ndarray:
        changes: dict[str, Any] = {name.partition(".")[2]: each for name, each in values.items()}
        config = replace(self.config, **changes)
        return np.concatenate(
            [
                quick_hota.tally(truth, clip.track(config, truth.frames[-1]))
                for clip, truth in self.clips
            ]
        )


def tune(
    clips: Sequence[tuple[Clip, Labelled]],
    settings: Settings,
    search: Search,
    on_progress: Callable[[list[Trial]], None] = lambda trials: None,
) -> Tuned:
    """Search the first two thirds of each clip, and let the last third decide.

    Raises:
        InputError: There is too little to tune on, or as `Search.run`.
    """
    searched, kept_back = _split(clips, settings.tracker)
    scores = np.concatenate([clip.scores(truth.frames[-1]) for clip, truth in searched.clips])
    scores = scores[np.isfinite(scores)]
    if not len(scores):
        raise InputError("the frames to search hold no detections")
    with_appearance = any(clip.has_embeddings for clip, _ in clips)
    start = tuning_space.starting_values(settings.tracker, with_appearance)
    preset = TrackerConfig.preset(settings.preset)
    defaults = tuning_space.starting_values(preset, with_appearance)

    # The search must beat the preset too: that was fitted to far more than these recordings.
    base = max(start, defaults, key=searched)
    name, centre = find_study(searched.clips, scores, settings, base, search.stored_names())
    space = tuning_space.space_around(centre, scores)
    starts = [centre, *(centre | {THRESHOLD: each} for each in tuning_space.thresholds(scores))]
    trials = replace(search, name=name).run(searched, space, starts, on_progress)
    best = _simplified(base | trials[0].values, base, searched)

    # Nothing in the preset was fitted to these frames, so all of them may speak for it.
    chosen, whole = start, Part(clips, settings.tracker)
    if base != start and whole.gain(start, base).is_real and kept_back(base) > kept_back(start):
        chosen = base
    gain = kept_back.gain(start, best)
    if gain.is_real and (chosen == start or kept_back.gain(chosen, best).is_real):
        chosen = best
    final = gain if chosen == best else kept_back.gain(start, chosen)
    return Tuned(start, best, chosen, searched.gain(start, best), gain, final)


def _split(clips: Sequence[tuple[Clip, Labelled]], config: TrackerConfig) -> tuple[Part, Part]:
    early, late = [], []
    for clip, truth in clips:
        scored = ~np.isin(truth.rows.classes, UNSCORED) & np.isin(truth.rows.frames, truth.frames)
        frames = np.sort(truth.rows.frames[scored])
        cut = frames[int(_SEARCHED_SHARE * len(frames))]
        if cut > frames[0]:
            early.append((clip, replace(truth, frames=truth.frames[truth.frames < cut])))
            late.append((clip, replace(truth, frames=truth.frames[truth.frames >= cut])))
    if not early:
        raise InputError("too few frames are labelled to keep some of them back; label more")
    return Part(early, config), Part(late, config)


def _simplified(values: Values, base: Values, part: Part) -> Values:
    """Undo each change that brings next to nothing, as it would only fit this data's accidents."""
    score = part(values)  # a stored trial's own may be from another release
    for name in reversed(base):  # the threshold last: it matters most
        if values[name] != base[name]:
            simpler = values | {name: base[name]}
            if (found := part(simpler)) > score - _WORTH_A_CHANGE:
                score, values = found, simpler
    return values
