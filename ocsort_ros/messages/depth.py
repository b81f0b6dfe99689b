"""A sensor_msgs/Image of depths, in the two encodings of REP 118."""

from __future__ import annotations

import numpy as np

from ocsort_ros.messages.cdr import MessageError, Reader, Writer
from ocsort_ros.world.depth import DepthImage

# Each encoding's samples, and the metres in one unit. Some drivers call millimetres mono16.
ENCODINGS = {"16UC1": ("u2", 0.001), "32FC1": ("f4", 1.0), "mono16": ("u2", 0.001)}


def decode(data: bytes) -> DepthImage:
    """Return a view of the depths. None of them is read yet.

    Raises:
        MessageError: The message is malformed, or holds no depths.
    """
    reader, (height, width), encoding = _begin(data)
    if encoding not in ENCODINGS:
        raise MessageError(f"its encoding is {encoding[:40]!r}, and not 16UC1 or 32FC1")
    (big_endian,), (step,), blob = reader.numbers("B"), reader.numbers("I"), reader.blob()
    code, metres = ENCODINGS[encoding]
    sample = np.dtype((">" if big_endian else "<") + code)
    row_bytes = width * sample.itemsize
    if not width or not height or step < row_bytes or len(blob) < step * (height - 1) + row_bytes:
        raise MessageError(f"{width}x{height} depths cannot be {len(blob)} bytes in rows of {step}")
    return DepthImage(np.ndarray((height, width), sample, blob, 0, (step, sample.itemsize)), metres)


def encoding_of(data: bytes) -> str | None:
    """Return the encoding of any Image, or None if it cannot be read."""
    try:
        return _begin(data)[2]
    except MessageError:
        return None


def _begin(data: bytes) -> tuple[Reader, tuple[int, ...], str]:
    reader = Reader(data)
    reader.header()
    return reader, reader.numbers("II"), reader.string()


def encode(stamp_ns: int, frame_id: str, pixels: np.ndarray) -> bytes:
    """Make a depth image of uint16 millimetres or float32 metres."""
    writer = Writer()
    writer.header(stamp_ns, frame_id)
    writer.numbers("II", *pixels.shape)
    writer.string("32FC1" if pixels.dtype.kind == "f" else "16UC1")
    writer.numbers("B", 0)
    writer.numbers("I", pixels[0].nbytes)
    writer.blob(pixels.tobytes())
    return writer.finish()
