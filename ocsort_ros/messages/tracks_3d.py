"""The tracks in metres, as a vision_msgs/Detection3DArray."""

from __future__ import annotations

import functools
import math
import struct

from ocsort_ros.messages.cdr import PREFIX_BYTES, Writer
from ocsort_ros.world.objects.report import Objects

# A Detection3D's float64s lie in one run: the score, a pose, its 6x6 covariance, and the box.
_RUN = struct.Struct("<d7d" + "3d24x" * 3 + "24xd48xd48xd" + "7d3d")
_ANY_ANGLE = (math.pi**2 / 3,) * 3  # the variances of angles of which nothing is known


def encode(stamp_ns: int, tracks: Objects) -> bytes:
    """Make the message. Each track's one hypothesis has the box's pose, with its covariance."""
    writer = Writer()
    writer.header(stamp_ns, tracks.frame_id)
    writer.numbers("I", len(tracks))
    data = bytearray(writer.finish())
    head = bytes(data[PREFIX_BYTES:-4]) + struct.pack("<I", 1)  # the header, and one hypothesis
    arrays = tracks.ids, tracks.classes, tracks.scores, tracks.positions, tracks.orientations
    columns = [each.tolist() for each in (*arrays, tracks.covariances.reshape(-1, 9), tracks.sizes)]
    for track_id, name, score, position, turn, covariance, size in zip(*columns, strict=True):
        data += head + _string(name)
        data += bytes((PREFIX_BYTES - len(data)) % 8)
        pose = position + turn
        data += _RUN.pack(score, *pose, *covariance, *_ANY_ANGLE, *pose, *size) + _string(track_id)
    return bytes(data)


@functools.lru_cache(maxsize=1024)
def _string(value: object) -> bytes:
    """Return a string field, padded to whole words."""
    text = b"\x00" if value is None else f"{value}\x00".encode()
    return struct.pack("<I", len(text)) + text + bytes(-len(text) % 4)
