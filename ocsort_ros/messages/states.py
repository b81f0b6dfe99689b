"""The tables of tracks, in pixels and in metres, each carried by a sensor_msgs/PointCloud2."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ocsort_ros.messages.cdr import Reader, Writer
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world.tracks import Tracks3D

ROW = np.dtype(
    [
        ("id", "<u4"),
        *((name, "<f4") for name in ("x1", "y1", "x2", "y2", "vx", "vy", "score")),
        ("state", "<u4"),
        ("age", "<f4"),
        ("seconds_unseen", "<f4"),
        ("detection_index", "<i4"),
    ]
)
ROW_3D = np.dtype([*((name, "<f4") for name in ("x", "y", "z", "vx", "vy", "vz")), ("id", "<u4")])
_POINT_FIELD_TYPES = {"i": 5, "u": 6, "f": 7}  # PointField's INT32, UINT32 and FLOAT32


def encode(stamp_ns: int, frame_id: str, tracks: Tracks) -> bytes:
    """Make the table, with one ROW per track."""
    columns = [
        tracks.ids,
        *tracks.boxes.T,
        *tracks.velocities.T,
        tracks.scores,
        tracks.states,
        tracks.ages,
        tracks.seconds_unseen,
        tracks.detection_indices,
    ]
    return _cloud(stamp_ns, frame_id, ROW, columns)


def encode_3d(stamp_ns: int, tracks: Tracks3D) -> bytes:
    """Make the table in metres, with one ROW_3D per track."""
    columns = [*tracks.positions.T, *tracks.velocities.T, tracks.ids]
    return _cloud(stamp_ns, tracks.frame_id, ROW_3D, columns)


def decode_3d(data: bytes) -> np.ndarray:
    """Return the rows of a table that `encode_3d` made.

    Raises:
        MessageError: It is cut short.
    """
    reader = Reader(data)
    reader.header()
    for _ in range(reader.numbers("III")[-1]):
        reader.string()
        reader.numbers("III")
    reader.numbers("III")
    return np.frombuffer(reader.blob(), ROW_3D)


def _cloud(stamp_ns: int, frame_id: str, row: np.dtype, columns: Sequence[np.ndarray]) -> bytes:
    table = np.empty(len(columns[0]), row)
    writer = Writer()
    writer.header(stamp_ns, frame_id)
    writer.numbers("III", 1, len(table), len(columns))  # height, width, number of fields
    for (name, (kind, offset, *_)), column in zip((row.fields or {}).items(), columns, strict=True):
        table[name] = column
        writer.string(name)
        writer.numbers("IB3xI", offset, _POINT_FIELD_TYPES[kind.kind], 1)
    writer.numbers("B3xII", 0, row.itemsize, table.nbytes)  # little-endian, point and row steps
    writer.blob(table.tobytes())
    writer.numbers("B", 1)  # dense: every value is finite
    return writer.finish()
