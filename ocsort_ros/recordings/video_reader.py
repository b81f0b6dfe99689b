"""Reading a video with the times in its container, and as much of a damaged one as there is.

OpenCV, which reads a sequence's pictures, tells neither damage from the end of a file nor, in the
releases that ROS has, the last frames' times. Hence PyAV.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ocsort_ros.errors import InputError, import_extra
from ocsort_ros.recordings.footage import Shot
from ocsort_ros.recordings.foreign_formats import refuse_pointer
from ocsort_ros.recordings.recording import DEFAULT_FPS
from ocsort_ros.vision.picture import ArrayPicture

logger = logging.getLogger(__name__)

_SLACK_FRAMES = 3  # by which a whole file may end before its stated duration


class Video:
    """A file's first video stream. Damage gets one warning, and what can be decoded is used.

    Attributes:
        length: The number of frames, if all can be decoded.
        fps: Their mean rate.

    Raises:
        InputError: PyAV is missing, or the file has no video that can be read.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._warned = path, False
        with self._opened() as (file, stream):
            times, seconds = [], 0.0
            for packet in self._packets(file, stream, *file.streams.audio):
                if packet.stream is stream and packet.size and not packet.is_discard:
                    times.append(np.nan if packet.pts is None else packet.pts * stream.time_base)
                if packet.pts is not None:
                    end = (packet.pts + (packet.duration or 0)) * packet.time_base
                    seconds = max(seconds, float(end))
            self.length, self.fps = len(times), _rate(stream, np.array(times, float))
            stated = (file.duration or 0) / 1e6
        if not self.length:
            raise InputError(f"{path} is cut off or damaged before its first frame")
        if 0 < seconds < stated - _SLACK_FRAMES / self.fps:
            self._warn(f"is cut off after {seconds:.1f} s of {stated:.1f} s")

    def shots(self) -> Iterator[Shot]:
        """Yield the frames, upright. The first is stamped one period after 0, as a sequence's is.

        Raises:
            InputError: None can be decoded.
        """
        period_ns = round(1e9 / self.fps)
        stamp_ns, offset_ns = 0, None
        for time_ns, frame in self._frames():
            if time_ns is not None and offset_ns is not None and time_ns + offset_ns > stamp_ns:
                stamp_ns = time_ns + offset_ns
            else:  # the first frame, a raw stream, or a clock that has restarted
                stamp_ns += period_ns
                offset_ns = None if time_ns is None else stamp_ns - time_ns
            pixels = np.rot90(frame.to_ndarray(format="bgr24"), round(frame.rotation / 90))
            yield Shot(stamp_ns, ArrayPicture(np.ascontiguousarray(pixels)))
        if not stamp_ns:
            raise InputError(f"{self.path} is damaged: none of its frames can be decoded")

    def _frames(self) -> Iterator[tuple[int | None, Any]]:
        av, count = import_extra("av", "detector"), 0
        with self._opened() as (file, stream):
            is_avi = file.format.name == "avi"  # which keeps only the times of decoding
            for packet in self._packets(file, stream):
                frames = None
                with suppress(av.FFmpegError):
                    frames = packet.decode()
                is_damaged = frames is None or any(frame.is_corrupt for frame in frames)
                if count and (is_damaged or packet.is_corrupt):
                    self._warn(f"is damaged near frame {count + 1}")
                for frame in frames or ():
                    count += 1
                    ticks = frame.dts if is_avi else frame.pts
                    yield None if ticks is None else round(ticks * stream.time_base * 10**9), frame
        if 0 < count < self.length - _SLACK_FRAMES:
            self._warn(f"is damaged: {self.length - count} of its frames cannot be decoded")

    def _packets(self, file: Any, *streams: Any) -> Iterator[Any]:
        try:
            yield from file.demux(*streams)
        except import_extra("av", "detector").FFmpegError as error:
            self._warn(f"cannot be read to its end ({error.strerror})")

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, Any]]:
        av = import_extra("av", "detector")
        if not hasattr(av.VideoFrame, "rotation"):
            raise InputError(f"PyAV {av.__version__} is too old: run 'pip install --upgrade av'")
        # Before its release 19, which has no such argument, PyAV refuses tags that are not UTF-8.
        lenient = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
        try:
            file = av.open(str(self.path.absolute()), **lenient)
        except (av.FFmpegError, EOFError) as error:
            refuse_pointer(self.path)
            raise InputError(
                f"{self.path} cannot be read as a video ({getattr(error, 'strerror', error)}): it "
                "may be cut off, and an MP4 keeps its index at the end"
            ) from error
        with file:
            if not file.streams.video or file.streams.video[0].codec_context is None:
                raise InputError(
                    f"{self.path} cannot be read as a video: it has none, or is cut off"
                )
            yield file, file.streams.video[0]

    def _warn(self, problem: str) -> None:
        if not self._warned:
            logger.warning("%s %s; using the frames that can be read", self.path, problem)
        self._warned = True


def _rate(stream: Any, seconds: np.ndarray) -> float:
    """Return the stated rate, unless the frames' times belie it, as in a screen recording."""
    stated = float(stream.average_rate or stream.guessed_rate or DEFAULT_FPS)
    span = np.ptp(seconds) if len(seconds) else 0
    measured = (len(seconds) - 1) / span if span > 0 else stated
    return stated if 0.5 < measured / stated < 2 else float(measured)
