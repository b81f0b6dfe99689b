"""MOTChallenge sequences and bare detection files as recordings."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.messages.frames import frame_messages
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.pipeline import Frame
from ocsort_ros.recordings import media_files, mot_format, sequence_files
from ocsort_ros.recordings.box_table import Labelled, Rows
from ocsort_ros.recordings.frame_base import MAX_FRAME, shares_zero_base
from ocsort_ros.recordings.recording import (
    ASSUMED,
    DEFAULT_FPS,
    NO_PICTURES,
    InputOptions,
    Source,
    check_fps,
)
from ocsort_ros.recordings.text_table import to_number
from ocsort_ros.recordings.video_reader import Video
from ocsort_ros.vision.picture import Picture

logger = logging.getLogger(__name__)

MAX_EMPTY_FRAMES = 1_000_000  # nine hours at 30 Hz; only outputs of every frame have this limit

_DETECTIONS, _EMBEDDINGS = "det/det.txt", "det/embeddings.npy"
_INFO, _TRUTH, _WARPS = "seqinfo.ini", "gt/gt.txt", "cmc.txt"
_MAX_SECONDS = 2**31 - 1  # of a ROS stamp
_LONG_PAUSE = 300  # empty frames; stepping through fewer costs too little to be worth leaving out
_LEAD_IN = 10  # empty frames before the next detections, from which the clock sees the rate again


def is_sequence(path: Path) -> bool:
    """Whether a folder is laid out as a MOTChallenge sequence."""
    return (path / _DETECTIONS).exists() or (path / _INFO).exists()


def has_only_pictures(path: Path) -> bool:
    """Whether a path is a video, a folder of pictures, or a sequence with those but no boxes."""
    if not path.is_dir():
        return media_files.is_video(path)
    if (path / _DETECTIONS).exists():
        return False
    if media_files.is_picture_folder(path):
        return True
    images = path / sequence_files.read_info(path / _INFO).get("imdir", "img1")
    is_laid_out = (path / _INFO).exists() or (path / _TRUTH).exists()
    videos = [video.stem.lower() for video in media_files.videos_in(path)]
    return (images != path and images.is_dir()) or (is_laid_out and "video" in videos)


class SequenceSource(Source):
    """A sequence folder, or a detections file alone.

    Raises:
        InputError: The detections or `seqinfo.ini` are malformed.
    """

    def __init__(self, path: Path, name: str, options: InputOptions) -> None:
        self.path, self.name, self.options = path, name, options
        # Beneath a bare file, none of a sequence's other files exist.
        self._info = sequence_files.read_info(path / _INFO)
        self._stated_length = self._length()
        self._images, self._video = self._find_pictures()
        parts = (_DETECTIONS, _EMBEDDINGS, _INFO, _TRUTH, "gt/labels.txt", _WARPS)
        self.files = [path, *(path / part for part in parts), self._video, *self._images.glob("*")]
        self.fps, self.fps_origin = self._frame_rate()
        self._truth: mot_format.BoxFile | None = None
        self._from_zero = False
        self._load()
        if self.length / self.fps > _MAX_SECONDS:
            raise InputError(f"{path} lasts beyond the limit of ROS's stamps at {self.fps:g} Hz")

    @property
    def has_pictures(self) -> bool:
        """Whether there is a folder of images or a video."""
        found = self._images.is_dir() or self._video.exists()
        return found and self.options.image_topic != NO_PICTURES

    @property
    def image_size(self) -> tuple[int, int] | None:
        """The pictures' width and height, if `seqinfo.ini` states them."""
        width, height = (self._info.get(key, "") for key in ("imwidth", "imheight"))
        valid = all(re.fullmatch("[1-9][0-9]{0,5}", side) for side in (width, height))
        return (int(width), int(height)) if valid else None

    def frames(
        self, pictures: bool = True, warps: bool = False, embeddings: bool = False
    ) -> Iterator[Frame]:
        """Yield every frame, empty ones too, with as much as is asked for.

        Raises:
            InputError: As `numbered_frames`.
        """
        return (frame for _, frame in self.numbered_frames(pictures, warps, embeddings))

    def numbered_frames(
        self, pictures: bool, warps: bool, embeddings: bool, idle: Callable[[], bool] | None = None
    ) -> Iterator[tuple[int, Frame]]:
        """Yield frames with their numbers. Long pauses are cut short once `idle` says so.

        Raises:
            InputError: The stored warps or embeddings are missing or malformed, or every frame is
                asked for and nearly all are empty.
        """
        stored_warps, vectors = {}, None
        if warps:
            path = self._stored(_WARPS, "camera_motion")
            stored_warps = sequence_files.read_warps(path, self.length * self._from_zero)
        if embeddings:
            path = self._stored(_EMBEDDINGS, "appearance")
            vectors = sequence_files.read_embeddings(path, len(self._rows))
        pictures = pictures and self.has_pictures
        numbers = self._numbers(None if pictures else idle)
        for number, picture in zip(numbers, self._pictures(pictures), strict=False):
            at = self._rows.at(number)
            frame = Frame(
                self._stamp_ns(number) / 1e9,  # whole nanoseconds, as in a message
                self._rows.boxes[at],
                self._rows.scores[at],
                self._rows.classes[at].tolist(),
                picture,
                stored_warps.get(number),
                None if vectors is None else np.asarray(vectors[self._lines[at]], np.float32),
            )
            yield number, frame

    def messages(
        self, compressed: bool | None = None, pictures: bool = True, world: Collection[Kind] = ()
    ) -> Iterator[Message]:
        """Yield each frame's image, then its detections."""
        for frame in self.frames(pictures):
            yield from frame_messages(frame, compressed)

    def truth(self) -> Labelled | None:
        """Return the ground truth that the options name, or else `gt/gt.txt`."""
        file = self._read_truth()
        return None if file is None else self._aligned(file)

    def _load(self) -> None:
        """Find the detections and the length."""
        path = self.path / _DETECTIONS if self.path.is_dir() else self.path
        file = mot_format.detections_file(path)
        self._from_zero = file.from_zero or self._follows_truth_from_zero(file)
        rows = file.counted_from_one(self._stated_length, self._from_zero)
        self.length = self._stated_length or int(rows.frames.max(initial=0))
        if not self.length:
            raise InputError(f"{self.path} holds no detections")
        self._take(rows)

    def _take(self, rows: Rows) -> None:
        # One order whatever the file's, so that ids are given out alike.
        self._lines = np.lexsort((*rows.boxes.T[::-1], -rows.scores, rows.frames))
        self._rows = rows[self._lines]

    def _stamp_ns(self, number: int) -> int:
        return round(number * 1e9 / self.fps)

    def _read_truth(self) -> mot_format.BoxFile | None:
        own = self.path / _TRUTH
        place = self.options.truth or (own if own.exists() else None)
        if place and self._truth is None:
            self._truth = self._truth_file(place)
        return self._truth

    def _follows_truth_from_zero(self, file: mot_format.BoxFile) -> bool:
        """Tell whether detections without a frame 0 count from 0, as their truth does."""
        if file.rows.frames.max(initial=0) != self._stated_length:
            with suppress(InputError):  # only a command that needs the truth is stopped by it
                truth = self._read_truth()
                if truth and truth.from_zero:
                    return self._shares_zero_base(file, truth.counted_from_one(None))
        return False

    def _aligned(self, file: mot_format.BoxFile) -> Labelled:
        from_zero = self._from_zero and not file.from_zero
        from_zero = from_zero and self._shares_zero_base(file, self._rows)
        return self._every_frame(file.counted_from_one(self._stated_length, from_zero))

    def _shares_zero_base(self, file: mot_format.BoxFile, other: Rows) -> bool:
        shares = shares_zero_base(file.rows, other, self._stated_length)
        logger.warning(
            "%s has no frame 0, unlike another file of %s; by its boxes, it counts from %d",
            *(file.table.path, self.name, not shares),
        )
        return shares

    def _numbers(self, idle: Callable[[], bool] | None) -> Iterator[int]:
        filled = np.unique(self._rows.frames).tolist()
        if idle is None and self.length - len(filled) > MAX_EMPTY_FRAMES:
            raise InputError(
                f"{self.path} has {self.length - len(filled):,} frames without detections, but "
                f"the limit is {MAX_EMPTY_FRAMES:,} where every frame is played or written"
            )
        for last, coming in itertools.pairwise([0, *filled, self.length + 1]):
            number = last + 1
            while number <= min(coming, self.length):
                yield number
                if idle and coming - last > _LONG_PAUSE and number > _LONG_PAUSE and idle():
                    number = max(number, coming - _LEAD_IN)
                number += 1

    def _find_pictures(self) -> tuple[Path, Path]:
        """Return where the folder of images and the video would be."""
        named = self.options.pictures
        if named and not named.exists():
            raise InputError(f"{named} does not exist (--pictures)")
        if named:
            return named, named / "video.mp4" if named.is_dir() else named
        images = self.path / self._info.get("imdir", "img1")
        videos = media_files.videos_in(self.path if self.path.is_dir() else self.path.parent)
        own = [video for video in videos if video.stem.lower() == "video"]
        if videos and not own and not images.is_dir() and self.options.image_topic != NO_PICTURES:
            logger.info(
                "%s is not used; if it shows %s, give it as --pictures", videos[0], self.name
            )
        return images, own[0] if own else self.path / "video.mp4"

    def _pictures(self, wanted: bool) -> Iterator[Picture | None]:
        return self._read_pictures() if wanted else itertools.repeat(None, self.length)

    def _read_pictures(self) -> Iterator[Picture | None]:
        """Yield each frame's picture, or None, from the folder of images or else from the video."""
        files = sequence_files.frame_files(self._images, self.length)
        found: Iterator[Picture | None]
        if files or not self._video.is_file():
            paths = map(files.get, itertools.count(1))
            found = (media_files.read_picture(path) if path else None for path in paths)
        else:
            pictures = (shot.picture for shot in self._reader.shots())
            found = itertools.chain(pictures, itertools.repeat(None))
        warned = False
        for number, picture in enumerate(itertools.islice(found, self.length), start=1):
            if picture is None and not warned:
                logger.warning("%s has no picture for frame %d", self._video.parent, number)
                warned = True
            yield picture

    @cached_property
    def _reader(self) -> Video:
        return Video(self._video)

    def _stored(self, file: str, group: str) -> Path:
        if not (self.path / file).is_file():
            raise InputError(f"{group}.method=file needs {file}, which {self.path} does not have")
        return self.path / file

    def _frame_rate(self) -> tuple[float, str]:
        if self.options.fps is not None:
            return check_fps(self.options.fps, "--fps"), "--fps"
        if "framerate" in self._info:
            rate = to_number(self._info["framerate"])
            return check_fps(rate, f"frameRate in {self.path / _INFO}"), _INFO
        if rate := self._video_rate():
            return check_fps(rate, f"the frame rate of {self._video}"), self._video.name
        return DEFAULT_FPS, ASSUMED

    def _video_rate(self) -> float | None:
        return self._reader.fps if self._video.is_file() else None

    def _length(self) -> int | None:
        if "seqlength" not in self._info:
            return None
        text = self._info["seqlength"]
        if not (text.isdecimal() and 0 < float(text) <= MAX_FRAME):
            raise InputError(f"seqLength in {self.path / _INFO} is {text!r}, not a frame count")
        return int(text)
