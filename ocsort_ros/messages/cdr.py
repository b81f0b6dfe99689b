"""CDR, the wire format of ROS 2, for the few fixed messages that we read and write.

Four bytes give the byte order. After them each number is aligned to its own size, counted from
the end of those four. A string is a 32-bit length, which includes a closing zero, and its bytes.
"""

from __future__ import annotations

import array
import functools
import struct
import sys
from typing import Any, Final

from ocsort_ros.errors import InputError

PREFIX_BYTES: Final = 4
_MAX_PADDING_BYTES = 32  # transports pad a message by less; Foxy's extra fields take more
_BYTE_ORDERS = {b"\x00\x01": "<", b"\x00\x00": ">"}
_NATIVE_ORDER = "<" if sys.byteorder == "little" else ">"


class MessageError(InputError):
    """A serialised message cannot be used."""


@functools.cache
def _layout(order: str, codes: str) -> tuple[int, struct.Struct]:
    return struct.calcsize(order + codes[0]), struct.Struct(order + codes)


class Reader:
    """Takes a message's fields in order. Every method raises MessageError on bad bytes."""

    def __init__(self, data: bytes) -> None:
        order = _BYTE_ORDERS.get(data[:2])
        if order is None or len(data) < PREFIX_BYTES:
            raise MessageError(f"the message is not plain CDR: it begins with {data[:4]!r}")
        self.order = order
        self.body = memoryview(data)[PREFIX_BYTES:]
        self.offset = 0

    @property
    def is_at_end(self) -> bool:
        """Whether all that was taken is there, and nothing but padding is left."""
        rest = self.body[self.offset + _MAX_PADDING_BYTES :]
        return self.offset <= len(self.body) and not bytes(rest).strip(b"\x00")

    def skip(self, size: int, alignment: int) -> None:
        """Pass over some bytes of numbers that are each `alignment` bytes long."""
        self.offset += -self.offset % alignment
        self._take(size)

    def numbers(self, codes: str) -> tuple[Any, ...]:
        """Take numbers of one size, given as `struct` codes."""
        alignment, layout = _layout(self.order, codes)
        self.offset += -self.offset % alignment
        return layout.unpack(self._take(layout.size))

    def blob(self) -> memoryview:
        """Take a sequence of bytes, without copying it."""
        return self._take(*self.numbers("I"))

    def string(self) -> str:
        """Take a string. Bytes that are not UTF-8 are replaced."""
        return str(self.blob()[:-1], "utf-8", "replace")

    def header(self) -> tuple[int, str]:
        """Take a std_msgs/Header, as its stamp in nanoseconds and its frame id."""
        seconds, nanoseconds, length = self.numbers("iII")
        return seconds * 10**9 + nanoseconds, str(self._take(length)[:-1], "utf-8", "replace")

    def all_as(self, code: str) -> Any:
        """View the whole message as numbers of one `struct` code, to be indexed at will."""
        size = struct.calcsize(code)
        numbers = self.body[: len(self.body) // size * size].cast(code)  # type: ignore[call-overload]
        if self.order != _NATIVE_ORDER:
            numbers = array.array(code, bytes(numbers))
            numbers.byteswap()
        return numbers

    def _take(self, size: int) -> memoryview:
        start, self.offset = self.offset, self.offset + size
        if self.offset > len(self.body):
            raise MessageError("the message is cut short")
        return self.body[start : self.offset]


class Writer:
    """Puts fields in order into a little-endian message."""

    def __init__(self) -> None:
        self._parts: list[bytes | memoryview] = [b"\x00\x01\x00\x00"]
        self._size = 0

    def numbers(self, codes: str, *values: float) -> None:
        """Put numbers, given as `struct` codes, aligned for the first."""
        padding = -self._size % struct.calcsize("<" + codes[0])
        self._put(struct.pack(f"<{padding}x{codes}", *values))

    def blob(self, data: bytes | memoryview) -> None:
        """Put a sequence of bytes."""
        self.numbers("I", len(data))
        self._put(data)

    def string(self, text: str) -> None:
        """Put a string."""
        self.blob(text.encode() + b"\x00")

    def header(self, stamp_ns: int, frame_id: str) -> None:
        """Put a std_msgs/Header."""
        self.numbers("iI", *divmod(stamp_ns, 10**9))
        self.string(frame_id)

    def finish(self) -> bytes:
        """Return the message."""
        return b"".join(self._parts)

    def _put(self, data: bytes | memoryview) -> None:
        self._parts.append(data)
        self._size += len(data)


def read_stamp(data: bytes) -> int:
    """Return the stamp, in nanoseconds, of a message that begins with a header.

    Raises:
        MessageError: The header cannot be read.
    """
    return Reader(data).header()[0]
