"""The calibration and pose of a generated camera."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.typing import ArrayLike

from ocsort_ros.world.geometry.camera import Calibration
from ocsort_ros.world.geometry.rig import OPTICAL_AXES
from ocsort_ros.world.geometry.transforms import pose_of

__all__ = ["optical_turn", "pinhole", "pose_of"]


def pinhole(
    frame_id: str, size: tuple[int, int], focal_length: float, shift: ArrayLike = (0, 0)
) -> Calibration:
    """Return a camera without distortion, whose axis is `shift` pixels from its image's middle."""
    x, y = (np.divide(size, 2) + shift).tolist()
    k = focal_length, 0.0, x, 0.0, focal_length, y, 0.0, 0.0, 1.0
    p = *k[:3], 0.0, *k[3:6], 0.0, *k[6:], 0.0
    return Calibration(frame_id, size, k, p, tuple(np.eye(3).flat))


def optical_turn(pitch: float = 0.0) -> np.ndarray:
    """Return the 3x3 orientation of an optical frame that looks along x, and down by `pitch`."""
    return cv2.Rodrigues(np.array([0.0, pitch, 0.0]))[0] @ OPTICAL_AXES
