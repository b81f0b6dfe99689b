"""MOTChallenge sequences and bare detection files as recordings."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.messages.frames import frame_messages
from ocsort_ros.messages.message import Message
from ocsort_ros.pipeline import Frame
from ocsort_ros.recordings import mot_format, sequence_files
from ocsort_ros.recordings.box_table import Labelled
from ocsort_ros.recordings.recording import (
    DEFAULT_FPS,
    NO_PICTURES,
    InputOptions,
    Source,
    check_fps,
)
from ocsort_ros.recordings.text_table import to_number
from ocsort_ros.vision.picture import Picture

_DETECTIONS = "det/det.txt"
_INFO, _TRUTH, _WARPS = "seqinfo.ini", "gt/gt.txt", "cmc.txt"


def is_sequence(path: Path) -> bool:
    """Whether a folder is laid out as a MOTChallenge sequence."""
    return (path / _DETECTIONS).exists() or (path / _INFO).exists()


class SequenceSource(Source):
    """A sequence folder, or a detections file alone.

    Raises:
        InputError: The detections or `seqinfo.ini` are malformed.
    """

    def __init__(self, path: Path, name: str, options: InputOptions) -> None:
        self.path, self.name, self.options = path, name, options
        # Beneath a bare file, none of a sequence's other files exist.
        self._info = sequence_files.read_info(path / _INFO)
        self._images, self._video = path / self._info.get("imdir", "img1"), path / "video.mp4"
        self.files = [path, path / _DETECTIONS, path / _TRUTH, path / _WARPS, self._video]
        self.fps = self._frame_rate()
        self._stated_length = self._length()
        rows = mot_format.read_detections(
            path / _DETECTIONS if path.is_dir() else path, self._stated_length
        )
        self.length = self._stated_length or int(rows.frames.max(initial=0))
        if not self.length:
            raise InputError(f"{path} holds no detections")
        # One order whatever the file's, so that ids are given out alike.
        self._lines = np.lexsort((*rows.boxes.T[::-1], -rows.scores, rows.frames))
        self._rows = rows[self._lines]

    @property
    def has_pictures(self) -> bool:
        """Whether there is a folder of images or a video."""
        found = self._images.is_dir() or self._video.exists()
        return found and self.options.image_topic != NO_PICTURES

    def frames(
        self, pictures: bool = True, warps: bool = False, embeddings: bool = False
    ) -> Iterator[Frame]:
        """Yield every frame, empty ones too, with as much as is asked for.

        Raises:
            InputError: The stored warps or embeddings are missing or malformed.
        """
        stored_warps, vectors = {}, None
        if warps:
            stored_warps = sequence_files.read_warps(self._stored(_WARPS, "camera_motion"))
        if embeddings:
            path = self._stored("det/embeddings.npy", "appearance")
            vectors = sequence_files.read_embeddings(path, len(self._rows))
        for number, picture in enumerate(self._pictures(pictures), start=1):
            at = self._rows.at(number)
            yield Frame(
                round(number * 1e9 / self.fps) / 1e9,  # whole nanoseconds, as in a message
                self._rows.boxes[at],
                self._rows.scores[at],
                self._rows.classes[at].tolist(),
                picture,
                stored_warps.get(number),
                None if vectors is None else np.asarray(vectors[self._lines[at]], np.float32),
            )

    def messages(self, compressed: bool | None = None, pictures: bool = True) -> Iterator[Message]:
        """Yield each frame's image, then its detections."""
        for frame in self.frames(pictures):
            yield from frame_messages(frame, compressed)

    def truth(self) -> Labelled | None:
        """Return the ground truth that the options name, or else `gt/gt.txt`."""
        own = self.path / _TRUTH
        place = self.options.truth or (own if own.exists() else None)
        return self._truth_from(place) if place else None

    def _last_frame(self) -> int | None:
        return self._stated_length

    def _pictures(self, wanted: bool) -> Iterator[Picture | None]:
        if wanted and self.has_pictures:
            return sequence_files.read_pictures(self._images, self._video, self.length)
        return itertools.repeat(None, self.length)

    def _stored(self, file: str, group: str) -> Path:
        if not (self.path / file).is_file():
            raise InputError(f"{group}.method=file needs {file}, which {self.path} does not have")
        return self.path / file

    def _frame_rate(self) -> float:
        if self.options.fps is not None:
            return check_fps(self.options.fps, "--fps")
        if "framerate" not in self._info:
            return DEFAULT_FPS
        return check_fps(to_number(self._info["framerate"]), f"frameRate in {self.path / _INFO}")

    def _length(self) -> int | None:
        if "seqlength" not in self._info:
            return None
        text = self._info["seqlength"]
        if not (text.isdecimal() and 0 < float(text) <= mot_format.MAX_FRAME):
            raise InputError(f"seqLength in {self.path / _INFO} is {text!r}, not a frame count")
        return int(text)
