"""A camera frame whose pixels are converted only when, and at the size that, they are asked for."""

import struct
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.vision.opencv import cv2

MAX_PIXELS = 8192 * 8192
_SAMPLED_SIDE = 800  # pixels, to which a compressed picture is reduced for `sample`


class ImageError(InputError):
    """An image cannot be read."""


class Layout(NamedTuple):
    """How an encoding stores a pixel.

    Attributes:
        channels: The samples in a pixel.
        to_gray: The name of OpenCV's conversion, or None if it is grey already.
        to_bgr: Likewise.
        brightest: The channel that is most like the brightness, if every pixel has one.
        sample_bytes: The size of a sample.
    """

    channels: int
    to_gray: str | None
    to_bgr: str | None
    brightest: int | None = None
    sample_bytes: int = 1


_COLOURS = {
    "mono": Layout(1, None, "GRAY2BGR", 0),
    "bgr": Layout(3, "BGR2GRAY", None, 1),
    "rgb": Layout(3, "RGB2GRAY", "RGB2BGR", 1),
    "bgra": Layout(4, "BGRA2GRAY", "BGRA2BGR", 1),
    "rgba": Layout(4, "RGBA2GRAY", "RGBA2BGR", 1),
    # ROS names a Bayer pattern by its first two pixels, OpenCV by two in its second row.
    "bayer_rggb": Layout(1, "BayerBG2GRAY", "BayerBG2BGR"),
    "bayer_bggr": Layout(1, "BayerRG2GRAY", "BayerRG2BGR"),
    "bayer_gbrg": Layout(1, "BayerGR2GRAY", "BayerGR2BGR"),
    "bayer_grbg": Layout(1, "BayerGB2GRAY", "BayerGB2BGR"),
}
_BY_CHANNELS = {1: "mono", 3: "bgr", 4: "bgra"}
_UYVY = Layout(2, "YUV2GRAY_UYVY", "YUV2BGR_UYVY", 1)
_YUYV = Layout(2, "YUV2GRAY_YUY2", "YUV2BGR_YUY2", 0)

