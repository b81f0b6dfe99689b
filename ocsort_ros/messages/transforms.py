"""tf2_msgs/TFMessage, to and from transforms."""

from __future__ import annotations

import functools
import struct
from collections.abc import Sequence

from ocsort_ros.messages.cdr import PREFIX_BYTES, MessageError, Reader, Writer
from ocsort_ros.world.geometry.transforms import Transform

_MAX_NAME_BYTES = 1024


def decode(data: bytes) -> list[Transform]:
    """Read a serialised TFMessage. There may be hundreds a second, so this walks it directly.

    Raises:
        MessageError: It is malformed.
    """
    word, head, pose = _layouts(data[:2])
    transforms, at = [], PREFIX_BYTES + word.size
    try:
        for _ in range(*word.unpack_from(data, PREFIX_BYTES)):
            seconds, nanoseconds, length = head.unpack_from(data, at)
            at += head.size
            parent = _name(data[at : at + length])
            at += length + -length % 4
            (length,) = word.unpack_from(data, at)
            at += word.size
            child = _name(data[at : at + length])
            at += length
            at += (PREFIX_BYTES - at) % 8
            stamp_ns = seconds * 10**9 + nanoseconds
            transforms.append(Transform(stamp_ns, parent, child, pose.unpack_from(data, at)))
            at += pose.size
    except struct.error:
        raise MessageError("the message is cut short") from None
    return transforms


def encode(transforms: Sequence[Transform]) -> bytes:
    """Make a TFMessage."""
    writer = Writer()
    writer.numbers("I", len(transforms))
    for each in transforms:
        writer.header(each.stamp_ns, each.parent)
        writer.string(each.child)
        writer.numbers("ddddddd", *each.pose)
    return writer.finish()


@functools.cache
def _layouts(prefix: bytes) -> list[struct.Struct]:
    """Return those of a length, of a stamp with a length, and of a pose."""
    order = Reader(prefix + bytes(2)).order
    return [struct.Struct(order + codes) for codes in ("I", "iII", "7d")]


@functools.lru_cache(maxsize=1024)
def _name(field: bytes) -> str:
    if len(field) > _MAX_NAME_BYTES:
        raise MessageError(f"a frame's name has {len(field)} bytes")
    return field[:-1].decode("utf-8", "replace").lstrip("/")
