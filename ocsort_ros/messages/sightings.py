"""What a tracker tells the fusion of one frame, as a sensor_msgs/PointCloud2 with a single point.

The point's fields are arrays: the camera's, and then the table of its measurements. So a frame is
one small message, which needs no calibration, TF or image beside it.
"""

from __future__ import annotations

import functools
import json
import math
import zlib

import numpy as np

from ocsort_ros.basics.limits import MAX_MEASUREMENTS
from ocsort_ros.messages import clouds
from ocsort_ros.messages.cdr import MessageError
from ocsort_ros.world.geometry.rig import Viewpoint
from ocsort_ros.world.range.measurement import (
    BY_DETECTOR,
    DEPTH_COLUMNS,
    DEPTH_ROWS,
    CameraFrame,
    Measurement,
)

_VERSION = 3
_ROW, _CAMERA = 21, 52  # numbers of a measurement, and of the camera
_CHECKSUM_BYTES = 4  # which end the point
_NO_ROUNDNESS = -9.0  # a cloud that says that it is dense has no NaN
_LIMIT = 1e15
_OTHER = "it is not the sightings of this release: run the same release on every host"
_ABSURD = "it holds numbers that no camera could give"


def encode(frame: CameraFrame) -> bytes:
    """Make the message."""
    view, depths = frame.viewpoint, np.zeros(0) if frame.depths is None else frame.depths.ravel()
    odometry = np.zeros((3, 4)) if view.odometry is None else view.odometry
    camera = np.append([view.mount, view.pose, view.ground, odometry], view.field_of_view)
    numbers = [number for seen in frame.measurements for number in _row_of(seen)]
    names = [view.camera_frame, view.ground_frame, view.carrier]
    words = json.dumps(names + [seen.label for seen in frame.measurements]).encode()
    words += b" " * (-len(words) % 64)  # so that fewer layouts occur
    point = np.empty(1, _layout(len(numbers), depths.size, len(words)))
    counts = _VERSION, frame.number % 2**32, view.is_fixed
    point[0] = camera, numbers, depths, *counts, np.frombuffer(words, np.uint8), 0
    point["checksum"] = _checksum(point)
    return clouds.encode(frame.stamp_ns, view.frame_id, point)


def decode(data: bytes) -> CameraFrame:
    """Read the message.

    Raises:
        MessageError: It is malformed, or is some other cloud.
    """
    stamp_ns, frame_id, points = clouds.decode(data)
    try:
        (point,) = points
        camera, rows = point["camera"].astype(float), point["sightings"].reshape(-1, _ROW)
        depths = (
            point["depths"].reshape(DEPTH_ROWS, DEPTH_COLUMNS) if point["depths"].size else None
        )
        camera_frame, ground_frame, carrier, *labels = names = json.loads(point["names"].tobytes())
        is_ours = point["version"] == _VERSION and set(map(type, names)) == {str}
        number, is_fixed = int(point["number"]), bool(point["is_fixed"])
        is_intact = point["checksum"] == _checksum(points)
    except (ValueError, TypeError, IndexError, RecursionError):
        raise MessageError(_OTHER) from None
    if not is_ours or camera.shape != (_CAMERA,) or len(labels) != len(rows):
        raise MessageError(_OTHER)
    if not is_intact:
        raise MessageError("it was damaged on its way")
    if len(rows) > MAX_MEASUREMENTS or not abs(np.append(camera, rows)).max() <= _LIMIT:
        raise MessageError(_ABSURD)
    mount, pose, ground, odometry = camera[:-4].reshape(4, 3, 4)
    view = Viewpoint(
        *(frame_id, is_fixed, camera_frame),
        mount=mount,
        pose=pose,
        field_of_view=camera[-4:],
        ground_frame=ground_frame,
        ground=ground,
        carrier=carrier,
        odometry=odometry if odometry.any() else None,
    )
    return CameraFrame(stamp_ns, number, view, list(map(_of_row, labels, rows.tolist())), depths)


def _row_of(seen: Measurement) -> list[float]:
    roundness = _NO_ROUNDNESS if math.isnan(seen.roundness) else seen.roundness
    return [
        *(seen.left, seen.top, seen.right, seen.foot, *seen.signs, *seen.point),
        *(seen.source, seen.centre_offset, seen.bias, roundness, seen.extra_variance),
        *(seen.track_id, min(max(seen.score, -_LIMIT), _LIMIT), seen.rank),
        *(seen.is_credible, seen.has_box),
    ]


def _of_row(label: str, row: list[float]) -> Measurement:
    seen = Measurement(label, *row[:4])
    seen.signs, seen.point = list(map(int, row[4:8])), (row[8], row[9], row[10])
    source, seen.centre_offset, seen.bias, roundness, seen.extra_variance = row[11:16]
    track_id, seen.score, seen.rank, is_credible, has_box = row[16:]
    seen.source, seen.track_id = int(source), int(track_id)
    seen.roundness = math.nan if roundness == _NO_ROUNDNESS else roundness
    seen.is_credible, seen.has_box = bool(is_credible), bool(has_box)
    is_positive = min(seen.width, seen.height) > 0 and min(seen.extra_variance, track_id) >= 0
    if not (is_positive and 0 <= seen.rank <= 1 and 0 <= seen.source <= BY_DETECTOR):
        raise MessageError(_ABSURD)
    return seen


def _checksum(points: np.ndarray) -> int:
    return zlib.crc32(points.tobytes()[:-_CHECKSUM_BYTES])


@functools.lru_cache(maxsize=256)
def _layout(numbers: int, depths: int, letters: int) -> np.dtype:
    return np.dtype(
        [
            ("camera", "<f8", (_CAMERA,)),
            ("sightings", "<f8", (numbers,)),
            ("depths", "<f4", (depths,)),
            *((name, "<u4") for name in ("version", "number", "is_fixed")),
            ("names", "u1", (letters,)),
            ("checksum", "<u4"),
        ]
    )
