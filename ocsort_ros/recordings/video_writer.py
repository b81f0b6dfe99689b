"""Writing H.264 video in MP4, which browsers, phones and desktop players all open."""

from __future__ import annotations

from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ocsort_ros.errors import import_extra
from ocsort_ros.recordings.safe_output import staged


class VideoWriter:
    """A context manager that takes frames. The file appears when it ends without an error.

    Raises:
        InputError: PyAV is not installed.
    """

    def __init__(self, path: str | Path, fps: float) -> None:
        self._av = import_extra("av", "video")
        self._path = Path(path)
        self._rate = Fraction(min(max(fps, 0.1), 240.0)).limit_denominator(1001)
        self._stack = ExitStack()
        self._stream: Any = None

    def __enter__(self) -> VideoWriter:
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def write(self, bgr: np.ndarray) -> None:
        """Add a frame. One of another size than the first is scaled to it."""
        if self._stream is None:
            self._open(bgr.shape[1], bgr.shape[0])
        encoder = self._stream.codec_context
        if bgr.shape[0] - encoder.height in (0, 1):  # cut an odd edge rather than resample
            bgr = bgr[: encoder.height]
        if bgr.shape[1] - encoder.width in (0, 1):
            bgr = bgr[:, : encoder.width]
        self._encode(self._av.VideoFrame.from_ndarray(np.ascontiguousarray(bgr), format="bgr24"))

    def _open(self, width: int, height: int) -> None:
        draft = self._stack.enter_context(staged(self._path))
        self._file = self._stack.enter_context(
            self._av.open(str(draft.absolute()), "w", "mp4", options={"movflags": "+faststart"})
        )
        # PyAV converts by BT.601, which players assume only of small pictures.
        options = {"preset": "superfast", "x264-params": "colormatrix=smpte170m"}
        self._stream = self._file.add_stream("libx264", self._rate, options=options)
        encoder = self._stream.codec_context
        # Browsers play only 4:2:0, which needs even sides.
        encoder.pix_fmt = "yuv420p"
        encoder.width, encoder.height = max(2, width & ~1), max(2, height & ~1)
        self._stack.callback(self._encode, None)  # drains the encoder

    def _encode(self, frame: Any) -> None:
        self._file.mux(self._stream.encode(frame))
