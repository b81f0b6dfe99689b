"""Finding the study of some data and settings, also if an earlier release began it.

A study's name is a hash of the data, the configuration and the ranges that are searched. It is a
stored format, so it must outlast new parameters, new defaults and a better tracker.
"""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import product
from typing import Any

import numpy as np

from ocsort_ros.evaluation import tuning_space
from ocsort_ros.evaluation.clips import Clip
from ocsort_ros.evaluation.search import Values
from ocsort_ros.recordings.box_table import Labelled
from ocsort_ros.settings import Settings
from ocsort_ros.tracking.config import PRESETS, TrackerConfig

# The parameters of format version 2, in its order and with its defaults. Never change them.
_VERSION_2: dict[str, Any] = {
    "score_threshold": -1.0,
    "low_score_matching": "joint",
    "use_stamps": True,
    "max_lost_seconds": -1.0,
    "confirmation": "once",
    "confirmation_matches": -1,
    "max_birth_overlap": 0.5,
    "box_model": "width_height",
    "agility": 1.0,
    "box_smoothing": 0.3,
    "overlap": "iou",
    "min_overlap": 0.13,
    "association": "gated",
    "height_weight": 1.09,
    "score_weight": 0.6,
    "use_classes": True,
    "class_groups": "person, pedestrian, cyclist, rider; car, van, truck, bus",
    "reupdate": True,
    "reupdate_path": "constant_speed",
    "reupdate_points": 1,
    "direction_weight": 0.0,
    "direction_window_seconds": 0.1,
    "recovery": True,
    "recovery_seconds": 0.4,
    "recovery_overlap": 0.3,
    "appearance_weight": 0.75,
    "dynamic_appearance": True,
    "adaptive_weighting": True,
    "adaptive_weighting_cap": 0.5,
    "min_similarity": 0.5,
    "selective_embedding": True,
    "embedding_refresh_seconds": 0.5,
}


def find_study(
    clips: Sequence[tuple[Clip, Labelled]],
    scores: np.ndarray,
    settings: Settings,
    base: Values,
    stored: Collection[str],
) -> tuple[str, Values]:
    """Return a study's name, and the values around which it searches.

    That is one of the `stored` studies if any is of these data and settings, and otherwise a new
    one around `base`. Names are the same on every machine.
    """
    data, preset = _as_bytes(clips, scores), TrackerConfig.preset(settings.preset)

    def named(config: TrackerConfig, centre: Values) -> tuple[str, Values]:
        space = tuning_space.space_around(centre, scores)
        text = f"({_spelled(config, preset)}, {space!r})"
        return hashlib.sha256(text.encode() + data).hexdigest()[:16], centre

    studies = [named(settings.tracker, base), *(named(*each) for each in _beginnings(settings))]
    return next((each for each in studies if each[0] in stored), studies[0])


def _beginnings(settings: Settings) -> Iterator[tuple[TrackerConfig, Values]]:
    """Yield each configuration and centre with which these settings may have begun a study.

    The centre was the user's values or the preset's, whichever that release tracked better with.
    """
    config, preset = settings.tracker, TrackerConfig.preset(settings.preset)
    old = {name: PRESETS[settings.preset].get(name, value) for name, value in _VERSION_2.items()}
    unset = {name: old[name] for name in old if getattr(config, name) == getattr(preset, name)}
    old_preset = replace(preset, **old)
    for own, usual in (
        (config, preset),
        (config, old_preset),
        (replace(config, **unset), old_preset),
    ):
        for centre, with_appearance in product((own, usual), (False, True)):
            yield own, tuning_space.starting_values(centre, with_appearance)


def _spelled(config: TrackerConfig, preset: TrackerConfig) -> str:
    """Return a configuration as version 2 wrote it, and then the newer parameters that were set."""
    values = asdict(config)
    newer = [n for n in sorted(values) if n not in _VERSION_2 and values[n] != getattr(preset, n)]
    listed = ", ".join(f"{name}={values[name]!r}" for name in (*_VERSION_2, *newer))
    return f"TrackerConfig({listed})"


def _as_bytes(clips: Sequence[tuple[Clip, Labelled]], scores: np.ndarray) -> bytes:
    arrays = [scores]
    for clip, truth in clips:
        warped = any(frame.get("warp") is not None for frame in clip.frames.values())
        stamps = np.array([frame["stamp"] for frame in clip.frames.values()])
        rows = truth.rows
        arrays += [np.array(warped), stamps, truth.frames, rows.frames, rows.ids, rows.boxes]
    return b"".join(array.tobytes() for array in arrays)
