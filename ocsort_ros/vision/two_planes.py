"""The NV encodings: a plane of brightness, followed by a plane of interleaved colour."""

from __future__ import annotations

import numpy as np

from ocsort_ros.vision.opencv import cv2
from ocsort_ros.vision.picture import ImageError, Picture, check_size, reduced

# For each encoding: the pixels, along either axis, that share a colour, and the order of its parts.
TWO_PLANE_ENCODINGS = {"nv12": (2, "uv"), "nv21": (2, "vu"), "nv24": (1, "uv")}
# BT.601, as for the other YUV encodings: each part's zero, and its share in blue, green and red.
_PARTS = {
    "y": (16, (1.164, 1.164, 1.164)),
    "u": (128, (2.018, -0.391, 0.0)),
    "v": (128, (0.0, -0.813, 1.596)),
}


class TwoPlanePicture(Picture):
    """A view of the two planes. The first serves as grey as it is, from 16 to 235."""

    def __init__(
        self, data: bytes | memoryview, size: tuple[int, int], step: int, encoding: str
    ) -> None:
        """Wrap a sensor_msgs/Image's buffer, whose size and step are those of the first plane.

        Raises:
            ImageError: The buffer is too short for them, or the image is empty or too large.
        """
        width, height = check_size(*size)
        sharing, self._order = TWO_PLANE_ENCODINGS[encoding]
        rows, columns = -(-height // sharing), -(-width // sharing)
        if step * height == len(data) == width * height + 2 * rows * columns:
            step = width  # the driver kept to sensor_msgs' rule that step x height is the length
        colour_step = 2 * max(step // sharing, columns)
        if step < width or len(data) < step * height + colour_step * (rows - 1) + 2 * columns:
            raise ImageError(
                f"a {width}x{height} {encoding} image cannot have {len(data)} bytes "
                f"in rows of {step}"
            )
        self._brightness: np.ndarray = np.ndarray((height, width), np.uint8, data, 0, (step, 1))
        self._colour: np.ndarray = np.ndarray(
            (rows, columns, 2), np.uint8, data, step * height, (colour_step, 2, 1)
        )

    @property
    def size(self) -> tuple[int, int]:
        """Width and height in pixels."""
        return self._brightness.shape[1], self._brightness.shape[0]

    def gray(self, reduction: int = 1) -> np.ndarray:
        """Return the brightness as (height, width)."""
        return reduced(self._brightness, reduction)

    def glance(self, reduction: int = 1) -> np.ndarray:
        """Return one sample of each block's brightness."""
        return self._brightness[::reduction, ::reduction]

    def bgr(self, reduction: int = 1) -> np.ndarray:
        """Return the colours as (height, width, 3)."""
        brightness = self.gray(reduction)
        colour = cv2.resize(self._colour, brightness.shape[::-1])
        zeros, shares = zip(*(_PARTS[part] for part in "y" + self._order), strict=True)
        matrix = np.transpose(shares)
        return cv2.transform(cv2.merge([brightness, colour]), np.c_[matrix, -matrix.dot(zeros)])
