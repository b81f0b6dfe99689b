"""The tracks in metres, as a vision_msgs/Detection3DArray."""

from __future__ import annotations

import functools
import struct

import numpy as np

from ocsort_ros.messages.cdr import PREFIX_BYTES, Writer
from ocsort_ros.world.tracks import Tracks3D

# A Detection3D's float64s lie in one run: the score, a pose, its covariance, and the box.
_SCORE, _POSE, _COVARIANCE, _CENTRE, _SIZE = (
    0,
    slice(1, 8),
    slice(8, 44),
    slice(44, 51),
    slice(51, 54),
)
_BLANK = np.zeros((1, _SIZE.stop), "<f8")
_BLANK[0, _COVARIANCE][[21, 28, 35]] = np.pi**2 / 3  # of an angle of which nothing is known


def encode(stamp_ns: int, tracks: Tracks3D) -> bytes:
    """Make the message. Each track's one hypothesis has the box's pose, with its covariance."""
    numbers = _BLANK.repeat(len(tracks), 0)
    numbers[:, _SCORE], numbers[:, _SIZE] = tracks.scores, tracks.sizes
    numbers[:, _POSE] = numbers[:, _CENTRE] = np.concatenate(
        [tracks.positions, tracks.orientations], axis=1
    )
    numbers[:, _COVARIANCE].reshape(-1, 6, 6)[:, :3, :3] = tracks.covariances
    runs, run_bytes = numbers.tobytes(), _BLANK.nbytes

    writer = Writer()
    writer.header(stamp_ns, tracks.frame_id)
    writer.numbers("I", len(tracks))
    data = bytearray(writer.finish())
    head = bytes(data[PREFIX_BYTES:-4]) + struct.pack("<I", 1)  # the header, and one hypothesis
    for row, (name, track_id) in enumerate(zip(tracks.classes, tracks.ids.tolist(), strict=True)):
        data += head + _string(name)
        data += bytes((PREFIX_BYTES - len(data)) % 8)
        data += runs[row * run_bytes : (row + 1) * run_bytes] + _string(track_id)
    return bytes(data)


@functools.lru_cache(maxsize=1024)
def _string(value: object) -> bytes:
    """Return a string field, padded to whole words."""
    text = b"\x00" if value is None else f"{value}\x00".encode()
    return struct.pack("<I", len(text)) + text + bytes(-len(text) % 4)