LAYOUTS = {"yuv422": _UYVY, "uyvy": _UYVY, "yuv422_yuy2": _YUYV, "yuyv": _YUYV} | {
    name: layout._replace(sample_bytes=bits // 8)
    for colour, layout in _COLOURS.items()
    for bits in (8, 16)
    for name in (f"{colour}{bits}", f"{bits}UC{layout.channels}")
    if name.startswith(colour) or colour in _BY_CHANNELS.values()
}
"""The sensor_msgs encodings that are read in place."""


class Picture(ABC):
    """A camera frame.

    A reduction (1, 2, 4, 8...) of r gives `size // r` pixels, each the mean of an r x r block.
    The arrays are uint8 and may be views of the source, so copy one before drawing on it.
    Every member raises ImageError if the frame cannot be read.
    """

    @property
    @abstractmethod
    def size(self) -> tuple[int, int]:
        """Width and height in pixels."""

    @abstractmethod
    def gray(self, reduction: int = 1) -> np.ndarray:
        """Return the brightness as (height, width)."""

    @abstractmethod
    def bgr(self, reduction: int = 1) -> np.ndarray:
        """Return the colours as (height, width, 3)."""

    def glance(self, reduction: int = 1) -> np.ndarray:
        """Return a stand-in for `gray`, to read a few pixels from: if possible, a mere view."""
        return self.gray(reduction)

    def sample(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the colours at some pixels, as (..., 3). The indices are broadcast."""
        return self.bgr()[rows, columns]


class ArrayPicture(Picture):
    """Uncompressed pixels, which are never copied or changed."""

    def __init__(self, pixels: np.ndarray, encoding: str | None = None) -> None:
        """Wrap (height, width[, channels]) samples in one of LAYOUTS; by default gray or BGR(A).

        Raises:
            ImageError: The array does not fit the encoding, or is empty or too large.
        """
        channels = pixels.shape[2] if pixels.ndim == 3 else 1
        encoding = encoding or f"{_BY_CHANNELS.get(channels, 'bgr')}{8 * pixels.itemsize}"
        layout = LAYOUTS.get(encoding)
        if (
            layout is None
            or pixels.ndim not in (2, 3)
            or pixels.dtype.kind != "u"
            or (channels, pixels.itemsize) != (layout.channels, layout.sample_bytes)
        ):
            raise ImageError(f"a {pixels.dtype} array of shape {pixels.shape} is not {encoding}")
        self.pixels = pixels[:, :, 0] if pixels.shape[2:] == (1,) else pixels
        self.encoding = encoding
        self._layout = layout
        check_size(*self.size)

    @property
    def size(self) -> tuple[int, int]:
        """Width and height in pixels."""
        return self.pixels.shape[1], self.pixels.shape[0]

    def gray(self, reduction: int = 1) -> np.ndarray:
        """Return the brightness as (height, width)."""
        if 4 <= reduction <= min(self.size) and self._layout.channels > 1:
            # Reading the pixels is most of the cost, and every other row of them is plenty.
            gray = reduced(self._convert(self._layout.to_gray, row_step=2), reduction // 2)
            gray = reduced(gray.repeat(2, axis=0), 2)  # quicker than halving the width alone
        else:
            gray = reduced(self._convert(self._layout.to_gray), reduction)
        if self._layout.channels == 2:  # YUV's brightness runs from 16 to 235
            return cv2.addWeighted(gray, 255 / 219, gray, 0, -16 * 255 / 219)
        return gray

    def bgr(self, reduction: int = 1) -> np.ndarray:
        """Return the colours as (height, width, 3)."""
        return reduced(self._convert(self._layout.to_bgr), reduction)

    def glance(self, reduction: int = 1) -> np.ndarray:
        """Return one sample of each block, of its green or its brightness."""
        if self._layout.brightest is None or self.pixels.itemsize > 1:
            return self.gray(reduction)
        return np.atleast_3d(self.pixels)[::reduction, ::reduction, self._layout.brightest]

    def sample(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the colours at some pixels. Only those are converted, if they can be alone."""
        layout = self._layout
        if layout.brightest is None or layout.channels == 2 or layout.sample_bytes > 1:
            return super().sample(rows, columns)
        chosen = np.atleast_3d(self.pixels)[rows, columns]
        colours = ArrayPicture(chosen.reshape(1, -1, layout.channels), self.encoding).bgr()
        return colours.reshape(*chosen.shape[:-1], 3)

    def _convert(self, conversion: str | None, row_step: int = 1) -> np.ndarray:
        pixels = self.pixels[row_step - 1 :: row_step]
        pixels = pixels if pixels.itemsize == 1 else _to_8_bits(pixels)
        if conversion is None:
            return pixels
        try:
            return cv2.cvtColor(pixels, getattr(cv2, f"COLOR_{conversion}"))
        except cv2.error as error:
            width, height = self.size
            raise ImageError(f"a {self.encoding} image cannot be {width}x{height}") from error


class EncodedPicture(Picture):
    """A JPEG or PNG file's bytes. A JPEG is decoded straight to the reduced size."""

    def __init__(self, data: bytes | memoryview) -> None:
        """Keep the bytes, unread."""
        self.data = data
        # By reduction, lest a glance cost a second decoding.
        self._grays: dict[int, np.ndarray] = {}

    @cached_property
    def format(self) -> str:
        """Either "jpeg" or "png"."""
        if self.data[:2] == b"\xff\xd8":
            return "jpeg"
        if self.data[:4] == b"\x89PNG":
            return "png"
        raise ImageError("the compressed image is neither JPEG nor PNG")

    @cached_property
    def size(self) -> tuple[int, int]:
        """Width and height in pixels, from the file's header."""
        try:
            if self.format == "jpeg":
                return check_size(*_jpeg_size(self.data))
            return check_size(*struct.unpack_from(">II", self.data, 16))
        except struct.error as error:
            raise ImageError(f"the {self.format.upper()} image is cut short") from error

    def gray(self, reduction: int = 1) -> np.ndarray:
        """Return the brightness as (height, width)."""
        if reduction not in self._grays:
            self._grays[reduction] = self._decode(cv2.IMREAD_GRAYSCALE, reduction)
        return self._grays[reduction]

    def bgr(self, reduction: int = 1) -> np.ndarray:
        """Return the colours as (height, width, 3)."""
        return self._decode(cv2.IMREAD_COLOR, reduction)

    def sample(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the colours at some pixels, from one decoding at a modest size."""
        reduction, colours = self._sampled
        height, width = colours.shape[:2]
        rows, columns = rows // reduction, columns // reduction
        return colours[np.minimum(rows, height - 1), np.minimum(columns, width - 1)]

    @cached_property
    def _sampled(self) -> tuple[int, np.ndarray]:
        reduction = reduction_for(self.size, _SAMPLED_SIDE)
        return reduction, self.bgr(reduction)

    def _decode(self, flags: int, reduction: int) -> np.ndarray:
        width, height = self.size
        scale = min(reduction, 8) if self.format == "jpeg" else 1
        # Boxes refer to the stored pixels, so an EXIF rotation must not be applied.
        flags |= cv2.IMREAD_IGNORE_ORIENTATION | cv2.IMREAD_ANYDEPTH
        if scale > 1:
            flags |= getattr(cv2, f"IMREAD_REDUCED_GRAYSCALE_{scale}")
        try:
            pixels = cv2.imdecode(np.frombuffer(self.data, np.uint8), flags)
        except cv2.error:
            pixels = None
        if pixels is None:
            raise ImageError(f"the {self.format.upper()} image is corrupt")
        if pixels.itemsize > 1:
            pixels = _to_8_bits(pixels)
        return reduced(pixels[: height // scale, : width // scale], reduction // scale)


_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


def check_size(width: int, height: int) -> tuple[int, int]:
    """Return the size of a usable image.

    Raises:
        ImageError: It is empty, or has more than MAX_PIXELS.
    """
    if not 0 < width * height <= MAX_PIXELS:
        raise ImageError(f"the image is {width}x{height}; it must have 1 to {MAX_PIXELS} pixels")
    return width, height


def _jpeg_size(data: bytes | memoryview) -> tuple[int, int]:
    offset = 2
    for _ in range(1024):  # far more segments than any encoder writes before the frame header
        lead, marker, length = struct.unpack_from(">BBH", data, offset)
        if lead != 0xFF:
            break
        if marker in _JPEG_FRAME_MARKERS:
            height, width = struct.unpack_from(">HH", data, offset + 5)
            return width, height
        offset += 1 if marker == 0xFF else 2 + length  # a marker may be preceded by fill bytes
    raise ImageError("the JPEG image is corrupt")


def _to_8_bits(pixels: np.ndarray) -> np.ndarray:
    """Keep the top 8 bits in use: many cameras put 10 or 12 bits into a 16-bit sample."""
    peak = int(pixels.max())
    depth = next(bits for bits in (10, 12, 14, 16) if peak < 1 << bits)
    return (pixels >> (depth - 8)).astype(np.uint8)


def reduction_for(size: tuple[int, int], max_side: float) -> int:
    """Return the least reduction that brings the longer side down to `max_side`."""
    reduction = 1
    while max(size) > reduction * max_side:
        reduction *= 2
    return reduction


def reduced(pixels: np.ndarray, reduction: int) -> np.ndarray:
    """Halve repeatedly, which OpenCV does several times faster than one larger step."""
    if min(pixels.shape[:2]) < reduction:
        raise ImageError("the image is too small to use")
    while reduction > 1:
        height, width = pixels.shape[0] // 2, pixels.shape[1] // 2
        even = pixels[: 2 * height, : 2 * width]
        pixels = cv2.resize(even, (width, height), interpolation=cv2.INTER_AREA)
        reduction //= 2
    return pixels
