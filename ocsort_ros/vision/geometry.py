"""Points and boxes in a picture."""

from __future__ import annotations

import numpy as np

from ocsort_ros.vision.opencv import cv2


def warp_points(warp: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Map (N, 2) floating-point positions through a 3x3 warp."""
    return cv2.perspectiveTransform(points[None], warp)[0] if len(points) else points


def outline(size: tuple[int, int]) -> np.ndarray:
    """Return the four corners of a picture of this width and height, clockwise."""
    width, height = size
    return np.array([(0, 0), (width, 0), (width, height), (0, height)], float)


def pixel_boxes(boxes: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Return boxes as integer slice bounds into a picture; an unusable one is empty."""
    boxes = np.asarray(boxes, dtype=float).reshape(-1, 4)
    boxes = np.where(np.isfinite(boxes).all(axis=1, keepdims=True), boxes, 0.0)
    height, width = pixels.shape[:2]
    return np.rint(np.clip(boxes, 0, (width, height, width, height))).astype(int)
