"""What every kind of recording offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings import mot_format
from ocsort_ros.recordings.box_table import Labelled, Rows
from ocsort_ros.recordings.foreign_formats import refuse_foreign_in

DEFAULT_FPS = 30.0
NO_PICTURES = "none"
MEASURED, ASSUMED = "stamps", "assumed"


@dataclass(frozen=True)
class InputOptions:
    """How to read a recording. Whatever is None is found in the recording itself.

    Attributes:
        detections_topic: A bag's detections, or `footage.NO_DETECTIONS` for any recording.
        image_topic: A bag's images, or NO_PICTURES for any kind of recording.
        truth: Ground truth, as `Source.file_at` finds it, or a bag's topic.
        fps: A sequence's frame rate.
        pictures: A sequence's video, or its folder of images.
        labelled_frames_only: A frame without ground truth is unlabelled, and not empty.
        camera_info_topic: A bag's calibration, or NO_PICTURES.
        depth_topic: A bag's depth images, or NO_PICTURES.
        tf_topic: A bag's transforms. The static ones are on the topic that adds _static.
    """

    detections_topic: str | None = None
    image_topic: str | None = None
    truth: str | None = None
    fps: float | None = None
    pictures: Path | None = None
    labelled_frames_only: bool = False
    camera_info_topic: str | None = None
    depth_topic: str | None = None
    tf_topic: str | None = None


class Source(ABC):
    """One recording. It holds no open file, so it can be read twice or sent to another process.

    Attributes:
        name: What its outputs are called.
        path: Its file or folder.
        files: What it is read from, which no output may replace.
        length: The number of frames.
        fps: The usual frame rate.
        fps_origin: Where that comes from, or ASSUMED.
    """

    name: str
    path: Path
    files: list[Path]
    length: int
    fps: float
    fps_origin = MEASURED
    options: InputOptions

    @property
    @abstractmethod
    def has_pictures(self) -> bool:
        """Whether there are pictures, and the options let them be used.

        Raises:
            InputError: It is not clear which ones are meant.
        """

    @property
    def detections_topic(self) -> str:
        """The name of the detections' topic, if they have one."""
        return ""

    @property
    def camera_topic(self) -> str:
        """The name of the images' topic, if they have one."""
        return ""

    @property
    def depth_topic(self) -> str:
        """The name of the depth images' topic, if there is one."""
        return self.world_topics.get(Kind.DEPTH, "")

    def advise(self, lacking: Kind) -> str:
        """Return what the recording offers for an input that a finding says is lacking, if any."""
        return ""

    @property
    def world_topics(self) -> dict[Kind, str]:
        """The topics of the calibration, depth and TF, as far as there are any.

        Raises:
            InputError: The options name a topic that is not there.
        """
        return {}

    @property
    def world_kinds(self) -> frozenset[Kind]:
        """Which of those there are."""
        return frozenset(self.world_topics)

    @abstractmethod
    def messages(
        self, compressed: bool | None = None, pictures: bool = True, world: Collection[Kind] = ()
    ) -> Iterator[Message]:
        """Yield the detections and images in the order of their arrival.

        Args:
            compressed: Which kind of image message to give; None converts nothing.
            pictures: False leaves the images unread.
            world: Which of `world_kinds` to give as well.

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
        """Return a tracker's results, as `file_at` finds them.

        Raises:
            InputError: They are missing or malformed.
        """
        return self._aligned(mot_format.tracks_file(self.file_at(place, is_truth=False)))

    def file_at(self, place: str | Path, is_truth: bool = True) -> Path:
        """Return this recording's file of truth or results: the place itself, or one inside it.

        Raises:
            InputError: The place is a folder without such a file.
        """
        folder = Path(place)
        if not folder.is_dir():
            return folder
        names = [f"{self.name}{end}" for end in (".txt", ".csv", ".zip")]
        names += [f"{self.name}/gt/gt.txt", "gt/gt.txt", "gt.txt"] * is_truth
        for name in names:
            if (folder / name).exists():
                return folder / name
        refuse_foreign_in(folder)
        raise InputError(f"{folder} holds none of {', '.join(names)}")

    def _truth_from(self, place: str | Path) -> Labelled:
        return self._aligned(self._truth_file(place))

    def _truth_file(self, place: str | Path) -> mot_format.BoxFile:
        path = self.file_at(place)
        # MOT17-02/gt/gt.txt tells its benchmark even when the detections lie elsewhere.
        folder = path.absolute().parent
        return mot_format.truth_file(path, folder.parent.name if folder.name == "gt" else self.name)

    def _aligned(self, file: mot_format.BoxFile) -> Labelled:
        """Return a file's boxes on this recording's frames."""
        return self._every_frame(file.counted_from_one(self.length))

    def _every_frame(self, rows: Rows) -> Labelled:
        return Labelled(rows, np.arange(1, rows.frames.max(initial=self.length) + 1))


def check_fps(value: float | None, origin: str) -> float:
    """Return a frame rate.

    Raises:
        InputError: It is not a plausible one.
    """
    if value is None or not 0.001 <= value <= 100_000:
        raise InputError(f"{origin} must be a number from 0.001 to 100000")
    return value
