"""Recordings reduced to what the tracker is given, so that they can be tracked many times."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.run import Run
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.recording import Source
from ocsort_ros.settings import Settings
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.tracker import Tracker
from ocsort_ros.tracking.tracks import Tracks


@dataclass(frozen=True)
class Clip:
    """The arguments of `Tracker.update` by frame number, with warps and embeddings worked out."""

    frames: dict[int, dict[str, Any]]

    @classmethod
    def record(
        cls, source: Source, settings: Settings, last: int, on_frame: Callable[[], None]
    ) -> Clip:
        """Run the whole pipeline once, up to a frame.

        Raises:
            InputError: As `Run`.
        """
        run, frames = Run(source, settings, skip_pauses=True), {}
        recorder = run.streams[""].pipeline.tracker = _Recorder(settings.tracker)
        for step in run:
            if step.number > last:
                break
            frames[step.number] = recorder.arguments
            on_frame()
        return cls(frames)

    @property
    def has_embeddings(self) -> bool:
        """Whether appearance plays a part."""
        return any(frame.get("embeddings") is not None for frame in self.frames.values())

    def scores(self, last: int) -> np.ndarray:
        """Return the detections' scores up to a frame."""
        return np.concatenate([[], *(f["scores"] for n, f in self.frames.items() if n <= last)])

    def track(self, config: TrackerConfig, last: int) -> Rows:
        """Return the tracks up to a frame."""
        tracker, parts = Tracker(config), []
        for number, arguments in self.frames.items():
            if number > last:
                break
            with suppress(InputError):  # the node too skips a frame beyond the limits
                parts.append(Rows.of_tracks(number, tracker.update(**arguments)))
        return Rows.join(parts)


class _Recorder(Tracker):
    """Keeps its latest arguments, with every box embedded: other settings may ask for any."""

    arguments: dict[str, Any]
    _NAMES = tuple(inspect.signature(Tracker.update).parameters)[1:]

    def update(self, *values: Any, **named: Any) -> Tracks:
        given = dict(zip(self._NAMES, values, strict=False)) | named
        if callable(embed := given.get("embeddings")):
            given["embeddings"] = embed(np.arange(len(given["boxes"]))).__getitem__
        self.arguments = given
        return super().update(**given)
