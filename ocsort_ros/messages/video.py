"""Images that come as a video stream, one packet to a message, decoded with PyAV."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ocsort_ros.errors import InputError, import_extra
from ocsort_ros.messages import images
from ocsort_ros.messages.cdr import MessageError, Reader
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.messages.topic_names import (
    FFMPEG_TYPE,
    FOXGLOVE_TYPE,
    VIDEO_REMEDY,
    VIDEO_TYPES,
    video_codec,
)
from ocsort_ros.vision.picture import MAX_PIXELS, ArrayPicture, ImageError, check_size

_MAX_DELAY = 64  # packets, from one going into the decoder to its picture coming out
# By their numbers in ITU-T H.273. FFmpeg's scaler converts the first, and no others.
_COLOUR_SPACES = (0, 1, 2, 4, 5, 6, 7, 9)
_OTHER_SPACES = {8: "YCgCo", 10: "BT.2020 with constant luminance", 14: "ICtCp"}
_RESERVED, _UNSPECIFIED = 3, 2


class Packet(NamedTuple):
    """The header and the content of a message, and the format that it names."""

    stamp_ns: int
    frame_id: str
    format: str
    data: memoryview


def read_packet(type_name: str, data: bytes) -> Packet:
    """Read an FFMPEGPacket, Foxglove's CompressedVideo or a CompressedImage.

    Raises:
        MessageError: It is malformed.
    """
    reader = Reader(data)
    header = reader.header()
    if type_name == FOXGLOVE_TYPE:
        content = reader.blob()
        return Packet(*header, reader.string(), content)
    if type_name == FFMPEG_TYPE:
        reader.numbers("ii")
    format_ = reader.string()
    if type_name == FFMPEG_TYPE:
        reader.numbers("QBB")
    return Packet(*header, format_, reader.blob())


def to_bgr(frame: Any, pixel_aspect: float = 1) -> np.ndarray:
    """Return a decoded frame's colours, stretched so that its pixels are square.

    Raises:
        ImageError: They cannot be converted, or are too many.
    """
    if frame.colorspace == _RESERVED:  # careless encoders write it, and players ignore it
        frame.colorspace = _UNSPECIFIED
    if frame.colorspace not in _COLOUR_SPACES:
        name = _OTHER_SPACES.get(frame.colorspace, f"number {frame.colorspace}")
        raise ImageError(f"the video's colour space, {name}, is not read: encode it as BT.709")
    width, _ = check_size(round(frame.width * pixel_aspect), frame.height)
    # Before its release 17, PyAV heeds a frame's colour space and range only if it is told these.
    return frame.to_ndarray(
        format="bgr24", width=width, src_color_range=frame.color_range, dst_colorspace="ITU601"
    )


def decoder_for(type_name: str, first: bytes) -> VideoDecoder | None:
    """Return a decoder for the topic that has a type and a first message, if it holds a video.

    Raises:
        InputError: It holds one that cannot be decoded here.
    """
    format_ = type_name
    if type_name in (FFMPEG_TYPE, FOXGLOVE_TYPE, Kind.COMPRESSED_IMAGE.type_name):
        with suppress(MessageError):
            format_ = read_packet(type_name, first).format
    if codec := video_codec(format_):
        return VideoDecoder(type_name, codec)
    if type_name in VIDEO_TYPES:
        raise InputError(f"{format_[:60]!r} is not H.264 or H.265; {VIDEO_REMEDY}")
    return None


class VideoDecoder:
    """Takes every packet of one stream, in order.

    Attributes:
        pictures: How many it has given.

    Raises:
        InputError: PyAV is not installed.
    """

    def __init__(self, type_name: str, codec: str) -> None:
        self.pictures = self._packets = 0
        self._type_name, self._av = type_name, import_extra("av", "video")
        self._context = self._av.CodecContext.create(codec, "r")
        self._context.options = {"max_pixels": str(MAX_PIXELS)}
        self._context.thread_count = 1  # more would hold pictures back
        self._headers: OrderedDict[int, tuple[int, str]] = OrderedDict()  # by packet

    def decode(self, data: bytes, time_ns: int) -> Iterator[Message]:
        """Give the raw images that a message completes; none from damage until a key frame.

        Raises:
            ImageError: The stream's colours cannot be converted.
        """
        try:
            stamp_ns, frame_id, _, content = read_packet(self._type_name, data)
            packet = self._av.Packet(bytes(content))
            packet.pts = self._packets = self._packets + 1
            self._headers[packet.pts] = stamp_ns, frame_id
            if len(self._headers) > _MAX_DELAY:
                self._headers.popitem(last=False)
            frames = self._context.decode(packet) if content else []  # no content would end it
        except (MessageError, self._av.FFmpegError):
            return
        for frame in frames:
            if header := self._headers.pop(frame.pts, None):
                self.pictures += 1
                picture = ArrayPicture(to_bgr(frame))
                yield Message(Kind.IMAGE, images.encode_raw(*header, picture), time_ns)
