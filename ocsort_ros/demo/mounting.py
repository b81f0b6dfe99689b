"""The calibration and pose of a generated camera."""

from __future__ import annotations

from collections.abc import Iterable

import cv2
import numpy as np

from ocsort_ros.world.camera import Calibration
from ocsort_ros.world.rig import OPTICAL_AXES
from ocsort_ros.world.transforms import Pose


def pinhole(frame_id: str, size: tuple[int, int], focal_length: float) -> Calibration:
    """Return a camera without distortion whose axis goes through the middle of its image."""
    k = focal_length, 0.0, size[0] / 2, 0.0, focal_length, size[1] / 2, 0.0, 0.0, 1.0
    p = *k[:3], 0.0, *k[3:6], 0.0, *k[6:], 0.0
    return Calibration(frame_id, size, k, p, tuple(np.eye(3).flat))


def optical_turn(pitch: float = 0.0) -> np.ndarray:
    """Return the 3x3 orientation of an optical frame that looks along x, and down by `pitch`."""
    return cv2.Rodrigues(np.array([0.0, pitch, 0.0]))[0] @ OPTICAL_AXES


def pose_of(rotation: np.ndarray, place: Iterable[float]) -> Pose:
    """Return a 3x3 rotation and a position as a pose."""
    turn = cv2.Rodrigues(np.ascontiguousarray(rotation))[0].ravel()
    half_angle = np.linalg.norm(turn) / 2
    quaternion = *(turn * np.sinc(half_angle / np.pi) / 2), np.cos(half_angle)
    return tuple(map(float, (*place, *quaternion)))
