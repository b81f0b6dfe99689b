"""The tables of tracks and of objects, each carried by a sensor_msgs/PointCloud2."""

from __future__ import annotations

import functools

import numpy as np

from ocsort_ros.messages import clouds
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world.objects.report import Objects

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
_CLASS_BYTES = 32
OBJECT_ROW = np.dtype(
    [
        *ROW_3D.descr,
        *((name, "<f4") for name in ("seconds_unseen", "length", "width", "height", "score")),
        ("position_covariance", "<f4", (9,)),
        ("velocity_covariance", "<f4", (9,)),
        ("class", "u1", (_CLASS_BYTES,)),
    ]
)
NO_OBJECTS = np.zeros(0, OBJECT_ROW)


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
    return clouds.encode(stamp_ns, frame_id, clouds.table(ROW, columns))


def encode_3d(stamp_ns: int, tracks: Objects) -> bytes:
    """Make the table in metres, with one ROW_3D per track."""
    columns = [*tracks.positions.T, *tracks.velocities.T, tracks.ids]
    return clouds.encode(stamp_ns, tracks.frame_id, clouds.table(ROW_3D, columns))


def encode_objects(stamp_ns: int, objects: Objects) -> bytes:
    """Make the table of the objects, with one OBJECT_ROW for each."""
    return clouds.encode(stamp_ns, objects.frame_id, table_of(objects))


def table_of(objects: Objects) -> np.ndarray:
    """Return an OBJECT_ROW for each object."""
    names = b"".join(map(_class_field, objects.classes.tolist()))
    columns = [
        *(*objects.positions.T, *objects.velocities.T, objects.ids),
        *(objects.seconds_unseen, *objects.sizes.T, objects.scores),
        *(objects.covariances.reshape(-1, 9), objects.velocity_covariances.reshape(-1, 9)),
        np.frombuffer(names, np.uint8).reshape(-1, _CLASS_BYTES),
    ]
    return clouds.table(OBJECT_ROW, columns)


@functools.lru_cache(maxsize=1024)
def _class_field(name: str) -> bytes:
    whole_letters = name.encode()[:_CLASS_BYTES].decode(errors="ignore")
    return whole_letters.encode().ljust(_CLASS_BYTES, b"\x00")
