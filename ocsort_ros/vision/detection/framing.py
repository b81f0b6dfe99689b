"""How a picture becomes a network's input, and how boxes in that input return to the picture.

A network finds what it was trained to find only in pictures that are prepared as they were then, so
each way of scaling and padding follows its exporter, down to the rounding.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PIL import Image

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.vision.opencv import cv2

Size = tuple[int, int]  # width and height

_PADDING = (114, 114, 114)  # the grey that every YOLO is trained with


class Placement(NamedTuple):
    """Where a picture lies in the network's input.

    Attributes:
        canvas: The input's size.
        scaled: The picture's size in it.
        corner: The picture's left and top in it.
    """

    canvas: Size
    scaled: Size
    corner: tuple[int, int] = (0, 0)

    def to_picture(self, boxes: Floats, picture: Size) -> Floats:
        """Return x1, y1, x2, y2 boxes of the input in the picture's pixels, cut at its edges."""
        corners = (boxes.reshape(-1, 2) - self.corner) * np.divide(picture, self.scaled)
        return corners.clip(0, picture).reshape(-1, 4)


def stretched(picture: Size, canvas: Size) -> Placement:
    """Scale each side on its own."""
    return Placement(canvas, canvas)


def letterboxed(picture: Size, canvas: Size, stride: int | None = None) -> Placement:
    """Scale to fit, and pad both sides equally. With a stride, pad only to a multiple of it."""
    width, height = _fitted(picture, canvas, round)
    if stride:
        canvas = width + -width % stride, height + -height % stride
    return Placement(canvas, (width, height), ((canvas[0] - width) // 2, (canvas[1] - height) // 2))


def cornered(picture: Size, canvas: Size) -> Placement:
    """Scale to fit, and pad at the right and the bottom."""
    return Placement(canvas, _fitted(picture, canvas, int))


def fitted(picture: Size, limits: Size) -> Placement:
    """Scale to fit, and pad nothing."""
    size = _fitted(picture, limits, int)
    return Placement(size, size)


def padded(picture: Size, place: Callable[[Size], Placement], pad: Size, canvas: Size) -> Placement:
    """Place a picture, pad it to a size at the right and the bottom, and scale that to a canvas."""
    shares = np.minimum(np.divide(place(picture).scaled, pad), 1)
    width, height = np.maximum(np.rint(shares * canvas), 1).astype(int).tolist()
    return Placement(canvas, (width, height))


def bounded(picture: Size, shorter: int, longer: int) -> Placement:
    """Scale until either side reaches its limit, and pad nothing."""
    short, long = sorted(picture)
    scale = min(shorter / short, longer / long)
    short, long = max(round(short * scale), 1), int(long * scale + 1e-6)
    size = (long, short) if picture[0] > picture[1] else (short, long)
    return Placement(size, size)


def _fitted(picture: Size, canvas: Size, whole: Callable[[float], int]) -> Size:
    scale = min(canvas[0] / picture[0], canvas[1] / picture[1])
    return max(whole(picture[0] * scale), 1), max(whole(picture[1] * scale), 1)


def bilinear(pixels: np.ndarray, size: Size) -> np.ndarray:
    """Scale as the YOLOs do."""
    return cv2.resize(pixels, size, interpolation=cv2.INTER_LINEAR)


def antialiased(pixels: np.ndarray, size: Size) -> np.ndarray:
    """Scale as the DETRs do. OpenCV's own antialiasing moves their boxes by several pixels."""
    return np.asarray(Image.fromarray(pixels).resize(size, Image.BILINEAR))  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Framing:
    """What a network expects of its input.

    Attributes:
        place: Finds the placement of a picture of some size.
        resize: Scales it.
        is_rgb: Whether red comes first, and not blue.
        mean: Is taken from each channel's values, which run from 0 to 255.
        deviation: Divides them then.
        pads_with_zeros: Whether the padding is 0 after that, and not grey before it.
    """

    place: Callable[[Size], Placement]
    resize: Callable[[np.ndarray, Size], np.ndarray] = bilinear
    is_rgb: bool = True
    mean: tuple[float, ...] = (0.0, 0.0, 0.0)
    deviation: tuple[float, ...] = (255.0, 255.0, 255.0)
    pads_with_zeros: bool = False

    def prepare(self, bgr: np.ndarray) -> tuple[np.ndarray, Placement]:
        """Return the float32 input of shape (1, 3, height, width), and where the picture is."""
        placement = self.place((bgr.shape[1], bgr.shape[0]))
        (width, height), scaled, (left, top) = placement
        margins = top, height - top - scaled[1], left, width - left - scaled[0]
        pixels = self.resize(bgr, scaled)
        pixels = cv2.copyMakeBorder(pixels, *margins, cv2.BORDER_CONSTANT, value=_PADDING)
        planes = cv2.split(pixels)[:: -1 if self.is_rgb else 1]
        tensor = np.empty((1, 3, height, width), np.float32)
        for at, plane in enumerate(planes):
            gain = 1 / self.deviation[at]
            cv2.addWeighted(plane, gain, plane, 0, -gain * self.mean[at], tensor[0, at], cv2.CV_32F)
        if self.pads_with_zeros:
            tensor[:, :, top + scaled[1] :] = 0
            tensor[:, :, :, left + scaled[0] :] = 0
        return tensor, placement
