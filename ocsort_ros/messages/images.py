"""sensor_msgs/Image and CompressedImage, to and from pictures."""

from __future__ import annotations

from functools import cached_property
from types import SimpleNamespace

import numpy as np

from ocsort_ros.messages.cdr import MessageError, Reader, Writer
from ocsort_ros.messages.message import Message
from ocsort_ros.messages.topic_names import VIDEO_REMEDY, video_codec
from ocsort_ros.vision.opencv import cv2
from ocsort_ros.vision.picture import (
    LAYOUTS,
    ArrayPicture,
    EncodedPicture,
    ImageError,
    Picture,
    check_size,
)
from ocsort_ros.vision.two_planes import TWO_PLANE_ENCODINGS, TwoPlanePicture

_JPEG_QUALITY = 90


def decode(message: Message) -> Picture:
    """Return a view of an image message's pixels. None of them is read yet.

    Raises:
        ImageError: The message is malformed, or its buffer is shorter than its size says.
    """
    try:
        reader = Reader(message.data)
        reader.header()
        if message.kind.is_compressed:
            # Drivers spell the format in many ways, so the bytes tell a JPEG from a PNG.
            if video_codec(format_ := reader.string()):
                raise ImageError(f"it is part of a video ({format_[:40]!r}): {VIDEO_REMEDY}")
            return EncodedPicture(reader.blob())
        height, width = reader.numbers("II")
        encoding = reader.string()
        (big_endian,), (step,), data = reader.numbers("B"), reader.numbers("I"), reader.blob()
    except MessageError as error:
        raise ImageError(f"the image is malformed: {error}") from error

    check_size(width, height)
    if encoding in TWO_PLANE_ENCODINGS:
        return TwoPlanePicture(data, (width, height), step, encoding)
    layout = LAYOUTS.get(encoding)
    if layout is None:
        fields = {"width": width, "height": height, "step": step, "is_bigendian": big_endian}
        return _BridgedPicture(SimpleNamespace(encoding=encoding, data=data, **fields))
    pixel_bytes = layout.channels * layout.sample_bytes
    row_bytes = width * pixel_bytes
    if step < row_bytes or len(data) < step * (height - 1) + row_bytes:
        raise ImageError(
            f"a {width}x{height} {encoding} image cannot have {len(data)} bytes in rows of {step}"
        )
    pixels: np.ndarray = np.ndarray(
        (height, width, layout.channels),
        f"{'>' if big_endian else '<'}u{layout.sample_bytes}",
        data,
        strides=(step, pixel_bytes, layout.sample_bytes),
    )
    return ArrayPicture(pixels, encoding)


class _BridgedPicture(Picture):
    """An encoding that only cv_bridge knows, such as 32FC1, stretched to 8 bits."""

    def __init__(self, image: SimpleNamespace) -> None:
        self._image = image

    @property
    def size(self) -> tuple[int, int]:
        return self._image.width, self._image.height

    def gray(self, reduction: int = 1) -> np.ndarray:
        return self._converted.gray(reduction)

    def bgr(self, reduction: int = 1) -> np.ndarray:
        return self._converted.bgr(reduction)

    @cached_property
    def _converted(self) -> Picture:
        try:
            from cv_bridge import CvBridge

            samples = CvBridge().imgmsg_to_cv2(self._image).astype(np.float32)
            samples = np.nan_to_num(samples, nan=0, posinf=0, neginf=0)
            stretched = cv2.normalize(samples, samples, 0, 255, cv2.NORM_MINMAX)
            return ArrayPicture(stretched.astype(np.uint8))
        except Exception as error:  # cv_bridge fails in many ways, even on import
            raise ImageError(
                f"the image encoding {self._image.encoding[:40]!r} is not built in, and cv_bridge "
                f"did not convert it ({type(error).__name__}): publish bgr8, rgb8 or mono8"
            ) from error


def encode_raw(stamp_ns: int, frame_id: str, picture: Picture) -> bytes:
    """Make a bgr8 sensor_msgs/Image.

    Raises:
        ImageError: The picture cannot be read.
    """
    pixels = np.ascontiguousarray(picture.bgr())
    height, width = pixels.shape[:2]
    writer = Writer()
    writer.header(stamp_ns, frame_id)
    writer.numbers("II", height, width)
    writer.string("bgr8")
    writer.numbers("B", 0)
    writer.numbers("I", 3 * width)
    writer.blob(pixels.reshape(-1).data)
    return writer.finish()


def encode_compressed(stamp_ns: int, frame_id: str, picture: Picture) -> bytes:
    """Make a sensor_msgs/CompressedImage: of an encoded picture's own bytes, or else a JPEG.

    Raises:
        ImageError: The picture cannot be read.
    """
    if not isinstance(picture, EncodedPicture):
        _, jpeg = cv2.imencode(".jpg", picture.bgr(), [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])
        picture = EncodedPicture(jpeg.tobytes())
    writer = Writer()
    writer.header(stamp_ns, frame_id)
    writer.string(f"bgr8; {picture.format} compressed bgr8")
    writer.blob(picture.data)
    return writer.finish()
