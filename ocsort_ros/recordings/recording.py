"""What every kind of recording offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.messages.message import Message
from ocsort_ros.recordings import mot_format
from ocsort_ros.recordings.box_table import Labelled, Rows

DEFAULT_FPS = 30.0
NO_PICTURES = "none"


@dataclass(frozen=True)
class InputOptions:
    """How to read a recording. Whatever is None is found in the recording itself.

    Attributes:
        detections_topic: A bag's detections.
        image_topic: A bag's images, or NO_PICTURES for any kind of recording.
        truth: A ground-truth file, a folder of `<name>.txt`, or a bag's topic.
        fps: A sequence's frame rate.
    """

    detections_topic: str | None = None
    image_topic: str | None = None
    truth: str | None = None
    fps: float | None = None


class Source(ABC):
    """One recording. It holds no open file, so it can be read twice or sent to another process.

    Attributes:
        name: What its outputs are called.
        path: Its file or folder.
        files: What it is read from, which no output may replace.
        length: The number of frames.
        fps: The usual frame rate.
    """

    name: str
    path: Path
    files: list[Path]
    length: int
    fps: float
    options: InputOptions

    @property
    @abstractmethod
    def has_pictures(self) -> bool:
        """Whether there are pictures, and the options let them be used.

        Raises:
            InputError: It is not clear which ones are meant.
        """

    @abstractmethod
    def messages(self, compressed: bool | None = None, pictures: bool = True) -> Iterator[Message]:
        """Yield the detections and images in the order of their arrival.

        Args:
            compressed: Which kind of image message to give; None converts nothing.
            pictures: False leaves the images unread.

        Raises:
            InputError: The recording cannot be read.
        """

    @abstractmethod
    def truth(self) -> Labelled | None:
        """Return the ground truth, if there is any.

        Raises:
            InputError: It is malformed, or the options name some that does not exist.
        """

    def results(self, place: str) -> Labelled:
        """Return a tracker's results from a file, or from a folder of `<name>.txt`.

        Raises:
            InputError: They are missing or malformed.
        """
        return self._every_frame(mot_format.read_tracks(self._file_in(place), self._last_frame()))

    def _truth_from(self, place: str | Path) -> Labelled:
        path = self._file_in(place)
        # MOT17-02/gt/gt.txt tells its benchmark even when the detections lie elsewhere.
        folder = path.absolute().parent
        name = folder.parent.name if folder.name == "gt" else self.name
        return self._every_frame(mot_format.read_truth(path, name, self._last_frame()))

    def _file_in(self, place: str | Path) -> Path:
        path = Path(place)
        return path / f"{self.name}.txt" if path.is_dir() else path

    def _every_frame(self, rows: Rows) -> Labelled:
        return Labelled(rows, np.arange(1, rows.frames.max(initial=self.length) + 1))

    def _last_frame(self) -> int | None:
        """Return the highest frame that a file may name, if the recording tells."""
        return self.length


def check_fps(value: float | None, origin: str) -> float:
    """Return a frame rate.

    Raises:
        InputError: It is not a plausible one.
    """
    if value is None or not 0.001 <= value <= 100_000:
        raise InputError(f"{origin} must be a number from 0.001 to 100000")
    return value
