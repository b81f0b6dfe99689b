"""Reading a video as a player shows it, with its own times, and as far as damage allows."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ocsort_ros.errors import InputError, import_extra
from ocsort_ros.messages.video import to_bgr
from ocsort_ros.recordings.footage import Shot
from ocsort_ros.recordings.foreign_formats import refuse_pointer
from ocsort_ros.recordings.recording import DEFAULT_FPS
from ocsort_ros.vision.picture import ArrayPicture, ImageError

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
            self._pixel_aspect = float(stream.sample_aspect_ratio or 1)
            stated = (file.duration or 0) / 1e6
        if not self.length:
            raise InputError(f"{path} is cut off or damaged before its first frame")
        if 0 < seconds < stated - _SLACK_FRAMES / self.fps:
            self._warn(f"is cut off after {seconds:.1f} s of {stated:.1f} s")

    def shots(self) -> Iterator[Shot]:
        """Yield the frames, upright. The first is stamped one period after 0, as a sequence's is.

        Raises:
            InputError: None can be decoded, or their colours cannot be converted.
        """
        period_ns = round(1e9 / self.fps)
        stamp_ns, offset_ns = 0, None
        for time_ns, frame in self._frames():
            if not stamp_ns:
                matrix = _display_matrix(frame)
            if time_ns is not None and offset_ns is not None and time_ns + offset_ns > stamp_ns:
                stamp_ns = time_ns + offset_ns
            else:  # the first frame, a raw stream, or a clock that has restarted
                stamp_ns += period_ns
                offset_ns = None if time_ns is None else stamp_ns - time_ns
            try:
                pixels = to_bgr(frame, self._pixel_aspect)
            except ImageError as error:
                raise InputError(f"{self.path}: {error}") from error
            yield Shot(stamp_ns, ArrayPicture(_upright(pixels, matrix)))
        if not stamp_ns:
            raise InputError(f"{self.path} is damaged: none of its frames can be decoded")

    def _frames(self) -> Iterator[tuple[int | None, Any]]:
        av, count = import_extra("av", "video"), 0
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
        except import_extra("av", "video").FFmpegError as error:
            self._warn(f"cannot be read to its end ({error.strerror})")

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, Any]]:
        av = import_extra("av", "video")
        version = tuple(map(int, av.__version__.split(".")[:2]))
        if version < (14, 1):
            raise InputError(f"PyAV {av.__version__} is too old: run 'pip install --upgrade av'")
        # Before its release 19, which has no such argument, PyAV refuses tags that are not UTF-8.
        lenient = {"metadata_errors": "ignore"} if version < (19, 0) else {}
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


def _display_matrix(frame: Any) -> np.ndarray:
    """Return the 2x2 map from a stored pixel's column and row to those on a screen."""
    stated = frame.side_data.get("DISPLAYMATRIX")
    return np.frombuffer(bytes(stated), np.int32).reshape(3, 3)[:2, :2].T if stated else np.eye(2)


def _upright(pixels: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Turn and mirror a picture as a display matrix says, to the nearest right angle."""
    if abs(matrix[0, 1]) > abs(matrix[0, 0]):
        pixels, matrix = pixels.swapaxes(0, 1), matrix[:, ::-1]
    across, down = np.where(matrix.diagonal() < 0, -1, 1)
    return np.ascontiguousarray(pixels[::down, ::across])


def _rate(stream: Any, seconds: np.ndarray) -> float:
    """Return the stated rate, unless the frames' times belie it, as in a screen recording."""
    stated = float(stream.average_rate or stream.guessed_rate or DEFAULT_FPS)
    span = np.ptp(seconds) if len(seconds) else 0
    measured = (len(seconds) - 1) / span if span > 0 else stated
    return stated if 0.5 < measured / stated < 2 else float(measured)
