"""Which parameters `ocsort tune` varies, and how far."""

from __future__ import annotations

import numpy as np

from ocsort_ros.evaluation.provenance import is_learnable
from ocsort_ros.evaluation.search import Range, Values
from ocsort_ros.settings import SPECS
from ocsort_ros.tracking.config import LEARNED, TrackerConfig

THRESHOLD = "tracker.score_threshold"

# Those that move HOTA. The others choose an algorithm, or trade CPU.
_MOTION = (
    *("score_threshold", "max_lost_seconds", "confirmation_matches", "max_birth_overlap"),
    *("agility", "box_smoothing", "min_overlap", "height_weight", "score_weight"),
    *("direction_weight", "recovery_seconds"),
)
_APPEARANCE = ("appearance_weight", "min_similarity")

_FACTOR = 4.0  # by which a weight or a time may grow or shrink
_REACH = 0.35  # by which an overlap or a share may move
_MORE_MATCHES = 3
_SECONDS = (0.2, 20.0)  # for a time that is learned, and so has no value to start from
_QUANTILES = (0, 0.1, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85, 0.97)  # of the scores
_MARGIN = 0.02  # of their span, as a score must exceed the threshold


def starting_values(config: TrackerConfig, with_appearance: bool) -> Values:
    """Return the values of the parameters that are varied, by dotted name."""
    names = (*_MOTION, *_APPEARANCE) if with_appearance else _MOTION
    return {f"tracker.{name}": getattr(config, name) for name in names}


def thresholds(scores: np.ndarray) -> list[float]:
    """Return score thresholds from just under all of these scores to nearly the highest."""
    found = np.quantile(scores, _QUANTILES)
    found[0] -= _MARGIN * (found[-1] - found[0] or abs(found[0]))
    found = found.clip(0, SPECS[THRESHOLD].high)
    return sorted({float(f"{value:.3g}") for value in found})


def space_around(values: Values, scores: np.ndarray) -> dict[str, Range]:
    """Return each parameter's range.

    Its special value is "learned" where that exists, and otherwise the given one, so that a trial
    changes only some of the parameters.
    """
    return {name: _range(name, value, scores) for name, value in values.items()}


def _range(name: str, value: float, scores: np.ndarray) -> Range:
    spec = SPECS[name]
    assert spec.low is not None and spec.high is not None
    learnable = is_learnable(name)
    special, log = spec.type(LEARNED) if learnable else value, False
    if name == THRESHOLD:
        low, high = thresholds(scores)[0], thresholds(scores)[-1]
    elif spec.type is int:
        low, high = 0, max(value, 1) + _MORE_MATCHES
    elif spec.high <= 1:
        low, high = value - _REACH, value + _REACH
    elif value > 0:
        low, high, log = value / _FACTOR, value * _FACTOR, True
    elif learnable:
        (low, high), log = _SECONDS, True
    else:
        low, high = 0, 1
    return Range(max(low, spec.low), min(high, spec.high), log, special, spec.type is int)
