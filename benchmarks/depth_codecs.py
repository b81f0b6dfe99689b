"""Depth as image_transport's plug-ins compress it, for tests and benchmarks."""

from __future__ import annotations

import struct

import cv2
import numpy as np

from ocsort_ros.messages import depth
from ocsort_ros.messages.cdr import Reader, Writer
from ocsort_ros.messages.message import Kind, Message

# The plug-in's default quantisation of floats, but for a greatest depth of 20 m in place of 10.
_A = 100 * 101.0
_B = 1 - _A / 20
_MAX_NIBBLES = 8


def compressed(message: Message, codec: str) -> Message:
    """Return raw depth on /compressedDepth, as "png" or "rvl", or on /compressed as "plain"."""
    pixels, encoding, quantisation = depth.decode(message).pixels, "16UC1", (0, 0)
    if pixels.dtype.kind == "f":
        with np.errstate(all="ignore"):
            inverse = np.where((pixels > 0) & (pixels < 20), _A / pixels + _B, 0)
        pixels, encoding, quantisation = inverse.astype(np.uint16), "32FC1", (_A, _B)
    if codec == "rvl":
        data = struct.pack("<II", *pixels.shape[::-1]) + rvl(pixels.ravel())
    else:
        data = cv2.imencode(".png", pixels, [cv2.IMWRITE_PNG_COMPRESSION, 3])[1].tobytes()
    if codec == "plain":
        return as_compressed(message, f"{encoding}; png compressed ", data)
    head = struct.pack("<iff", 0, *quantisation)
    return as_compressed(message, f"{encoding}; compressedDepth {codec}", head + data)


def as_compressed(message: Message, format_: str, data: bytes) -> Message:
    """Return a CompressedImage with the header and the role of another message."""
    writer = Writer()
    writer.header(*Reader(message.data).header())
    writer.string(format_)
    writer.blob(data)
    return message._replace(data=writer.finish(), foreign_type=Kind.COMPRESSED_IMAGE.type_name)


def rvl(pixels: np.ndarray) -> bytes:
    known = pixels != 0
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False))
    lengths = np.diff([0, *edges, *([] if known[-1] else [len(pixels)] * 2)])
    steps = np.diff(pixels[known].astype(np.int64), prepend=0)
    starts = np.concatenate([[0], np.cumsum(lengths[1::2])[:-1]])
    numbers = np.insert(steps << 1 ^ steps >> 63, starts.repeat(2), lengths)

    rests = numbers[:, None] >> 3 * np.arange(_MAX_NIBBLES)
    is_sent = (rests > 0) | (np.arange(_MAX_NIBBLES) == 0)
    nibbles = (rests & 7 | 8 * (rests > 7))[is_sent]
    nibbles = np.pad(nibbles, (0, -len(nibbles) % 8)).reshape(-1, 8)
    return (nibbles << np.arange(28, -1, -4)).sum(axis=1).astype("<u4").tobytes()
