"""The table of live tracks, carried by a sensor_msgs/PointCloud2."""

from __future__ import annotations

import numpy as np

from ocsort_ros.messages.cdr import Writer
from ocsort_ros.tracking.tracks import Tracks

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
    table = np.empty(len(tracks), ROW)
    writer = Writer()
    writer.header(stamp_ns, frame_id)
    writer.numbers("III", 1, len(tracks), len(columns))  # height, width, number of fields
    for (name, (kind, offset, *_)), column in zip((ROW.fields or {}).items(), columns, strict=True):
        table[name] = column
        writer.string(name)
        writer.numbers("IB3xI", offset, _POINT_FIELD_TYPES[kind.kind], 1)
    writer.numbers("B3xII", 0, ROW.itemsize, table.nbytes)  # little-endian, point and row steps
    writer.blob(table.tobytes())
    writer.numbers("B", 1)  # dense: every value is finite
    return writer.finish()
