"""From pixels to rays, by the conventions of sensor_msgs/CameraInfo."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.errors import InputError

# The most coefficients that each model takes. Some drivers leave the model's name empty.
_COEFFICIENTS = {"": 14, "plumb_bob": 14, "rational_polynomial": 14, "equidistant": 4, "fisheye": 4}
# OpenCV's default of 5 rounds leaves the corners of a wide lens many pixels out.
_UNDISTORT_UNTIL = (3, 40, 1e-3)  # a count or an error ends it: 40 rounds, 0.001 px
_FOCAL_LENGTHS = 1e-2, 1e7  # px: no lens has one beyond these
_MAX_TANGENT = 10.0  # of a ray's angle to the axis: 84 degrees
_SAME_RAY, _SAME_PLACE = 0.005, 0.002  # rad and m
# From x1, y1, x2, y2 to the x of each edge's middle, and then to their y.
_MIDDLES = np.array(
    [
        *([1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0, 1, 0], [0.5, 0, 0.5, 0]),
        *([0, 0.5, 0, 0.5], [0, 1, 0, 0], [0, 0.5, 0, 0.5], [0, 0, 0, 1]),
    ]
)
_OWN_COORDINATES = np.array([0, 5, 2, 7])  # of those: the sides' x, and the ends' y


@dataclass(frozen=True)
class Calibration:
    """The fields of a CameraInfo. Matrices are row by row, and `roi` is x, y, width, height."""

    frame_id: str
    size: tuple[int, int]
    k: tuple[float, ...]
    p: tuple[float, ...] = (0.0,) * 12
    r: tuple[float, ...] = (0.0,) * 9
    model: str = "plumb_bob"
    d: tuple[float, ...] = ()
    binning: tuple[int, int] = (0, 0)
    roi: tuple[int, int, int, int] = (0, 0, 0, 0)


class Camera:
    """The geometry of the image that the boxes refer to, after binning and cropping.

    Attributes:
        frame_id: The optical frame: x right, y down, z forward.
        size: The image's width and height.
        focal_length: In that image's pixels.
        fits_images: Whether an image has shown that size to be right. Its owner sets this.
        origin: Where the rays start. Not zero for the second camera of a stereo pair.

    Raises:
        InputError: The calibration is empty, or its distortion model is unknown.
    """

    def __init__(self, calibration: Calibration, rectified: bool = False) -> None:
        k, r, p = (np.reshape(m, (3, -1)) for m in (calibration.k, calibration.r, calibration.p))
        has_k, has_p = _is_calibrated(k), _is_calibrated(p)
        if not (has_k or has_p) or not np.isfinite([*calibration.r, *calibration.d]).all():
            raise InputError("its K and P hold no calibration: calibrate the camera")
        raw = has_k and not (rectified and has_p)
        (fx, _, cx), (_, fy, cy), _ = k if raw else p[:, :3]
        bin_x, bin_y = (each or 1 for each in calibration.binning)
        left, top, width, height = calibration.roi
        width, height = width or calibration.size[0], height or calibration.size[1]
        if width < bin_x or height < bin_y:
            raise InputError("its width or height is zero")

        self.frame_id = calibration.frame_id
        self.fits_images = False
        self.size = width // bin_x, height // bin_y
        self._matrix = np.array([[fx, 0, cx - left], [0, fy, cy - top], [0, 0, 1]])
        self._matrix /= [[bin_x], [bin_y], [1]]
        self.focal_length = float(self._matrix[0, 0])
        self._rectify = r if raw and abs(np.linalg.det(r) - 1) < 0.01 else np.eye(3)
        self._to_rays = self._rectify @ np.linalg.inv(self._matrix)
        self._lens = _lens(calibration) if raw and not rectified else None
        self.origin = np.zeros(3)
        if has_p:
            self.origin[2] = -p[2, 3]
            self.origin[:2] = (p[:2, 2] * p[2, 3] - p[:2, 3]) / p.diagonal()[:2]

    def rays(self, pixels: Floats) -> Floats:
        """Return the (3, N) directions, with z = 1, of (2, N) pixels."""
        if self._lens is not None and pixels.size:
            pixels = self._undistorted(pixels, self._lens)
        rays = self._to_rays[:, :2].dot(pixels) + self._to_rays[:, 2:]
        return rays / rays[2]

    def edges(self, boxes: Floats) -> list[list[float]]:
        """Return where the middles of (N, 4) boxes' edges lie on the plane z = 1, in that order."""
        with np.errstate(all="ignore"):
            rays = self.rays(_MIDDLES.dot(boxes.T).reshape(2, -1))
        return rays.reshape(12, -1).take(_OWN_COORDINATES, axis=0).T.tolist()

    @cached_property
    def field_of_view(self) -> Floats:
        """The image's corners on the plane z = 1, as told by the middles of its sides."""
        sides = np.array([[0, 0.5, 1, 0.5], [0.5, 0, 0.5, 1]]) * np.c_[self.size].T
        with np.errstate(all="ignore"):
            corners = self.rays(sides)[[0, 1, 0, 1], range(4)]
        return np.nan_to_num(corners).clip(-_MAX_TANGENT, _MAX_TANGENT)

    def sees_as(self, other: Camera) -> bool:
        """Tell whether two cameras' images would lie on one another, if scaled to one size."""
        marks = np.array([[0.1, 0.9, 0.5, 0.1, 0.9], [0.1, 0.1, 0.5, 0.9, 0.9]])
        ours, theirs = (each.rays(marks * np.c_[each.size].T) for each in (self, other))
        same_rays = np.allclose(ours, theirs, rtol=0, atol=_SAME_RAY)
        return same_rays and np.allclose(self.origin, other.origin, atol=_SAME_PLACE)

    def homography(self, rotation: Floats) -> Floats:
        """Return how pixels move when directions in the optical frame turn by a 3x3 rotation.

        A homography cannot bend, so the lens's distortion is left out.
        """
        return self._matrix @ self._rectify.T @ rotation @ self._to_rays

    def _undistorted(self, pixels: Floats, lens: Floats) -> np.ndarray:
        import cv2  # only a distorted image is worth loading it for

        points, matrix = np.ascontiguousarray(pixels.T)[:, None], self._matrix
        if len(lens) == _COEFFICIENTS["equidistant"]:
            return cv2.fisheye.undistortPoints(points, matrix, lens, P=matrix)[:, 0].T
        undistort = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)  # one in OpenCV 5
        ideal = undistort(points, matrix, lens, R=np.eye(3), P=matrix, criteria=_UNDISTORT_UNTIL)
        return ideal[:, 0].T


def _is_calibrated(matrix: Floats) -> bool:
    least, most = _FOCAL_LENGTHS
    return bool(np.isfinite(matrix).all() and all(least < f < most for f in matrix.diagonal()[:2]))


def _lens(calibration: Calibration) -> Floats | None:
    """Return the coefficients, padded to their model's number, or None for a pinhole."""
    model, given = calibration.model, np.trim_zeros(np.array(calibration.d, float), "b")
    count = _COEFFICIENTS.get(model, 0)
    if len(given) > count:
        raise InputError(
            f"the distortion model {model[:40]!r} with {len(given)} coefficients is not supported: "
            "detect on the rectified image, and set world.image_geometry to rectified"
        )
    is_fisheye = count == _COEFFICIENTS["equidistant"]  # which bends even with all zeros
    return np.pad(given, (0, count - len(given))) if len(given) or is_fisheye else None
