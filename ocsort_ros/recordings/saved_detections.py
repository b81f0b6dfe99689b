"""A detector's results on some footage, kept in the user's cache from the first frame on.

A file has a line of JSON for each frame: its number, its stamp and its boxes. A last line with no
stamp marks the end. A line counts only if it is whole and has the next number, so a run may be
killed at any moment, and two may write at once.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.footage import Detected, Footage
from ocsort_ros.vision.detection.class_names import names_file
from ocsort_ros.vision.detection.config import NetworkConfig
from ocsort_ros.vision.detection.detector import Found
from ocsort_ros.vision.model_files import CONFIGURATIONS, configuration_file, weights_files

logger = logging.getLogger(__name__)

_VERSION = 2  # raise it when the lines change, or when the same model would give other boxes


class SavedDetections:
    """What has been found so far with one model and its settings, in one recording's pictures.

    Attributes:
        path: The file, whose name changes with any of those.
        is_complete: Whether it has every frame.
        is_saving: False once the file could not be written.
    """

    def __init__(self, footage: Footage, model: Path, config: NetworkConfig) -> None:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        self.path = cache / "ocsort_ros/detections" / f"{_key(footage, model, config)}.jsonl"
        self.is_complete, self.is_saving = False, True
        self._frames: list[Rows] = []
        self._stamps_ns: list[int] = []
        with suppress(OSError), self.path.open("rb") as lines:
            for line in lines:
                with suppress(ValueError, TypeError, IndexError):
                    self._take(*json.loads(line))

    def __len__(self) -> int:
        return len(self._frames)

    @property
    def detected(self) -> Detected:
        """All that has been found."""
        return Detected(Rows.join(self._frames), self._stamps_ns)

    @contextmanager
    def completing(self) -> Iterator[None]:
        """Save what is added meanwhile, and mark it as complete if that ends without an error."""
        self._append("")  # ends any line that was cut short
        yield
        self._write(None, [])

    def add(self, stamp_ns: int, found: Found | None) -> None:
        """Take the next frame. The boxes are rounded as they are saved, so every run is alike."""
        rows = []
        if found is not None:
            columns = found.boxes.round(2).tolist(), found.scores.round(5).tolist(), found.classes
            rows = [[*box, score, name] for box, score, name in zip(*columns, strict=True)]
        self._write(stamp_ns, rows)

    def _write(self, stamp_ns: int | None, rows: list[list[Any]]) -> None:
        line = len(self) + 1, stamp_ns, rows
        self._append(json.dumps(line, separators=(",", ":")))
        self._take(*line)

    def _append(self, line: str) -> None:
        if not self.is_saving:
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a") as file:
                file.write(line + "\n")
        except OSError as error:
            self.is_saving = False
            logger.warning(
                "the detections cannot be saved in %s (%s); make room, or set XDG_CACHE_HOME",
                *(self.path.parent, error.strerror),
            )

    def _take(self, number: int, stamp_ns: int | None, rows: list[list[Any]]) -> None:
        if number != len(self) + 1 or self.is_complete:
            return
        if stamp_ns is None:
            self.is_complete = True
            return
        values = np.array([row[:5] for row in rows], float).reshape(-1, 5)
        names = [row[5] for row in rows]
        frame = Rows.of_frame(number, [-1] * len(rows), values[:, :4], values[:, 4], names)
        self._stamps_ns.append(int(stamp_ns))
        self._frames.append(frame)


def _key(footage: Footage, model: Path, config: NetworkConfig) -> str:
    beside = [configuration_file(model, name) for name in CONFIGURATIONS] + [names_file(model)]
    files = [model, *weights_files(model), *filter(None, beside), *footage.picture_files]
    states = [
        (str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns)
        for file in files
        if file.exists()
    ]
    settings = config.classes, config.min_score, config.side
    facts = _VERSION, states, settings, footage.camera_topic, footage.length
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]
