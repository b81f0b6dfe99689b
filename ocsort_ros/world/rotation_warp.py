"""Camera motion from TF: the homography of the camera's rotation."""

from __future__ import annotations

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.clock import jumped_back
from ocsort_ros.errors import InputError
from ocsort_ros.world.config import WorldConfig
from ocsort_ros.world.geometry.rig import Rig
from ocsort_ros.world.geometry.transforms import TransformError

_MAX_LAG_SECONDS = 0.25  # an older orientation says little about this frame
_MIN_COSINE = 0.5  # beyond a turn of 60 degrees, boxes may be thrown behind the camera


class RotationWarp:
    """Follows the camera's orientation from frame to frame."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._last: tuple[tuple[str, str], int, Floats] | None = None  # frames, stamp, rotation

    def warp(self, config: WorldConfig, stamp_ns: int) -> Floats | None:
        """Return the 3x3 warp from the previous frame's pixels to this one's, if there is one.

        Tracks cannot wait for a transform, so the newest stands in for one that is still to come.
        The next warp makes up the difference. Without a `world.frame`, the tree's root is taken.

        Raises:
            InputError: There is no calibration, or no orientation at or shortly before the stamp.
        """
        last, self._last = self._last, None
        camera, transforms = self._rig.camera, self._rig.transforms
        if camera is None:
            raise InputError(self._rig.camera_fault)
        frames = config.frame or transforms.root(camera.frame_id), camera.frame_id
        if not config.frame and frames[0] == camera.frame_id.lstrip("/"):
            raise TransformError(f"no transform gives {camera.frame_id!r} a parent")
        lag_ns = stamp_ns - transforms.newest(*frames)
        known_ns = stamp_ns - lag_ns if 0 < lag_ns <= _MAX_LAG_SECONDS * 1e9 else stamp_ns
        rotation = self._rig.camera_pose(config, *frames, known_ns)[:, :3]
        self._last = frames, stamp_ns, rotation
        if last is None or last[0] != frames or jumped_back(last[1] / 1e9, stamp_ns / 1e9):
            return None
        turn = rotation.T.dot(last[2])
        return camera.homography(turn) if turn[2, 2] > _MIN_COSINE else None
