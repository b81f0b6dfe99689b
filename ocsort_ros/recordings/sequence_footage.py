"""A video, a folder of pictures, or a sequence without its detections, as footage."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from ocsort_ros.errors import InputError
from ocsort_ros.messages.frames import frame_messages
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.pipeline import Frame
from ocsort_ros.recordings import media_files
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.footage import Detected, Footage, Shot
from ocsort_ros.recordings.sequence import SequenceSource
from ocsort_ros.vision.picture import Picture


class SequenceFootage(SequenceSource, Footage):
    """A video keeps its container's times, unless `--fps` or `seqinfo.ini` gives a rate.

    Raises:
        InputError: There are no pictures, or they cannot be read.
    """

    @property
    def picture_files(self) -> list[Path]:
        """The video, or the folder's pictures."""
        return self._frames or [self._video]

    def shots(self) -> Iterator[Shot]:
        """Yield the frames. Those of a folder have no time of their own."""
        if self._frames:
            return (Shot(0, picture) for picture in self._read_pictures())
        return itertools.islice(self._reader.shots(), self._stated_length)

    def adopt(self, detected: Detected) -> None:
        """Take the detections of `shots` as the sequence's own."""
        super().adopt(detected)
        self._take(detected.rows)

    def messages(
        self, compressed: bool | None = None, pictures: bool = True, world: Collection[Kind] = ()
    ) -> Iterator[Message]:
        """Yield each frame's image, then its detections once there are any."""
        if self.detected:
            yield from super().messages(compressed, pictures)
            return
        nothing = Rows.join([])
        for number, (own_ns, picture) in enumerate(self.shots() if pictures else (), start=1):
            stamp_ns = own_ns if self._has_own_times else super()._stamp_ns(number)
            frame = Frame(stamp_ns / 1e9, nothing.boxes, nothing.scores, None, picture)
            with suppress(InputError):  # a camera would have sent nothing either
                yield from frame_messages(frame, compressed)[:-1]

    @cached_property
    def _frames(self) -> list[Path]:
        """The files of the pictures, or none if they are in the video."""
        frames = media_files.frames_in(self._images) if self._images.is_dir() else []
        if not frames and not self._video.is_file():
            raise InputError(
                f"{self.path} has no pictures for a detector: give a video, a folder of JPEG or "
                "PNG files, or --pictures"
            )
        return frames

    @property
    def _has_own_times(self) -> bool:
        return not self._frames and self.fps_origin == self._video.name

    def _load(self) -> None:
        if self._frames:
            media_files.warn_of_mixture(self._images)
        self.length = self._stated_length or len(self._frames) or self._reader.length
        self._take(Rows.join([]))

    def _find_pictures(self) -> tuple[Path, Path]:
        if not self.options.pictures:
            if media_files.is_video(self.path):
                return self.path, self.path
            if self.path.is_dir() and media_files.is_picture_folder(self.path):
                return self.path, self.path / "video.mp4"
        return super()._find_pictures()

    def _video_rate(self) -> float | None:
        return None if self._frames else self._reader.fps

    def _stamp_ns(self, number: int) -> int:
        if self.detected and self._has_own_times:
            return self.detected.stamps_ns[number - 1]
        return super()._stamp_ns(number)

    def _pictures(self, wanted: bool) -> Iterator[Picture | None]:
        return (shot.picture for shot in self.shots()) if wanted else super()._pictures(False)
