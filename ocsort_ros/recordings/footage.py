"""A recording that has pictures, and gets its detections from a detector."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.recording import Source
from ocsort_ros.vision.picture import Picture

NO_DETECTIONS = "none"  # as `InputOptions.detections_topic`, it opens any recording as footage


class Shot(NamedTuple):
    """One frame's own time, and its picture unless that is missing or malformed."""

    stamp_ns: int
    picture: Picture | None


class Detected(NamedTuple):
    """What a detector found in footage: its boxes by frame, and the stamp of each frame's shot."""

    rows: Rows
    stamps_ns: list[int]


class Footage(Source):
    """Until it has adopted detections, its messages have none, and its length is an estimate.

    Attributes:
        detected: What it has adopted.
    """

    detected: Detected | None = None

    @property
    @abstractmethod
    def picture_files(self) -> list[Path]:
        """The files that the pictures are in."""

    @property
    def lack(self) -> str:
        """A sentence that says that there are no detections."""
        return f"{self.path} has pictures but no detections"

    @abstractmethod
    def shots(self) -> Iterator[Shot]:
        """Yield every frame.

        Raises:
            InputError: The recording cannot be read.
        """

    def adopt(self, detected: Detected) -> None:
        """Take the detections of `shots` as the recording's own."""
        self.detected, self.length = detected, len(detected.stamps_ns)
