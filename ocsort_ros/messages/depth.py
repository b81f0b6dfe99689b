"""Depth images: a sensor_msgs/Image in an encoding of REP 118, or a CompressedImage of one."""

from __future__ import annotations

import struct

import numpy as np

from ocsort_ros.messages import rvl
from ocsort_ros.messages.cdr import MessageError, Reader, Writer
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.vision.opencv import cv2
from ocsort_ros.vision.picture import MAX_PIXELS
from ocsort_ros.world.range.depth import DepthImage

TYPES = Kind.DEPTH.type_name, Kind.COMPRESSED_IMAGE.type_name
# Each encoding's samples, and the metres in one unit. Some drivers call millimetres mono16.
ENCODINGS = {"16UC1": ("u2", 0.001), "32FC1": ("f4", 1.0), "mono16": ("u2", 0.001)}

_PNG, _16_BIT_GREY = b"\x89PNG", b"\x10\x00"
# compressedDepth begins with A and B, and stores a float z as the integer A / z + B.
_QUANTISATION = struct.Struct("<4xff")
_RVL_SIZE, _PNG_SIZE = struct.Struct("<II"), struct.Struct(">16xII")


def decode(message: Message) -> DepthImage:
    """Return a message's depths: of a raw one, a view of which nothing is read yet.

    Raises:
        MessageError: The message is malformed, or holds no depths.
    """
    reader = Reader(message.data)
    reader.header()
    if message.foreign_type is None:
        return _raw(reader)
    try:
        return _compressed(reader.string(), reader.blob())
    except struct.error:
        raise MessageError("the message is cut short") from None


def encoding_of(message: Message) -> str | None:
    """Return the encoding of any image, or that from which it was compressed."""
    try:
        reader = Reader(message.data)
        reader.header()
        if message.foreign_type is None:
            reader.numbers("II")
            return reader.string()
        named, data = reader.string().partition(";")[0].strip(), reader.blob()
    except MessageError:
        return None
    is_deep_png = data[:4] == _PNG and data[24:26] == _16_BIT_GREY  # whose format may be just "png"
    return "mono16" if is_deep_png and named not in ENCODINGS else named


def encode(stamp_ns: int, frame_id: str, pixels: np.ndarray) -> bytes:
    """Make a raw depth image of uint16 millimetres or float32 metres."""
    writer = Writer()
    writer.header(stamp_ns, frame_id)
    writer.numbers("II", *pixels.shape)
    writer.string("32FC1" if pixels.dtype.kind == "f" else "16UC1")
    writer.numbers("B", 0)
    writer.numbers("I", pixels[0].nbytes)
    writer.blob(pixels.tobytes())
    return writer.finish()


def to_raw(message: Message) -> bytes:
    """Return a depth message of either of the TYPES as an Image.

    Raises:
        MessageError: As `decode`.
    """
    if message.foreign_type is None:
        return message.data
    return encode(*Reader(message.data).header(), decode(message).pixels)


def _raw(reader: Reader) -> DepthImage:
    (height, width), encoding = reader.numbers("II"), reader.string()
    if encoding not in ENCODINGS:
        raise MessageError(f"its encoding is {encoding[:40]!r}, and not 16UC1 or 32FC1")
    (big_endian,), (step,), blob = reader.numbers("B"), reader.numbers("I"), reader.blob()
    code, metres = ENCODINGS[encoding]
    sample = np.dtype((">" if big_endian else "<") + code)
    row_bytes = width * sample.itemsize
    if not width or not height or step < row_bytes or len(blob) < step * (height - 1) + row_bytes:
        raise MessageError(f"{width}x{height} depths cannot be {len(blob)} bytes in rows of {step}")
    return DepthImage(np.ndarray((height, width), sample, blob, 0, (step, sample.itemsize)), metres)


def _compressed(format_: str, data: memoryview) -> DepthImage:
    """Decode by the bytes where they tell, as releases and drivers spell the format differently."""
    millimetres = ENCODINGS["16UC1"][1]
    if data[:4] == _PNG:
        return DepthImage(_png(data), millimetres)
    payload = data[_QUANTISATION.size :]
    if payload[:4] == _PNG:
        pixels = _png(payload)
    elif format_.endswith("rvl"):
        width, height = _checked(*_RVL_SIZE.unpack_from(payload))
        pixels = rvl.decode(payload[_RVL_SIZE.size :], width * height).reshape(height, width)
    else:
        raise MessageError(
            f"its {len(data)} bytes in the format {format_[:60]!r} are no PNG or RVL of depths: "
            "use the raw topic, or the one that ends in /compressedDepth"
        )
    if not format_.startswith("32FC1"):
        return DepthImage(pixels, millimetres)
    a, b = _QUANTISATION.unpack_from(data)
    with np.errstate(all="ignore"):
        metres = np.float32(a) / (pixels.astype(np.float32) - np.float32(b))
    metres[pixels == 0] = np.nan
    return DepthImage(metres, 1.0)


def _png(data: memoryview) -> np.ndarray:
    _checked(*_PNG_SIZE.unpack_from(data))
    try:
        pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise MessageError("its PNG is corrupt")
    if pixels.dtype != np.uint16 or pixels.ndim != 2:
        raise MessageError("its PNG is a picture, and not one channel of 16-bit depths")
    return pixels


def _checked(width: int, height: int) -> tuple[int, int]:
    if not 0 < width * height <= MAX_PIXELS:
        raise MessageError(f"it is {width}x{height}, but must have 1 to {MAX_PIXELS} pixels")
    return width, height
