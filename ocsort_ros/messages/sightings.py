"""What a tracker tells the fusion of one frame, as a sensor_msgs/PointCloud2 with a single point.

The point's fields are arrays: the camera's, and then the table of its sightings. So a frame is one
small message, which needs no calibration, TF or image beside it.
"""

from __future__ import annotations

import functools
import json
import math
import zlib

import numpy as np

from ocsort_ros.basics.limits import MAX_DETECTIONS
from ocsort_ros.messages import clouds
from ocsort_ros.messages.cdr import MessageError
from ocsort_ros.world import size_priors
from ocsort_ros.world.ranging import Source
from ocsort_ros.world.sightings import DEPTH_GRID, CameraFrame, Sightings, Viewpoint

_VERSION = 2
# The numbers of a sighting and of the camera, in their order and with their shapes.
_WHOLE = "ids", "kinds", "sources"
_COLUMNS: dict[str, tuple[int, ...]] = {
    **dict.fromkeys((*_WHOLE, "ranks", "biases", "doubts", "scores", "roundness"), ()),
    "is_credible": (),
    "points": (3,),
    "sizes": (3,),
    "boxes": (4,),
    "cut_chances": (4,),
    "constraints": (5, 6),
    "values": (5,),
}
_CAMERA = {
    **dict.fromkeys(("mount", "pose", "ground", "odometry"), (3, 4)),
    "field_of_view": (4,),
}
_CHECKSUM_BYTES = 4  # which end the point
_NO_ROUNDNESS = -9.0  # a cloud that says that it is dense has no NaN
_LIMIT = 1e12
_OTHER = "it is not the sightings of this release: run the same release on every host"


def _places(shapes: dict[str, tuple[int, ...]]) -> dict[str, slice]:
    ends = np.cumsum([0, *map(math.prod, shapes.values())]).tolist()
    return dict(zip(shapes, map(slice, ends, ends[1:]), strict=False))


_COLUMN_PLACES, _CAMERA_PLACES = _places(_COLUMNS), _places(_CAMERA)
_ROW, _CAMERA_SIZE = _COLUMN_PLACES["values"].stop, _CAMERA_PLACES["field_of_view"].stop
_MOST = np.full(_ROW, _LIMIT)
_MOST[:4] = _LIMIT, size_priors.KINDS - 1, max(Source), 1
_MOST[_COLUMN_PLACES["cut_chances"]] = 0.9999
_LEAST = np.full(_ROW, -_LIMIT)
_LEAST[:6] = _LEAST[_COLUMN_PLACES["sizes"]] = _LEAST[_COLUMN_PLACES["cut_chances"]] = 0


def encode(frame: CameraFrame) -> bytes:
    """Make the message."""
    view, seen = frame.viewpoint, frame.sightings
    rows = np.empty((len(seen), _ROW))
    for name, place in _COLUMN_PLACES.items():
        rows[:, place] = getattr(seen, name).reshape(len(seen), place.stop - place.start)
    rows[:, _COLUMN_PLACES["roundness"]] = np.fmax(seen.roundness, _NO_ROUNDNESS)[:, None]
    frames = view.camera_frame, view.ground_frame, view.carrier
    words = json.dumps([*frames, *seen.classes.tolist()]).encode()
    poses = {name: getattr(view, name) for name in _CAMERA}
    if view.odometry is None:
        poses["odometry"] = np.zeros((3, 4))
    words += b" " * (-len(words) % 64)  # so that fewer layouts occur
    point = np.empty(1, _layout(rows.size, view.depths.size, len(words)))
    point[0] = (
        np.concatenate([each.ravel() for each in poses.values()]),
        rows.clip(_LEAST, _MOST).ravel(),
        view.depths.ravel(),
        *(_VERSION, frame.number % 2**32, view.is_fixed),
        np.frombuffer(words, np.uint8),
        0,
    )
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
        camera, rows = point["camera"].astype(float), point["sightings"].reshape(-1, _ROW).copy()
        depths = point["depths"].reshape(-1, DEPTH_GRID[1])
        camera_frame, ground_frame, carrier, *classes = names = json.loads(point["names"].tobytes())
        is_ours = point["version"] == _VERSION and set(map(type, names)) == {str}
        number, is_fixed = int(point["number"]), bool(point["is_fixed"])
        is_intact = point["checksum"] == _checksum(points)
    except (ValueError, TypeError, IndexError, RecursionError):
        raise MessageError(_OTHER) from None
    if not is_ours or camera.shape != (_CAMERA_SIZE,) or len(classes) != len(rows):
        raise MessageError(_OTHER)
    if not is_intact:
        raise MessageError("it was damaged on its way")
    is_sound = (rows >= _LEAST).all() and (rows <= _MOST).all() and abs(camera).max() < _LIMIT
    if not is_sound or len(rows) > MAX_DETECTIONS:
        raise MessageError("it holds numbers that no camera could give")

    poses = {name: camera[at].reshape(_CAMERA[name]) for name, at in _CAMERA_PLACES.items()}
    columns = {
        name: rows[:, at].reshape(-1, *_COLUMNS[name]) for name, at in _COLUMN_PLACES.items()
    }
    columns |= {name: columns[name].astype(np.intp) for name in _WHOLE}
    columns["roundness"][columns["roundness"] == _NO_ROUNDNESS] = math.nan
    columns["is_credible"] = columns["is_credible"] > 0
    odometry = poses.pop("odometry")
    view = Viewpoint(
        frame_id,
        is_fixed,
        camera_frame,
        ground_frame=ground_frame,
        depths=depths,
        carrier=carrier,
        odometry=odometry if odometry.any() else None,
        **poses,
    )
    return CameraFrame(
        stamp_ns, view, Sightings(classes=np.array(classes, object), **columns), number
    )


def _checksum(points: np.ndarray) -> int:
    return zlib.crc32(points.tobytes()[:-_CHECKSUM_BYTES])


@functools.lru_cache(maxsize=256)
def _layout(numbers: int, depths: int, letters: int) -> np.dtype:
    return np.dtype(
        [
            ("camera", "<f8", (_CAMERA_SIZE,)),
            ("sightings", "<f8", (numbers,)),
            ("depths", "<f4", (depths,)),
            *((name, "<u4") for name in ("version", "number", "is_fixed")),
            ("names", "u1", (letters,)),
            ("checksum", "<u4"),
        ]
    )
