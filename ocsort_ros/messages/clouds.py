"""sensor_msgs/PointCloud2, to and from a NumPy table. It is ROS's standard message for tables."""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Sequence

import numpy as np

from ocsort_ros.messages.cdr import PREFIX_BYTES, MessageError, Reader, Writer

_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), start=1))  # PointField's
_CODES = {np.dtype(f"<{name}"): code for code, name in _TYPES.items()}
_MAX_FIELDS = 256


def table(row: np.dtype, columns: Sequence[np.ndarray]) -> np.ndarray:
    """Return a table with one of some columns for each field of a row."""
    rows = np.empty(len(columns[0]), row)
    for name, column in zip(row.names or (), columns, strict=True):
        rows[name] = column
    return rows


def encode(stamp_ns: int, frame_id: str, rows: np.ndarray) -> bytes:
    """Make the message of a table, whose fields are little-endian numbers or rows of them."""
    writer = Writer()
    writer.header(stamp_ns, frame_id)
    writer.numbers("II", 1, len(rows))  # height and width
    steps = struct.pack("<B3xIII", 0, rows.itemsize, rows.nbytes, rows.nbytes)
    return b"".join([writer.finish(), _fields(rows.dtype), steps, rows.tobytes(), b"\x01"])


def decode(data: bytes) -> tuple[int, str, np.ndarray]:
    """Return a message's stamp, its frame, and a read-only view of its table.

    Raises:
        MessageError: It is malformed.
    """
    reader = Reader(data)
    stamp_ns, frame_id = reader.header()
    (count,), start = reader.numbers("III")[2:], reader.offset
    if count > _MAX_FIELDS:
        raise MessageError(f"the cloud has {count} fields")
    words = reader.all_as("I")
    try:
        at = start // 4
        for _ in range(count):
            at += 4 + (words[at] + 3) // 4  # the name with its length, an offset, a type, a count
    except IndexError:
        raise MessageError("the message is cut short") from None
    reader.offset = 4 * at
    (is_big_endian,), (step, _), body = reader.numbers("B"), reader.numbers("II"), reader.blob()
    layout = data[:PREFIX_BYTES] + data[PREFIX_BYTES + start : PREFIX_BYTES + 4 * at]
    try:
        row = _row(layout, count, step, ">" if is_big_endian else "<")
        return stamp_ns, frame_id, np.frombuffer(body, row)
    except (KeyError, ValueError, OverflowError) as error:
        raise MessageError(f"the cloud's fields do not describe its data: {error}") from None


@functools.lru_cache(maxsize=256)
def _fields(row: np.dtype) -> bytes:
    writer = Writer()
    writer.numbers("I", len(row.names or ()))
    for name, (kind, offset, *_) in (row.fields or {}).items():
        writer.string(name)
        writer.numbers("IB3xI", offset, _CODES[kind.base], math.prod(kind.shape))
    return writer.finish()[PREFIX_BYTES:]


@functools.lru_cache(maxsize=256)
def _row(layout: bytes, count: int, step: int, order: str) -> np.dtype:
    reader, names, formats, offsets = Reader(layout), [], [], []
    for _ in range(count):
        names.append(reader.string())
        (offset,), (code,), (size,) = map(reader.numbers, "IBI")
        formats.append((order + _TYPES[code], () if size == 1 else (size,)))
        offsets.append(offset)
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": step})
